"""How a swarm is drawn: its trajectories, its angular momenta now and over time, and the potential round an animal."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import column, draw_scene
from abm.drawing.scene import BLUE, GREEN, ORANGE, VERMILION, Dots, Extent, Layer, Lines, Scene
from abm.model import Measures
from scenarios.daphnia.measures import about_lights
from scenarios.daphnia.parameters import DaphniaParameters

_TRACK_POINTS_DRAWN = 2000  # In all.
_SHORTEST_TRACK = 12
_POINTS_IN_VIEW = 300  # Of each track. A view of the present alone would zoom in and out at every swing of the swarm.


def scene(swarm: Mapping[str, Array], p: DaphniaParameters, tracks: Array, shown: int = _SHORTEST_TRACK) -> Scene:
    """`shown` is the length of each track, in points."""
    lights = np.array([complex(*light) for light in p.lights])
    anticlockwise, heading = about_lights(swarm, lights)[2] >= 0, np.arctan2(swarm["vy"], swarm["vx"])
    layers: list[Layer] = [
        Lines([np.column_stack([track.real, track.imag]) for track in tracks[-shown:, :, 0].T], "0.75", 0.6),
        Dots(lights.real, lights.imag, ORANGE, 14, marker="*", label="light"),
    ]
    size = 6 if p.count <= 100 else 3 if p.count <= 2000 else 1
    for chosen, colour, name in ((anticlockwise, BLUE, "anticlockwise"), (~anticlockwise, VERMILION, "clockwise")):
        layers.append(Dots(swarm["x"][chosen], swarm["y"][chosen], colour, size, heading[chosen], label=name))
    lately = np.append(tracks[-_POINTS_IN_VIEW:, :, 0], swarm["x"] + 1j * swarm["y"])
    return Scene(_frame(np.append(lately[~np.isnan(lately)], lights), p, lights), layers)


def draw(
    figure: Figure, swarm: Mapping[str, Array], p: DaphniaParameters, tracks: Array,
    momenta: tuple[Array, Array], series: Sequence[Measures], summary: Measures,
) -> None:  # fmt: skip
    time = series[-1]["time"]
    if p.start == "pair":
        manoeuvre, potential = figure.subplots(1, 2, width_ratios=[2, 1])
        draw_manoeuvre(manoeuvre, tracks[:61])
        manoeuvre.set_title(f"Two animals, with avoidance {p.avoidance}", fontsize="medium")
        draw_potential(potential, p)
        return
    grid = figure.add_gridspec(3, 2, width_ratios=[3, 2], height_ratios=[3, 3, 3.4])
    shown = _TRACK_POINTS_DRAWN if p.count == 1 else max(_SHORTEST_TRACK, _TRACK_POINTS_DRAWN // 5 // tracks.shape[1])
    draw_scene(figure.add_subplot(grid[:2, 0]), scene(swarm, p, tracks, shown))
    count, agreement = len(swarm["x"]), math.nan if summary["order"] is None else summary["order"]
    figure.suptitle(f"{count:,} animal{'s' * (count != 1)} at time {time:g}: order {agreement:.2f}")
    draw_momenta(figure.add_subplot(grid[0, 1]), *momenta)
    if p.avoidance == "none":
        _draw_speed(figure.add_subplot(grid[1, 1]), series, p)
    else:
        draw_potential(figure.add_subplot(grid[1, 1]), p)
    draw_course(figure.add_subplot(grid[2, 0]), *momenta, p)
    order = figure.add_subplot(grid[2, 1])
    order.plot(column(series, "time"), column(series, "order"), color=GREEN, linewidth=1)
    order.set(xlabel="time", ylabel="order", ylim=(-0.03, 1.03))


def draw_momenta(axes: Axes, histogram: Array, edges: Array) -> None:
    """Figures 4 and 7, over the latest tenth of the run so far. The outermost bins hold all that lies beyond."""
    filled = histogram[histogram.any(axis=1)]
    counts = filled[-max(1, len(filled) // 10) :].sum(axis=0)
    axes.stairs(counts / counts.sum() / np.diff(edges), edges, fill=True, color="0.35")
    axes.set(xlabel="angular momentum L", ylabel="density ρ(L)")


def draw_course(axes: Axes, histogram: Array, edges: Array, p: DaphniaParameters) -> None:
    """Figure 8."""
    shares = (histogram / np.maximum(1, histogram.sum(axis=1, keepdims=True))).T
    extent = 0, max(p.duration, p.dt), edges[0], edges[-1]
    darkest = np.quantile(shares[shares > 0], 0.98)
    axes.imshow(shares, "Greys", vmin=0, vmax=darkest, origin="lower", aspect="auto", extent=extent)
    if 0 < p.switch_on < p.duration:
        axes.axvline(p.switch_on, color=VERMILION, linewidth=1, label="avoidance begins")
        axes.legend(fontsize="small", loc="upper left")
    axes.set(xlabel="time", ylabel="L (darker is commoner)")


def draw_potential(axes: Axes, p: DaphniaParameters, speed: float | None = None) -> None:
    """Figure 6: an animal at the origin swims upward, and feels one at each place that swims at it."""
    speed = p.cruising_speed if speed is None else speed
    advanced = p.avoidance in ("advanced", "none")
    ahead = p.body * (2.5 * max(1, (1 + p.stretch * speed) / p.squeeze) if advanced else 6)
    x, y = np.meshgrid(np.linspace(-0.6, 0.6, 61) * ahead, np.linspace(-0.5 if advanced else -0.6, 1.1, 81) * ahead)
    share_of_peak = (1 + (x**2 + y**2) / p.softening) ** (-p.exponent / 2)
    if advanced:  # Eqs 15 to 18, with the axis y turned to the real axis.
        away = -(x + 1j * y) * np.exp(-1j * np.angle(1j + p.anticipation * np.sign(x + 1j * y)))
        beta = p.squeeze / np.where(away.real >= 0, 1, 1 + p.stretch * speed) if speed else 1
        share_of_peak = np.exp(-np.hypot(away.imag, beta * away.real) / p.reach)
    axes.contour(x, y, share_of_peak, [0.1, 0.2, 0.4, 0.7], colors=BLUE, linewidths=0.9)
    axes.annotate("", (0, 0.3 * ahead), (0, 0), arrowprops={"arrowstyle": "->"})
    axes.set(xlabel="sideways", ylabel="ahead", aspect="equal")
    axes.set_title("Potential at 10, 20, 40, 70 % of its peak", fontsize="small")


def draw_manoeuvre(axes: Axes, tracks: Array) -> None:
    """Figure 11: an arrow every 0.2, with one colour for each moment."""
    places, velocities = tracks[::2, :, 0], tracks[::2, :, 1]
    times = np.broadcast_to(0.2 * np.arange(len(places))[:, None], places.shape)
    axes.plot(tracks[:, :, 0].real, tracks[:, :, 0].imag, color="0.8", linewidth=0.8, zorder=0)
    arrows = axes.quiver(
        places.real, places.imag, velocities.real, velocities.imag, times, angles="xy", scale_units="xy", scale=6
    )
    axes.figure.colorbar(arrows, ax=axes, label="time", location="bottom", shrink=0.6)
    axes.set(xlabel="x", ylabel="y")
    axes.set_aspect("equal", "datalim")


def _draw_speed(axes: Axes, series: Sequence[Measures], p: DaphniaParameters) -> None:
    axes.plot(column(series, "time"), column(series, "speed"), color=BLUE, linewidth=1)
    axes.axhline(p.cruising_speed, color=VERMILION, linewidth=1, label="eq. 3")
    axes.set(xlabel="time", ylabel="mean speed", ylim=(0, None))
    axes.legend(fontsize="small", frameon=False)


def _frame(places: Array, p: DaphniaParameters, lights: Array) -> Extent:
    """The lights with a margin, which grows by half when the swarm outgrows it, so that a film mostly holds still."""
    box, outward = _box(lights), np.array([-1, 1, -1, 1])
    beyond = ((_box(places) - box) * outward).max()
    orbit = p.cruising_speed / math.sqrt(p.attraction) if p.attraction else 0
    margin = max(1.1 * p.start_spread, min(1.6 * orbit, 100), 0.1)
    left, right, bottom, top = box + outward * margin * 1.5 ** math.ceil(math.log(max(1, beyond / margin), 1.5))
    return left, right, bottom, top


def _box(places: Array) -> Array:
    return np.array([places.real.min(), places.real.max(), places.imag.min(), places.imag.max()])
