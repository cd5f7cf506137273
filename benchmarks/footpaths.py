"""Footpaths: the stationary solver against the walkers, whole runs on large parks, and cost against entrances.

python -m benchmarks.footpaths [methods] [parks] [entrances]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

import abm
from benchmarks.timing import print_machine, print_table, race
from scenarios.footpaths import Footpaths, wear
from scenarios.footpaths.measures import lines_of, share_near

CASES: dict[str, dict[str, Any]] = {
    "triangle": {"preset": "triangle"},
    "four-places": {"preset": "four-places"},
    "example park": {},
}
PACES = (50, 500, 5000)


def is_same_network(model: Footpaths, goal: Any) -> bool:
    """Whether 95 % of each lies within two cells of the other."""
    if (network := model.network()) is None:
        return False
    lines = lines_of(network)
    return min(share_near(lines, goal, 2), share_near(goal, lines, 2)) >= 0.95


def seconds_to_reach(goal: Any, **values: Any) -> float:
    """Only the steps are timed: not the set-up that both methods share, nor the comparisons. Infinite if never."""
    model, seconds = Footpaths(rng=1, **values), 0.0
    while model.running:
        began = time.perf_counter()
        model.step()
        seconds += time.perf_counter() - began
        if is_same_network(model, goal):
            return seconds
    return np.inf


def methods() -> None:
    def rows() -> Iterator[list[str]]:
        for name, values in CASES.items():
            solved = Footpaths(**values)
            solved.run_model()
            reach = partial(seconds_to_reach, lines_of(solved.network()), sample_every=2.4, **values)
            stationary, own = min(reach() for _ in range(3)), solved.parameters.pace
            walkers = {pace: reach(method="walkers", pace=pace, duration=100) for pace in PACES}
            cells = [f"{seconds / stationary:.1f}×" if seconds < np.inf else "never" for seconds in walkers.values()]
            yield [
                name,
                f"{stationary:.3f}",
                *(f"**{c}**" if p == own else c for p, c in zip(PACES, cells, strict=True)),
            ]

    Footpaths(preset="triangle", method="walkers", pace=50).step()
    print("Time to reach the stationary network. Walkers are a multiple of the solver; bold is the case's own pace.\n")
    print_table(["case", "stationary (s)", *(f"walkers, λ = {pace:,}" for pace in PACES)], rows())


def write_park(path: Path, hectares: float, entrances: int) -> None:
    """A 3:2 park in metres with a pond, six buildings, two paved ways, and entrances all round its edge."""
    height = (hectares * 10_000 / 1.5) ** 0.5
    ground, rng = shapely.box(0, 0, 1.5 * height, height), np.random.default_rng(0)
    edge = ground.buffer(-1).exterior.interpolate((np.arange(entrances) + 0.3) / entrances, normalized=True)
    features = [(ground, "ground"), (shapely.Point(height, 0.7 * height).buffer(height / 8), "obstacle")]
    features += [(shapely.box(x, y, x + 14, y + 9), "obstacle") for x, y in rng.uniform(0.1, 0.8, (6, 2)) * height]
    ways = [[(0, 0.45 * height), (1.5 * height, 0.5 * height)], [(0.7 * height, 0), (0.75 * height, height)]]
    features += [(shapely.LineString(way), "path") for way in ways] + [(point, "entrance") for point in edge]
    listed = [
        {"type": "Feature", "properties": {"role": role}, "geometry": shape.__geo_interface__}
        for shape, role in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}))


def parks() -> None:
    def rows(folder: Path) -> Iterator[list[object]]:
        for hectares, entrances in ((2, 12), (15, 40)):
            write_park(site := folder / f"{hectares}.geojson", hectares, entrances)
            words = ["-m", "abm", "run", "footpaths", "--set", f"site={site}", "--out", str(site.with_suffix(""))]
            began, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run([sys.executable, *words], check=True, capture_output=True)
            seconds, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
            busy = used.ru_utime + used.ru_stime - before.ru_utime - before.ru_stime
            peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
            averaged = abm.load(site.with_suffix("")).summary()["averaged_over"]
            trails = f"mean of {averaged:g} T" if averaged else "settled"
            yield [hectares, entrances, f"{seconds:.1f}", f"{busy:.1f}", f"{peak / 1e9:.2f}", trails]

    (example := Footpaths()).step()  # Compiles everything.
    example.summary()
    print("The whole command at its defaults: every core, 1 m cells, five alternatives, the picture and the files.\n")
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["hectares", "entrances", "seconds", "CPU seconds", "peak memory (GB)", "trails"], rows(Path(folder))
        )


def entrances() -> None:
    rivals: dict[str, Callable[[], object]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for count in (5, 10, 20, 40, 80):
            write_park(site := Path(folder) / f"{count}.geojson", 4, count)
            model = Footpaths(site=site, threads=1)
            rivals[str(count)] = partial(wear.iterate, model.by_rows("ground"), model.terrain, model.parameters)
    print("One stationary iteration on 4 hectares, on one thread.\n")
    rows = ([n, int(n) * (int(n) - 1), f"{1000 * s:.1f}", f"{1000 * s / int(n):.2f}"] for n, s in race(rivals).items())
    print_table(["entrances", "pairs", "ms", "ms for each entrance"], rows)


if __name__ == "__main__":
    print_machine()
    for part in (methods, parks, entrances):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
