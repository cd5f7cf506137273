"""The scene of agents that have no position: a scatter of their first two columns of numbers, or a histogram of one.

With fewer than two such columns, agents that refer to each other are drawn with their links.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.drawing.links import gathered_positions, link_layers, links_of
from abm.drawing.scene import COLOURS, Dots, Layer, Scene, Shapes, round_up
from abm.storage.column_types import NumberType

_BARS, _MOST_DOTS, _MOST_LINKED = 40, 50_000, 5000


def chart_of(tables: Sequence[Any]) -> Scene:
    """It shows the class with the most agents, among those that have something to show."""
    ranked = sorted(tables, key=lambda table: table.living, reverse=True)
    for table in ranked:
        if len(names := _quantities(table)) > 1:
            return _scatter(tables, table, *names[:2])
        if sum(each.living for each in tables) <= _MOST_LINKED and any(len(ends) for _, ends, _ in links_of(tables)):
            return _linked(tables)
        if names:
            return _histogram(table, names[0])
    counted = [
        (label, len(table.living_values("unique_id")[rows]))
        for table in tables
        for label, rows in groups_of(table, True)
    ]
    layers = [
        Shapes([_bar(index + 0.1, index + 0.9, 0, count)], colour, label)
        for index, ((label, count), colour) in enumerate(zip(counted, cycle(COLOURS)))
    ]
    top = round_up(max([1, *(count for _, count in counted)]))
    return Scene((0, max(len(counted), 1), 0, top), layers, "", "agents", equal_scales=False)


def groups_of(table: Any, is_one_of_many: bool, by_truth: bool = True) -> Iterator[tuple[str, Any]]:
    """A label and the rows for each member of its first `IntEnum` column, or else for each side of its first bool."""
    kind, columns = table.kind.__name__ if is_one_of_many else "", table.kind._columns
    enums = [name for name, column in columns.items() if column.column_type.is_enum]
    truths = [name for name, column in columns.items() if by_truth and column.column_type == NumberType(bool)]
    if not enums and not truths:
        yield kind, slice(None)
        return
    values = table.living_values(name := (enums or truths)[0])
    labels = {member: member.name.lower() for member in columns[name].column_type.declared} if enums else None
    for value, label in (labels or {False: f"not {name}", True: name}).items():
        yield f"{kind} {label}".strip(), values == value


def _quantities(table: Any) -> list[str]:
    """Its columns of plain numbers."""
    types = {name: column.column_type for name, column in table.kind._columns.items() if name != "unique_id"}
    numbers = {name: each for name, each in types.items() if isinstance(each, NumberType) and each.dtype.kind != "b"}
    return [name for name, each in numbers.items() if not each.is_enum and not each.is_vector]


def _range_of(values: Array) -> tuple[float, float]:
    """On round numbers, so that it seldom changes."""
    finite = values[np.isfinite(values)].clip(-1e300, 1e300)
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    step = round_up((high - low or abs(high) or 1) / 5)
    return step * math.floor(low / step), step * (math.floor(high / step) + 1)


def _scatter(tables: Sequence[Any], table: Any, across: str, up: str) -> Scene:
    x, y = (table.living_values(name).astype(float) for name in (across, up))
    size, every = float(np.clip(120 / np.sqrt(len(x) + 1), 1, 5)), 1 + len(x) // _MOST_DOTS
    layers = [
        Dots(x[rows][::every], y[rows][::every], colour, size, label=label)
        for (label, rows), colour in zip(groups_of(table, len(tables) > 1), cycle(COLOURS))
    ]
    xs, ys = (
        np.concatenate([own if each is table else np.full(each.living, np.nan) for each in tables]) for own in (x, y)
    )
    links = link_layers(tables, np.column_stack([xs, ys]))
    return Scene((*_range_of(x), *_range_of(y)), [*links, *layers], across, up, equal_scales=False, places=(xs, ys))


def _linked(tables: Sequence[Any]) -> Scene:
    positions, colours = gathered_positions(tables), cycle(COLOURS)
    layers, size = link_layers(tables, positions), float(np.clip(110 / np.sqrt(len(positions)), 1.5, 8))
    for table, own in zip(tables, np.split(positions, np.cumsum([table.living for table in tables])), strict=False):
        groups = list(groups_of(table, len(tables) > 1))
        is_backdrop = len(groups) == 1 < len(tables) and bool(table.kind._groups())
        for label, rows in groups:
            colour, marker = ("0.55", "s") if is_backdrop else (next(colours), "o")
            layers.append(Dots(own[rows, 0], own[rows, 1], colour, size, marker=marker, label=label))
    reach = 0.05 + math.ceil(10 * np.abs(positions).max()) / 10
    return Scene((-reach, reach, -reach, reach), layers, "", "", places=(positions[:, 0], positions[:, 1]))


def _histogram(table: Any, name: str) -> Scene:
    values = table.living_values(name)
    low, high = _range_of(values.astype(float))
    edges: Array = np.linspace(low, high, _BARS + 1)
    if values.dtype.kind != "f":  # Each bar takes as many whole numbers.
        width = math.ceil((high - low) / _BARS)
        edges = math.floor(low) - 0.5 + width * np.arange(math.ceil((high - low + 1) / width) + 1)
    layers, below = list[Layer](), np.zeros(len(edges) - 1)
    for (label, rows), colour in zip(groups_of(table, False), cycle(COLOURS)):
        above = below + np.histogram(values[rows], edges)[0]
        layers.append(
            Shapes([_bar(*sides) for sides in zip(edges, edges[1:], below, above, strict=False)], colour, label)
        )
        below = above
    extent = float(edges[0]), float(edges[-1]), 0, round_up(max(below.max(), 1))
    return Scene(extent, layers, name, f"{table.kind.__name__}: number of agents", equal_scales=False)


def _bar(left: float, right: float, bottom: float, top: float) -> Array:
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]], float)
