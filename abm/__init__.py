"""A Mesa framework for agent-based models, whose ordinary agents run compiled by numba.

The public names are listed in `__init__.pyi`. They load on first use, so that `abm --help` stays quick.
"""

import importlib
import sys
import warnings
from pathlib import Path

import lazy_loader

from abm import name_clashes
from abm.compat import paths

paths.install()
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if (
    Path("".join(sys.argv[:1])).stem not in ("abm", "-m") and name_clashes.warning()
):  # The command steps round such a file.
    warnings.warn(name_clashes.warning(), stacklevel=2)


def __getattr__(name: str) -> object:
    """These modules need no import of their own."""
    is_module = name in ("jit", "walkers") or f"abm.{name}" in paths.MOVED
    return importlib.import_module(f"abm.{name}") if is_module else _load(name)
