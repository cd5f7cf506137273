"""The parameters of trunk trails. The paper gives only the lattice, so the other values are this project's."""

from enum import IntEnum
from typing import Any, Literal

from abm import InputError, Parameters, choice, quantity

FORGET_EVERY = 50  # Ticks between two fadings of the traffic, which no ant senses.


class Purpose(IntEnum):
    """What a random number is drawn for."""

    KICK = 0
    START_HEADING = 1


class Count(IntEnum):
    """The colony's running totals."""

    OUT = 0
    DELIVERED = 1


class TrunkTrailParameters(Parameters):
    """The parameters of `trunk-trails`. `abm describe trunk-trails` lists them with their units and ranges."""

    count: int = quantity(250, "ants", symbol="Nmax", low=1, high=10**7, main=True, doc="Size of the colony.")
    food: int = quantity(
        80,
        "loads",
        low=0,
        high=10**9,
        main=True,
        doc="Food on each site of the top and bottom rows. It does not grow back.",
    )
    sensitivity: float = quantity(
        1.0,
        low=0,
        high=1000,
        live=True,
        main=True,
        doc="Weight of the scents against persistence. At 0 ants cannot smell.",
    )
    noise: float = quantity(
        0.2, "sites", symbol="ε0", low=0, high=100, live=True, main=True, doc="Amplitude of the noise in a step."
    )
    noise_growth: float = quantity(
        0.0004,
        "per tick",
        symbol="r_ε",
        low=0,
        high=100,
        live=True,
        doc="Growth of that amplitude while an ant searches.",
    )
    most_noise: float = quantity(1.0, "sites", low=0, high=100, live=True, doc="Amplitude at which the growth ends.")
    scouts: int = quantity(
        50, "ants", symbol="N0", low=1, high=10**7, doc="Ants that set out at the start, at most count."
    )
    recruits: int = quantity(
        2, "ants", low=0, high=10**7, live=True, doc="Ants that each delivery calls out of the nest."
    )
    nest_mark: float = quantity(
        10.0, symbol="q0", low=0, high=10**6, live=True, doc="Nest scent laid in the first step from the nest."
    )
    food_mark: float = quantity(
        60.0, symbol="q1", low=0, high=10**6, live=True, doc="Food scent laid in the first step from the food."
    )
    nest_mark_decay: float = quantity(
        0.02, "per tick", symbol="β0", low=0, high=10, live=True, doc="Rate at which a searcher's marks weaken."
    )
    food_mark_decay: float = quantity(
        0.03, "per tick", symbol="β1", low=0, high=10, live=True, doc="Rate at which a carrier's marks weaken."
    )
    nest_scent_life: float = quantity(
        2000.0, "ticks", symbol="T0", low=1, high=10**6, live=True, doc="Lifetime of the nest scent."
    )
    food_scent_life: float = quantity(
        800.0, "ticks", symbol="T1", low=1, high=10**6, live=True, doc="Lifetime of the food scent."
    )
    pull: Literal["sector", "gradient"] = choice(
        "sector", live=True, doc="What draws an ant: the scent between its antennae, or the whole gradient of eq. 10."
    )
    side: int = quantity(
        100, "sites", low=12, high=2000, doc="Rows and columns of the periodic lattice. It must be even."
    )
    memory: float = quantity(
        3000.0, "ticks", low=100, high=10**6, doc="Time over which traffic is averaged for the network."
    )
    duration: float = quantity(
        10_000.0, "ticks", low=0, high=10**9, doc="Length of the run. An ant takes one step in a tick."
    )
    sample_every: float = quantity(200.0, "ticks", low=1, doc="Time between samples. It never changes the outcome.")

    def check(self) -> None:
        if self.side % 2:
            raise InputError(f"side must be even for the triangular lattice to wrap round, not {self.side}.")

    def memory_needed(self) -> float:
        return 240 * self.count + 250 * self.side**2


PRESETS: dict[str, dict[str, Any]] = {"dendritic": {}, "no-smell": {"sensitivity": 0}}
