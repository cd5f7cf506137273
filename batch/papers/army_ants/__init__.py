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
    ],
    studies=[milling.noise_readings, goal.goal_readings],
    reading="The scent points at the stronger antenna, and a crowd gives the raw sum of eq. 2.1. The goal is added to "
    "that, and only then is the turn limited. The turning error is 0.05 radians in every figure, and σ is 0.001 in "
    "figures 2 and 4: both a tenth of the printed values, which give no pattern. Figure 4 gives no base θa, and has "
    "600 °/s here. All this was chosen by results, on other seeds.",
    seed=2,
)
