"""Other names for rules in `agents.py`."""

from scenarios.ant_trail.agents import Ant

hop_chance, move = Ant.hop_chance, Ant.hop
