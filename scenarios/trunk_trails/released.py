"""The trunk trails as release 0.2 showed them, for the programs and stored runs of that time."""

from typing import Any, ClassVar

import abm
from abm.arrays import Array
from abm.compat.released import Layout, keep_released
from scenarios.trunk_trails import lattice
from scenarios.trunk_trails.model import TrunkTrails

_OFF_LATTICE = "an agent's site must be a whole number from 0 and below {}."


def _site(ant: Any) -> int:
    (column, row), side = ant.cell.coordinate, ant.model.parameters.side
    return int((side - 1 - row) * side + column)


def _set_site(ant: Any, site: int) -> None:
    side = ant.model.parameters.side
    if not 0 <= site < side**2:
        raise abm.SimulationError(_OFF_LATTICE.format(side**2))
    ant.cell = ant.model.grid[site % side, side - 1 - site // side]


def _coordinate(axis: int) -> property:
    def refuse(ant: Any, value: float) -> None:
        raise AttributeError(f"Forager.{'xy'[axis]} cannot be set: it follows from the site. Set that.")

    return property(lambda ant: float(lattice.places(ant.site, ant.model.parameters.side)[axis]), refuse)


class Ants(Layout):
    cell_column = "site"
    fixed = dict.fromkeys(("x", "y"), "it follows from the site. Set that")
    unstated = ("called",)
    added_passes = ("report",)
    agent_members: ClassVar = {"site": property(_site, _set_site), "x": _coordinate(0), "y": _coordinate(1)}

    def derived(self) -> dict[str, Array]:
        sites = self.model.sites()
        x, y = lattice.places(sites, self.model.parameters.side)
        return {"x": x, "y": y, "site": sites}

    def set_derived(self, name: str, values: Array) -> None:
        side = self.model.parameters.side
        if ((values < 0) | (values >= side**2)).any():
            raise abm.SimulationError(_OFF_LATTICE.format(side**2))
        self.table.placement.move_all(lattice.cell_numbers(side)[values])

    def fields(self) -> dict[str, Array]:
        grid = self.model.grid
        return {name: lattice.by_row(getattr(grid, name).data) for name in ("nest_scent", "food_scent", "food")}

    def records(self) -> dict[str, Array]:
        return {"traffic": lattice.by_row(self.model.traffic).reshape(-1, 6), "counts": self.model.counts}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        lattice.by_row(self.model.traffic)[:] = records.pop("traffic").reshape(self.model.traffic.shape)
        super().restore(columns, fields, records)


keep_released(TrunkTrails, Ants)
