"""The runs that the footpath claims share, and how their trails are compared and drawn."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import draw_scene, new_figure
from abm.drawing.scene import BLUE, Lines, Raster, Scene
from batch.claims import Lab
from scenarios.footpaths import Footpaths
from scenarios.footpaths.measures import share_near

Trails = dict[str, Any]


def walked(lab: Lab, preset: str, batch: int = 0, **values: Any) -> list[Trails]:
    """Replicates of simulated walkers."""
    values = {"preset": preset, "method": "walkers", "pace": pace(lab), "duration": 160} | values
    return lab.map("trails", _trails, [{"rng": seed, **values} for seed in lab.seeds(_replicates(lab), batch)])


def solved(lab: Lab, preset: str, **values: Any) -> Trails:
    return dict(lab.map("trails", _trails, [{"rng": 0, "preset": preset} | values])[0])


def pace(lab: Lab) -> int:
    return lab.pick(quick=200, full=1000)


def size(lab: Lab) -> str:
    return f"{_replicates(lab)} runs a case, for 160 lifetimes of a trail, at λ = {pace(lab):,}"


def overlap(one: Trails, other: Trails, distance: float) -> float:
    """The smaller of the shares of each network that lie within `distance`, in site sizes, of the other."""
    if not (one["lines"] and other["lines"]):
        return 0.0
    a, b = (shapely.MultiLineString(run["lines"]) for run in (one, other))
    return min(share_near(a, b, distance), share_near(b, a, distance))


def widths_of(cuts: Array) -> Array:
    """For each cut across a ground, the cells that hold 90 % of its sum. They are 1 m wide."""
    shares = np.sort(cuts)[:, ::-1].cumsum(axis=1)
    return np.asarray((shares < 0.9 * shares[:, -1:]).sum(axis=1) + 1)


def maps(runs: Mapping[str, Trails], columns: int) -> Figure:
    """Each run's ground under its network."""
    rows, (height, width) = math.ceil(len(runs) / columns), np.shape(next(iter(runs.values()))["ground"])
    figure = new_figure(10, rows * (9 / columns * height / width + 0.7))
    for axes, (title, run) in zip(figure.subplots(rows, columns, squeeze=False).flat, runs.items(), strict=False):
        ground, extent = np.array(run["ground"]), tuple(run["extent"])
        layers = Raster(ground, extent, 0, max(ground.max(), 1e-9), "YlOrBr"), Lines(run["lines"], BLUE, 0.8)
        draw_scene(axes, Scene(extent, layers, "x / size", "y / size"))
        axes.set_title(title, fontsize="medium")
        axes.label_outer()
    return figure


def column(runs: Sequence[Trails], name: str) -> np.typing.NDArray[np.float64]:
    return np.array([run[name] for run in runs], float)


def _replicates(lab: Lab) -> int:
    return lab.pick(quick=2, full=5)


def _trails(**values: Any) -> Trails:
    """A run's summary and trails, with lengths in units of the layout's size."""
    Footpaths(threads=1, **values).advance(1)  # Loads the compiled code before the clock starts.
    model, began = Footpaths(threads=1, **values), time.process_time()
    model.run_model()
    seconds, network, side = time.process_time() - began, model.network(), model.parameters.size
    found = model.summary()
    return found | {
        "seconds": seconds,
        "length": found["network_length"] and found["network_length"] / side,
        "lines": [points / side for _, _, points in network.edges(data="points")] if network else [],
        "extent": np.array(model.terrain.grid.extent) / side,
        "ground": model.by_rows("ground").round(4),
        "middle": model.by_rows("traffic")[:, model.terrain.grid.columns // 2],
    }
