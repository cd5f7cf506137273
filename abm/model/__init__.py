"""The Mesa model. `base` has what a subclass writes, and the other modules what it inherits."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
