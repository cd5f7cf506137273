"""Experiments on models: sweeps, sensitivity analysis and the tests of each paper's claims.

The public names are listed in `__init__.pyi`. They load on first use, so that `abm --help` stays quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
