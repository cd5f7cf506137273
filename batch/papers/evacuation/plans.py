"""The plans of the standard tests, and one run of a plan in any position on the grid."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely
from shapely import affinity, box

from abm.maps import read_features
from scenarios.evacuation import Evacuation
from scenarios.evacuation.layouts import EXAMPLES

Shapes = list[tuple[str, Any]]


def shapes_of(name: str) -> tuple[Shapes, int]:
    """A plan's shapes by role, and how many people it holds."""
    if name in ("hall", "bottleneck"):
        features = read_features(EXAMPLES / f"{name}.geojson")
        return [(feature.tag("role"), feature.geometry) for feature in features], 500 if name == "hall" else 75
    doors = [("exit", box(x, y, x + 1, y + 0.4)) for y in (-0.4, 20) for x in (7, 22)]
    bend = box(0, 0, 12, 2) | box(10, 0, 12, 12)
    wide_bend = box(0, 0, 24, 4) | box(20, 0, 24, 20)
    return {
        "corridor": (
            [("floor", box(-1, 0, 40, 2)), ("start", box(-0.3, 0.5, 0.3, 1.5)), ("exit", box(40, 0, 41, 2))],
            1,
        ),
        "small room": ([("floor", box(0, 0, 8, 5)), ("exit", box(8, 2, 8.4, 3))], 100),
        "corner": ([("floor", bend), ("start", box(0, 0, 4, 2)), ("exit", box(10, 12, 12, 12.4))], 20),
        "four doors": ([("floor", box(0, 0, 30, 20)), *doors], 1000),
        "two doors": ([("floor", box(0, 0, 30, 20)), *doors[:2]], 1000),
        "wide door from one side": ([("floor", box(0, 0, 30, 10)), ("exit", box(0, 10, 4, 10.4))], 600),
        "crowded wide bend": (
            [("floor", wide_bend), ("start", box(0, 0, 20, 4)), ("exit", box(20, 20, 24, 20.4))],
            350,
        ),
        "open side": ([("floor", box(0, 0, 30, 20)), ("exit", box(30, 0, 30.4, 20))], 2000),
    }[name]


def evacuate(plan: str, angle: float, shift: float, runs: int, values: dict[str, Any]) -> dict[str, list[float]]:
    """Runs of the calibrated model on a plan that is turned by `angle` degrees and moved by `shift` along each axis."""
    shapes, count = shapes_of(plan)
    posed = [(role, affinity.translate(affinity.rotate(shape, angle, (0, 0)), shift, shift)) for role, shape in shapes]
    features = [{"properties": {"role": role}, "geometry": shapely.geometry.mapping(shape)} for role, shape in posed]
    found: dict[str, list[float]] = {"time": [], "through_walls": []}
    with TemporaryDirectory() as folder:
        path = Path(folder) / "plan.geojson"
        path.write_text(json.dumps(features))
        for seed in range(runs):
            settings: dict[str, Any] = {"count": count, "sample_every": 3600, "trajectories": plan == "corner"} | values
            model = Evacuation(preset="calibrated", floor=path, rng=seed, threads=1, **settings)
            model.run_model()
            found["time"].append(model.summary()["evacuation_time"])
            if plan == "corner":
                found["through_walls"].append(_paths_through_walls(model, [shape for _, shape in posed]))
    return found


def _paths_through_walls(model: Evacuation, shapes: list[Any]) -> int:
    rows = np.loadtxt("".join(model.exports()["trajectories.txt"]).splitlines())
    paths = shapely.linestrings(rows[:, 2:4], indices=rows[:, 0].astype(int) - 1)
    return int((~shapely.covers(shapely.union_all(shapely.buffer(shapes, 0.001)), paths)).sum())
