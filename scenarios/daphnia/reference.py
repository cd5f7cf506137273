"""Other names for rules in `agents.py`."""

from scenarios.daphnia.agents import Animal

swim = Animal.swim
