"""Vortex swarming of Daphnia (Mach & Schweitzer 2007)."""

from scenarios.daphnia import released as released
from scenarios.daphnia.agents import Animal
from scenarios.daphnia.model import Daphnia
from scenarios.daphnia.parameters import DaphniaParameters

__all__ = ["Animal", "Daphnia", "DaphniaParameters"]
