"""What stands on numba's private interface: decorators, the cache, vector lanes and threads.

`__init__.pyi` lists the public names, and `lanes` and `unchecked` are public too.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
