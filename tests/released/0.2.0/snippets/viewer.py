from mesa.visualization import SolaraViz

import abm
from abm.viewer import SceneView

page = SolaraViz(abm.create("daphnia"), components=[SceneView])
