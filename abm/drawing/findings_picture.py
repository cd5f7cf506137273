"""The picture of what was understood of a map or a plan."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects

from abm.drawing.figures import draw_scene, literal, new_figure, png
from abm.drawing.scene import Dots, Layer, Lines, Scene, Shapes
from abm.geometry import parts, rings

_MOST_NAMES = 120


def scene_of(shapes: Mapping[str, tuple[Any, str]]) -> Scene:
    """The frame holds all but what was ignored."""
    layers: list[Layer] = []
    for label, (shape, colour) in shapes.items():
        if areas := rings(shape):
            layers.append(Shapes(areas, colour, label))
        if lines := parts(shape, 1):
            layers.append(Lines(list(map(shapely.get_coordinates, lines)), colour, 1, "" if areas else label))
        if len(points := shapely.get_coordinates(parts(shape, 0))):
            layers.append(Dots(points[:, 0], points[:, 1], colour, 6, label="" if areas or lines else label))
    framed = [shapely.get_coordinates(shape) for label, (shape, _) in shapes.items() if label != "ignored"]
    points = np.concatenate([np.empty((0, 2)), *framed])
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(2), np.ones(2))
    margin = max(*(high - low), 1e-9) / 25
    (left, bottom), (right, top) = (low - margin).tolist(), (high + margin).tolist()
    return Scene((left, right, bottom, top), layers, "x (m)", "y (m)")


def draw_findings(title: str, shapes: Mapping[str, tuple[Any, str]], names: Sequence[tuple[Any, str]]) -> bytes:
    scene = scene_of(shapes)
    left, right, bottom, top = scene.extent
    figure = new_figure(11, float(np.clip(10 * (top - bottom) / (right - left), 2, 10)) + 1.3)
    axes = figure.subplots()
    draw_scene(axes, scene)
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for shape, text in names if len(names) <= _MOST_NAMES else []:
        x, y = shape.representative_point().coords[0]
        east, north = x < (left + right) / 2, y < (bottom + top) / 2
        axes.annotate(
            literal(text[:40]), (x, y), (4 if east else -4, 4 if north else -4), textcoords="offset points",
            ha="left" if east else "right", va="bottom" if north else "top", fontsize="small", path_effects=halo,
        )  # fmt: skip
    figure.suptitle(f"What was read from {literal(title)}")
    return png(figure)
