"""Footpaths as release 0.2 showed them, for the programs and stored runs of that time."""

from typing import Any, ClassVar

import numpy as np

from abm import uniform
from abm.arrays import Array
from abm.compat.released import Layout, keep_released
from abm.walkers import coarse_kick
from scenarios.footpaths.model import Footpaths
from scenarios.footpaths.parameters import Purpose

_RECORDS = {"tally": "trips", "new_tally": "tally", "pull": "pull", "walked": "trodden"}
_NUMBERS = {"change": "last_change", "averaged_over": "averaged_over"}  # Each was an array of one.


def draws_of_travel(walker: Any) -> Any:
    model, id = walker.model, walker.unique_id - 1
    kick = coarse_kick(model.draws(Purpose.KICK), id)
    return (uniform(model.draws(Purpose.TRIP), id),), (kick.real, kick.imag)


class Park(Layout):
    stage = "walk"
    unstated = ("footprints",)
    draws: ClassVar = {"travel": draws_of_travel}

    def fields(self) -> dict[str, Array]:
        return self._layers("ground", "traffic", "density")

    def records(self) -> dict[str, Array]:
        held = vars(self.model)
        arrays = {then: held[now] for then, now in _RECORDS.items() if now in held}
        arrays |= {then: np.array([getattr(self.model, now)]) for then, now in _NUMBERS.items()}
        arrays |= held.get("sums", {})
        return arrays | self._layers("footprints") | {"course": self._view("waypoint", None)}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        vars(self.model).update({now: records.pop(then).item() for then, now in _NUMBERS.items() if then in records})
        if "people" in records:  # Each density went by rows.
            people, shape = records.pop("people"), self.model.routes.distance.shape
            self.model.densities[:] = np.append(people[:-2].reshape(shape).mT, people[-2:])
        super().restore(columns, fields, records)

    def settle(self) -> None:
        """Rules kept each walker's `waypoint` in `model.course`, so that is a view of the column."""
        super().settle()
        table = self.model._world.kinds.get(self.model.agent_class)
        if table and not np.may_share_memory(vars(self.model).get("course"), column := table.values["waypoint"]):
            vars(self.model)["course"] = column[1 : table.count]

    def _layers(self, *names: str) -> dict[str, Array]:
        grid = self.model._world.grid
        return {name: getattr(grid, name).data.T for name in names if hasattr(grid, name)}


Footpaths.transient += ("course",)  # type: ignore[assignment]
keep_released(Footpaths, Park)
