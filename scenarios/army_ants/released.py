"""The army ants as release 0.2 showed them, for the programs and stored runs of that time."""

from abm.arrays import Array
from abm.compat.released import Layout, keep_released
from scenarios.army_ants.model import ArmyAnts


class Trail(Layout):
    left_out = ("felt",)

    def records(self) -> dict[str, Array]:
        if not hasattr(self.model, "field_log"):
            return {}
        arrays = {name: array for name, array in self.model.field_log._asdict().items() if name != "filmed"}
        return arrays | {"order": self.population["x"].argsort(kind="stable").astype("uint32")}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        vars(self.model)["_kept_by_kernel"] = {"order": records.pop("order")}
        super().restore(columns, fields, records)


keep_released(ArmyAnts, Trail)
