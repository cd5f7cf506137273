"""The Mesa model of a colony that lays trunk trails."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import networkx as nx
import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.jit import uniforms
from abm.model import Measures, plain
from abm.walkers import coarse_kicks, fade
from scenarios.trunk_trails import kernels, lattice, measures
from scenarios.trunk_trails.agents import Forager
from scenarios.trunk_trails.parameters import PRESETS, Count, Purpose, TrunkTrailParameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TrunkTrails(abm.TunedModel[TrunkTrailParameters]):
    """Trunk trails: ants with two scents and no compass grow a branching network to food (Helbing et al. 1997)."""

    parameter_class = TrunkTrailParameters
    transient = ("habits", "_scents", "counts", "_before")
    agent_class, rules_digest = Forager, "03bdf465391c"
    presets = PRESETS
    order_parameter = "delivered"
    look_for = (
        "Scouts wander until one carries food home, and then trunks grow from the nest and put out twigs towards "
        "the food. Set sensitivity to 0 and watch the colony lose its way."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 20, "duration": 16_000}

    def configure(self) -> None:
        p = self.parameters
        self.habits = kernels.Habits(
            mark=(p.nest_mark, p.food_mark),
            supply_kept=(math.exp(-p.nest_mark_decay), math.exp(-p.food_mark_decay)),
            scent_kept=(math.exp(-1 / p.nest_scent_life), math.exp(-1 / p.food_scent_life)),
            traffic_kept=math.exp(-kernels.FORGET_EVERY / p.memory),
            sensitivity=p.sensitivity,
            noise=p.noise,
            noise_growth=p.noise_growth,
            most_noise=p.most_noise,
            recruits=p.recruits,
            whole_gradient=p.pull == "gradient",
        )

    def setup(self) -> None:
        p = self.parameters
        site = np.full(p.count, lattice.nest_of(p.side), np.uint32)
        x, y = lattice.places(site, p.side)
        self.population = abm.Population(
            x=x,
            y=y,
            site=site,
            heading=(6 * uniforms(self.draws(Purpose.START_HEADING), p.count)).astype(np.uint8),
            laden=np.zeros(p.count, bool),
            age=np.zeros(p.count, np.int32),
            supply=np.ones(p.count),
        )
        self._scents, food = np.zeros((2, p.side, p.side), np.float32), np.zeros((p.side, p.side), np.int32)
        food[[0, -1]] = p.food
        self.fields = {"nest_scent": self._scents[0], "food_scent": self._scents[1], "food": food}
        self.counts = np.array([min(p.scouts, p.count), 0])
        self.records = {"traffic": np.zeros((p.side**2, 6), np.float32), "counts": self.counts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy of an array's view is an array of its own."""
        state["fields"] |= {"nest_scent": state["_scents"][0], "food_scent": state["_scents"][1]}
        super().__setstate__(state)

    def make_spaces(self) -> None:
        self.grid = abm.Grid((self.parameters.side,) * 2, torus=True, neighborhood="hex")

    def layers(self) -> Mapping[str, Array]:
        return {name: self.fields[name] for name in ("nest_scent", "food_scent", "food")}

    def absorb(self) -> None:
        colony = self.population
        colony["x"][:], colony["y"][:] = lattice.places(colony["site"], self.parameters.side)

    def run_rules(self) -> None:
        self._before = self.population["site"].copy(), self.population["laden"].copy()
        for scent, kept in zip(self._scents, self.habits.scent_kept, strict=True):
            fade(scent, kept)  # Eq. 1.
        self.deal(gauss=coarse_kicks(self.draws(Purpose.KICK), self.population.count))
        self.agents.take(np.arange(self.counts[Count.OUT])).do("forage")

    def after_rules(self) -> None:
        """Note which way each load was carried."""
        (sites, laden), traffic = self._before, self.records["traffic"]
        if (self.ticks - 1) % kernels.FORGET_EVERY == 0:
            fade(traffic, self.habits.traffic_kept)
        ants, ways = np.nonzero(
            lattice.neighbours(self.parameters.side)[sites[laden]] == self.population["site"][laden, None]
        )
        np.add.at(traffic, (sites[laden][ants], ways), np.float32(1))

    def run_kernel(self, ticks: int) -> None:
        side, colony = self.parameters.side, self.population
        if colony["site"].max() >= side**2 or colony["heading"].max() >= 6:
            raise abm.SimulationError(f"an ant's site must be below {side**2}, and its heading below 6.")
        ants = kernels.Ants._make(map(colony.__getitem__, kernels.Ants._fields))
        ground = self._scents.reshape(2, -1), self.fields["food"].ravel(), self.records["traffic"]
        world = kernels.World(lattice.neighbours(side), lattice.nest_of(side), *ground, self.counts)
        kernels.forage(ants, world, self.habits, self.seed, self.ticks, self.ticks + ticks)
        self.absorb()
        self.ticks += ticks

    def measure(self) -> Measures:
        return {
            "delivered": self.counts[Count.DELIVERED],
            "foragers": self.counts[Count.OUT],
            "laden": np.count_nonzero(self.population["laden"]),
            "food_left": self.fields["food"].sum(),
        }

    def summary(self) -> Measures:
        return plain(self.measure() | measures.of_tree(self.network(), self.parameters.side))

    def network(self) -> nx.DiGraph:
        """The trails in recent use, as a tree whose edges point to the nest. See `measures.trail_tree`."""
        return measures.trail_tree(self.records["traffic"], self.parameters.side)

    def scene(self) -> Scene:
        from scenarios.trunk_trails.view import scene

        return scene(self.parameters, self.fields, self.population)

    def draw(self, figure: "Figure") -> None:
        from scenarios.trunk_trails.view import draw

        draw(figure, self.parameters, self.fields, self.population, self.network(), self.series)
