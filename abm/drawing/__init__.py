"""Scenes, and what draws them: figures, and frames for the viewer and videos. `scene` is public too."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # A scene needs no matplotlib.
