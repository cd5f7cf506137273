"""Trunk trails of harvesting ants (Helbing, Schweitzer, Keltsch & Molnár 1997)."""

from scenarios.trunk_trails import released as released
from scenarios.trunk_trails.agents import Forager
from scenarios.trunk_trails.model import TrunkTrails
from scenarios.trunk_trails.parameters import TrunkTrailParameters

__all__ = ["Forager", "TrunkTrailParameters", "TrunkTrails"]
