"""How a trail is drawn: its space-time diagram, its speed over time, and its place in the fundamental diagram."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm import Model
from abm.arrays import Array
from abm.drawing import column, draw_scene
from abm.drawing.scene import BLUE, GREEN, VERMILION, Dots, Layer, Raster, Scene
from scenarios.ant_trail.parameters import TRACE_ROWS, AntTrailParameters
from scenarios.ant_trail.theory import exclusion_flow

_MOST_SHOWN = 2000  # Cells or ants in the strip that shows the present.


def scene(model: Model[AntTrailParameters], pheromone: Array, times: Array, density: Array) -> Scene:
    """The past scrolls downwards, under a strip with the ants and marks of this moment."""
    p = model.parameters
    depth = TRACE_ROWS * p.trace_ticks
    past = (0, p.cells, times[0] - p.trace_ticks - model.ticks, times[-1] - model.ticks)
    full = min(1.0, max(float(density[0].max()), 1e-9)) if density.shape[2] < p.cells else 1.0
    marks = pheromone[:: 1 + p.cells // _MOST_SHOWN]
    strip = (0, p.cells, 0.01 * depth, 0.07 * depth)
    layers: list[Layer] = [Raster(np.where(marks, 0.3, np.nan)[None], strip, 0, 1, "Greens")]
    layers.append(Dots(np.empty(0), np.empty(0), "#b2e0ac", 7, marker="s", label="pheromone"))
    x, direction = model.agents.column("cell")[:, 0], model.agents.column("direction")
    is_shown = (x < p.cells) & (np.arange(len(x)) % (1 + len(x) // _MOST_SHOWN) == 0)
    styles = [(1, "Blues", BLUE, ">", "outbound"), (-1, "Oranges", VERMILION, "<", "returning")][: density.shape[1]]
    for lane, (sign, shades, colour, marker, name) in enumerate(styles):
        seen = np.where(density[:, lane] > 0, density[:, lane], np.nan)
        layers.append(Raster(seen, past, -0.6 * full, 1.5 * full, shades))
        places = x[(direction == sign) & is_shown] + 0.5
        height = np.full(len(places), (0.04 + 0.013 * sign * (len(styles) - 1)) * depth)
        layers.append(Dots(places, height, colour, 4, marker=marker, label=name if len(styles) > 1 else "ants"))
    ants = np.where(x < p.cells, x + 0.5, np.nan), (0.04 + 0.013 * direction * (len(styles) - 1)) * depth
    return Scene((0, p.cells, -depth, 0.08 * depth), layers, "cell", "ticks from now", equal_scales=False, places=ants)


def draw(figure: Figure, model: Model[AntTrailParameters], now: Scene) -> None:
    p, axes = model.parameters, figure.subplot_mosaic("AB;AC;AD", width_ratios=[3, 2])
    draw_scene(axes["A"], now)
    figure.suptitle(f"{p.layout.capitalize()} trail of {p.cells:,} cells, f = {p.evaporation:g}, tick {model.ticks:,}")
    time = column(model.series, "time")
    axes["B"].plot(time, column(model.series, "recent_speed"), color=BLUE)
    for chance in (p.hop_bare, p.hop_marked):
        axes["B"].axhline(chance, color="0.5", linestyle=":")
    axes["B"].set(xlabel="time (ticks)", ylabel="speed (cells per tick)", ylim=(0, 1))
    axes["B"].set_title("Speed; q and Q are dotted", fontsize="medium")
    axes["C"].plot(time, column(model.series, "clusters"), color=GREEN, drawstyle="steps-post")
    axes["C"].set(xlabel="time (ticks)", ylabel="clusters", ylim=(0, None))
    axes["C"].yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    _draw_limits(axes["D"], p, model.summary())


def _draw_limits(axes: Axes, p: AntTrailParameters, summary: dict[str, float | None]) -> None:
    densities, lanes = np.linspace(0, 1, 101), 1 + (p.layout == "two-way")
    for hop, style, name in [(p.hop_marked, "-", "f = 0"), (p.hop_bare, "--", "f = 1")]:
        axes.plot(densities, [exclusion_flow(density, hop) for density in densities], style, color="0.4", label=name)
    if summary["density"] is not None and summary["flow"] is not None:
        axes.plot(summary["density"] / lanes, summary["flow"] / lanes, "o", color=VERMILION, label="this run")
    axes.set(xlabel="density in a lane (ants per cell)", ylabel="flow (ants per tick)", ylim=(0, None), xlim=(0, 1))
    axes.set_title("Beside the exact limits of a one-way ring", fontsize="medium")
    axes.legend(frameon=False, fontsize="small")
