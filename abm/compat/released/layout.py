"""A model's table and arrays, under the names of its former `population`, `fields` and `records`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any, ClassVar

import numpy as np

from abm.agents.creation import add_agents
from abm.arrays import Array
from abm.compat.passes import Adapter
from abm.compat.population import Population, put_in_place
from abm.compat.released.derived import DerivedLayer
from abm.compat.tuned.agent import parts_of
from abm.errors import SimulationError
from abm.mesa.spaces import LayerOver
from abm.storage.column_types import NumberType

_ADDED = "column "  # Among the model's records, before the name of a column that a program has `put`.


class Layout(Adapter):
    """A column of numbers keeps its name, and a vector is two columns. A scenario's subclass tells the rest."""

    parts: ClassVar[Mapping[str, tuple[str, str]]] = {}
    """Other names for the two parts of a vector than `name_x` and `name_y`, or for a position `x` and `y`."""
    left_out: ClassVar[tuple[str, ...]] = ()
    """The columns and parts that the population did not have."""
    unstated: ClassVar[tuple[str, ...]] = ()
    """The property layers and totals that `state()` did not give."""
    cell_column: ClassVar = "cell"
    fixed: ClassVar[Mapping[str, str]] = {}
    """The derived columns that cannot be set, each with the reason."""
    agent_members: ClassVar[Mapping[str, Any]] = {}
    """The properties and methods that the agent had, and its rules no longer need."""
    stage: ClassVar = "tick"
    """The model's method that `run_rules` was, where that is only a part of `tick`."""
    draws: ClassVar[Mapping[str, Callable[[Any], Any]]] = {}
    """Those of a kernel that is gone. See `abm.Accelerator.draws`."""
    added_passes: ClassVar[tuple[str, ...]] = ()
    """The rules of passes that the tick did not have. They draw nothing, and a stored run does not count them."""
    derived_layers: ClassVar[tuple[str, ...]] = ()
    """The grid's layers that only `derived_layer` still knows."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.population = TablePopulation(self)
        self._lent: dict[str, tuple[Array, Array]] = {}  # Derived columns, each with the values that it was given.
        self._has_lent_positions = False
        self.read_layers: list[DerivedLayer] = []  # The derived ones that a subclass uses.

    # What a scenario writes.

    def derived(self) -> dict[str, Array]:
        """The population's columns that are worked out, such as `x` on a grid. They are new arrays, in id order."""
        return {}

    def set_derived(self, name: str, values: Array) -> None:
        """One of those that is not `fixed` has new values."""

    def derived_layer(self, name: str) -> Array:
        raise NotImplementedError

    def fields(self) -> dict[str, Array]:
        """Views by row and column, where the model still has the array."""
        return {}

    def records(self) -> dict[str, Array]:
        return {}

    def extra_state(self) -> dict[str, Array]:
        """What `state()` gave besides the population and the fields."""
        return {}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        """From a checkpoint, with the columns in its order. A subclass takes out what needs more than a copy."""
        self.load(columns)
        world, state = self.model._world, vars(self.model)
        layers = {name: layer.data for space in world.spaces for name, layer in space._layers.items()}
        for group, known, stored in ("fields", layers | self.fields(), fields), ("records", self.records(), records):
            for name in stored.keys() & known.keys():
                known[name][...] = stored[name]
            put_in_place(state[group], {name: array for name, array in stored.items() if name not in known})

    def complete(self) -> None:
        """After `setup`. A scenario may give the model further things that released programs used."""

    # The rest.

    @property
    def table(self) -> Any:
        """Without gaps, unless a pass is under way."""
        world = self.model._world
        table = world.table_for(self.model.agent_class, 0)
        if table.count - 1 != table.living and not (world.worker.acting or world.simultaneous):
            world.compact(table)
        return table

    def links(self) -> dict[str, tuple[str, int | None]]:
        """For each of the population's columns that the table has: its name there, and its axis."""
        kind, found = self.model.agent_class, dict[str, tuple[str, int | None]]()
        for name, column in kind._columns.items():
            if isinstance(column.column_type, NumberType) and column.column_type.shape == (2,):
                found |= {part: (name, axis) for axis, part in enumerate(parts_of(kind, name))}
            elif isinstance(column.column_type, NumberType) and not column.column_type.shape:
                found[name] = name, None
        return {part: link for part, link in found.items() if part not in (*self.left_out, "unique_id", "cell")}

    def added_columns(self) -> dict[str, Array]:
        records = vars(self.model)["records"]
        return {name.removeprefix(_ADDED): values for name, values in records.items() if name.startswith(_ADDED)}

    def copies(self) -> dict[str, Array]:
        self.settle()
        views = {part: self._view(*link) for part, link in self.links().items()}
        return {name: values.copy() for name, values in (views | self.added_columns()).items()} | self.derived()

    def lend(self, name: str) -> Array:
        """An array whose changes reach the agents, at the latest when the model next runs."""
        if name == "id":
            return np.asarray(self._view("unique_id", None) - 1, np.uint32)
        if link := self.links().get(name):
            self._has_lent_positions |= link[0] == "position"
            return self._view(*link)
        if name in (added := self.added_columns()):
            return added[name]
        self._take_back_changes()
        values = self.derived()[name]
        lent = self._lent[name][0] if name in self._lent and len(self._lent[name][0]) == len(values) else values
        lent[:], self._lent[name] = values, (lent, values.copy())
        return lent

    def settle(self) -> None:
        """Let what has been written to lent arrays take effect."""
        self.population.unsort()
        if self._lent:
            self._take_back_changes()
            self._lent = {}
        if self._has_lent_positions and not self.model._world.simultaneous:
            self.model._world.kinds[self.model.agent_class].levels = 0

    def load(self, columns: Mapping[str, Array]) -> None:
        """Give the agents these values. With a column `id` they may come in any order."""
        order = np.argsort(columns["id"]) if "id" in columns else slice(None)
        links, derived, self._has_lent_positions = self.links(), self.derived(), True
        for name in columns.keys() - {"id"}:
            values = np.asarray(columns[name])[order]
            if name in links:
                self._view(*links[name])[:] = values
            elif name not in derived:
                vars(self.model)["records"][_ADDED + name] = values
            elif name not in self.fixed:
                self.set_derived(name, values)
        self._lent = {}
        self.settle()

    def replace(self, population: Population) -> None:
        model = self.model
        if population.count != self.table.living:
            model._world.agents.do(lambda agent: agent.remove())
            model._world.next_id = self.table.count
            add_agents(model.agent_class, model, population.count, {})
        self.load(population)

    def add_layers(self, arrays: Mapping[str, Array]) -> None:
        """Those of a subclass's `layers`, which go by row and column."""
        grid = self.model._world.grid
        for name in arrays.keys() - grid._layers.keys() - self.fields().keys() if grid is not None else ():
            rows = np.atleast_2d(arrays[name])
            grid.add_property_layer(LayerOver(name, (rows[::-1] if grid.neighborhood == "hex" else rows).T))

    def add_derived_layers(self) -> None:
        for name in self.derived_layers:
            if name not in self.model.grid._layers:
                self.model.grid.add_property_layer(DerivedLayer(name, self))
        layers = [self.model.grid._layers[name] for name in self.derived_layers]
        self.read_layers = [each for each in layers if isinstance(each, DerivedLayer) and each.is_read_by_rules()]

    def holding_layers(self) -> ExitStack:
        stack = ExitStack()
        for layer in self.read_layers:
            stack.enter_context(layer.held())
        return stack

    @property
    def watches_passes(self) -> bool:
        """Whether each pass must come through `activate`, so that a tick cannot be compiled whole."""
        return bool(self.read_layers or (self.added_passes and self.model._has_former_draws))

    def activate(self, rule: Any, at_once: bool, take_turns: Callable[[bool], None]) -> None:
        world = self.model._world
        before = world.passes, world.worker.stream
        with self.holding_layers():
            super().activate(rule, at_once, take_turns)
        if rule in self.added_passes and self.model._has_former_draws:  # Draws follow from the number of the pass.
            world.passes, world.worker.stream = before

    def run_pass(self, take_turns: Callable[[bool], None], is_compiled: bool, at_once: bool) -> None:
        self.settle()
        take_turns(is_compiled)

    def _view(self, name: str, axis: int | None) -> Array:
        table = self.table
        has_gaps = table.living != table.count - 1
        values: Array = table.living_values(name) if has_gaps else table.values[name][1 : table.count]
        return values if axis is None else values[:, axis]

    def _take_back_changes(self) -> None:
        for name, (lent, given) in self._lent.items():
            if not np.array_equal(lent, given):
                if name in self.fixed:
                    lent[:] = given
                    raise SimulationError(
                        f"{self.model.agent_class.__name__}.{name} cannot be set: {self.fixed[name]}."
                    )
                given[:] = lent
                self.set_derived(name, lent)


class TablePopulation(Population):
    """`model.population`. It is in id order, except between a program's own sort and the next tick."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._spares = layout, {}
        self._sorted: dict[str, Array] = {}

    @property
    def count(self) -> int:  # type: ignore[override]
        table = self._layout.model._world.kinds.get(self._layout.model.agent_class)
        return int(table.living) if table else 0

    def __getitem__(self, name: str) -> Array:
        return self._sorted[name] if self._sorted else self._layout.lend(name)

    def __iter__(self) -> Iterator[str]:
        layout = self._layout
        return iter([*layout.links(), *layout.derived(), *layout.added_columns(), "id"])

    def __len__(self) -> int:
        return len(list(iter(self)))

    def spare(self, name: str) -> Array:
        if len(self._spares.get(name, ())) != self.count or name not in self._spares:
            self._spares[name] = self[name].copy()
        return self._spares[name]

    def swap(self, *names: str) -> None:
        spares, self._spares = {name: self.spare(name) for name in names}, {}
        self._spares = {name: self[name].copy() for name in names}
        if "id" in names or self._sorted:
            self._sorted |= spares
        else:
            self.put(spares)

    def put(self, columns: Mapping[str, Array]) -> None:
        if self._sorted:
            self._sorted |= columns
        else:
            self._layout.load(columns)

    fill = put

    def places(self) -> Array:
        return np.argsort(self["id"]).astype(np.uint32)

    def in_id_order(self) -> dict[str, Array]:
        return self._layout.copies()

    def unsort(self) -> None:
        if columns := self._sorted:
            self._sorted = {}
            self._layout.load(columns)
