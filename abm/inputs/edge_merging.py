"""From a file's edges to those of a network, which has each edge once and no loops."""

from dataclasses import replace

import numpy as np

from abm.arrays import Array
from abm.inputs.edge_table import EdgeTable

WEIGHT, COUNT = "weight", "count"


def both_ways(table: EdgeTable, is_undirected: Array) -> EdgeTable:
    """A directed table, in which the marked edges also lead back."""
    back = is_undirected & (table.pairs[:, 0] != table.pairs[:, 1])
    table.reading.note("guessed", "undirected edges among directed ones lead both ways", int(back.sum()))
    values = {name: np.concatenate([column, column[back]]) for name, column in table.values.items()}
    pairs = np.concatenate([table.pairs, table.pairs[back, ::-1]])
    return replace(table, pairs=pairs, values=values, is_directed=True)


def merged(table: EdgeTable, says_direction: bool) -> EdgeTable:
    """Its edges come in the order in which networkx would list them."""
    reading, pairs = table.reading, table.pairs
    rows = np.flatnonzero(pairs[:, 0] != pairs[:, 1]).astype(np.int32)
    reading.note("ignored", "edges from a node to itself are left out", len(pairs) - len(rows))
    rows, starts = _grouped(table, rows)
    firsts = rows[starts]
    if len(starts) == len(rows):
        values = {name: column[firsts] for name, column in table.values.items()}
    else:
        values = _merged_values(table, rows, starts, says_direction)
    owners = pairs[firsts, 0] if table.is_directed else pairs[firsts].min(axis=1)
    order = np.argsort(owners.astype(np.int64) << 32 | firsts)
    return replace(table, pairs=pairs[firsts[order]], values={name: each[order] for name, each in values.items()})


def _grouped(table: EdgeTable, rows: Array) -> tuple[Array, Array]:
    """The rows, with those of one edge together and in the file's order, and where each edge's begin."""
    first, second = table.pairs[rows].T
    if not table.is_directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    keys = first.astype(np.int64) << 32 | second
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    is_start = np.ones(len(keys), bool)
    is_start[1:] = keys[1:] != keys[:-1]
    return rows[order], np.flatnonzero(is_start)


def _merged_values(table: EdgeTable, rows: Array, starts: Array, says_direction: bool) -> dict[str, Array]:
    """Weights add up, other numbers give their least, and texts their first."""
    is_forward = table.pairs[rows, 0] < table.pairs[rows, 1]
    counts = np.diff(starts, append=len(rows))
    forward_counts = np.add.reduceat(is_forward, starts, dtype=np.int32)
    values, rules = {}, []
    for name, column in table.values.items():
        if column.dtype == object:
            values[name] = column[rows[starts]]
            rules.append(f"the first {name}")
        elif name == WEIGHT and column.dtype != bool:
            values[name] = _added(column[rows], starts, (counts == 2) & (forward_counts == 1))
            rules.append("their weights added (not for a mere mirror image)")
        else:
            values[name] = np.fmin.reduceat(column[rows], starts)
            rules.append(f"the least {name}")
    if COUNT not in values:
        values[COUNT] = counts
        rules.append(f"their number as {COUNT!r}")
    table.reading.note("merged", f"repeated edges count once, with {' and '.join(rules)}", len(rows) - len(starts))
    mutual = int(np.count_nonzero((forward_counts > 0) & (forward_counts < counts)))
    if not says_direction and mutual < len(starts):
        advice = "edges are listed both ways and others one way. If the graph is directed, give directed = true"
        table.reading.note("guessed", advice, mutual)
    return values


def _added(weights: Array, starts: Array, is_mirrored: Array) -> Array:
    least, most = np.fmin.reduceat(weights, starts), np.fmax.reduceat(weights, starts)
    sums = np.add.reduceat(np.nan_to_num(weights), starts)
    return np.where(np.isnan(least) | (is_mirrored & (least == most)), least, sums)
