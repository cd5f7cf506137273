"""Daphnia as release 0.2 showed it, for the programs and stored runs of that time."""

from typing import ClassVar

from abm.arrays import Array
from abm.compat.released import Layout, keep_released
from scenarios.daphnia.model import Daphnia


class Swarm(Layout):
    parts: ClassVar = {"velocity": ("vx", "vy")}

    def records(self) -> dict[str, Array]:
        notes = getattr(self.model, "field_notes", None)
        return {name: getattr(notes, name) for name in ("turning", "totals", "histogram", "tracks") if notes}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        vars(self.model)["_kept_by_kernel"] = {"order": columns["id"]}
        super().restore(columns, fields, records)


keep_released(Daphnia, Swarm)
