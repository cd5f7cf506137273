"""Whether a fit's 95 % intervals hold known values, and where its time goes."""

import argparse
import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import abm
import batch
from abm.arrays import Array
from batch.fitting.posterior import sample_posterior
from batch.fitting.study import Case, Observation
from benchmarks.timing import print_machine, print_table

Toy = Callable[[Array, np.random.Generator], Array]
"""From rows of parameters between 0 and 1 to a row of outputs for each."""


def line(at: Array, rng: np.random.Generator) -> Array:
    return np.asarray(at + 0.02 * rng.standard_normal(at.shape))


def counts(at: Array, rng: np.random.Generator) -> Array:
    return np.asarray(rng.poisson(np.exp(2 + 6 * at)), float)


def growth(at: Array, rng: np.random.Generator) -> Array:
    """Logistic growth at a rate to a ceiling, whose chance carries over from step to step."""
    size, series = np.full(len(at), 10.0), []
    for _ in range(30):
        size = size * np.exp(
            (0.1 + 0.5 * at[:, 0]) * (1 - size / (200 + 800 * at[:, 1])) + rng.normal(0, 0.03, len(at))
        )
        series.append(size)
    return np.transpose(series)


def mixed(at: Array, rng: np.random.Generator) -> Array:
    a, b, c, d = at.T
    found = np.transpose([a + b, np.sin(2 * a) - b, c * (1 + d), np.exp(d) - a * c, a * d])
    return np.asarray(found + 0.03 * rng.standard_normal(found.shape))


TOYS: dict[str, tuple[Toy, int, float]] = {
    "a line": (line, 1, 0),
    "a line, seen with an error": (line, 1, 0.04),
    "counts over three orders of size": (counts, 1, 0),
    "a series of noisy growth": (growth, 2, 0),
    "five curved measures": (mixed, 4, 0),
}


def trial(toy: Toy, dimensions: int, error: float, places: int, seed: int) -> tuple[Array, Array]:
    """For a truth drawn from the prior: whether each interval holds it, and its width."""
    rng = np.random.default_rng([1, seed])
    observed = toy(truth := rng.random((1, dimensions)), rng)[0]
    observed += error * rng.standard_normal(len(observed))
    case = Case("", {}, [Observation("", time, value, error) for time, value in enumerate(observed)], False, None)
    sample = sample_posterior([case], lambda at, wave: [toy(at, rng)], lambda at: at, dimensions, places, seed)
    low, high = np.quantile(sample, [0.025, 0.975], axis=0)
    return (low <= truth[0]) & (truth[0] <= high), high - low


def whole_trial(seed: int) -> tuple[Array, Array]:
    """The same through `batch.fit`, with one run of a real model as the observation."""
    truth, values = np.random.default_rng([2, seed]).uniform(0.1, 0.5), {"count": 500, "seeds": 25}
    (model := abm.create("epidemic", rng=10**6 + seed, infection=truth, illness=1, **values)).run_model()
    case = {"observed": {"final_size": model.summary()["final_size"]}}
    study = {"scenario": "epidemic", "set": values | {"illness": 1}, "fit": {"infection": [0.1, 0.5]}, "case": [case]}
    found = batch.fit(study | {"seed": seed, "runs": 300, "replicates": 2}, workers=1).parameters["infection"]
    return np.array([found["low"] <= truth <= found["high"]]), np.array([(found["high"] - found["low"]) / 0.4])


def row(title: str, trials: list[tuple[Array, Array]]) -> list[str]:
    held, widths = (np.concatenate(each) for each in zip(*trials, strict=True))
    return [title, f"{len(held):,}", f"{held.mean():.1%}", f"{widths.mean():.0%}"]


def timed(title: str, study: dict[str, Any]) -> list[str]:
    with TemporaryDirectory() as folder:
        began, before = time.perf_counter(), sum(os.times()[:4])
        runs = batch.fit(study, Path(folder) / "fit").runs
        seconds, processor = time.perf_counter() - began, sum(os.times()[:4]) - before
        with closing(sqlite3.connect(Path(folder) / "fit" / "runs.sqlite")) as store:
            in_model = store.execute("select sum(seconds) from results").fetchone()[0]
    return [title, f"{runs:,}", f"{1000 * in_model / runs:.0f}", f"{seconds:.0f}", f"{in_model / processor:.0%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["toys", "whole", "speed"], help="toys, whole, speed")
    parts, header = parser.parse_args().parts, ["model", "intervals", "that hold the truth", "width over the prior's"]
    print_machine()
    if "toys" in parts:
        print_table(
            header,
            (
                row(title, [trial(*toy, 1000, seed) for seed in range(200 // min(toy[1], 2))])
                for title, toy in TOYS.items()
            ),
        )
    if "whole" in parts:
        print_table(header, [row("`epidemic`", [whole_trial(seed) for seed in range(40)])])
    if "speed" in parts:
        gate = {"set": {"layout": "bottleneck", "count": 75}, "observed": {"flow": 1.15}, "error": {"flow": 0.05}}
        room = {"set": {"layout": "room", "count": 1500, "door": 8}, "observed": {"flow": 6}, "error": {"flow": 0.3}}
        doors = {"scenario": "evacuation", "fit": {"door_capacity": [1, 4]}}
        rows = (
            timed(title, doors | {"case": [case]}) for title, case in {"the gate": gate, "a full room": room}.items()
        )
        print_table(["fit", "runs", "ms a run", "seconds", "of the processor's time in the model"], rows)
