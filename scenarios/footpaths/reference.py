"""Other names for rules in `agents.py`."""

from scenarios.footpaths.agents import Pedestrian

step = Pedestrian.stride
