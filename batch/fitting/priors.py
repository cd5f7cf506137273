"""What is believed of a parameter before the data are seen."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from abm.arrays import Array
from abm.errors import InputError, brief, match_name
from abm.parameters.declarations import Declaration
from batch.sweeps.design import read_ranges
from batch.sweeps.subject import Subject

KINDS = ("uniform", "log", "normal")
_TAIL = 0.0005  # The share of a normal prior at each end that lies outside its `ends`.
_ANY_NUMBER = Declaration("each", float, optional=False, default=None, doc="")


class Prior(NamedTuple):
    kind: str
    numbers: tuple[float, float]
    """Low and high, or the mean and the standard deviation."""
    is_whole: bool
    limits: tuple[float, float] = (-math.inf, math.inf)
    """Those of the parameter itself, at which a normal prior is cut off."""

    def values_at(self, shares: Array) -> Array:
        """The quantiles."""
        if self.kind == "normal":
            (mean, deviation), margin = self.numbers, 0.5 * self.is_whole
            first, last = special.ndtr((np.add(self.limits, [-margin, margin]) - mean) / deviation)
            values = mean + deviation * special.ndtri(np.clip(first + shares * (last - first), 1e-15, 1 - 1e-15))
            return np.asarray(np.clip(np.round(values) if self.is_whole else values, *self.limits))
        low, high = self.numbers
        end = high + self.is_whole
        values = low * (end / low) ** shares if self.kind == "log" else low + shares * (end - low)
        return np.asarray(np.minimum(np.floor(values) if self.is_whole else values, high))

    def coordinates_at(self, shares: Array) -> Array:
        """The quantiles, on the scale on which a model is taken to be smooth."""
        return np.log(self.values_at(shares)) if self.kind == "log" else self.values_at(shares)

    @property
    def ends(self) -> tuple[float, float]:
        if self.kind != "normal":
            return self.numbers
        low, high = self.values_at(np.array([_TAIL, 1 - _TAIL])).tolist()
        return (round(low), round(high)) if self.is_whole else (low, high)

    def __str__(self) -> str:
        one, other = self.numbers
        if self.kind != "normal":
            text = f"{'log-' * (self.kind == 'log')}uniform from {one:g} to {other:g}"
        else:
            cuts = [f"{limit:g}" for limit in self.limits if abs(limit - one) < 4 * other]
            text = f"normal, {one:g} ± {other:g}" + f", cut off at {' and '.join(cuts)}" * bool(cuts)
        return text + ", in whole numbers" * self.is_whole


def read_priors(table: Mapping[str, Any], subject: Subject, folder: Path) -> dict[str, Prior]:
    priors = {}
    for typed, given in table.items():
        kind = "uniform"
        if isinstance(given, Mapping):
            if len(given) != 1:
                raise InputError(
                    f"fit: {typed} needs [low, high], {{log = [low, high]}} or {{normal = [mean, deviation]}}, "
                    f"not {brief(given)}."
                )
            ((key, given),) = given.items()
            kind = match_name(f"prior of {typed}", key, KINDS)
        if kind == "normal":
            name, prior = _normal(typed, given, subject, folder)
        else:
            ((name, ends),) = read_ranges({typed: given}, subject, folder, "fit").items()
            if kind == "log" and ends[0] <= 0:
                raise InputError(f"fit: the log prior of {typed} must begin above 0, not at {ends[0]:g}.")
            prior = Prior(kind, ends, subject.is_whole(name))
        if name in priors:
            raise InputError(f"fit: {name} is given twice.")
        priors[name] = prior
    return priors


def _normal(typed: str, given: object, subject: Subject, folder: Path) -> tuple[str, Prior]:
    wrong = InputError(f"fit: the normal prior of {typed} needs a mean and a deviation above 0, not {brief(given)}.")
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise wrong
    try:
        mean, deviation = map(_ANY_NUMBER.read, given)
    except InputError:
        raise wrong from None
    if deviation <= 0:
        raise wrong
    is_whole = subject.is_whole(typed)
    ((name, value),) = subject.read({typed: round(mean) if is_whole else mean}, folder).items()
    if type(value) not in (int, float):
        raise InputError(f"fit: {name} is not a number, so it cannot be fitted.")
    declared = subject.ours.parameter_class.declarations()[name] if subject.ours else _ANY_NUMBER
    low = -math.inf if declared.low is None else declared.low
    if declared.above is not None:
        low = math.floor(declared.above) + 1 if is_whole else declared.above + 1e-9 * deviation
    return name, Prior(
        "normal", (mean, deviation), is_whole, (low, math.inf if declared.high is None else declared.high)
    )
