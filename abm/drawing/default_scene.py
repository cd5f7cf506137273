"""The scene of a model that has none of its own, from its space, kinds and layers.

Agents are coloured by class and by their first `IntEnum` column, and point along their first vector. References and
edges are lines, and layers lie underneath.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.drawing.charts import chart_of, groups_of
from abm.drawing.links import lines_between, link_layers
from abm.drawing.network_layout import layout_of
from abm.drawing.scene import (
    BLUE,
    GREEN,
    ORANGE,
    PALE,
    PURPLE,
    SKY,
    VERMILION,
    Dots,
    Extent,
    Layer,
    Raster,
    Scene,
    crowd,
    round_up,
)
from abm.spaces.network import Network
from abm.spaces.world import World
from abm.storage.table import Table

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "black")
_MOST_DOTS, _MOST_EDGES, _MOST_CLOUD = 250_000, 50_000, 4000
_WIDTH = 320  # Points, in a typical picture.
_ROW = math.sqrt(3) / 2  # The distance between rows of hexagons.


def scene_of(world: World) -> Scene:
    if not world.spaces:
        return chart_of(list(world.kinds.values()))
    scene, pitch, periods = _empty_scene(world)
    extent, layers, everyone = scene.extent, list(scene.layers), list(world.kinds.values())
    shown = "cell" if world.space is None else "position"
    positions = {table: positions_of(world, table) for table in everyone}
    tables = [table for table in everyone if table.kind._place == shown]
    count = sum(table.living for table in tables)
    if count > (_MOST_DOTS if pitch else _MOST_DOTS // 10) and not scene.depth:
        x, y = np.concatenate([positions[table] for table in tables]).T
        return replace(scene, layers=[*layers, crowd(x, y, extent)])
    if tables:
        layers += link_layers(everyone, np.concatenate(list(positions.values())), periods)
    size = _WIDTH * pitch / max(extent[1] - extent[0], extent[3] - extent[2]) or np.clip(90 / np.sqrt(count + 1), 1, 5)
    colours, some = cycle(_COLOURS), slice(None, None, 1 + count // (_MOST_DOTS // 10) if scene.depth else 1)
    for number, table in enumerate(tables):
        shrunk = float(np.clip(0.9 * size * (0.75**number if pitch else 1), 0.8, 16))  # Two kinds may share a cell.
        heading = None if table.on_grid else _heading(table)
        for label, rows in groups_of(table, len(tables) > 1, by_truth=False):
            x, y, *z = positions[table][rows][some].T
            headings = None if heading is None else heading[rows][some]
            layers.append(Dots(x, y, next(colours), shrunk, headings, label=label, z=z[0] if z else None))
    return replace(scene, layers=layers)


def _empty_scene(world: World) -> tuple[Scene, float, Any]:
    """The space alone, the width of a cell, and the length of each axis if it wraps."""
    grid, space = world.grid, world.space
    if space is not None:
        (left, right), (bottom, top), *depth = space.dimensions.tolist()
        layers = _clouds(space) if depth else _rasters(space, (left, right, bottom, top))
        scene = Scene((left, right, bottom, top), list(layers), depth=tuple(depth[0]) if depth else None)
        return scene, 0, np.where(space._wraps, space.size, np.inf)
    if isinstance(grid, Network):
        positions, extent, (x_label, y_label), aspect = layout_of(grid)
        pairs = positions[grid._edges()[0]]
        edges = [lines_between(pairs, "0.85" if len(pairs) > 1000 else "0.8")] * (0 < len(pairs) <= _MOST_EDGES)
        agents = sum(table.living for table in world.kinds.values())
        pitch = min(0.038, 0.38 / math.sqrt(min(len(positions), 4 * agents + 1))) * (extent[1] - extent[0])
        return Scene(extent, edges, x_label, y_label, aspect=aspect), pitch, np.inf
    (width, height), is_hex = (*grid.dimensions, 1)[:2], grid.neighborhood == "hex"
    extent = (-0.5, width, -_ROW / 2, _ROW * (height - 0.5)) if is_hex else (-0.5, width - 0.5, -0.5, height - 0.5)
    return Scene(extent, list(_rasters(grid, extent))), 1, [width, height * _ROW**is_hex] if grid.torus else np.inf


def positions_of(world: World, table: Table) -> Array:
    """A row for each living agent, which is NaN if it is not in the space that is drawn."""
    if not table.kind._place or (table.on_grid and world.space is not None and world.space.ndims == 3):
        return np.full((table.living, 2 if world.space is None else world.space.ndims), np.nan)
    if not table.on_grid:
        return table.living_values("position")
    grid, cells = world.grid, table.living_values("cell")
    if isinstance(grid, Network):
        return np.asarray(layout_of(grid).positions[cells])
    x, y = np.column_stack([grid._coordinates(cells), np.zeros(len(cells))]).T[:2]
    return np.column_stack([x + 0.5 * (1 - y % 2), _ROW * y] if grid.neighborhood == "hex" else [x, y])


def _heading(table: Table) -> Array | None:
    """From its first vector that has the space's dimensions."""
    for name, column_type in table.types.items():
        if column_type == table.types["position"] and name != "position":
            vectors = table.living_values(name)
            return vectors if vectors.shape[1] == 3 else np.asarray(np.arctan2(vectors[:, 1], vectors[:, 0]))
    return None


def _clouds(space: Any) -> Iterator[Layer]:
    """In three dimensions, the cells where the first field is highest."""
    for name, field in list(space._layers.items())[:1]:
        values = np.nan_to_num(np.asarray(field.data, float))
        level = max(values.min() + 0.2 * np.ptp(values), np.quantile(values, max(0, 1 - _MOST_CLOUD / values.size)))
        x, y, z = ((np.argwhere(values > level) + 0.5) * field.cell_size + space.dimensions[:, 0]).T
        size = max(1.5, 0.6 * _WIDTH * field.cell_size / max(space.size))
        yield Dots(x, y, "#A6D8A8", size, marker="s", label=f"{name} is high", z=z)


def _rasters(space: Any, extent: Extent) -> Iterator[Layer]:
    """The first two layers. The second lets the first show where it is zero. A third axis is averaged."""
    maps = PALE if space._role == "grid" else "YlOrBr", "Purples"
    for number, ((name, layer), colours) in enumerate(zip(space._layers.items(), maps, strict=False)):
        values = np.asarray(layer.data, float).reshape(*(*layer.data.shape, 1)[:2], -1).mean(axis=2).T
        if size := getattr(layer, "cell_size", 0):  # A field's last cells may reach past the walls.
            extent = extent[0], extent[0] + size * values.shape[1], extent[2], extent[2] + size * len(values)
        elif space.neighborhood == "hex":  # Two pixels a cell, and even rows shifted by one.
            values = np.pad(values.repeat(2, axis=1), ((0, 0), (0, 1)), constant_values=np.nan)
            values[::2] = np.roll(values[::2], 1, axis=1)
        finite = values[np.isfinite(values)]
        low, high = -round_up(-finite.min(initial=0)), round_up(finite.max(initial=0))
        shown = np.where(values == 0, np.nan, values) if number else values
        yield Raster(shown, extent, low, high if high > low else 1, colours, label=name)
