"""A networkx graph whose nodes are cells, numbered in the graph's order. Its edges may change during a run."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from numbers import Integral
from typing import Any, NoReturn
from uuid import uuid4

import networkx as nx
import numpy as np
from mesa.discrete_space import Network as MesaNetwork

from abm.arrays import Array
from abm.errors import InputError, NoCellError, SimulationError, brief, suggestion
from abm.jit.markers import in_rules
from abm.machine import require_memory
from abm.spaces import edges, graphs
from abm.spaces.cells import Cell
from abm.spaces.diffusion import diffuse_network
from abm.spaces.discrete import DiscreteSpace
from abm.spaces.primitives import cell_at, cells_in, edge_attributes, index_of
from abm.storage.column_types import NumberType
from abm.storage.memory import Worker

_END = "the cell at an end of an edge"
_TYPES = {kind.__name__: kind for kind in (bool, int, float)}


class Edge:
    """Each numeric attribute of the graph's edges is an attribute of it, as a float or a bool."""

    def __init__(self, worker: Worker, first: int, second: int) -> None:
        vars(self).update(_worker=worker, _first=first, _second=second)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in (known := self._worker.world.network._attributes()):
            raise AttributeError(no_attribute(name, known))
        if math.isnan(value := edges.value_of(self._worker, self._first, self._second, list(known).index(name))):
            raise AttributeError(not_set(name))
        return bool(value) if known[name] is bool else value

    def __setattr__(self, name: str, value: Any) -> None:
        known = self._worker.world.network._attributes([name])
        value = NumberType(bool if known[name] is bool else float).checked(name, value)
        edges.set_value(self._worker, self._first, self._second, list(known).index(name), float(value))


def no_attribute(name: str, known: Iterable[str]) -> str:
    advice = suggestion(name, known) or "Give the graph's edges a number under that name."
    return f"no edge has the attribute {name!r}. {advice}"


def not_set(name: str) -> str:
    return f"this edge has no {name}. A new edge has no attributes until they are set: `grid.edge(a, b).{name} = 1`."


class Network(DiscreteSpace, MesaNetwork):  # type: ignore[misc]
    """A space whose cells are the nodes of a networkx graph. Assign it to `self.grid` in `setup`.

    A node's neighbours are those that its edges lead to, each once and never itself. The nodes are fixed, and the edges
    may change during a run.
    """

    def __init__(self, G: Any, capacity: int | None = None, *, random: Any = None) -> None:
        self._no_generator(random)
        if not isinstance(G, nx.Graph) or not len(G):
            raise InputError(f"a network needs a networkx graph with at least one node, not {brief(G)}.")
        nodes = list(G)
        lattice = self._begin((len(nodes),), len(nodes), capacity)
        self._original, self._nodes, self._numbers = G, nodes, {node: number for number, node in enumerate(nodes)}
        self._types: dict[str, type] | None = None  # Of the edges' attributes, once they have been read.
        lattice.is_network, lattice.is_directed = True, G.is_directed()
        degrees, targets = graphs.targets_in(G, self._numbers)
        self._lay_out(degrees, targets, np.empty((len(targets), 0)))
        numbered = all(isinstance(node, int | Integral) and abs(int(node)) < 2**63 for node in nodes)
        lattice.labels = np.array(nodes, np.int64) if numbered else None
        self._mark = f"abm mark {uuid4()}"
        self._show(G)

    @property
    def G(self) -> Any:
        """The graph as it is now. After a change it is a new object, and the graph that was given stays as it was."""
        if self._shown_at != self._memory.changes:
            self._require_unchanged()
            pairs, values = self._edges()
            ends = [(self._nodes[first], self._nodes[second]) for first, second in pairs.tolist()]
            columns = {name: (kind, values[:, k]) for k, (name, kind) in enumerate(self._attributes().items())}
            self._show(graphs.graph_like(self._original, self._shown.nodes(data=True), ends, columns))
        return self._shown

    @property
    def edges(self) -> Any:
        """A row for each edge, with its two nodes as `column("cell")` gives them. It is far quicker than `G`."""
        return self._layers.get("edges") or self._coordinates(self._edges()[0])  # A layer of that name wins.

    @in_rules
    def __getitem__(self, node: Any) -> Cell:
        return cell_at(self._worker, self._numbers[node])  # type: ignore[no-any-return]

    @in_rules
    def add_connection(self, cell1: Cell, cell2: Cell) -> None:
        """Add an edge, unless it is there already. In a directed graph it leads from the first cell to the second."""
        edge_attributes(self._worker)
        edges.connect(self._worker, index_of(self._worker, cell1, _END), index_of(self._worker, cell2, _END))

    @in_rules
    def remove_connection(self, cell1: Cell, cell2: Cell) -> None:
        """Remove the edge from the first cell to the second."""
        edge_attributes(self._worker)
        edges.disconnect(self._worker, index_of(self._worker, cell1, _END), index_of(self._worker, cell2, _END))

    @in_rules
    def is_connected(self, cell1: Cell, cell2: Cell) -> bool:
        """Whether an edge leads from the first to the second."""
        worker = self._worker
        return edges.entry_of(worker.world.lattice, index_of(worker, cell1, _END), index_of(worker, cell2, _END)) >= 0

    @in_rules
    def edge(self, cell1: Cell, cell2: Cell) -> Edge:
        """The edge from the first cell to the second, whose numeric attributes can be read and written."""
        worker = self._worker
        first, second = index_of(worker, cell1, _END), index_of(worker, cell2, _END)
        edges.required_entry(worker.world.lattice, first, second)
        return Edge(worker, first, second)

    @in_rules
    def route(self, start: Cell, end: Cell, weight: str | None = "length") -> list[Cell]:
        """A shortest list of cells with both ends, or an empty one. Without lengths, or with None, an edge counts 1."""
        worker, number, cells = self._worker, -1, []
        if weight is not None:
            for place, name in enumerate(edge_attributes(worker)):
                if name == weight:
                    number = place
            if number < 0 and weight != "length":
                raise ValueError("no edge has a number under the name that `route` is given as its weight.")
        span = edges.gather_route(
            worker, index_of(worker, start, "a route's start"), index_of(worker, end, "a route's end"), number
        )
        for cell in cells_in(worker, span):
            cells.append(cell)
        return cells

    @in_rules
    def _beside(self, cell: Cell, node: Any) -> Cell:
        if node not in self._numbers or not self.is_connected(cell, self[node]):
            raise NoCellError("there is no cell in that direction: no edge leads to that node.")
        return self[node]

    def csv_of(self, agents: Any, **columns: Any) -> Iterator[str]:
        """For `exports`: each agent's `unique_id`, the `name` of its node, and these arrays, as pieces of CSV text."""
        names = graphs.names_in(self._shown)
        nodes = range(len(names)) if self._memory.labels is None else self._memory.labels.tolist()
        named = dict(zip(nodes, names, strict=True))
        own = {"unique_id": agents.column("unique_id"), "name": [named.get(c) for c in agents.column("cell").tolist()]}
        rows = chain([list(own | columns)], zip(*(own | columns).values(), strict=True))
        while piece := list(islice(rows, 10_000)):
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(_as_text, row) for row in piece)
            yield text.getvalue()

    def find_nearest_cell(self, position: Any) -> NoReturn:
        raise InputError("abm.Network has no positions. Look a cell up by its node: grid[node].")

    def _attributes(self, more: Iterable[str] = ()) -> dict[str, type]:
        """The types of the edges' attributes, which are read from the graph at their first use, and gain these."""
        if self._types is None:
            degrees, targets, _ = self._entries()
            found = graphs.attributes_in(self._shown, self._named_ends(degrees, targets), len(targets))
            self._types = {name: kind for name, (kind, _) in found.items()}
            values = np.empty((len(targets), len(found)))
            for place, name in enumerate(self._types):
                values[:, place] = found.pop(name)[1]
            self._lay_out(degrees, targets, values)
        if new := [name for name in more if name not in self._types]:
            degrees, targets, values = self._entries()
            self._types |= dict.fromkeys(new, float)
            self._lay_out(degrees, targets, np.hstack([values, np.full((len(targets), len(new)), math.nan)]))
            self._layers_changed()
        return self._types

    def _named_ends(self, degrees: Array, targets: Array) -> Iterator[tuple[Any, Any]]:
        for first, second in zip(np.repeat(np.arange(len(degrees)), degrees).tolist(), targets.tolist(), strict=True):
            yield self._nodes[first], self._nodes[second]

    def _entries(self) -> tuple[Array, Array, Array]:
        """The degrees, and without gaps the targets and a row of values for each."""
        lattice = self._memory
        places = _places(lattice.starts, lattice.degrees)
        return lattice.degrees, lattice.targets[places], lattice.edge_values[places]

    def _edges(self) -> tuple[Array, Array]:
        """For each edge, the numbers of its nodes and its values."""
        degrees, targets, values = self._entries()
        pairs = np.column_stack([np.repeat(np.arange(len(degrees)), degrees), targets])
        kept = slice(None) if self._memory.is_directed else pairs[:, 0] < pairs[:, 1]
        return pairs[kept], np.array(values[kept])

    def _lay_out(self, degrees: Array, targets: Array, values: Array, spare: int = 0) -> None:
        """With entries to spare, it also leaves room for growth in each node's run, and as much again."""
        lattice, rooms = self._memory, degrees + (degrees // 2 + 1) * bool(spare)
        used = int(rooms.sum(dtype=np.int64))
        count = used + (used + spare) * bool(spare)
        require_memory(count * (4 + 8 * values.shape[1]), f"a network with {len(targets):,} ends of edges")
        lattice.starts, lattice.degrees, lattice.rooms = np.cumsum(rooms, dtype=np.int64) - rooms, degrees, rooms
        lattice.targets, lattice.edge_values = np.zeros(count, np.int32), np.zeros((count, values.shape[1]))
        places = _places(lattice.starts, degrees)
        lattice.targets[places], lattice.edge_values[places] = targets, values
        lattice.used, lattice.entry_count, lattice.attribute_count = used, count, values.shape[1]
        lattice.negatives = np.count_nonzero(values < 0, axis=0).astype(np.int64)

    def _show(self, graph: Any) -> None:
        self._shown, self._shown_at = graph, self._memory.changes
        graph.__networkx_cache__[self._mark] = True  # networkx empties this cache at every edit.

    def _require_unchanged(self) -> None:
        """Attributes that were set by networkx's functions are read again. Other edits of the graph are refused."""
        graph = self._shown
        if self._mark in graph.__networkx_cache__:
            return
        is_same = self._shown_at == self._memory.changes and list(graph) == self._nodes
        if not is_same or _ends(*graphs.targets_in(graph, self._numbers)) != _ends(*self._entries()[:2]):
            raise SimulationError(
                "the graph has changed since abm.Network read it. Finish it before, or change the network by "
                "`grid.add_connection(a, b)`, `grid.remove_connection(a, b)` and `grid.edge(a, b)`."
            )
        self._show(graph)
        if self._types is not None:
            self._types = None
            self._memory.changes = self._shown_at = self._shown_at + 1
            self._attributes()
            self._layers_changed()

    def _state(self) -> dict[str, Array]:
        """The names of the nodes, where `cell` does not give them, and the edges once they have changed."""
        lattice = self._memory
        names = np.array(list(map(str, self._nodes))) if lattice.labels is None else lattice.labels
        state = {"nodes": names} if lattice.labels is None else {}
        if lattice.changes:
            pairs, values = self._edges()
            columns = zip(self._attributes(), values.T, strict=True)
            state |= {"edges": names[pairs]} | {
                f"edges.{name}": each for name, each in columns if not np.isnan(each).all()
            }
        return state

    def _saved(self) -> dict[str, Array]:
        if not self._memory.changes:
            return {}
        types = np.array([[name, kind.__name__] for name, kind in self._attributes().items()], str).reshape(-1, 2)
        return dict(zip(("degrees", "targets", "values"), self._entries(), strict=True)) | {"types": types}

    def _restore(self, saved: dict[str, Array]) -> None:
        if saved:
            self._types = {name: _TYPES[kind] for name, kind in saved["types"].tolist()}
            self._lay_out(saved["degrees"].copy(), saved["targets"], saved["values"])
            self._memory.changes += 1
            self._layers_changed()

    def _diffuse(self, data: Array, share: float) -> None:
        diffuse_network(self._memory, data.copy(), data, share)

    def _coordinate(self, index: int) -> Any:
        return self._nodes[index]

    def _coordinates(self, indices: Array) -> Array:
        """Nodes that are not whole numbers are given by their place in the graph."""
        return indices if self._memory.labels is None else self._memory.labels[indices]


def _as_text(value: Any) -> Any:
    """A spreadsheet would run some names as formulas."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _places(starts: Array, degrees: Array) -> Array | slice:
    """Of all entries that are in use, node by node. Without gaps they are a slice, which takes no memory."""
    before, count = np.cumsum(degrees, dtype=np.int64) - degrees, int(degrees.sum(dtype=np.int64))
    if np.array_equal(starts, before):
        return slice(count)
    return np.asarray(np.repeat(starts - before, degrees) + np.arange(count))


def _ends(degrees: Array, targets: Array) -> set[tuple[int, int]]:
    return set(zip(np.repeat(np.arange(len(degrees)), degrees).tolist(), targets.tolist(), strict=True))
