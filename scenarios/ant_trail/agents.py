"""The ant-trail model of Nishinari et al. (2006), section 2. An open trail has one more cell, in which ants wait."""

import math
from typing import Any

import abm


class Ant(abm.TunedAgent, abm.CellAgent):
    """One ant. Its `x` is its cell, or -1 while it is off an open trail."""

    cell_column = "x"
    fixed = dict.fromkeys(("x", "direction"), "ants keep their order in their lane")

    direction: int  # +1, or -1 for a returning ant.
    hops: bool

    def look(self) -> None:
        """All ants look before any hops."""
        self.hops = self.random.random() < self.hop_chance()

    def hop_chance(self) -> float:
        p, ahead, x = self.model.parameters, self.ahead(), self.cell.coordinate[0]
        if x == p.cells:  # The ants take turns to enter.
            return p.entry if self.unique_id == self.model.queue[1] % p.cells + 1 and ahead.is_empty else 0.0
        if p.layout == "open" and x == p.cells - 1:
            return float(p.exit)
        if any(other.direction == self.direction for other in ahead.agents):
            return 0.0
        if not ahead.is_empty:
            return float(p.hop_oncoming)
        return float(p.hop_marked if ahead.bare_from > self.model.ticks else p.hop_bare)

    def hop(self) -> None:
        """Stage I."""
        if self.hops:
            self.mark()
            self.cell = self.ahead()

    def mark(self) -> None:
        """Stage II. A mark that is left vanishes with the chance f in each tick, so its lifetime is geometric."""
        f, luck = self.model.parameters.evaporation, 1 - self.random.random()
        lifetime = 0.0 if f == 1 else math.log(luck) / min(math.log1p(-f), -1e-30)
        self.cell.bare_from = self.model.ticks + 1 + int(min(lifetime, 2.0**59))

    def ahead(self) -> Any:
        return self.model.grid[self.cell.coordinate[0] + self.direction, 0]
