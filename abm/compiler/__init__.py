"""Turns the methods that a pass can reach into one compiled function. docs/architecture.md gives the steps."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # A model that runs no pass needs none.
