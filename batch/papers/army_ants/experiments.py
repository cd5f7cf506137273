"""What the army-ant claims share: the values as printed, and means by group."""

import math
from typing import Any

import pandas as pd

from batch.intervals import Estimate, mean_interval

PRINTED_TURN_NOISE: dict[str, Any] = {"turn_noise": math.degrees(0.5)}
PRINTED_NOISE = PRINTED_TURN_NOISE | {"sensor_noise": 0.01}
NOISE_CHANGE = "The turning error is 0.05 radians, not 0.5, and σ is 0.001, not 0.01."
PRINTED: dict[str, Any] = PRINTED_NOISE | {"avoid_turn_rate": 1000}
CHANGE = f"{NOISE_CHANGE} The returning ants' θa is 600 °/s, not the 1000 of figure 2."
ONE_SAMPLE: dict[str, Any] = {"sample_every": 1000}


def means_by(table: pd.DataFrame, keys: str | list[str], measure: str) -> dict[Any, Estimate]:
    return {key: mean_interval(values) for key, values in table.groupby(keys)[measure]}


def best_of(means: dict[Any, Estimate]) -> Any:
    return max(means, key=lambda key: means[key].value)
