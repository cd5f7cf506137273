"""Whether a fit's 95 % intervals hold known values, how wide they are, and where a fit's time goes."""

import argparse
import os
import re
import sqlite3
import time
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import abm
import batch
from abm.arrays import Array
from batch.fitting import format_1, likelihood
from batch.fitting.observations import Observation
from batch.fitting.posterior import sample_posterior
from batch.fitting.study import Case
from benchmarks.fitting_toys import POISSON, TOYS, Toy
from benchmarks.timing import print_machine, print_table

SAMPLE_SIZE = 500  # An eighth of a real fit's, for speed. The ends of an interval are a little rougher for it.
_ENDS = (0.025, 0.975)
_REFERENCE_RUNS, _REFERENCE_NEAREST = 300_000, 1000
_MOST_SUMMARIES = 5  # A toy with more outputs gives a series.


class Trial(NamedTuple):
    """The arrays have an entry for each parameter."""

    holds: Array
    widths: Array
    exact_widths: Array
    correlation: float | None


def trial(toy: Toy, runs: int, seed: int, method: Any = likelihood, sample_size: int = SAMPLE_SIZE) -> Trial:
    """A fit to what is seen of one run, at a truth that is drawn from the prior."""
    rng = np.random.default_rng([1, seed])
    (truth,) = rng.random((1, toy.dimensions))
    seen = toy.observe(toy.run(truth[None], rng)[0], rng)
    labels = [("series", k) if len(seen) > _MOST_SUMMARIES else (f"measure {k}", None) for k in range(len(seen))]
    observations = [Observation(name, at, value, *toy.stated) for (name, at), value in zip(labels, seen, strict=True)]
    sample, series, _ = sample_posterior(
        partial(method.likelihood_of, [Case("", {}, observations, False, None)]),
        lambda at, wave: [toy.run(at, rng)], lambda at: at, toy.dimensions, runs, seed, sample_size,
    )  # fmt: skip
    low, high = np.quantile(sample, _ENDS, axis=0)
    correlation = series[0]["correlation"] if series else None
    return Trial((low <= truth) & (truth <= high), high - low, exact_widths(toy, seen, truth, rng), correlation)


def exact_widths(toy: Toy, seen: Array, truth: Array, rng: np.random.Generator) -> Array:
    """By importance sampling of the true likelihood, in a box that closes in on the posterior."""
    if toy.exact is None:
        return reference_widths(toy, seen) if toy.stated == POISSON else np.full(toy.dimensions, np.nan)
    low, high = np.zeros(toy.dimensions), np.ones(toy.dimensions)
    for _ in range(2):
        points = rng.uniform(low, high, (5000, toy.dimensions))
        logs = toy.exact(points, seen)
        likely = np.vstack([truth, points[logs > logs.max() - 15]])
        low, high = np.maximum(likely.min(axis=0) - 0.01, 0), np.minimum(likely.max(axis=0) + 0.01, 1)
    ends = [np.quantile(own, _ENDS, weights=np.exp(logs - logs.max()), method="inverted_cdf") for own in points.T]
    return np.asarray(np.ptp(ends, axis=1))


def reference_widths(toy: Toy, seen: Array) -> Array:
    """For counts with no known likelihood: regression ABC from the nearest of a great many runs."""
    points, roots = _reference_runs(toy)
    misses = roots - np.sqrt(seen)
    nearest = np.argpartition(np.einsum("ij,ij->i", misses, misses), _REFERENCE_NEAREST)[:_REFERENCE_NEAREST]
    terms = np.column_stack([np.ones(len(nearest)), misses[nearest]])
    slopes = np.linalg.lstsq(terms, points[nearest])[0][1:]
    adjusted = np.clip(points[nearest] - misses[nearest] @ slopes, 0, 1)
    return np.asarray(np.ptp(np.quantile(adjusted, _ENDS, axis=0), axis=0))


@cache
def _reference_runs(toy: Toy) -> tuple[Array, Array]:
    rng = np.random.default_rng(0)
    points = rng.random((_REFERENCE_RUNS, toy.dimensions))
    return points, np.sqrt(toy.observe(toy.run(points, rng), rng))


def epidemic(at: Array, rng: np.random.Generator) -> Array:
    """The final size of real runs of `epidemic`, at chances of infection from 0.1 to 0.5."""
    sizes = []
    for (share,) in at:
        settings = {"count": 200, "seeds": 10, "illness": 1, "infection": 0.1 + 0.4 * share}
        (model := abm.create("epidemic", rng=int(rng.integers(2**48)), **settings)).run_model()
        sizes.append([model.summary()["final_size"]])
    return np.array(sizes)


def row(title: str, toy: Toy, runs: int, first_seed: int, method: Any) -> list[str]:
    """Each parameter has figures of its own."""
    trials = [trial(toy, runs, first_seed + number, method) for number in range(toy.fits)]
    holds, widths, exact = (np.array([each[k] for each in trials]) for k in range(3))
    ratios = np.median(widths / exact, axis=0)
    correlations = [each.correlation for each in trials if each.correlation is not None]
    return [
        title,
        str(toy.fits),
        ", ".join(f"{100 * share:.1f}" for share in holds.mean(axis=0)),
        ", ".join(f"{100 * width:.0f}" for width in widths.mean(axis=0)),
        ", ".join(f"{ratio:.2f}" for ratio in ratios if not np.isnan(ratio)),
        f"{np.median(correlations):.2f}" if 2 * len(correlations) > len(trials) else "",
    ]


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
    parser.add_argument("parts", nargs="*", default=["toys", "epidemic", "speed"], help="toys, epidemic, speed")
    parser.add_argument("--only", default="", help="a regular expression for the titles of the toys")
    parser.add_argument("--first-seed", type=int, default=10_000, help="the method was developed on seeds below 1,000")
    parser.add_argument("--format-1", action="store_true", help="the method that takes errors to be independent")
    options = parser.parse_args()
    parts, first_seed, method = options.parts, options.first_seed, format_1 if options.format_1 else likelihood
    header = ["model", "fits", "% that hold the truth", "width, % of the prior", "over the exact", "correlation found"]
    print_machine()
    if "toys" in parts:
        titles = [title for title in TOYS if re.search(options.only, title)]
        print_table(header, (row(title, TOYS[title], 1000, first_seed, method) for title in titles))
    if "epidemic" in parts:
        print_table(header, [row("`epidemic`", Toy(epidemic, 1), 150, first_seed, method)])
    if "speed" in parts:
        gate = {"set": {"layout": "bottleneck", "count": 75}, "observed": {"flow": 1.15}, "error": {"flow": 0.05}}
        room = {"set": {"layout": "room", "count": 1500, "door": 8}, "observed": {"flow": 6}, "error": {"flow": 0.3}}
        doors = {"scenario": "evacuation", "fit": {"door_capacity": [1, 4]}}
        rows = (
            timed(title, doors | {"case": [case]}) for title, case in {"the gate": gate, "a full room": room}.items()
        )
        print_table(["fit", "runs", "ms a run", "seconds", "of the processor's time in the model"], rows)
