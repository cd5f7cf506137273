"""The Mesa model of army ants on a trail."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures
from scenarios.army_ants import kernels, measures, watch
from scenarios.army_ants.agents import ArmyAnt
from scenarios.army_ants.parameters import FORMER_PRESETS, PRESETS, ArmyAntParameters
from scenarios.army_ants.start import start_ants
from scenarios.army_ants.watch import Sighting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ArmyAnts(abm.Model[ArmyAntParameters]):
    """Army ants: turning away from each other on a trail makes mills and lanes (Couzin & Franks 2003)."""

    parameter_class = ArmyAntParameters
    agent_class, accelerator = ArmyAnt, kernels.Trail
    transient = ("protocol",)
    presets, former_presets = PRESETS, FORMER_PRESETS
    order_parameter = "flow"
    gallery_group = "Ants and trails"
    look_for = (
        "Head-on meetings turn ants round until nearly all walk the same way, as in a mill. "
        "Set goal_weight to 1, avoid_turn_rate to 600 and turn_asymmetry to 1400, and returning ants take the centre "
        "while outbound ants take both margins."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.2, "warmup": 0, "duration": 3600}

    def configure(self) -> None:
        self.protocol = watch.protocol_of(self.parameters)

    def setup(self) -> None:
        p = self.parameters
        self.make_spaces()
        self.agent_class.create_agents(self, p.count, **start_ants(p, self.seed))
        self.field_log = watch.new_log(p.count, lone=p.mode == "lone")

    def make_spaces(self) -> None:
        side = max(5.0, self.initial_parameters.lost_offset)
        self.space = abm.ContinuousSpace([[0, self.parameters.length], [-side, side]], (True, False), walls=False)

    def tick(self) -> None:
        if watch.are_paths_due(self.protocol, self.ticks):
            watch.note_paths(self.field_log, self.sighting(), self.ticks)
        self.agents.simultaneous_do("travel")
        self.watch()

    def watch(self) -> None:
        if watch.are_contacts_due(self.protocol, self.ticks):
            ants = self.sighting()
            if not watch.is_filming(self.field_log, ants.id):
                self.refocus()
            watch.note_contacts(self.field_log, ants, self.ticks)
        else:
            self.field_log.totals[watch.REMEMBERED] = 0
        if watch.is_census_due(self.protocol, self.ticks):
            watch.take_census(self.field_log, self.sighting(), self.protocol)
        if self.protocol.lone and watch.are_all(self.agents.column("lost")):
            self.running = False

    def sighting(self) -> Sighting:
        return watch.sighting_of(
            self.agents.column("unique_id"),
            self.agents.column("position"),
            self.agents.column("heading"),
            self.agents.column("speed"),
            self.agents.column("goal"),
            self.agents.column("distance"),
            self.agents.column("lost"),
            self.agents.column("felt"),
        )

    @abm.python
    def refocus(self) -> None:
        self.field_log = watch.refocused(self.field_log, self.agents.column("unique_id"))

    def ants(self) -> dict[str, Array]:
        """What the measures and the view take."""
        agents, names = self.agents, ("heading", "speed", "goal", "distance", "lost")
        x, y = agents.column("position").T
        return {"x": x, "y": y} | {name: agents.column(name) for name in names}

    def measure(self) -> Measures:
        p, ants, means = self.parameters, self.ants(), measures.time_means(self.field_log)
        if p.mode == "lone":
            row = {"flow": measures.traffic(ants, p)["flow"]} | measures.following(ants)
            return row | {name: means[name] for name in ("mean_offset", "sinuosity")}
        return measures.traffic(ants, p) | means

    def histograms(self) -> dict[str, tuple[Array, Array]]:
        """For `offsets` (cm) and `deflections` (degrees): the bin edges, and the outbound and returning counts."""
        return {
            "offsets": (watch.OFFSET_EDGES.copy(), self.field_log.offsets.copy()),
            "deflections": (watch.DEFLECTION_EDGES.copy(), self.field_log.deflections.copy()),
        }

    def exports(self) -> Mapping[str, Iterable[str]]:
        return {f"{name}.csv": measures.histogram_lines(*table) for name, table in self.histograms().items()}

    def scene(self) -> Scene:
        from scenarios.army_ants.view import scene

        return scene(self, self.ants())

    def draw(self, figure: "Figure") -> None:
        from scenarios.army_ants.view import draw

        draw(figure, self, self.ants(), self.field_log.paths, self.histograms())
