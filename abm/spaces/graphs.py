"""From a networkx graph to a network's arrays, and back."""

import math
from collections.abc import Iterator
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np

from abm.arrays import Array
from abm.inputs.edge_table import deferred_table


def targets_in(graph: Any, numbers: dict[Any, int]) -> tuple[Array, Array]:
    """Each node's number of neighbours, and those neighbours end to end. A loop counts as no edge."""
    if table := deferred_table(graph):
        return table.adjacency()[:2]
    ends = [[numbers[end] for end in near if end != node] for node, near in graph.adjacency()]
    degrees = np.fromiter(map(len, ends), np.int32, len(ends))
    return degrees, np.fromiter(chain.from_iterable(ends), np.int32, degrees.sum())


def attributes_in(graph: Any, ends: Iterator[tuple[Any, Any]], count: int) -> dict[str, tuple[type, Array]]:
    """The numeric ones of so many edges, each with its narrowest type. Parallel edges give their least value."""
    if (table := deferred_table(graph)) and not any(map(_hides_numbers, table.values.values())):
        types = {"b": bool, "i": int, "f": float}
        numeric = {name: column for name, column in table.values.items() if column.dtype.kind in types}
        rows = table.adjacency()[2] if numeric else None
        return {
            name: (types[column.dtype.kind], column.astype(float, copy=False)[rows]) for name, column in numeric.items()
        }
    found: dict[str, tuple[set[type], Array]] = {}
    for entry, (node, end) in enumerate(ends if any(data for *_, data in graph.edges(data=True)) else ()):
        for data in _parallel(graph, node, end):
            for name, value in data.items():
                if isinstance(name, str) and (kind := _type_of(value)):
                    kinds, values = found.get(name) or found.setdefault(name, (set(), np.full(count, math.nan)))
                    kinds.add(kind)
                    values[entry] = value if math.isnan(values[entry]) else min(value, values[entry])
    return {
        name: (next(k for k in (float, int, bool) if k in kinds), values) for name, (kinds, values) in found.items()
    }


def graph_like(original: Any, nodes: Any, ends: list[tuple[Any, Any]], values: dict[str, tuple[type, Array]]) -> Any:
    """A new graph with these edges. One that the original has keeps its attributes that are not numbers."""
    graph = original.__class__()
    graph.graph.update(original.graph)
    graph.add_nodes_from(nodes)
    columns = {name: (kind, column.tolist()) for name, (kind, column) in values.items()}
    loops = [(node, node) for node in original if original.has_edge(node, node)]
    graph.add_edges_from((*ends, data) for ends in loops for data in _parallel(original, *ends))
    for place, (node, end) in enumerate(ends):
        given = _parallel(original, node, end) if original.has_edge(node, end) else [{}]
        copies = [dict(data) for data in given]
        for name, (kind, column) in columns.items():
            value, before = column[place], [data[name] for data in given if _type_of(data.get(name))]
            for data in copies if not before or min(before) != value else ():
                if not math.isnan(value):
                    data[name] = kind(value) if value.is_integer() else value
                elif _type_of(data.get(name)):
                    del data[name]
        graph.add_edges_from((node, end, data) for data in copies)
    return graph


def names_in(graph: Any) -> list[Any]:
    """What people call the nodes: their `name` or `label` if each has its own, and else the nodes themselves."""
    for attribute in ("name", "label"):
        names = [name for _, name in graph.nodes(data=attribute) if isinstance(name, str | int)]
        if len(set(names)) == len(graph):
            return names
    return list(graph)


def _hides_numbers(column: Array) -> bool:
    return column.dtype == object and not set(map(type, column)) <= {str, type(None)}


def _parallel(graph: Any, node: Any, end: Any) -> list[dict[Any, Any]]:
    data = graph.get_edge_data(node, end)
    return list(data.values()) if graph.is_multigraph() else [data]


def _type_of(value: Any) -> type | None:
    if isinstance(value, bool | np.bool_):
        return bool
    return int if isinstance(value, int | Integral) else float if isinstance(value, float | Real) else None
