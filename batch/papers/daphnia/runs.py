"""Runs that the claims share."""

from typing import Any

import pandas as pd

from batch.claims import Lab
from scenarios.daphnia import Daphnia


def needs_more_runs(lab: Lab) -> str:
    return lab.pick(quick="Quick scale has too few runs, so its intervals are too wide for this rule.", full="")


def summaries(
    lab: Lab, preset: str, runs: int, vary: dict[str, list[Any]] | None = None, **values: Any
) -> pd.DataFrame:
    return lab.sweep(preset, "daphnia", preset=preset, set={"sample_every": 1000} | values, vary=vary, replicates=runs)


def finished(preset: str, seed: int, **values: Any) -> Daphnia:
    model = Daphnia(preset=preset, rng=seed, threads=1, **values)
    model.run_model()
    return model


def course(preset: str, seed: int, values: dict[str, Any]) -> dict[str, Any]:
    """One run's summary, its rotation at each whole time, and the angular momenta of its last third."""
    model = finished(preset, seed, **values)
    histogram, edges = model.momenta()
    momenta = histogram[2 * len(histogram) // 3 :].sum(axis=0)
    return model.summary() | {"course": [row["rotation"] for row in model.series], "momenta": momenta, "edges": edges}


def courses(lab: Lab, preset: str, runs: int, **values: Any) -> pd.DataFrame:
    cases = [{"preset": preset, "seed": seed, "values": values} for seed in lab.seeds(runs)]
    return pd.DataFrame(lab.map("courses", course, cases))
