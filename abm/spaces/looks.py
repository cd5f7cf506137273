"""The scene of a model that has none of its own, from its space, kinds and layers.

Agents are coloured by class and by their first `IntEnum` column, and point along their first vector.
"""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from abm.agents.world import World
from abm.arrays import Array
from abm.drawing.charts import chart_of, groups_of
from abm.scene import (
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
    Lines,
    Raster,
    Scene,
    crowd,
    round_up,
)
from abm.spaces.network import Network
from abm.storage.table import Table

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "black")
_MOST_DOTS, _MOST_EDGES = 250_000, 20_000
_WIDTH = 320  # Points, in a typical picture.
_ROW = math.sqrt(3) / 2  # The distance between rows of hexagons.


def scene_of(world: World) -> Scene:
    grid, space = world.grid, world.space
    if grid is None and space is None:
        return chart_of(list(world.kinds.values()))
    if space is not None:
        extent, pitch, layers = tuple(space.dimensions.ravel().tolist()), 0.0, []
    elif isinstance(grid, Network):
        extent, pitch, layers = (-1.05, 1.05, -1.05, 1.05), min(0.08, 0.8 / math.sqrt(len(grid._layout))), _edges(grid)
    else:
        (width, height), is_hex = (*grid.dimensions, 1)[:2], grid.neighborhood == "hex"
        extent = (-0.5, width, -_ROW / 2, _ROW * (height - 0.5)) if is_hex else (-0.5, width - 0.5, -0.5, height - 0.5)
        pitch, layers = 1.0, list(_rasters(grid, extent))
    tables = [table for table in world.kinds.values() if table.kind._place == ("cell" if space is None else "position")]
    places = [places_of(world, table) for table in tables]
    count = sum(map(len, places))
    if count > (_MOST_DOTS if pitch else _MOST_DOTS // 10):
        x, y = np.concatenate(places).T
        return Scene(extent, [*layers, crowd(x, y, extent)])
    size = _WIDTH * pitch / max(extent[1] - extent[0], extent[3] - extent[2]) or np.clip(90 / np.sqrt(count + 1), 1, 5)
    colours = cycle(_COLOURS)
    for number, (table, at) in enumerate(zip(tables, places, strict=True)):
        shrunk = float(np.clip(0.9 * size * (0.75**number if pitch else 1), 0.8, 16))  # Two kinds may share a cell.
        heading = None if table.on_grid else _heading(table)
        for label, rows in groups_of(table, len(tables) > 1, by_truth=False):
            angles = None if heading is None else heading[rows]
            layers.append(Dots(at[rows, 0], at[rows, 1], next(colours), shrunk, angles, label=label))
    return Scene(extent, layers, *(("", "") if space is None and isinstance(grid, Network) else ("x", "y")))


def places_of(world: World, table: Table) -> Array:
    """A row for each living agent, which is NaN if it has no place."""
    if not table.kind._place:
        return np.full((table.living, 2), np.nan)
    if not table.on_grid:
        return table.living_values("position")
    grid, cells = world.grid, table.living_values("cell")
    if isinstance(grid, Network):
        return grid._layout[cells]
    x, y = np.column_stack([grid._coordinates(cells), np.zeros(len(cells))]).T[:2]
    return np.column_stack([x + 0.5 * (1 - y % 2), _ROW * y] if grid.neighborhood == "hex" else [x, y])


def _heading(table: Table) -> Array | None:
    for name, column in table.kind._columns.items():
        if column.column_type.is_vector and name != "position":
            x, y = table.living_values(name).T
            return np.asarray(np.arctan2(y, x))
    return None


def _rasters(grid: Any, extent: Extent) -> Iterator[Layer]:
    """The first two layers. The second lets the first show where it is zero. A third axis is averaged."""
    for number, ((name, layer), colours) in enumerate(zip(grid._layers.items(), (PALE, "Purples"), strict=False)):
        values = np.asarray(layer.data, float).reshape(*(*grid.dimensions, 1)[:2], -1).mean(axis=2).T
        if grid.neighborhood == "hex":  # Two pixels a cell, and even rows shifted by one.
            values = np.pad(values.repeat(2, axis=1), ((0, 0), (0, 1)), constant_values=np.nan)
            values[::2] = np.roll(values[::2], 1, axis=1)
        finite = values[np.isfinite(values)]
        low, high = -round_up(-finite.min(initial=0)), round_up(finite.max(initial=0))
        shown = np.where(values == 0, np.nan, values) if number else values
        yield Raster(shown, extent, low, high if high > low else 1, colours, label=name)


def _edges(network: Network) -> list[Layer]:
    starts, targets = network._memory.starts, network._memory.targets
    ends = np.column_stack([np.repeat(np.arange(len(starts) - 1), np.diff(starts)), targets])
    ends = ends if network.G.is_directed() else ends[ends[:, 0] < ends[:, 1]]
    if not 0 < len(ends) <= _MOST_EDGES:
        return []
    path = np.concatenate([network._layout[ends], np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    return [Lines([path], "0.88", 0.3) if len(ends) > 1000 else Lines([path], "0.8", 0.8)]
