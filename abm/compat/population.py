"""The state of a model that was written with kernels alone: its `population`, `fields` and `records`."""

from pathlib import Path
from typing import Any

import mesa
import numpy as np

from abm.arrays import Array
from abm.drawing.scene import Scene, crowd, extent_of
from abm.errors import InputError
from abm.geometry.columns import SortableColumns
from abm.machine import require_memory


class Population(SortableColumns):
    """Columns that are themselves a model's state, as `self.population`. Their length is fixed."""


class WithPopulation(mesa.Model):  # type: ignore[misc]
    """A base of every model. In one that has agents with rules, all three stay empty."""

    population: Population
    fields: dict[str, Array]
    """Arrays that are not one value an agent, and belong to `state()`."""
    records: dict[str, Array]
    """Further arrays that a resumed run needs, such as running totals. They may change in size."""

    def _begin_population(self) -> None:
        self.__dict__.update(population=Population(x=np.empty(0)), fields={}, records={})

    def _with_population(self, of_world: dict[str, Array] | None) -> dict[str, Array]:
        """`state()`."""
        columns = self.population.in_id_order() if self.population.count or of_world is None else {}
        return columns | (of_world or {}) | {name: field.copy() for name, field in self.fields.items()}

    def _scene_of_population(self) -> Scene:
        x, y = (self.population.get(name, np.zeros(self.population.count)) for name in ("x", "y"))
        extent = extent_of(x, y)
        return Scene(extent, [crowd(x, y, extent)])

    def _make_agents(self) -> None:
        if not vars(self)["_has_agents"] and self.population.count:
            require_memory(600 * self.population.count, f"making {self.population.count:,} Mesa agents")
            self._has_agents = True
            for id in range(self.population.count):
                self.agent_class(self, id)

    def _saved_population(self) -> dict[str, Array]:
        """For a checkpoint. Columns are stored in their present order, which decides the order of sums."""
        groups = {group: vars(self)[group] for group in ("population", "fields", "records")}
        return {f"{group}/{name}": array for group, members in groups.items() for name, array in members.items()}

    def _check_population(self, header: dict[str, Any], arrays: dict[str, Array], path: Path) -> None:
        for name, column in self.population.items():
            kept = arrays.get(f"population/{name}")
            if kept is None and header["format"] == 1 and name in getattr(self.agent_class, "_columns", ()):
                arrays[f"population/{name}"] = column  # Then an annotation declared no column.
            elif kept is None or (kept.shape, _sort_of(kept)) != (column.shape, _sort_of(column)):
                raise InputError(f"{path}: its column {name!r} does not fit the model, whose code must have changed.")

    def _restore_population(self, header: dict[str, Any], arrays: dict[str, Array]) -> None:
        population = vars(self)["population"]
        population.fill({name: arrays[f"population/{name}"] for name in population})
        for group in ("fields", "records"):
            put_in_place(vars(self)[group], group_of(arrays, group))


def group_of(arrays: dict[str, Array], group: str) -> dict[str, Array]:
    return {key.partition("/")[2]: array for key, array in arrays.items() if key.startswith(f"{group}/")}


def put_in_place(members: dict[str, Array], arrays: dict[str, Array]) -> None:
    for name, array in arrays.items():
        if name in members and (members[name].shape, members[name].dtype) == (array.shape, array.dtype):
            members[name][...] = array  # In place, since the model may hold the array under another name too.
        else:
            members[name] = array


def _sort_of(column: Array) -> Any:
    """Engines differ in the width of their numbers."""
    return column.dtype.kind.replace("u", "i")
