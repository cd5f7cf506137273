"""The claims of Bach (2018), and the studies that the paper asks for."""

from batch.claims import Paper
from batch.papers.locusts import fronts, grid, patterns, studies
from batch.papers.locusts.forecast import Forecast, forecast

__all__ = ["PAPER", "Forecast", "forecast"]

PAPER = Paper(
    "Bach (2018), Exploring locust hopper bands emergent patterns using parallel computing",
    claims=[
        grid.classic_round,
        grid.force_effects,
        fronts.front,
        fronts.exponential_tail,
        patterns.columns,
        grid.hops_stretch,
        fronts.rolling,
        patterns.hops_needed,
        patterns.pauses_needed,
        patterns.one_set_of_forces,
        fronts.peak_shifts,
        patterns.perimeter_area,
    ],
    studies=[
        studies.shape_measure,
        studies.sensitivity,
        studies.path_forecast,
        studies.column_to_front,
        studies.band_length,
        studies.force_reading,
    ],
    reading="Each zone adds its raw sum (forces = sum), as eq. 4 says and as the reason given for occlusion in section "
    "2.1.4 needs. The appendix speaks of normalised sums. The choice was made after both had been run: see the study "
    "force-reading, whose two bands with raw sums are also those of the claims. "
    "Table 2's rows for α and β are taken as swapped.",
    seed=3,
    minutes=(1.5, 190),
)
