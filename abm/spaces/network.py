"""A networkx graph whose nodes are cells, numbered in the graph's order."""

from functools import cached_property
from itertools import chain
from numbers import Integral
from typing import Any, NoReturn
from uuid import uuid4

import networkx as nx
import numpy as np
from mesa.discrete_space import Network as MesaNetwork
from mesa.discrete_space.property_layer import HasPropertyLayers

from abm.agents.primitives import cell_at, in_rules
from abm.arrays import Array
from abm.errors import InputError, SimulationError, brief
from abm.spaces.cells import Cell
from abm.spaces.discrete import DiscreteSpace


class Network(DiscreteSpace, MesaNetwork, HasPropertyLayers):  # type: ignore[misc]
    """A node's neighbours are those that its edges lead to, each once and never itself."""

    def __init__(self, G: Any, capacity: int | None = None, *, random: Any = None) -> None:
        self._no_generator(random)
        if not isinstance(G, nx.Graph) or not len(G):
            raise InputError(f"a network needs a networkx graph with at least one node, not {brief(G)}.")
        nodes = list(G)
        lattice = self._begin((len(nodes),), len(nodes), capacity)
        self.__dict__.update(G=G, _nodes=nodes, _numbers={node: number for number, node in enumerate(nodes)})
        lattice.is_network, (lattice.starts, lattice.targets) = True, self._edges()
        numbered = all(isinstance(node, int | Integral) and abs(int(node)) < 2**63 for node in nodes)
        lattice.labels = np.array(nodes, np.int64) if numbered else None
        self._mark = f"abm mark {uuid4()}"
        G.__networkx_cache__[self._mark] = True  # networkx empties this cache at every edit.

    @in_rules
    def __getitem__(self, node: Any) -> Cell:
        return cell_at(self._worker, self._numbers[node])  # type: ignore[no-any-return]

    def find_nearest_cell(self, position: Any) -> NoReturn:
        raise InputError("abm.Network has no positions. Look a cell up by its node: grid[node].")

    def _edges(self) -> tuple[Array, Array]:
        ends = [[self._numbers[end] for end in near if end != node] for node, near in self.G.adjacency()]
        starts = np.cumsum([0, *map(len, ends)])
        return starts, np.fromiter(chain.from_iterable(ends), np.int32, starts[-1])

    def _require_unchanged(self) -> None:
        if self._mark not in self.G.__networkx_cache__:
            known = self._memory.starts, self._memory.targets
            if list(self.G) != self._nodes or not all(map(np.array_equal, self._edges(), known)):
                raise SimulationError("the graph has changed since abm.Network read it. Finish it before, in setup().")
            self.G.__networkx_cache__[self._mark] = True

    def _coordinate(self, index: int) -> Any:
        return self._nodes[index]

    def _coordinates(self, indices: Array) -> Array:
        """Nodes that are not whole numbers are given by their place in the graph."""
        return indices if self._memory.labels is None else self._memory.labels[indices]

    @cached_property
    def _layout(self) -> Array:
        from abm.spaces.layout import layout_of

        return layout_of(self.G, self._memory.starts, self._memory.targets)
