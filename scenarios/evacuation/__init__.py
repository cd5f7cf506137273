"""Evacuation by the floor-field model (Nishinari et al. 2006)."""

from scenarios.evacuation import released as released
from scenarios.evacuation.agents import Person
from scenarios.evacuation.model import Evacuation
from scenarios.evacuation.parameters import EvacuationParameters

__all__ = ["Evacuation", "EvacuationParameters", "Person"]
