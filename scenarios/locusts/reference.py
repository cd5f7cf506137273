"""Other names for rules in `agents.py`."""

from scenarios.locusts.agents import Locust

march, social_force = Locust.march, Locust.social_force
