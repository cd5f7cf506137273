"""What the army-ant claims share: the values as printed, and means by group."""

import math
from typing import Any

import pandas as pd

from batch.intervals import Estimate, mean_interval

PRINTED: dict[str, Any] = {"turn_noise": math.degrees(0.5), "sensor_noise": 0.01}
CHANGE = "Both printed errors are read as rates per second, and so are multiplied by the tick of 0.02 s."
ONE_SAMPLE: dict[str, Any] = {"sample_every": 1000}


def means_by(table: pd.DataFrame, keys: str | list[str], measure: str) -> dict[Any, Estimate]:
    return {key: mean_interval(values) for key, values in table.groupby(keys)[measure]}


def best_of(means: dict[Any, Estimate]) -> Any:
    return max(means, key=lambda key: means[key].value)
