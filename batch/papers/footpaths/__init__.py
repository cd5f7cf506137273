"""The claims of Helbing, Schweitzer, Keltsch & Molnár (1997) about pedestrians. All runs use the paper's own rule."""

from batch.claims import Paper
from batch.papers.footpaths import claims, extensions

__all__ = ["PAPER"]

PAPER = Paper(
    "Helbing, Schweitzer, Keltsch & Molnár (1997), Active walker model for the formation of human and animal trail "
    "systems",
    claims=[
        claims.bundling,
        claims.minimal_detour,
        claims.two_parameters,
        claims.stationary_agrees,
        claims.unequal_use,
        extensions.densities_agree,
        extensions.diffusion_broadens,
        extensions.local_parameters,
    ],
    reading="The paper gives no values. Those of the presets were searched for until its figures showed, on other "
    "seeds.",
    seed=2,
    minutes=(1.6, 16),
)
