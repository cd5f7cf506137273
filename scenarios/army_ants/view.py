"""How army ants are drawn: the trail from above, with the curves and histograms of the paper's figures."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm import Model
from abm.arrays import Array
from abm.drawing import column, draw_scene
from abm.drawing.scene import BLUE, VERMILION, Dots, Extent, Layer, Lines, Raster, Scene
from scenarios.army_ants.parameters import ArmyAntParameters
from scenarios.army_ants.start import APPROACH_ANGLES

Trail = Model[ArmyAntParameters]
Ants = Mapping[str, Array]
_LONGEST_SHOWN = 100  # Centimetres. Of a longer trail, only the start is shown.
_GROUPS = {"outbound": BLUE, "returning": VERMILION}


def scene(model: Trail, ants: Ants) -> Scene:
    p = model.parameters
    shown = min(p.length, _LONGEST_SHOWN)
    half_width = max(shown / 8, 1.1 * model.initial_parameters.lost_offset if p.mode == "lone" else 0)
    extent = (0, shown, -half_width, half_width)
    if p.mode == "lone":
        groups = {"following": ~ants["lost"], "lost": ants["lost"]}
    elif p.goal_weight > 0:
        groups = {"outbound": ants["goal"] > 0, "returning": ants["goal"] < 0}
    else:
        groups = {"heading right": abs(ants["heading"]) < 90, "heading left": abs(ants["heading"]) >= 90}
    layers: list[Layer] = [_trail(p, extent)]
    for (label, members), colour in zip(groups.items(), _GROUPS.values(), strict=True):
        x, y, heading = (ants[name][members & (ants["x"] <= shown)] for name in ("x", "y", "heading"))
        layers.append(Dots(x, y, colour, 4, np.radians(heading), label=label))
    return Scene(extent, layers, "along the trail (cm)", "from its centre (cm)")


def draw(figure: Figure, model: Trail, ants: Ants, paths: Array, histograms: dict[str, tuple[Array, Array]]) -> None:
    p, axes = model.parameters, figure.subplot_mosaic("AAA;BCD")
    figure.suptitle(f"{len(model.agents):,} {'lone ' * (p.mode == 'lone')}army ants after {model.elapsed:g} s")
    if p.mode == "lone":
        draw_scene(axes["A"], _paths(model, paths))
        _draw_series(axes["B"], model, "lost", "share that has lost the trail")
        _draw_distances(axes["C"], model)
    else:
        draw_scene(axes["A"], scene(model, ants))
        _draw_series(axes["B"], model, "flow", "flow F")
        if p.goal_weight > 0:
            _draw_histogram(axes["C"], *histograms["deflections"], "deflection by a contact (degrees)")
        else:
            _draw_mill(axes["C"], model, ants)
    edges, counts = histograms["offsets"]
    _draw_histogram(axes["D"], edges, counts if p.goal_weight else counts.sum(axis=0)[None], "from the centre (cm)")


def _trail(p: ArmyAntParameters, extent: Extent) -> Raster:
    """The stimulus, in shades of green."""
    offsets = np.linspace(extent[2], extent[3], 120)
    stimulus = np.arctan(np.exp(p.log_strength - offsets**2 / p.spread)) / (math.pi / 2)
    return Raster(stimulus[:, None], extent, 0, 3.5, "Greens")


def _paths(model: Trail, paths: Array) -> Scene:
    paths, half_width = paths.swapaxes(0, 1), 1.15 * model.parameters.lost_offset
    reached = np.nan_to_num(paths[..., 0])
    extent = (reached.min() - 1, max(10, reached.max() + 1), -half_width, half_width)
    layers: list[Layer] = [_trail(model.parameters, extent), Lines(list(paths), BLUE, 0.7, "first 20 s of some paths")]
    return Scene(extent, layers, "along the trail (cm)", "from its centre (cm)", equal_scales=False)


def _draw_series(axes: Axes, model: Trail, name: str, label: str) -> None:
    values = column(model.series, name)
    axes.plot(column(model.series, "time"), values, color="0.2")
    axes.set(xlabel="time (s)", ylabel=label, ylim=(np.nanmin([0, *values]), 1.02))


def _draw_distances(axes: Axes, model: Trail) -> None:
    distance = abs(model.agents.column("distance"))
    approach = APPROACH_ANGLES[(model.agents.column("unique_id") - 1) % len(APPROACH_ANGLES)]
    angles = np.unique(approach)
    axes.plot(angles, [distance[approach == angle].mean() for angle in angles], "o-", color=BLUE)
    axes.set(xlabel="angle of approach (degrees)", ylabel="mean distance followed (cm)", ylim=(0, None))


def _draw_histogram(axes: Axes, edges: Array, counts: Array, label: str) -> None:
    for row, (name, colour) in zip(counts, _GROUPS.items(), strict=False):
        axes.stairs(row / max(row.sum(), 1), edges, color=colour, label=name, linewidth=1.5)
    axes.set(xlabel=label, ylabel="share in the measured time", ylim=(0, None))
    if len(counts) > 1:
        axes.legend(frameon=False, fontsize="small")


def _draw_mill(axes: Axes, model: Trail, ants: Ants) -> None:
    """The same trail with its ends joined."""
    radius = model.parameters.length / (2 * math.pi)
    angle, distance = ants["x"] / radius, np.maximum(radius - ants["y"], 0)
    heading, right = angle + np.radians(ants["heading"] + 90), abs(ants["heading"]) < 90
    x, y = distance * np.cos(angle), distance * np.sin(angle)
    dots = [Dots(x[way], y[way], colour, 3, heading[way]) for way, colour in [(right, BLUE), (~right, VERMILION)]]
    side = radius + 4
    draw_scene(axes, Scene((-side, side, -side, side), dots, "cm", "cm"))
    axes.set_title("The trail bent into a ring", fontsize="medium")
