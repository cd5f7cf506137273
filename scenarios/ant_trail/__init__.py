"""The ant-trail automaton and its theory (Nishinari et al. 2006)."""

from scenarios.ant_trail import released as released
from scenarios.ant_trail.agents import Ant
from scenarios.ant_trail.model import AntTrail
from scenarios.ant_trail.parameters import AntTrailParameters
from scenarios.ant_trail.theory import exclusion_flow, open_exclusion_flow, zero_range_speeds

__all__ = ["Ant", "AntTrail", "AntTrailParameters", "exclusion_flow", "open_exclusion_flow", "zero_range_speeds"]
