"""Footpaths worn by pedestrians (Helbing, Schweitzer, Keltsch & Molnár 1997)."""

from scenarios.footpaths import released as released
from scenarios.footpaths.agents import Pedestrian
from scenarios.footpaths.model import Footpaths
from scenarios.footpaths.parameters import FootpathParameters

__all__ = ["FootpathParameters", "Footpaths", "Pedestrian"]
