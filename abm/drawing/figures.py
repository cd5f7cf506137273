"""Figures, scenes, and the picture of a model that draws none of its own."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter, StrMethodFormatter

from abm.arrays import Array
from abm.drawing.projection import flattened
from abm.drawing.scene import COLOURS, PALE, Dots, Layer, Lines, Raster, Scene

matplotlib.colormaps.register(LinearSegmentedColormap.from_list(PALE, ["#A6D8A8", "#FFFBE6"]), force=True)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it as a picture, whether or not pyplot has been set up."""
        return png(self)


def new_figure(width: float = 10, height: float = 7) -> Figure:
    """A figure that needs no screen and shares no state with pyplot. Sizes are in inches."""
    figure = _Figure(figsize=(width, height), dpi=110, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def png(figure: Figure) -> bytes:
    """A Matplotlib figure as the bytes of a PNG file."""
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()


def literal(text: object) -> str:
    """A user's text, safe from being read as a formula in a label."""
    return str(text).replace("$", r"\$")


def column(series: Sequence[Mapping[str, Any]], name: str) -> Array:
    """One measure over time, with NaN where it is undefined."""
    return np.array([row.get(name) for row in series], dtype=float)


def draw_scene(axes: Axes, scene: Scene) -> list[Artist]:
    """Draw a scene with its axes, colour bars and legend, and return the artists of its layers."""
    frame_scene(axes, scene := flattened(scene))
    artists, named, bars = [], {}, 0
    for depth, layer in enumerate(scene.layers):
        artists += add_layer(axes, layer, depth)
        if layer.label and isinstance(artists[-1], AxesImage):
            _add_colour_bar(axes, artists[-1], layer.label, bars)
            bars += 1
        elif layer.label:
            named[literal(layer.label)] = artists[-1]
    if named:
        anchor: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(named.values(), named.keys(), ncols=4, frameon=False, fontsize="small", **anchor)
    return artists


def sketch_scene(axes: Axes, scene: Scene) -> None:
    """Draw a scene for a small panel, with no axis labels, colour bars or legend."""
    frame_scene(axes, scene := flattened(scene))
    for depth, layer in enumerate(scene.layers):
        add_layer(axes, layer, depth)
    axes.set(xlabel="", ylabel="")


def frame_scene(axes: Axes, scene: Scene) -> None:
    axes.set(xlim=scene.extent[:2], ylim=scene.extent[2:], xlabel=scene.x_label, ylabel=scene.y_label)
    if not scene.x_label and not scene.y_label:
        axes.set(xticks=[], yticks=[])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ScalarFormatter(useOffset=False))
    axes.set_aspect(scene.aspect if scene.equal_scales else "auto")


def add_layer(axes: Axes, layer: Layer, depth: int = 0) -> list[Artist]:
    """Add a layer's artists without changing the axes' limits. The last one stands for it in a legend."""
    artists: list[Artist]
    if isinstance(layer, Raster):
        norm = (LogNorm if layer.log else Normalize)(layer.low, layer.high)
        image = AxesImage(axes, cmap=layer.colours, norm=norm, interpolation="nearest", origin="lower")
        image.set_data(layer.values)
        image.set_extent(layer.extent)
        artists = [image]
    elif isinstance(layer, Dots):
        style: dict[str, Any] = {"marker": layer.marker, "markersize": layer.size, "markeredgewidth": 0}
        artists = [*_tails(axes, layer), Line2D(layer.x, layer.y, color=layer.colour, linestyle="", **style)]
    elif isinstance(layer, Lines):
        artists = [LineCollection(list(layer.paths), colors=layer.colour, linewidths=layer.width, capstyle="round")]
    else:
        outline = Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in layer.rings))
        artists = [PathPatch(outline, facecolor=layer.colour, linewidth=0)]
    for artist in artists:
        artist.set_zorder(1 + depth / 100)
        axes.add_artist(artist)
    return artists


def _tails(axes: Axes, dots: Dots) -> list[Artist]:
    if dots.heading is None:
        return []
    length = 2.2 * dots.size * np.ptp(axes.get_xlim()) / (axes.bbox.width * 72 / axes.figure.dpi)
    gaps = np.full(len(dots.x), np.nan)
    x = np.column_stack([dots.x, dots.x - length * np.cos(dots.heading), gaps]).ravel()
    y = np.column_stack([dots.y, dots.y - length * np.sin(dots.heading), gaps]).ravel()
    return [Line2D(x, y, color=dots.colour, linewidth=dots.size / 2.5, solid_capstyle="round")]


def _add_colour_bar(axes: Axes, image: AxesImage, label: str, before: int) -> None:
    bar = axes.figure.colorbar(image, axes.inset_axes((1.02 + 0.16 * before, 0, 0.02, 1)), label=literal(label))
    if isinstance(image.norm, LogNorm):
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        bar.ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())


def draw_any_model(
    figure: Figure, scene: Scene, series: Sequence[Mapping[str, Any]], names: Sequence[str] = ()
) -> None:
    """Below the scene stand the measures with those names, or else all."""
    names = names or [name for name, value in series[-1].items() if name != "time" and isinstance(value, int | float)]
    if not names:
        draw_scene(figure.subplots(), scene)
        return
    pattern, curves = figure.subplots(2, 1, height_ratios=[5, 2])
    draw_scene(pattern, scene)
    for name, colour in zip(names, COLOURS, strict=False):
        curves.plot(column(series, "time"), column(series, name), color=colour, label=literal(name))
    curves.set(xlabel="time")
    curves.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(COLOURS), borderaxespad=0)
