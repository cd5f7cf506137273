"""The claims of Couzin & Franks (2003), and studies of how its values can be read."""

from batch.claims import Paper
from batch.papers.army_ants import following, goal, lanes, milling

__all__ = ["PAPER"]

PAPER = Paper(
    "Couzin & Franks (2003), Self-organized lane formation and optimized traffic flow in army ants",
    claims=[
        following.concentration_peak,
        following.turn_rate,
        following.sensor_error,
        milling.mill,
        goal.best_goal_weight,
        lanes.three_lanes,
        lanes.deflection,
        lanes.two_lanes,
    ],
    studies=[milling.noise_readings, goal.goal_readings],
)
