"""A network as arrays. It takes about a twentieth of the memory of a networkx graph."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import networkx as nx
import numpy as np

from abm.arrays import Array
from abm.inputs.reading import Reading
from abm.machine import require_memory

_MOST_AT_ONCE = 200_000  # Edges whose dicts are made without waiting for their first use.
_PIECE = 100_000


@dataclass(frozen=True, eq=False)
class EdgeTable:
    """A graph as arrays, as `read_edges` returns it. `graph()` makes the networkx graph."""

    nodes: list[Any]
    """Their names."""
    pairs: Array
    """For each edge, the places in `nodes` of its source and its target."""
    values: dict[str, Array]
    """Each attribute of the edges. NaN or None stands where an edge has none."""
    is_directed: bool
    reading: Reading
    node_values: dict[Any, dict[str, Any]] = field(default_factory=dict)
    graph_values: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<EdgeTable of {self.reading.source}: {len(self.nodes):,} nodes, {len(self.pairs):,} edges>"

    def graph(self) -> Any:
        """As a networkx graph. A large one makes its edges at their first use, and `abm.Network` never needs them."""
        graph = nx.DiGraph() if self.is_directed else nx.Graph()
        graph.graph.update(self.graph_values)
        graph._node.update((node, dict(self.node_values.get(node, ()))) for node in self.nodes)
        if len(self.pairs) <= _MOST_AT_ONCE:
            _fill(graph, self)
        else:
            graph.__class__, graph._table = _DeferredDiGraph if self.is_directed else _DeferredGraph, self
        return graph

    def reversed(self) -> Self:
        return replace(self, pairs=self.pairs[:, ::-1]) if self.is_directed else self

    def with_values(self, **values: Array) -> Self:
        """The same edges with only these attributes."""
        return replace(self, values=values)

    def degrees(self) -> Array:
        """The edges at each node, in either direction."""
        return np.asarray(sum(np.bincount(ends, minlength=len(self.nodes)) for ends in self.pairs.T))

    def adjacency(self) -> tuple[Array, Array, Array]:
        """Each node's number of neighbours, those end to end in networkx's order, and the edge that leads to each."""
        owners = self.pairs[:, 0] if self.is_directed else self.pairs.ravel()
        order = np.argsort(owners, kind="stable").astype(np.int32)
        degrees = np.bincount(owners, minlength=len(self.nodes)).astype(np.int32)
        if self.is_directed:
            return degrees, self.pairs[order, 1], order
        return degrees, owners[order ^ 1], order >> 1


def table_of(graph: Any, reading: Reading) -> EdgeTable:
    """The edges of any networkx graph, with its loops and parallel edges."""
    numbers = {node: number for number, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    pairs = np.array([(numbers[source], numbers[target]) for source, target, _ in edges], np.int32).reshape(-1, 2)
    node_values = {node: data for node, data in graph.nodes(data=True) if data}
    values = columns_of([data for *_, data in edges])
    return EdgeTable(list(graph), pairs, values, graph.is_directed(), reading, node_values, dict(graph.graph))


def columns_of(rows: Sequence[dict[Any, Any]]) -> dict[str, Array]:
    """From each edge's attributes to an array for each attribute, of the narrowest type."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        kinds = set(map(type, values))
        is_small = all(abs(value) < 2**63 for value in values if type(value) is int)
        if kinds in ({bool}, {int}) and is_small:
            columns[name] = np.array(values)
        elif kinds <= {int, float, type(None)} and is_small:
            columns[name] = np.array(values, float)
        else:
            columns[name] = np.fromiter(values, object, len(values))
    return columns


def deferred_table(graph: Any) -> EdgeTable | None:
    """The table behind a graph whose edges have not been made yet."""
    return graph._table if issubclass(type(graph), _Deferred) else None


class _Deferred:
    """A graph that turns into a plain one of networkx as soon as anything asks for its edges."""

    _table: EdgeTable

    def __getattribute__(self, name: str) -> Any:
        plain = type(self).__bases__[1]
        if name == "__class__":  # networkx makes its copies and views by it.
            return plain
        if name in ("_adj", "_succ", "_pred", "__reduce_ex__"):
            table = self._table
            require_memory((400 if table.values else 160) * len(table.pairs), "a networkx graph of this size")
            object.__setattr__(self, "__class__", plain)
            del self._table
            _fill(self, table)
        return object.__getattribute__(self, name)

    def number_of_edges(self, u: Any = None, v: Any = None) -> int:
        return len(self._table.pairs) if u is None else int(v in self._adj[u])


class _DeferredGraph(_Deferred, nx.Graph):  # type: ignore[misc]
    pass


class _DeferredDiGraph(_Deferred, nx.DiGraph):  # type: ignore[misc]
    pass


def _fill(graph: Any, table: EdgeTable) -> None:
    """It writes networkx's dicts directly, as `add_edges_from` would count as an edit of the graph."""
    nodes = table.nodes
    forward: list[dict[Any, Any]] = [{} for _ in nodes]
    backward: list[dict[Any, Any]] = [{} for _ in nodes] if table.is_directed else forward
    for source, target, data in _rows(table):
        forward[source][nodes[target]] = backward[target][nodes[source]] = data
    graph._adj.update(zip(nodes, forward, strict=True))
    if table.is_directed:
        graph._pred.update(zip(nodes, backward, strict=True))


def _rows(table: EdgeTable) -> Iterator[tuple[int, int, dict[str, Any]]]:
    for start in range(0, len(table.pairs), _PIECE):
        sources, targets = table.pairs[start : start + _PIECE].T.tolist()
        rows: list[dict[str, Any]] = [{} for _ in sources]
        for name, column in table.values.items():
            for data, value in zip(rows, column[start : start + _PIECE].tolist(), strict=True):
                if value is not None and not (isinstance(value, float) and math.isnan(value)):
                    data[name] = value
        yield from zip(sources, targets, rows, strict=True)
