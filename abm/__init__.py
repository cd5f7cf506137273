"""A Mesa framework for collective movement, with inner loops compiled by numba.

The public names are listed in `__init__.pyi`. They load on first use, so that `abm --help` stays quick.
"""

import importlib

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    """`abm.walkers` needs no import of its own."""
    return importlib.import_module("abm.walkers") if name == "walkers" else _load(name)
