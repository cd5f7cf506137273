"""What a comparison and a posterior say, in figures and in words."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from abm.arrays import Array
from batch.fitting.study import Case, Study

INTERVAL = (0.025, 0.5, 0.975)
_UNDETERMINED = 0.75  # An interval's share of the prior's own.
_EDGE, _PILED = 0.02, 0.08  # So much of a prior's range at one end holds so much of the posterior.
_LINKED = 0.9  # Correlation.
_UNLIKELY = 0.001


def comparison(cases: Sequence[Case], predictions: Sequence[Array]) -> pd.DataFrame:
    """`misfit` is the miss in standard deviations of the runs and the error together."""
    rows = []
    for case, found in zip(cases, predictions, strict=True):
        for each, runs in zip(case.observations, found.T, strict=True):
            known = runs[~np.isnan(runs)]
            low, _, high = np.quantile(known, INTERVAL) if len(known) else [math.nan] * 3
            mean, spread = (known.mean(), known.std(ddof=len(known) > 1)) if len(known) else (math.nan, math.nan)
            scale = max(math.hypot(spread, each.error), 1e-3 * abs(each.value), 1e-300)
            misfit = np.clip((mean - each.value) / scale, -1e6, 1e6)
            rows.append({
                "case": case.name, "measure": each.measure, "observed": each.value, "predicted": mean, "low": low,
                "high": high, "held_out": case.held_out, "time": each.time, "error": each.error, "misfit": misfit,
                "runs": len(known), "undefined": len(runs) - len(known),
            })  # fmt: skip
    return pd.DataFrame(rows).astype({"time": float})


def errors_of(table: pd.DataFrame) -> dict[str, float | None]:
    """The mean size of the misses over that of the observations, averaged over cases and measures."""
    found: dict[str, float | None] = {"fitted": None, "held_out": None}
    for held_out, part in table.groupby("held_out"):
        sizes = part.assign(miss=(part.predicted - part.observed).abs(), size=part.observed.abs())
        means = sizes.groupby(["case", "measure"])[["miss", "size"]].mean().query("size > 0")
        error = float((means["miss"] / means["size"]).mean())
        found["held_out" if held_out else "fitted"] = None if math.isnan(error) else error
    return found


def far_off(table: pd.DataFrame) -> list[str]:
    """The measures that the runs miss by more than chance explains."""
    limits = stats.t.isf(_UNLIKELY / 2 / max(1, len(table)), np.maximum(table.runs - 1, 1))
    worst = table[~(table.misfit.abs() <= limits)].sort_values("misfit", key=abs, ascending=False)
    return [
        f"{row.measure} of {row.case}{'' if math.isnan(row.time) else f' at {row.time:g}'} is "
        f"{'undefined' if math.isnan(row.predicted) else f'{row.predicted:.4g}'} against {row.observed:.4g}"
        for row in worst.drop_duplicates(["case", "measure"]).itertuples()
    ]


def estimates(study: Study, points: Array) -> dict[str, dict[str, Any]]:
    low, median, high = np.quantile(study.values_at(points), INTERVAL, axis=0, method="nearest")
    spans = np.ptp(np.quantile(points, INTERVAL, axis=0), axis=0) / np.ptp(INTERVAL)
    piled = np.maximum((points < _EDGE).mean(axis=0), (points > 1 - _EDGE).mean(axis=0))
    ends = [study.named(values) for values in (median, low, high)]
    return {
        name: {
            **{key: end[name] for key, end in zip(("median", "low", "high"), ends, strict=True)},
            "prior": list(prior),
            "undetermined": bool(spans[k] > _UNDETERMINED),
            "at_edge": bool(spans[k] <= _UNDETERMINED and piled[k] > _PILED),
        }
        for k, (name, prior) in enumerate(study.priors.items())
    }


def remarks_on(found: dict[str, dict[str, Any]], points: Array) -> list[str]:
    remarks, names = [], list(found)
    for name, estimate in found.items():
        if estimate["undetermined"]:
            remarks.append(f"The data leave {name} undetermined: its interval is nearly as wide as its prior.")
        if estimate["at_edge"]:
            remarks.append(
                f"The estimate of {name} sits at the edge of its prior. Widen that, if values beyond it make sense."
            )
    links = np.atleast_2d(np.corrcoef(points.T))
    for one, other in np.argwhere(np.triu(abs(links) > _LINKED, 1)):
        remarks.append(f"The data fix {names[one]} and {names[other]} better together than apart.")
    return remarks
