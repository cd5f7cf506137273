"""How a band is drawn: its density map, its density profile, and its passage over the measure line."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.arrays import Array
from abm.drawing import draw_scene
from abm.drawing.scene import BLUE, GREEN, ORANGE, VERMILION, Extent, Layer, Lines, Raster, Scene, density_raster
from scenarios.locusts.line import COLUMNS, Line
from scenarios.locusts.measures import density_profile
from scenarios.locusts.parameters import LocustParameters

_PIXELS = 500  # Along the map.
_FINEST_PIXEL = 0.2  # Metres. Finer pixels hold too few locusts to show a density.
_DENSEST = 1000  # Per m², the top of the colour scale.
_SHAPE = 1.8  # The map's width over its height.


def scene(band: Mapping[str, Array], line: Line | None) -> Scene:
    extent = _frame(band["x"], band["y"])
    pixel = max(_FINEST_PIXEL, (extent[1] - extent[0]) / _PIXELS)
    density, covered = density_raster(band["x"], band["y"], extent, pixel)
    lowest = 5 if pixel > 0.35 else 15
    layers: list[Layer] = [Raster(density, covered, lowest, _DENSEST, "magma_r", log=True, label="locusts per m²")]
    if line:
        forward = np.array([np.cos(line.direction), np.sin(line.direction)])
        sideways = 2 * max(extent) * forward[::-1] * [-1, 1]
        ends = line.distance * forward + np.array([-sideways, sideways])
        layers.append(Lines([ends], BLUE, 0.8, label="measure line"))
    return Scene(extent, layers, "x (m)", "y (m)")


def draw(
    figure: Figure, band: Mapping[str, Array], p: LocustParameters, time: float, line: Line | None, counts: Array
) -> None:
    grid = figure.add_gridspec(2, 2, height_ratios=[2, 1])
    top = figure.add_subplot(grid[0, :])
    draw_scene(top, scene(band, line))
    top.set_title(f"{p.count:,} locusts after {time / 3600:.3g} h", loc="left")
    crossed = counts[:, COLUMNS.index("count")].any()
    _draw_profile(figure.add_subplot(grid[1, 0] if crossed else grid[1, :]), band, p.cell)
    if crossed:
        _draw_passage(figure.add_subplot(grid[1, 1]), counts)


def _frame(x: Array, y: Array) -> Extent:
    """A view of all but the last stragglers. It moves and grows in jumps, so that a film holds still in between."""
    (left, right), (bottom, top) = (np.quantile(axis[:: 1 + len(axis) // 20_000], [0.002, 0.998]) for axis in (x, y))
    needed = 1.15 * max(right - left, _SHAPE * (top - bottom), 12)
    width = 2 ** (math.ceil(6 * math.log2(needed)) / 6)
    jump = width / 24
    left = max(0.0, round((left + right - width) / 2 / jump) * jump)
    bottom = round((bottom + top - width / _SHAPE) / 2 / jump) * jump
    return left, left + width, bottom, bottom + width / _SHAPE


def _draw_profile(axes: Axes, band: Mapping[str, Array], cell: float) -> None:
    axes.plot(*density_profile(band, cell), color=VERMILION)
    axes.set(xlabel="distance ahead of the centre of mass (m)", ylabel="locusts per m² occupied", ylim=(0, None))
    axes.set_title("Density profile", fontsize="medium")


def _draw_passage(axes: Axes, counts: Array) -> None:
    table = dict(zip(COLUMNS, counts.T, strict=True))
    for name, colour in {"count": BLUE, "front": VERMILION, "middle": ORANGE, "back": GREEN}.items():
        seen, label = np.where(table[name] > 0, table[name], np.nan), "all" if name == "count" else f"{name} tag"
        axes.plot(table["time"] / 60, seen, ".-", color=colour, label=label, markersize=3, linewidth=1)
    axes.set(xlabel="time (min)", ylabel="locusts on the line", yscale="log")
    axes.set_title("Passage over the measure line", fontsize="medium")
    axes.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
