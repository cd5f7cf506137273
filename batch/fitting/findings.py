"""What a comparison and a posterior say, in figures and in words."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from abm.arrays import Array
from abm.errors import InputError
from batch.fitting.observations import by_measure, stated_errors
from batch.fitting.study import Case, Study

INTERVAL = (0.025, 0.5, 0.975)
_UNDETERMINED = 0.75  # An interval's share of the prior's own.
_EDGE, _PILED = 0.02, 0.08  # So much of a prior's range at one end holds so much of the posterior.
_LINKED = 0.9  # Correlation.
_UNLIKELY = 0.001
_STRANGE = 4  # Twice the distance of a typical run.
_TAIL = 0.01  # A normal prior is contradicted if so much of it, at one end, holds half of the posterior.
_FAR = 3  # How many times further than the runs reach an observation must be, to stop a fit.
_ERRORS_ALLOWED = 5  # Standard deviations that are first taken off that distance.


def comparison(cases: Sequence[Case], predictions: Sequence[Array]) -> pd.DataFrame:
    """`misfit` is the miss in standard deviations of the runs and the error together."""
    rows = []
    for case, found in zip(cases, predictions, strict=True):
        errors = stated_errors(case.observations, pd.DataFrame(found).mean().to_numpy())
        for each, runs, error in zip(case.observations, found.T, errors, strict=True):
            known = runs[~np.isnan(runs)]
            low, _, high = np.quantile(known, INTERVAL) if len(known) else [math.nan] * 3
            mean, spread = (known.mean(), known.std(ddof=len(known) > 1)) if len(known) else (math.nan, math.nan)
            scale = max(math.hypot(spread, error), 1e-3 * abs(each.value), 1e-300)
            misfit = np.clip((mean - each.value) / scale, -1e6, 1e6)
            rows.append({
                "case": case.name, "measure": each.measure, "observed": each.value, "predicted": mean, "low": low,
                "high": high, "held_out": case.held_out, "time": each.time, "error": error, "misfit": misfit,
                "runs": len(known), "undefined": len(runs) - len(known),
            })  # fmt: skip
            if each.time in case.sources.dates:
                rows[-1]["date"] = case.sources.dates[each.time]
    return pd.DataFrame(rows).astype({"time": float})


def refuse_other_scales(cases: Sequence[Case], predictions: Sequence[Array]) -> None:
    """Stop a fit whose observations are far outside all of its first runs, as counts are beside shares."""
    for case, found in zip(cases, predictions, strict=True):
        values = np.array([each.value for each in case.observations])
        errors = stated_errors(case.observations, values)
        for indices in by_measure(case.observations):
            runs = found[:, indices][~np.isnan(found[:, indices]).any(axis=1)]
            if len(runs) >= 3 and _is_far(values[indices], _ERRORS_ALLOWED * errors[indices], runs):
                measure = case.observations[indices[0]].measure
                scale = f", with its scale of {case.scales[measure]:g}," if measure in case.scales else ""
                raise InputError(
                    f"case {case.name!r}: {measure} is observed {extent(values[indices])}, and in the first "
                    f"{len(runs):,} runs{scale} it is {extent(runs)}. If the units differ, as with counts and "
                    f"shares, give scale = {{{measure} = N}}, where observed = N × measure. "
                    "Otherwise widen the priors, or check set."
                )


def _is_far(values: Array, margins: Array, runs: Array) -> bool:
    """By difference, or by the ratio of the largest values. Runs that thin out slowly may well reach further."""
    gap = max(np.max(values - margins) - runs.max(), runs.min() - np.min(values + margins))
    if gap > _FAR * np.ptp(runs) and gap > 0.25 * abs(runs).max():
        return True
    peaks, nearest = np.sort(abs(runs).max(axis=1)), min(len(runs) - 1, max(4, len(runs) // 10))
    least, most = np.max(abs(values) - margins), np.max(abs(values) + margins)
    if least > _FAR * peaks[-1] and peaks[-1 - nearest] > 0:
        return bool(math.log(least / peaks[-1]) > _FAR * math.log(peaks[-1] / peaks[-1 - nearest]))
    if 0 < _FAR * most < peaks[0]:
        return bool(math.log(peaks[0] / most) > _FAR * math.log(peaks[nearest] / peaks[0]))
    return False


def extent(values: Array) -> str:
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return f"at {low}" if low == high else f"from {low} to {high}"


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
    piled = np.maximum((points < _EDGE).mean(axis=0), (points > 1 - _EDGE).mean(axis=0)) > _PILED
    is_normal = [prior.kind == "normal" for prior in study.priors.values()]
    piled = np.where(is_normal, abs(np.median(points, axis=0) - 0.5) > 0.5 - _TAIL, piled)
    ends = [study.named(values) for values in (median, low, high)]
    return {
        name: {
            **{key: end[name] for key, end in zip(("median", "low", "high"), ends, strict=True)},
            "prior": list(prior.ends),
            "distribution": {prior.kind: list(prior.numbers)},
            "undetermined": bool(spans[k] > _UNDETERMINED),
            "at_edge": bool(spans[k] <= _UNDETERMINED and piled[k]),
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


def remarks_on_errors(series: Sequence[dict[str, Any]], strangeness: float) -> list[str]:
    remarks = []
    if strangeness > _STRANGE:
        remarks.append(
            f"The observations differ from the nearest runs {math.sqrt(strangeness):.1f} times as much as those "
            "do among themselves. The model may lack something, so take the estimates with care."
        )
    for each in series:
        found = []
        if each["correlated"]:
            found.append(f"follow each other, with a lag-one correlation of {each['correlation']:.2f}")
        if each["larger"]:
            stated = f"{each['stated_error']:.3g} was" if each["stated_error"] else "none was"
            found.append(f"are about {each['error']:.3g} in size, where {stated} stated")
        if found:
            subject = f"The errors in {each['measure']} of {each['case']}"
            remarks.append(f"{subject} {', and '.join(found)}. The intervals allow for that.")
    return remarks
