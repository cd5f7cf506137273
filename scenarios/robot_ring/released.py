"""The robot ring as release 0.2 showed it, for the programs and stored runs of that time."""

from abm.arrays import Array
from abm.compat.released import Layout, keep_released
from scenarios.robot_ring.kernels import Ring
from scenarios.robot_ring.model import RobotRing
from scenarios.robot_ring.parameters import Tally


class Robots(Layout):
    left_out = ("y", "came_from")
    unstated = ("stops", "headways")
    added_passes = ("set_out", "report")

    def fields(self) -> dict[str, Array]:
        return {"pheromone": self.model.grid.pheromone.data[:, 0]}

    def records(self) -> dict[str, Array]:
        tallies = {name: getattr(self.model, name)[: Tally.ROBOT_TICKS] for name in ("measured", "recent")}
        return tallies | {"trace": self.model.trace}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        model, kernel = self.model, Ring(self.model)
        kernel.kept.update({name: records.pop(name).copy() for name in ("covered_at", "decay")})
        super().restore(columns, fields, records)
        was_by_kernel = vars(model).get("_lags", True)
        kernel.show(columns["x"] if was_by_kernel else columns["x"][:0])
        for tally in (model.measured, model.recent):
            tally[Tally.ROBOT_TICKS] = tally[Tally.TICKS] * model.parameters.count


keep_released(RobotRing, Robots)
