"""A population as a world, in which rules can run.

Inside `with mirror:` the world's table is the state: it is filled on entry and copied back on exit. At all other times
the population is, and agents read and write that. Where no kernel runs, the two share their arrays.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from abm.agents.columns import Column
from abm.agents.sets import new_world
from abm.arrays import Array
from abm.compat.passes import Adapter
from abm.compat.population import Population
from abm.compat.tuned.agent import TunedAgent, parts_of
from abm.compat.tuned.grid import GridOverArrays
from abm.errors import InputError, SimulationError, brief
from abm.spaces.occupancy import enter_anew
from abm.storage.column_types import NumberType
from abm.storage.draws import begin_tick


def links_of(kind: Any) -> Iterator[tuple[str, str, int | None]]:
    """For each column of numbers, and each part of a vector: its name in a population, the column, and the axis."""
    for name, column in kind._columns.items():
        if column.column_type.is_vector:
            yield from ((part, name, axis) for axis, part in enumerate(parts_of(kind, name)))
        elif name != "unique_id" and (name, kind._place) != ("cell", "cell"):
            yield name, name, None


def add_own_columns(population: Population, kind: Any, original: Any) -> None:
    """Give a population the columns, and the new defaults, that a subclass of the model's agent has declared."""
    if original not in getattr(kind, "__mro__", ()):
        raise InputError(f"agent_class must be a subclass of {original.__name__}, not {brief(kind)}.")
    for part, name, axis in links_of(kind) if kind is not original else ():
        column, before = kind._columns[name], original._columns.get(name)
        default = column.default if axis is None else column.default[axis]
        if before is None and part not in population:
            population.put({part: np.full(population.count, default, column.column_type.dtype)})
        elif before and part in population and column is not before:
            population[part][:] = default


class Mirror(Adapter):
    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.world, self.depth = new_world(model, model.seed), 0
        self.world.mirror = self.world.adapter = self
        self.cells: GridOverArrays | None = None
        self._shared: object = None  # The population's `layout` while its columns are the table's.
        self._links: dict[str, tuple[str, int | None]] = {}

    def populate(self) -> None:
        """Once the spaces are made."""
        kind = self.model.agent_class
        self.world.require_space(kind)
        self.table = self.world.table_for(kind, self.model.population.count)
        self.table.mirror = self
        self.begin_tick()
        self.refresh()
        if kind.__init__ is not TunedAgent.__init__:
            for id in range(self.table.living):
                kind(self.model, id)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_shared": None}

    def is_whole(self) -> bool:
        """It is not while a copy that began at an agent or a space is still being made."""
        grid = self.world.grid if "table" in vars(self) and "grid" in vars(self.world) else ...
        return grid is not ... and "values" in vars(self.table) and (grid is None or "_layers" in vars(grid))

    def begin_tick(self) -> None:
        """The agents' own draws follow from the tick, so a checkpoint need hold nothing of the world."""
        begin_tick(self.world.worker, self.model.ticks)

    # Whole columns.

    def __enter__(self) -> None:
        if not self.depth:
            self._push(for_rules=True)
        self.depth += 1

    def __exit__(self, error: type | None, *details: object) -> None:
        self.depth -= 1
        if not self.depth:
            self._pull()

    def refresh(self) -> None:
        """Show the model as it is now to those who ask the spaces."""
        if not self.depth:
            self._push(for_rules=False)

    def _push(self, for_rules: bool) -> None:
        model, table = self.model, self.table
        population = model.population
        if self.cells is None and self.world.grid is not None:
            self.cells = GridOverArrays(self.world, table.kind)
        if population.layout is not self._shared:
            self._copy_in(population)
        if self.cells:
            self.cells.show(model, for_rules)
            if table.on_grid:
                numbers = population[table.kind.cell_column].take(population.places())
                enter_anew(self.world.lattice, table, self.cells.cells_of(numbers))
        table.levels = 0
        self.world.indices.drop()

    def _copy_in(self, population: Population) -> None:
        table = self.table
        if table.living != population.count:
            table.count, table.living = 1, 0
            table.make_room(population.count)
            table.append(population.count, {"unique_id": np.arange(population.count) + 1})
            table.find_views()
            self.world.next_id = table.count
            if table.on_grid:  # All begin in the first cell, out of which `enter_anew` takes them.
                table.first[:] = self.world.lattice.occupants[:] = 0
                self.world.lattice.occupants[0] = table.living
        self._links = {part: (name, axis) for part, name, axis in links_of(table.kind) if part in population}
        views, places = self._views(), population.places()
        for part, view in views.items():
            view[:] = population[part][places]
        if not self.model.uses_kernel:
            population.put({name: column[places] for name, column in population.items() if name not in views} | views)
            self._shared = population.layout

    def _views(self) -> dict[str, Array]:
        rows, values = slice(1, self.table.count), self.table.values
        return {
            part: values[name][rows] if axis is None else values[name][rows, axis]
            for part, (name, axis) in self._links.items()
        }

    def _pull(self) -> None:
        population, table = self.model.population, self.table
        changed = {} if population.layout is self._shared else self._views()
        if self.cells and table.on_grid:
            changed[table.kind.cell_column] = self.cells.numbers.take(table.cell[1 : table.count])
        places = population.places()
        for name in changed.keys() & table.kind.fixed.keys() if self.model.uses_kernel else ():
            if not self._is_kept(name, changed[name], population[name][places]):
                self.refresh()
                raise SimulationError(self._cannot_set(name))
        for name, values in changed.items():
            if values.dtype.kind == "i" and values.dtype != population[name].dtype and name in self._links:
                NumberType(population[name].dtype.type).checked_array(name, values, len(values))
        for name, values in changed.items():
            population[name][places] = values
        self.model.absorb()

    def _is_kept(self, name: str, now: Array, before: Array) -> bool:
        if self.cells and name == self.table.kind.cell_column:
            return np.array_equal(self.cells.cells_of(now), self.cells.cells_of(before))
        return np.array_equal(now, before)

    # One agent's values, while the population is the state.

    def value(self, column: Column, slot: int) -> Any:
        population = self.model.population
        place = population.places()[slot - 1]
        if column.name == "cell" and self.cells and self.table.on_grid:
            return int(self.cells.cells_of(population[self.table.kind.cell_column][place]))
        stored = self.table.values[column.name][slot]
        if column.column_type.is_vector:
            parts = zip(parts_of(self.table.kind, column.name), stored, strict=True)
            stored = [population[part][place] if part in population else own for part, own in parts]
        elif column.name in population:
            stored = population[column.name][place]
        return column.column_type.read(self.world, column.name, stored)

    def assign(self, agent: Any, name: str, value: Any, found: Any) -> None:
        """`found` is what the agent's class has under that name."""
        kind, population, table = type(agent), self.model.population, self.table
        column = self._links.get(name, (name,))[0]
        if name == "id":
            raise AttributeError("an agent's id cannot change")
        if name in kind.fixed and not (self.depth and hasattr(found, "__set__")):
            raise AttributeError(self._cannot_set(name))
        if self.cells and table.on_grid and name == kind.cell_column and not hasattr(value, "_grid"):
            agent.cell = self.cells.cell_numbered(name, value)
        elif name in population and column != kind._place and not (self.depth and name in self._links):
            population[name][population.places()[agent._slot - 1]] = value
        elif self.depth or name not in kind._columns:
            object.__setattr__(agent, name, value)
        else:
            for part in [kind.cell_column] if name == "cell" else parts_of(kind, name):
                if part in kind.fixed:
                    raise AttributeError(self._cannot_set(part))
            table.levels = 0
            object.__setattr__(agent, name, value)
            self._write_through(name, agent._slot)

    def _write_through(self, name: str, slot: int) -> None:
        population, table = self.model.population, self.table
        place = population.places()[slot - 1]
        if name == "cell" and self.cells:
            population[table.kind.cell_column][place] = self.cells.numbers[table.cell[slot]]
            self.cells.show(self.model, for_rules=False)
            self.model.absorb()
        for part, (column, axis) in self._links.items():
            if column == name:
                population[part][place] = table.values[name][slot] if axis is None else table.values[name][slot, axis]

    def _cannot_set(self, name: str) -> str:
        return f"{self.table.kind.__name__}.{name} cannot be set: {self.table.kind.fixed[name]}."

    # Passes.

    def run_pass(self, take_turns: Callable[[bool], None], is_compiled: bool, at_once: bool) -> None:
        if not is_compiled:
            self.refresh()
        with self if is_compiled or at_once else nullcontext():
            take_turns(is_compiled)
        self.refresh()
