"""A Mesa framework for collective movement, with inner loops compiled by numba.

The public names are listed in `__init__.pyi`. They load on first use, so that `abm --help` stays quick.
"""

import importlib
import sys
import warnings
from pathlib import Path

import lazy_loader

from abm import shadows

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if Path("".join(sys.argv[:1])).stem not in ("abm", "-m") and shadows.warning():  # The command steps round such a file.
    warnings.warn(shadows.warning(), stacklevel=2)


def __getattr__(name: str) -> object:
    """`abm.walkers` needs no import of its own."""
    return importlib.import_module("abm.walkers") if name == "walkers" else _load(name)
