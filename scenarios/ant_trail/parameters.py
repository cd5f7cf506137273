"""The parameters of the ant-trail model (Nishinari et al. 2006, section 2), and the presets."""

from enum import IntEnum
from typing import Any, Literal

from abm import InputError, Parameters, choice, quantity

TRACE_ROWS = 400
_MOST_CELLS = 10**9  # A position is a 32-bit integer.
_LONGEST = 10**14


class Purpose(IntEnum):
    """What a random number is drawn for."""

    HOP = 0
    EVAPORATE = 1
    ENTER = 2
    START = 3
    RENEW = 4


class Tally(IntEnum):
    """What is added up over a stretch of time."""

    OUTBOUND_HOPS = 0
    RETURNING_HOPS = 1
    ANT_TICKS = 2
    TICKS = 3
    RETURNING_ANT_TICKS = 4


class Queue(IntEnum):
    """How many ants have ever left an open trail, and how many have entered it or started on it."""

    LEFT = 0
    ENTERED = 1


class AntTrailParameters(Parameters):
    """The parameters of `ant-trail`. `abm describe ant-trail` lists them with their units and ranges."""

    count: int = quantity(
        40, "ants", symbol="M", low=0, high=2 * _MOST_CELLS, main=True,
        doc="Ants on the trail, in both directions together. With open ends, those on it at the start.",
    )  # fmt: skip
    cells: int = quantity(200, "cells", symbol="L", low=2, high=_MOST_CELLS, main=True, doc="Length of the trail.")
    evaporation: float = quantity(
        0.005, "per tick", symbol="f", low=0, high=1, live=True, main=True,
        doc="Chance that the pheromone of an empty cell vanishes.",
    )  # fmt: skip
    hop_marked: float = quantity(
        0.75, "per tick", symbol="Q", low=0, high=1, live=True, main=True, doc="Chance to hop onto pheromone."
    )
    hop_bare: float = quantity(
        0.25, "per tick", symbol="q", low=0, high=1, live=True, main=True, doc="Chance to hop onto a bare cell."
    )
    layout: Literal["ring", "open", "two-way"] = choice(
        "ring", main=True, doc="A one-way ring, a one-way trail with open ends, or a ring with a lane each way."
    )
    entry: float = quantity(
        0.1, "per tick", symbol="α", low=0, high=1, live=True,
        doc="With open ends, the chance that an ant enters an empty first cell.",
    )  # fmt: skip
    exit: float = quantity(
        0.5, "per tick", symbol="β", low=0, high=1, live=True,
        doc="With open ends, the chance that the ant in the last cell leaves.",
    )  # fmt: skip
    hop_oncoming: float = quantity(
        0.1, "per tick", symbol="K", low=0, high=1, live=True,
        doc="In two-way traffic, the chance to hop into a cell that holds an oncoming ant.",
    )  # fmt: skip
    returning_share: float = quantity(
        0.5, low=0, high=1, doc="In two-way traffic, the share of the ants that walk towards lower cells."
    )
    start: Literal["random", "even", "jam"] = choice("random", doc="How the ants are placed at the start.")
    cluster_gap: int = quantity(
        10, "cells", low=0, high=_MOST_CELLS, doc="An ant with more free cells than this ahead of it leads a cluster."
    )
    trace_every: int | None = quantity(
        None, "ticks", low=1, high=_LONGEST,
        doc="Time between the 400 rows of the space-time diagram. By default cells / 20, or less in a short run.",
    )  # fmt: skip
    warmup: int = quantity(1000, "ticks", low=0, high=_LONGEST, doc="Time before measuring begins.")
    duration: float = quantity(3000.0, "ticks", low=0, high=_LONGEST, doc="Measured time, which follows the warmup.")
    sample_every: float = quantity(100.0, "ticks", low=1, doc="Time between samples. It never changes the outcome.")

    @property
    def total_ticks(self) -> int:
        return self.warmup + self.ticks_in(self.duration)

    @property
    def returning(self) -> int:
        return int(self.count * self.returning_share + 0.5) if self.layout == "two-way" else 0

    @property
    def outbound(self) -> int:
        return self.count - self.returning

    @property
    def trace_ticks(self) -> int:
        return self.trace_every or max(1, min(self.cells // 20, -(-self.total_ticks // TRACE_ROWS)))

    def check(self) -> None:
        if (most := max(self.outbound, self.returning)) > self.cells:
            who = f"{most:,} of them one way" if self.layout == "two-way" else "one to a cell"
            raise InputError(
                f"count = {self.count:,} ants, {who}, do not fit in {self.cells:,} cells. Lower count or raise cells."
            )

    def memory_needed(self) -> float:
        return 24 * self.cells + 240 * (self.cells if self.layout == "open" else self.count)


PRESETS: dict[str, dict[str, Any]] = {
    "loose-cluster": {"cells": 500, "count": 50, "warmup": 5000, "duration": 5000},
    "fast": {"cells": 200, "count": 90},
    "exclusion": {"cells": 1000, "count": 300, "evaporation": 0, "warmup": 5000, "duration": 20_000},
    "open": {"layout": "open", "count": 0, "entry": 0.02, "evaporation": 0.02},
    "two-way": {"layout": "two-way", "count": 60},
}
