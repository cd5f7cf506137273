"""Other names for rules in `agents.py`."""

from scenarios.army_ants.agents import ArmyAnt

steer = ArmyAnt.steer
