"""The evacuation as release 0.2 showed it, for the programs and stored runs of that time.

There a cell went by its number, counted row by row, and what people differ in was kept beside them, by id.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

import abm
from abm.arrays import Array, read_only
from abm.compat.released import AgentsOnGrid, Layout, NumberedCell, ReleasedAgent, ReleasedModel, keep_released
from scenarios.evacuation import kernels
from scenarios.evacuation.agents import STAY
from scenarios.evacuation.model import Evacuation

_MIDDLE = "it is the middle of the person's cell"


class Traits(NamedTuple):
    pace: Array
    delay: Array
    way: Array  # Where the part of the lattice's `gain` for their exit begins.


class FloorCell(NumberedCell):
    def __new__(cls, grid: Any, index: int) -> "FloorCell":
        column, row = divmod(index, grid.height)
        return int.__new__(cls, row * grid.width + column)


def number(self: Any) -> Any:
    return self.model.floor_cell(self.cell)


def numbered(person: Any, number: int) -> Any:
    row, column = divmod(int(number), person.model.grid.width)
    return person.model.grid[column, row]


def wanted(person: Any) -> int:
    cell = person.wanted_cell
    return STAY if cell is None else int(person.model.floor_cell(cell))


def want(person: Any, number: int) -> None:
    if number == STAY:
        person.wanted_cell = None
    else:
        person.wanted_cell = numbered(person, number)


def spot(person: Any) -> tuple[float, float]:
    x, y = person.model.floor.spots[person.number()]
    return float(x), float(y)


def assign(person: Any, name: str, value: Any) -> None:
    if name in ("x", "y") or (name == "pos" and value is not None):
        raise AttributeError(f"{type(person).__name__}.{name} cannot be set: {_MIDDLE}.")
    if name == "cell" and isinstance(value, int | np.integer) and not isinstance(value, abm.Cell):
        _require_cells(person.model, value)
        value = numbered(person, int(value))
    if name != "pos":
        ReleasedAgent.__setattr__(person, name, value)


def _require_cells(model: Any, numbers: Any) -> None:
    if np.any((numbers < 0) | (numbers >= len(model.floor.spots))):
        raise abm.SimulationError(f"an agent's cell must be a whole number from 0 and below {len(model.floor.spots)}.")


class Crowd(Layout):
    left_out = ("slowness", "start_delay", "static_field", "luck", "place_in_queue")
    unstated = ("grid.exit", "footprint_count", "path_points", "is_following", "queue_length", "first_called")
    added_passes = ("report_place",)
    fixed: ClassVar = dict.fromkeys(("x", "y"), _MIDDLE)
    agent_members: ClassVar = {
        "number": number,
        "wanted": property(wanted, want),
        "x": property(lambda person: spot(person)[0]),
        "y": property(lambda person: spot(person)[1]),
        "pos": property(spot),
        "__setattr__": assign,
    }
    _traits: Traits | None = None
    _lattice: Any = None
    _parameters: Any = None  # Those of `model.rules`.
    before_rules: tuple[int, dict[str, Array]] = -1, {}
    """A tick and its first places. Within `run_rules` the population showed those, until `absorb`."""

    def lend(self, name: str) -> Array:
        tick, places = self.before_rules
        return places[name] if tick == self.model.ticks and name in places else super().lend(name)

    def derived(self) -> dict[str, Array]:
        floor = self.model.floor
        cells = floor.cells_at(*np.divmod(self._view("cell", None), floor.grid.rows))
        return {"x": floor.spots[cells, 0], "y": floor.spots[cells, 1], "cell": cells.astype(np.int32)}

    def set_derived(self, name: str, values: Array) -> None:
        _require_cells(self.model, values)
        self.table.placement.move_all(self.model.floor.grid_indices(values))

    def fields(self) -> dict[str, Array]:
        return {name: getattr(self.model.grid, name).data.T for name in ("dynamic", "waiting")}

    def records(self) -> dict[str, Array]:
        model = self.model
        return {
            "footprints": model.footprints,
            "allowance": model.passages.reshape(-1),
            "counted": read_only(np.full(len(model.passages), model.ticks)),
            "paths": model.paths[:, 2],
            "used": read_only(np.array([model.footprint_count, model.path_points])),
            "following": read_only(np.array(model.is_following)),
        }

    def extra_state(self) -> dict[str, Array]:
        return {"static": self.model.floor.distance.copy()}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        model = self.model
        model.footprint_count, model.path_points = records.pop("used").tolist()
        model.footprints, model.is_following = records.pop("footprints"), bool(records.pop("following"))
        rates, idle = model.door_rates[:, None], model.ticks - records.pop("counted")[:, None]
        records["allowance"] = np.minimum(records["allowance"].reshape(-1, 2) + rates * idle, 2 + rates).ravel()
        cells = records.pop("paths")[: model.path_points]
        super().restore(columns, fields, records)
        model.paths, filled = np.zeros((len(cells), 3), np.uint32), 0
        ids, last_ticks = self._view("unique_id", None), self._view("exit_tick", None)
        for tick in range(model.ticks + 1):
            if filled < len(cells):
                present = ids[(last_ticks < 0) | (last_ticks >= tick)]
                rows = model.paths[filled : filled + len(present)]
                rows[:, 0], rows[:, 1], filled = present, tick, filled + len(present)
        model.paths[:, 2] = cells

    def activate(self, rule: Any, at_once: bool, take_turns: Callable[[bool], None]) -> None:
        """Draws follow from the number of the pass. In a stored run all walked in one pass."""
        if self.model._has_former_draws and rule == "walk_if_called":
            self.model._world.passes -= 1
        super().activate(rule, at_once, take_turns)

    def settle(self) -> None:
        super().settle()
        if self._traits:
            self.offer_arrays()

    def offer_arrays(self) -> None:
        """Released rules read these views of the state. They are made anew when that has moved, as in a copy."""
        model, state, table = self.model, vars(self.model), self.table
        if state.get("traits") is not self._traits or state.get("lattice") is not self._lattice:
            raise abm.SimulationError("`traits` and `lattice` cannot be replaced. Write into their arrays.")
        if (
            self._traits
            and self._traits.pace.base is table.values["slowness"]
            and len(self._traits.pace) == table.living
            and self._parameters is model.parameters
            and state["allowance"].base is model.passages
        ):
            return
        p = self._parameters = model.parameters
        ways = read_only(self._view("static_field", None) * len(model.floor.spots))
        self._traits = state["traits"] = Traits(self._view("slowness", None), self._view("start_delay", None), ways)
        lattice = model.floor.lattice
        widths = lattice.door_width + (p.door_offset / p.door_capacity if p.door_capacity else 0)
        fixed = lattice._make(read_only(each.view()) for each in lattice._replace(door_width=widths))
        self._lattice = state["lattice"] = fixed._replace(gain=model.gains.reshape(-1, 4))
        state["allowance"], state["rules"] = model.passages.reshape(-1), kernels.rules_of(p)


class ReleasedEvacuation(ReleasedModel):
    transient = ("traits", "lattice", "allowance", "rules")

    def begin_lists(self: Any) -> None:
        """It ends `setup`, after which a subclass may use the former attributes."""
        super().begin_lists()  # type: ignore[misc]
        vars(self.grid).update(_cell_class=FloorCell, _made={})
        AgentsOnGrid.show(self._world)
        self._layout.offer_arrays()

    def run_rules(self: Any) -> None:
        if self._layout.before_rules[0] != self.ticks:
            self._layout.settle()
            self._layout.before_rules = self.ticks, self._layout.derived()
        super().run_rules()

    def absorb(self: Any) -> None:
        self._layout.before_rules = Crowd.before_rules
        super().absorb()

    def simulate(self: Any, ticks: int) -> None:
        """Time stood still once everyone was out."""
        if self.running or (self.agents.column("exit") < 0).any():
            super().simulate(ticks)


keep_released(Evacuation, Crowd, ReleasedEvacuation)
