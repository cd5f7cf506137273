"""The ant-trail model of Nishinari et al. (2006), section 2. An open trail has one more cell, in which ants wait."""

import math
from typing import Any

import abm
from scenarios.ant_trail.parameters import Queue, Tally


class Ant(abm.CellAgent):
    """One ant."""

    direction: int = 1  # Or -1 for a returning ant.
    hops: bool
    came_from: int = -1  # The number of its cell at the start of this tick, or -1 if it was made since.

    def look(self) -> None:
        """All ants look before any hops."""
        self.hops = self.random.random() < self.hop_chance()

    def hop_chance(self) -> float:
        p, ahead, x = self.model.parameters, self.ahead(), self.cell.coordinate[0]
        if x == p.cells:
            return float(p.entry if self.unique_id == self.model.next_entrant and ahead.is_empty else 0.0)
        if x == p.cells - 1 and p.layout == "open":
            return float(p.exit)
        if ahead.is_empty:
            return float(p.hop_marked if ahead.bare_from > self.model.ticks else p.hop_bare)
        for other in ahead.agents:
            if other.direction == self.direction:
                return 0.0
        return float(p.hop_oncoming)

    def hop(self) -> None:
        """Stage I."""
        if self.hops:
            self.mark()
            self.cell = self.ahead()

    def mark(self) -> None:
        """Stage II. A mark that is left vanishes with the chance f in each tick, so its lifetime is geometric."""
        lifetime = -math.log(1 - self.random.random()) * self.model.mark_life
        self.cell.bare_from = self.model.ticks + 1 + int(min(lifetime, 2.0**59))

    def ahead(self) -> Any:
        return self.model.grid[self.cell.coordinate[0] + self.direction, 0]

    # What follows serves the model's queue and measures, and is no rule of the paper.

    def queue_up(self) -> None:
        """The ants that wait take turns to enter, in the order of their ids and then from the first again."""
        model = self.model
        is_waiting = self.cell.coordinate[0] == model.parameters.cells
        if is_waiting and (model.next_entrant == 0 or model.next_entrant <= model.last_entrant < self.unique_id):
            model.next_entrant = self.unique_id

    def report(self) -> None:
        """Leaving an open trail counts as a hop, and entering does not."""
        model, x, off_trail = self.model, self.cell.coordinate[0], self.model.parameters.cells
        if 0 <= self.came_from < off_trail:
            model.tally[Tally.OUTBOUND_HOPS if self.direction > 0 else Tally.RETURNING_HOPS] += x != self.came_from
            model.tally[Tally.ANT_TICKS] += 1
            if self.direction < 0:
                model.tally[Tally.RETURNING_ANT_TICKS] += 1
            if x == off_trail:
                model.queue[Queue.LEFT] += 1
        elif self.came_from == off_trail != x:
            model.queue[Queue.ENTERED] += 1
            model.last_entrant = self.unique_id
        self.came_from = x

    def leave_trace(self) -> None:
        model, x, cells = self.model, self.cell.coordinate[0], self.model.parameters.cells
        _, lanes, stretches = model.trace.shape
        if x < cells:
            lane = 0 if self.direction > 0 else lanes - 1
            model.trace[model.trace_row, lane, int((x + 0.5) * (stretches / cells))] += 1
