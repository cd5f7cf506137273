"""The claims of Couzin & Franks (2003), and studies of how its values can be read."""

from batch.claims import Paper
from batch.papers.army_ants import field, following, goal, lanes, milling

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
        field.like_the_field,
        lanes.fewer_collisions,
    ],
    studies=[milling.noise_readings, goal.goal_readings],
    reading="The scent points at the stronger antenna, and a crowd gives the raw sum of eq. 2.1. The goal is added to "
    "that, and only then is the turn limited. Both printed errors are rates per second. Figures 1 and 4 have figure "
    "2's τ and θa. This was chosen by results, on other seeds.",
    seed=3,
    minutes=(1.2, 8),
)
