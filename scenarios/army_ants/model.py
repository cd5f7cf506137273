"""The Mesa model of army ants on a trail."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures
from scenarios.army_ants import kernels, measures, watch
from scenarios.army_ants.agents import ArmyAnt
from scenarios.army_ants.parameters import FORMER_PRESETS, PRESETS, ArmyAntParameters
from scenarios.army_ants.start import start_ants

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ArmyAnts(abm.TunedModel[ArmyAntParameters]):
    """Army ants: turning away from each other on a trail makes mills and lanes (Couzin & Franks 2003)."""

    parameter_class = ArmyAntParameters
    transient = ("rules", "_scratch", "_log")
    agent_class, rules_digest = ArmyAnt, "aa1ab78a8fba"
    presets, former_presets = PRESETS, FORMER_PRESETS
    order_parameter = "flow"
    look_for = (
        "Head-on meetings turn ants round until nearly all walk the same way, as in a mill. "
        "Set goal_weight to 1, avoid_turn_rate to 600 and turn_asymmetry to 1400, and returning ants take the centre "
        "while outbound ants take both margins."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.2, "warmup": 0, "duration": 3600}

    def configure(self) -> None:
        self.rules = kernels.rules_from(self.parameters)

    def setup(self) -> None:
        p = self.parameters
        self.population = start_ants(p, self.seed)
        self._log = watch.new_log(p.count, lone=p.mode == "lone")
        order = np.argsort(self.population["x"], kind="stable").astype(np.uint32)
        self.records = self._log._asdict() | {"order": order}
        self._scratch = kernels.scratch_for(p.count)

    def make_spaces(self) -> None:
        side = max(5.0, self.initial_parameters.lost_offset)
        self.space = abm.ContinuousSpace([[0, self.parameters.length], [-side, side]], (True, False), walls=False)

    def run_rules(self) -> None:
        work = self._scratch[1]
        watch.before_tick(self._ants(), self._log, self.ticks)
        kernels.draw_errors(work, self.seed, self.ticks)
        self.deal(gauss=[work.turn_error, work.left_antenna, work.right_antenna])
        self.agents.simultaneous_do("travel")
        work.felt[:] = self.agents.column("felt")

    def after_rules(self) -> None:
        p, ants, work = self.parameters, self._ants(), self._scratch[1]
        kernels.face(ants.heading, work.cos, work.sin)
        steps = watch.steps_to_note(self.rules, self._log)
        if watch.after_tick(ants, self.rules, work, self._log, steps, self.ticks - 1, p.ticks_in(p.warmup)):
            self.running = False

    def run_kernel(self, ticks: int) -> None:
        p, columns = self.parameters, self.population
        if not np.isfinite(columns["x"] + columns["y"] + columns["heading"] + columns["speed"]).all():
            raise abm.SimulationError("an ant's position, heading or speed is not a finite number.")
        if not 0 <= columns["x"].min() <= columns["x"].max() <= p.length:  # It was moved by hand.
            columns["x"][:] %= p.length
        ants, times = self._ants(), (self.ticks, self.ticks + ticks, p.ticks_in(p.warmup))
        steps = watch.steps_to_note(self.rules, self._log)
        self.ticks = watch.advance(ants, self.rules, *self._scratch, self._log, steps, self.seed, *times)
        self.running = self.running and not ants.lost.all()

    def measure(self) -> Measures:
        p, means = self.parameters, measures.time_means(self._log)
        if p.mode == "lone":
            row = {"flow": measures.traffic(self.population, p)["flow"]} | measures.following(self.population)
            return row | {name: means[name] for name in ("mean_offset", "sinuosity")}
        return measures.traffic(self.population, p) | means

    def histograms(self) -> dict[str, tuple[Array, Array]]:
        """For `offsets` (cm) and `deflections` (degrees): the bin edges, and the outbound and returning counts."""
        return {
            "offsets": (watch.OFFSET_EDGES.copy(), self._log.offsets.copy()),
            "deflections": (watch.DEFLECTION_EDGES.copy(), self._log.deflections.copy()),
        }

    def exports(self) -> Mapping[str, Iterable[str]]:
        return {f"{name}.csv": measures.histogram_lines(*table) for name, table in self.histograms().items()}

    def scene(self) -> Scene:
        from scenarios.army_ants.view import scene

        return scene(self)

    def draw(self, figure: "Figure") -> None:
        from scenarios.army_ants.view import draw

        draw(figure, self, self.histograms())

    def _ants(self) -> kernels.Ants:
        return kernels.Ants._make([*map(self.population.__getitem__, kernels.Ants._fields[:-1]), self.records["order"]])
