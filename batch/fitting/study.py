"""A study: what was observed, under which settings, and which parameters are to be fitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.inputs.reading import Reading
from abm.inputs.trajectories import Trajectories
from batch.fitting.measurement import MeasurementSetup
from batch.fitting.observations import Observation
from batch.fitting.priors import Prior
from batch.sweeps.job import Outcome
from batch.sweeps.subject import Subject


@dataclass
class Sources:
    """What was understood of a case's files."""

    readings: list[Reading] = field(default_factory=list)
    dates: dict[float, datetime] = field(default_factory=dict)
    """By the model's time."""
    units: dict[str, str] = field(default_factory=dict)
    """Of the measures, where they are known."""
    trajectories: Trajectories | None = None


@dataclass(frozen=True)
class Case:
    name: str
    values: dict[str, Any]
    observations: list[Observation]
    held_out: bool
    measurement: MeasurementSetup | None
    scales: dict[str, float] = field(default_factory=dict)
    """What is observed is so many times the measure."""
    sources: Sources = field(default_factory=Sources)

    def predicted(self, outcome: Outcome | None) -> Array:
        """NaN where a run failed or a measure is undefined. A series that ends early keeps its last value."""
        found = np.full(len(self.observations), math.nan)
        for measure in {each.measure for each in self.observations} if outcome else ():
            assert outcome is not None
            own = [(index, each.time) for index, each in enumerate(self.observations) if each.measure == measure]
            found[[index for index, time in own if time is None]] = _number(outcome.summary.get(measure))
            if timed := {index: time for index, time in own if time is not None}:
                values = [_number(value) for value in outcome.series[measure]]
                times = outcome.series.get("time") or range(len(values))
                found[list(timed)] = np.interp(list(timed.values()), times, values) if values else math.nan
        found *= [self.scales.get(each.measure, 1) for each in self.observations]
        return np.where(np.isfinite(found), found, math.nan)


@dataclass(frozen=True)
class Study:
    subject: Subject
    preset: str | None
    seed: int
    steps: int | None
    fixed: dict[str, Any]
    priors: dict[str, Prior]
    cases: list[Case]
    runs: int
    replicates: int

    @property
    def fitted(self) -> list[Case]:
        return [case for case in self.cases if not case.held_out]

    @property
    def time_unit(self) -> str:
        return self.subject.unit("duration") if self.subject.ours else "steps"

    def parameters(self, case: Case, fitted: Mapping[str, float]) -> dict[str, Any]:
        return self.subject.resolve(self.preset, self.fixed | case.values | dict(fitted))

    def values_at(self, points: Array) -> Array:
        """From rows of shares of each prior to values."""
        return np.transpose([prior.values_at(own) for prior, own in zip(self.priors.values(), points.T, strict=True)])

    def coordinates_at(self, points: Array) -> Array:
        pairs = zip(self.priors.values(), points.T, strict=True)
        return np.transpose([prior.coordinates_at(shares) for prior, shares in pairs])

    def settings_at(self, points: Array) -> list[dict[str, float]]:
        return [self.named(values) for values in self.values_at(points)]

    def named(self, values: Array) -> dict[str, float]:
        pairs = zip(self.priors, values.tolist(), strict=True)
        return {name: round(value) if self.subject.is_whole(name) else value for name, value in pairs}


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float) else math.nan
