"""The ant trail as release 0.2 showed it, for the programs and stored runs of that time."""

from typing import Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.compat.released import Layout, keep_released
from scenarios.ant_trail.model import AntTrail
from scenarios.ant_trail.parameters import Queue, Tally

_OUTBOUND, _RETURNING = 1 << 61, 1 << 62  # Added to `bare_from` in the record `cells`, where a lane had an ant.


def _x(ant: Any) -> int:
    x: int = ant.cell.coordinate[0]
    return -1 if x == ant.model.parameters.cells else x


def _refuse_x(ant: Any, x: int) -> None:
    raise AttributeError("Ant.x cannot be set: ants keep their order in their lane, unless you set their `cell`.")


class Ants(Layout):
    cell_column = "x"
    left_out = ("hops", "came_from")
    unstated = ("bare_from", "next_entrant", "last_entrant", "trace_row")
    added_passes = ("queue_up", "report", "leave_trace")
    derived_layers = ("pheromone",)
    agent_members: ClassVar = {"x": property(_x, _refuse_x)}

    def derived(self) -> dict[str, Array]:
        x = self._view("cell", None)
        return {"x": np.where(x == self.model.parameters.cells, -1, x)}

    def set_derived(self, name: str, values: Array) -> None:
        width = self.model.grid.width
        if ((values < -1) | (values >= width)).any():
            raise abm.SimulationError(f"an agent's x must be a whole number from 0 and below {width}.")
        self.table.placement.move_all((values % width).astype(np.int32))
        self._view("came_from", None)[:] = values % width

    def derived_layer(self, name: str) -> Array:
        marks = np.zeros(self.model.grid.dimensions, bool)
        marks[: self.model.parameters.cells, 0] = self.model.pheromone
        return marks

    def extra_state(self) -> dict[str, Array]:
        return {"pheromone": self.model.pheromone}

    def records(self) -> dict[str, Array]:
        model = self.model
        cells = model.grid.bare_from.data[: model.parameters.cells, 0].copy()
        for lane, taken in zip(model.lanes(), (_OUTBOUND, _RETURNING), strict=True):
            cells[lane] |= taken
        tallies = {name: getattr(model, name)[: Tally.RETURNING_ANT_TICKS] for name in ("measured", "recent")}
        return tallies | {"cells": cells, "queue": model.queue, "trace": model.trace}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        model, p, scale = self.model, self.model.parameters, records.pop("lifetime_scale")[0]
        model.grid.bare_from.data[: p.cells, 0] = records.pop("cells") % _OUTBOUND
        super().restore(columns, fields, records)
        model.last_entrant = int(model.queue[Queue.ENTERED] - 1) % p.cells + 1
        for tally in (model.measured, model.recent):
            tally[Tally.RETURNING_ANT_TICKS] = tally[Tally.TICKS] * p.returning
        if scale != np.float32(model.mark_life):  # The evaporation had just changed.
            model.renew_marks()


keep_released(AntTrail, Ants)
