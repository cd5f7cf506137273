"""References between agents as lines, and positions for agents that have only those."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.drawing.scene import Layer, Lines
from abm.storage.containers import LENGTHS
from abm.storage.references import ReferenceType

MOST_LINKS = 20_000
_COLOURS = ("0.65", "#B9A0D9", "#D9B38C", "#8CC7B3")
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def links_of(tables: Sequence[Any]) -> Iterator[tuple[str, Array, Array]]:
    """For each column of agents: its name, and the rows at both ends of its links, among all the tables' living."""
    ids = np.concatenate([np.empty(0, np.int64), *(table.living_values("unique_id") for table in tables)])
    by_id, first = np.argsort(ids), 0
    for table in tables:
        for name, column_type in table.types.items():
            if isinstance(getattr(column_type, "item", column_type), ReferenceType):
                found = column_type.exported(table.world, table.living_values(name))
                sources = np.repeat(first + np.arange(table.living), found.get(LENGTHS, 1))
                is_set = found[""] > 0
                yield name, sources[is_set], by_id[np.searchsorted(ids, found[""][is_set], sorter=by_id)]
        first += table.living


def link_layers(tables: Sequence[Any], positions: Array, periods: Any = math.inf) -> list[Layer]:
    """`positions` has a row for each living agent. On a torus a link goes the short way, even past the edge."""
    by_name: dict[str, list[Array]] = {}
    for name, sources, targets in links_of(tables):
        offsets = positions[targets] - positions[sources]
        offsets = np.where(abs(offsets) > np.divide(periods, 2), offsets - np.copysign(periods, offsets), offsets)
        pairs = np.stack([positions[sources], positions[sources] + offsets], axis=1)
        by_name.setdefault(name, []).append(pairs[np.isfinite(pairs).all(axis=(1, 2))])
    joined = {name: np.concatenate(parts) for name, parts in by_name.items()}
    return [
        lines_between(pairs, colour, name)
        for (name, pairs), colour in zip(joined.items(), cycle(_COLOURS))
        if 0 < len(pairs) <= MOST_LINKS
    ]


def lines_between(pairs: Array, colour: str, label: str = "") -> Lines:
    """One path for many pairs of points, broken by NaN."""
    path = np.concatenate([pairs, np.full_like(pairs[:, :1], np.nan)], axis=1).reshape(-1, pairs.shape[2])
    return Lines([path], colour, 0.3 if len(pairs) > 1000 else 0.8, label)


def gathered_positions(tables: Sequence[Any]) -> Array:
    """Each agent stands round the first agent of another class that it refers to, and the rest fill a disc by id."""
    numbers = np.repeat(np.arange(len(tables)), [table.living for table in tables])
    centres = np.full(len(numbers), -1)
    for _, sources, targets in reversed(list(links_of(tables))):
        is_other = numbers[sources] != numbers[targets]
        centres[sources[is_other][::-1]] = targets[is_other][::-1]
    centres[(centres >= 0) & (centres[centres] >= 0)] = -1  # So that no centre stands round another.
    positions, members = np.zeros(len(numbers), complex), np.flatnonzero(centres >= 0)
    count = len(numbers) - len(members)
    positions[centres < 0] = _in_disc(np.arange(count), count)
    members = members[np.argsort(centres[members], kind="stable")]
    ranks = np.arange(len(members)) - np.searchsorted(centres[members], centres[members])
    sizes = np.bincount(centres[members])[centres[members]]
    positions[members] = positions[centres[members]] + 0.72 / math.sqrt(count or 1) * _in_disc(ranks + 1, sizes + 1)
    return np.column_stack([positions.real, positions.imag])


def _in_disc(ranks: Array, count: Any) -> Array:
    """Like a sunflower's seeds, within the unit circle."""
    return np.asarray(np.sqrt((ranks + 0.5 * (np.asarray(count) > 1)) / count) * np.exp(1j * _GOLDEN_ANGLE * ranks))
