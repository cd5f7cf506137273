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
from abm.walkers import fade
from scenarios.trunk_trails import kernels, lattice, measures
from scenarios.trunk_trails.agents import Forager
from scenarios.trunk_trails.parameters import FORGET_EVERY, PRESETS, Count, Purpose, TrunkTrailParameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TrunkTrails(abm.Model[TrunkTrailParameters]):
    """Trunk trails: ants with two scents and no compass grow a branching network to food (Helbing et al. 1997)."""

    parameter_class = TrunkTrailParameters
    transient = ("nest", "nest_scent_kept", "food_scent_kept", "nest_supply_kept", "food_supply_kept", "traffic_kept")
    agent_class, accelerator = Forager, kernels.Colony
    presets = PRESETS
    order_parameter = "delivered"
    gallery_group = "Ants and trails"
    look_for = (
        "Scouts wander until one carries food home, and then trunks grow from the nest and put out twigs towards "
        "the food. Set sensitivity to 0 and watch the colony lose its way."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 20, "duration": 16_000}

    called: int = 0  # The ants that are out in this tick. Those that it recruits follow in the next.

    def configure(self) -> None:
        """The shares that are left after a tick, or for the traffic after a fading."""
        p = self.parameters
        self.nest_scent_kept, self.food_scent_kept = math.exp(-1 / p.nest_scent_life), math.exp(-1 / p.food_scent_life)
        self.nest_supply_kept, self.food_supply_kept = math.exp(-p.nest_mark_decay), math.exp(-p.food_mark_decay)
        self.traffic_kept = math.exp(-FORGET_EVERY / p.memory)

    def setup(self) -> None:
        p = self.parameters
        self.make_spaces()
        self.grid.create_property_layer("nest_scent", dtype=np.float32)
        self.grid.create_property_layer("food_scent", dtype=np.float32)
        self.grid.create_property_layer("food", 0, dtype=np.int32).data[:, [0, -1]] = p.food
        self.nest = self.grid[p.side // 2, p.side // 2 - 1]
        headings = (6 * uniforms(self.draws(Purpose.START_HEADING), p.count)).astype(int)
        self.agent_class.create_agents(self, p.count, cell=self.nest, heading=headings)
        self.counts = np.array([min(p.scouts, p.count), 0])
        self.traffic = np.zeros((p.side, p.side, 6), np.float32)  # Recent loads from each cell in each direction.

    def make_spaces(self) -> None:
        self.grid = abm.Grid((self.parameters.side,) * 2, torus=True, neighborhood="hex")

    def tick(self) -> None:
        fade(self.grid.nest_scent.data, self.nest_scent_kept)  # Eq. 1.
        fade(self.grid.food_scent.data, self.food_scent_kept)
        self.called = int(self.counts[Count.OUT])
        self.agents.do("work")
        self.watch()

    def watch(self) -> None:
        if self.ticks % FORGET_EVERY == 0:
            fade(self.traffic, self.traffic_kept)
        self.agents.do("report")

    def sites(self) -> Array:
        """The site of each ant, as `lattice` numbers them."""
        side, (column, row) = self.parameters.side, self.agents.column("cell").T
        return np.asarray((side - 1 - row) * side + column)

    def measure(self) -> Measures:
        ids = self.agents.column("unique_id")
        return {
            "delivered": self.counts[Count.DELIVERED],
            "foragers": np.count_nonzero((ids <= self.counts[Count.OUT]) | (ids > self.parameters.count)),
            "laden": np.count_nonzero(self.agents.column("laden")),
            "food_left": self.grid.food.data.sum(),
        }

    def summary(self) -> Measures:
        return plain(self.measure() | measures.of_tree(self.network(), self.parameters.side))

    def network(self) -> nx.DiGraph:
        """The trails in recent use, as a tree whose edges point to the nest. See `measures.trail_tree`."""
        return measures.trail_tree(lattice.by_row(self.traffic).reshape(-1, 6), self.parameters.side)

    def scene(self) -> Scene:
        from scenarios.trunk_trails.view import scene

        return scene(self, self.sites())

    def draw(self, figure: "Figure") -> None:
        from scenarios.trunk_trails.view import draw

        draw(figure, self, self.scene(), self.network())
