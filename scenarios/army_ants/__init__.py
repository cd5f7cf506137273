"""Trail following, mills and lanes of army ants (Couzin & Franks 2003)."""

from scenarios.army_ants import released as released
from scenarios.army_ants.agents import ArmyAnt
from scenarios.army_ants.model import ArmyAnts
from scenarios.army_ants.parameters import ArmyAntParameters

__all__ = ["ArmyAnt", "ArmyAntParameters", "ArmyAnts"]
