"""Cells, and collections of them."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from abm.errors import SimulationError, suggestion
from abm.jit.markers import in_rules
from abm.spaces.neighborhoods import (
    LISTED,
    cell_in,
    count_cells,
    gather_agents,
    gather_agents_by_cell,
    gather_cells,
    random_cell,
)
from abm.spaces.occupancy import MOST_CELLS
from abm.spaces.primitives import agents_in, cell_at, cells_in, kinds_on_grid
from abm.storage.column_types import NumberType
from abm.storage.memory import Worker
from abm.storage.random import chosen_from, random_of

AnyKind = TypeVar("AnyKind")
SHARED_LAYER = "in `simultaneous_do` a rule cannot change a cell, which others read. Use `do` or `shuffle_do`."
_OF_MESAS_CELLS = {
    "add_agent": "Set `agent.cell`.",
    "remove_agent": "Give `agent.cell` another cell, or call `agent.remove()`.",
    "connect": "On an abm.Network, use `grid.add_connection(a, b)`.",
    "disconnect": "On an abm.Network, use `grid.remove_connection(a, b)`.",
    "connections": "Use `cell.neighborhood`, or on an abm.Network `grid.is_connected(a, b)`.",
    "empty": "Use `cell.is_empty`.",
    "position": "Use `cell.coordinate`.",
    "properties": "Each property layer is an attribute of the cell, as in `cell.food`.",
    "random": "Use the agent's `self.random`.",
}
"""What to write for these attributes of Mesa's. They are not defined, so that a property layer may have the name."""


class LayerValues:
    """A place whose attributes are the values that property layers have there."""

    _worker: Any

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        data, index = self._entry(name)
        return data.item(index)

    def __setattr__(self, name: str, value: Any) -> None:
        data, index = self._entry(name)
        if self._worker.world.simultaneous:
            raise SimulationError(SHARED_LAYER)
        data.flat[index] = (
            column_type.checked(name, value) if (column_type := NumberType.of(data.dtype.type)) else value
        )

    def _entry(self, name: str) -> tuple[Any, int]:
        """A layer's array, and this place's index in it when it is read flat."""
        raise NotImplementedError

    @staticmethod
    def _layer_of(space: Any, name: str) -> Any:
        if name not in space._layers:
            raise AttributeError(no_layer(name, list(space._layers), space._role))
        return space._layers[name]


class Cell(LayerValues):
    """A place on a grid or network. Each property layer is an attribute of it."""

    _grid: Any
    _index: int

    def __init__(self, grid: Any, index: int) -> None:
        vars(self).update(_grid=grid, _index=index)

    @property
    def _worker(self) -> Worker:
        return self._grid._world.worker  # type: ignore[no-any-return]

    @property
    def coordinate(self) -> Any:
        """A tuple on a grid, and the node on a network."""
        return self._grid._coordinate(self._index)

    @property
    @in_rules
    def capacity(self) -> int | None:
        """The most agents that it can hold, or None for no limit."""
        capacity = self._worker.world.lattice.capacity
        return None if capacity == MOST_CELLS else capacity

    @property
    @in_rules
    def is_empty(self) -> bool:
        """Whether no agent is here."""
        return bool(self._worker.world.lattice.occupants[self._index] == 0)

    @property
    @in_rules
    def is_full(self) -> bool:
        """Whether it holds as many agents as its capacity allows."""
        lattice = self._worker.world.lattice
        return bool(lattice.occupants[self._index] >= lattice.capacity)

    @property
    @in_rules
    def neighborhood(self) -> "Neighbourhood":
        """The adjacent cells, without this one. On a network they are those that its edges lead to."""
        return Neighbourhood(self._worker, self._index, 1, False)

    @in_rules
    def get_neighborhood(self, radius: int = 1, include_center: bool = False) -> "Neighbourhood":
        """The cells within so many steps. On a small torus none comes twice."""
        if radius < 1:
            raise ValueError("the radius of a neighbourhood must be 1 or more.")
        return Neighbourhood(self._worker, self._index, radius | 0, bool(include_center))

    @property
    @in_rules
    def agents(self) -> list[Any]:
        """Those here now, class by class in their order of arrival."""
        return Neighbourhood(self._worker, self._index, 0, True).agents

    @in_rules
    def agents_of(self, kind: type[AnyKind]) -> list[AnyKind]:
        """The agents here that are of a class or its subclasses."""
        return Neighbourhood(self._worker, self._index, 0, True).agents_of(kind)

    def __repr__(self) -> str:
        return f"Cell({self.coordinate})"

    def _entry(self, name: str) -> tuple[Any, int]:
        return self._layer_of(self._grid, name).data, self._index


class CellCollection:
    """Cells in a fixed order."""

    _worker: Worker
    if TYPE_CHECKING:

        @property
        def cells(self) -> list[Cell]: ...

    def __iter__(self) -> Iterator[Cell]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, key: Any) -> Any:
        """The cell at a place in the order. A cell gives its agents, as in Mesa."""
        if not isinstance(key, Cell):
            return self.cells[key]
        if key not in self.cells:
            raise KeyError(key)
        return key.agents

    def __repr__(self) -> str:
        return f"CellCollection({self.cells})"

    def select(self, filter_func: Callable[[Cell], Any] | None = None, at_most: float = float("inf")) -> "ChosenCells":
        """Those that pass the test, up to a number or, for a float up to 1, a share of all."""
        cells = self.cells
        most = int(len(cells) * at_most if isinstance(at_most, float) and at_most <= 1 else min(at_most, len(cells)))
        return ChosenCells(self._worker, list(filter(filter_func or (lambda cell: True), cells))[:most])

    @in_rules
    def select_random_agent(self, default: Any = ...) -> Any:
        """Where there are none, the default is returned. Without one that is an IndexError."""
        return chosen_from(random_of(self._worker), self.agents, default)  # type: ignore[attr-defined]


class Neighbourhood(CellCollection):
    """The cells round a centre, which are listed only when that is needed."""

    _members: ClassVar = ("_centre", "_radius", "_with_centre")

    def __init__(self, worker: Worker, centre: int, radius: int, with_centre: bool) -> None:
        self._worker, self._centre, self._radius, self._with_centre = worker, centre, radius, with_centre

    def __len__(self) -> int:
        return count_cells(self._worker, self._centre, self._radius, self._with_centre)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, int):
            return super().__getitem__(key)
        place = range(len(self))[key]
        return cell_at(self._worker, cell_in(self._worker, self._centre, self._radius, self._with_centre, place))

    @property
    @in_rules
    def cells(self) -> list[Cell]:
        span = gather_cells(self._worker, self._centre, self._radius, self._with_centre)
        return cells_in(self._worker, span)  # type: ignore[no-any-return]

    @in_rules
    def select_random_cell(self) -> Cell:
        """One of the cells, each with the same chance."""
        index = random_cell(self._worker, self._centre, self._radius, self._with_centre)
        return cell_at(self._worker, index)  # type: ignore[no-any-return]

    @property
    @in_rules
    def agents(self) -> list[Any]:
        """The agents in all of these cells."""
        return self.agents_of(None)  # type: ignore[arg-type]

    @in_rules
    def agents_of(self, kind: type[AnyKind]) -> list[AnyKind]:
        """The agents of a class and its subclasses."""
        kinds = kinds_on_grid(self._worker, kind)
        if self._radius == LISTED:
            span = gather_agents_by_cell(self._worker, self._centre, kinds.mask)
        else:
            span = gather_agents(self._worker, self._centre, self._radius, self._with_centre, kinds.mask)
        return agents_in(self._worker, kinds, span)  # type: ignore[no-any-return]


class ChosenCells(CellCollection):
    def __init__(self, worker: Worker, cells: list[Cell]) -> None:
        self._worker, self._cells = worker, cells

    @property
    def cells(self) -> list[Cell]:
        return self._cells

    def select_random_cell(self) -> Cell:
        return random_of(self._worker).choice(self._cells)  # type: ignore[no-any-return]

    @property
    def agents(self) -> list[Any]:
        return [agent for cell in self._cells for agent in cell.agents]

    def agents_of(self, kind: type[AnyKind]) -> list[AnyKind]:
        return [agent for cell in self._cells for agent in cell.agents_of(kind)]


def no_layer(name: str, layers: list[str], role: str = "grid") -> str:
    if name in _OF_MESAS_CELLS:
        return f"a cell has no `{name}`. {_OF_MESAS_CELLS[name]}"
    offer = suggestion(name, [*layers, *(known for known in dir(Cell) if not known.startswith("_"))])
    advice = offer or f"Make it in setup(): `{role}.create_property_layer({name!r})`."
    return f"a cell has no property layer {name!r}. {advice}"
