"""How the ring is drawn: from above, as a space-time diagram, and its speed over time."""

import math
from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure

from abm import Model
from abm.arrays import Array
from abm.drawing import column, draw_scene
from abm.drawing.scene import BLUE, SKY, VERMILION, Dots, Layer, Lines, Raster, Scene, Shapes
from scenarios.robot_ring.parameters import RobotRingParameters

_PIXELS = 300
_SIDE = 1.35  # Half the picture's width, in radii.
_OUTLINE = np.exp(2j * np.pi * np.arange(24) / 24)


def scene(model: Model[RobotRingParameters], pheromone: Array) -> Scene:
    """Robots drive anticlockwise, and are counted on the right."""
    p, robots, radius = model.parameters, model.agents, model.parameters.diameter / 2
    extent = (-_SIDE * radius, _SIDE * radius, -_SIDE * radius, _SIDE * radius)
    floor = np.append(pheromone, np.nan)[_patch_of_pixel(p.patches)]
    layers: list[Layer] = [Raster(floor, extent, 0, 255, "YlGn", label="pheromone")]
    layers.append(Lines([np.array([[0.78 * radius, 0], [1.22 * radius, 0]])], "0.3"))
    centres = radius * np.exp(1j * (robots.column("position")[:, 0] - p.robot_length / 2) / radius)
    size, stopped = radius * min(0.3, math.sin(math.pi / p.capacity)), robots.column("waiting") > 0
    for members, colour, label in [(~stopped, SKY, "driving"), (stopped, VERMILION, "stopped")]:
        bodies = centres[members, None] + size * _OUTLINE
        layers.append(Shapes(list(np.stack([bodies.real, bodies.imag], axis=-1)), colour, label))
    return Scene(extent, layers, "x (cm)", "y (cm)", places=(centres.real, centres.imag))


def draw(figure: Figure, model: Model[RobotRingParameters], now: Scene, times: Array, places: Array) -> None:
    p, axes = model.parameters, figure.subplot_mosaic("AB;AB;CB")
    figure.suptitle(f"{len(model.agents):,} robots after {model.elapsed:g} s, f = {p.evaporation:g} per s")
    draw_scene(axes["A"], now)
    tracks = Dots(places.ravel(), np.repeat(times, places.shape[1]), size=2)
    extent = (0, p.circumference, times[0], max(times[-1], 1))
    draw_scene(axes["B"], Scene(extent, [tracks], "along the circle (cm)", "time (s)", equal_scales=False))
    axes["C"].plot(column(model.series, "time"), column(model.series, "recent_speed"), color=BLUE)
    for speed in p.speeds:
        axes["C"].axhline(speed, color="0.5", linestyle=":")
    axes["C"].set(xlabel="time (s)", ylabel="mean speed (cm/s)", ylim=(0, None))


@lru_cache(4)
def _patch_of_pixel(patches: int) -> Array:
    """One past the last patch for pixels off the track."""
    axis = (np.arange(_PIXELS) + 0.5) * (2 * _SIDE / _PIXELS) - _SIDE
    place = axis + 1j * axis[:, None]
    patch = np.floor(np.angle(place) / (2 * np.pi) * patches).astype(int) % patches
    return np.where(abs(abs(place) - 1) < 0.17, patch, patches)
