"""How an evacuation is drawn: the plan with its people and queues, the people left, and the use of each exit."""

from collections.abc import Mapping

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm import Grid
from abm.arrays import Array
from abm.drawing import draw_scene, literal
from abm.drawing.scene import BLUE, GREEN, PURPLE, Caption, Dots, Layer, Raster, Scene, Shapes
from abm.geometry import rings
from scenarios.evacuation.floor import Floor
from scenarios.evacuation.measures import exit_times, seconds
from scenarios.evacuation.parameters import CELL, EvacuationParameters

_LONG_WAIT = 60.0  # Seconds, the top of the colour scale while a run is watched.
_MOST_NAMED = 16  # Exits.


def scene(crowd: Mapping[str, Array], floor: Floor, grid: Grid, p: EvacuationParameters, fit: bool = False) -> Scene:
    """With `fit`, the colours span the longest wait. The ring shows footprints, as it has no queues to speak of."""
    left, right, bottom, top = extent = floor.grid.extent
    values = (grid.dynamic.data if p.on_ring else grid.waiting.data * p.tick_length).T.astype(np.float32)
    high = max(float(values.max()), 1) if fit else 3 if p.on_ring else _LONG_WAIT
    label = "footprints" if p.on_ring else "time spent queueing in the cell (s)"
    layers: list[Layer] = [Raster(np.where(values > 0, values, np.nan), extent, 0, high, "YlOrBr", label=label)]
    shut = [exit.area for exit in floor.plan.exits if exit.name in floor.closed]
    for shapes, colour, name in [
        (shapely.box(left, bottom, right, top) - floor.walkable, "0.45", ""),
        ([exit.area for exit in floor.plan.exits if exit.name not in floor.closed], GREEN, "exit"),
        (shut, PURPLE, "closed exit"),
    ]:
        if outlines := rings(shapes):
            layers.append(Shapes(outlines, colour, name))
    inside = crowd["exit"] < 0
    size = float(np.clip(380 * CELL / max(right - left, 1.7 * (top - bottom)), 0.7, 14))
    if inside.any() or not fit:
        layers.append(Dots(crowd["x"][inside], crowd["y"][inside], BLUE, size, label="person"))
    places = np.where(inside, crowd["x"], np.nan), crowd["y"]
    names = [Caption(exit.area.centroid.x, exit.area.centroid.y, exit.name) for exit in floor.plan.exits]
    return Scene(extent, layers, "x (m)", "y (m)", equal_scales=not p.on_ring, places=places, captions=names)


def draw(
    figure: Figure, crowd: Mapping[str, Array], floor: Floor, grid: Grid, p: EvacuationParameters, ticks: int
) -> None:
    count, remaining, time = len(crowd["exit"]), np.count_nonzero(crowd["exit"] < 0), ticks * p.tick_length
    panels = figure.add_gridspec(2, 2, height_ratios=[5, 2])
    plan = figure.add_subplot(panels[0, :])
    draw_scene(plan, scene(crowd, floor, grid, p, fit=True))
    if p.on_ring:
        figure.suptitle(f"{count:,} people on a ring after {time:,.1f} s")
        speeds = figure.add_subplot(panels[1, :])
        speeds.hist(crowd["walked"] * CELL / max(time, p.tick_length), 20, range=(0, 1.1 * p.speed), color=BLUE)
        speeds.set(xlabel="mean speed (m/s)", ylabel="people")
        return
    outcome = f"{remaining:,} of {count:,} people still inside" if remaining else f"{count:,} people out"
    figure.suptitle(f"{literal(floor.plan.source)}: {outcome} after {time:,.1f} s")
    times = exit_times(crowd, floor, p.tick_length)
    if len(times) <= _MOST_NAMED:
        _name_exits(plan, floor)
    left = np.sort(seconds(crowd["exit_tick"][crowd["exit"] >= 0], p.tick_length))
    curve = figure.add_subplot(panels[1, 0])
    curve.step(np.r_[0, left, time], np.r_[count - np.arange(len(left) + 1), remaining], where="post", color=BLUE)
    curve.set(xlabel="time (s)", ylabel="people inside", xlim=(0, None), ylim=(0, None))
    _draw_counts(figure.add_subplot(panels[1, 1]), times)


def _short(name: str) -> str:
    return literal(name if len(name) <= 20 else f"{name[:19]}…")


def _name_exits(axes: Axes, floor: Floor) -> None:
    """Each name stands beside its exit, on the side towards the middle of the plan."""
    middle = np.reshape(floor.grid.extent, (2, 2)).mean(axis=1)
    for exit in floor.plan.exits:
        place = shapely.get_coordinates(exit.area.centroid)[0]
        east, north = place < middle
        axes.annotate(
            _short(exit.name), tuple(place), (9 if east else -9, 9 if north else -9), textcoords="offset points",
            ha="left" if east else "right", va="bottom" if north else "top", fontsize="small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )  # fmt: skip


def _draw_counts(axes: Axes, times: Mapping[str, Array]) -> None:
    counts = [len(left) for left in times.values()]
    if len(counts) > _MOST_NAMED // 2:
        axes.bar(np.arange(len(counts)) + 1, counts, color=GREEN)
        axes.set(xlabel="exit, in the plan's order", ylabel="people out")
        return
    bars = axes.barh(np.arange(len(counts)), counts, color=GREEN, tick_label=[_short(name) for name in times])
    axes.bar_label(bars, padding=2, fontsize="small")
    axes.set(xlabel="people out by each exit", xlim=(0, 1.15 * max(*counts, 1)))
    axes.invert_yaxis()
