"""The browser viewer behind `abm serve`, on the Solara server that Mesa's visualization uses.

`SceneView` draws any model of this framework inside Mesa's own page: `SolaraViz(model, components=[SceneView])`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
