"""Maps and floor plans: their formats, and the geometry that makes a site or a plan of them.

What a tag or a layer means is left to the model. `__init__.pyi` lists the public names.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
