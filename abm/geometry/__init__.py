"""Maps and floor plans on a grid of square cells, and the neighbour search of kernels. See `__init__.pyi`.

Arrays are indexed `[row, column]`, with row 0 at the bottom. Shapes are shapely's, in the grid's unit of length.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
