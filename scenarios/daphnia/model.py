"""The Mesa model of a swarm round a light."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures, plain
from abm.walkers import coarse_kicks
from scenarios.daphnia import forces, kernels, measures
from scenarios.daphnia.agents import Animal
from scenarios.daphnia.parameters import FORMER_PRESETS, PRESETS, DaphniaParameters, Purpose
from scenarios.daphnia.start import start_swarm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_WITHOUT_SEARCH = 400  # Animals. Below this, trying every pair is quicker than finding neighbours.
NOTE_EVERY = 0.1
_TRACKED, _TRACK_POINTS, _PARTS, _BINS = 40, 2001, 150, 61
_LONGEST_STEP = 5  # Times `body`. An animal that goes further in one tick jumps over others.


class Daphnia(abm.TunedModel[DaphniaParameters]):
    """Water fleas circle a light, and by avoiding each other form a vortex (Mach & Schweitzer 2007)."""

    parameter_class = DaphniaParameters
    transient = ("lights", "avoidance", "swimming", "_pairs", "_every", "_widest", "avoids_from")
    agent_class, rules_digest = Animal, "e17f4a319903"
    presets, former_presets = PRESETS, FORMER_PRESETS
    order_parameter = "order"
    look_for = (
        "Animals first circle the light both ways, and head-on meetings turn them round until one colour is left. "
        "Set avoidance to none and raise the noise to see the two directions mix again."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.3, "duration": 1200}

    def configure(self) -> None:
        p = self.parameters
        self.lights = np.array([complex(*light) for light in p.lights])
        self.avoidance = forces.avoidance_of(p)
        self.avoids_from = 2**62 if p.avoidance == "none" else p.ticks_in(p.switch_on)  # A tick.
        self.swimming = kernels.Swimming(
            p.friction, p.intake, p.conversion, p.loss, p.depot == "fast", p.attraction, p.noise, p.dt, 1e9, self.lights
        )

    def setup(self) -> None:
        p = self.parameters
        self.population = start_swarm(p, self.seed)
        self._pairs = forces.pairs_for(p.count)
        self._every = max(1, p.ticks_in(NOTE_EVERY))
        self._widest = measures.widest_momentum(p)
        self.records = {
            "turning": np.zeros((len(p.lights), 2)),
            "totals": np.zeros(2),
            "histogram": np.zeros((max(1, min(_PARTS, p.total_ticks // self._every // 2)), _BINS)),
            "tracks": np.zeros((_TRACK_POINTS, min(p.count, _TRACKED), 2), np.complex64),
        }
        self._note()

    def make_spaces(self) -> None:
        p = self.initial_parameters
        margin = 1.2 * max(3, p.start_spread, math.sqrt(p.count) / 5)
        self.space = abm.ContinuousSpace(
            [[min(v) - margin, max(v) + margin] for v in zip(*p.lights, strict=True)], walls=False
        )

    def run_rules(self) -> None:
        self.deal(gauss=coarse_kicks(self.draws(Purpose.KICK), self.population.count))
        self.agents.simultaneous_do("swim")

    def after_rules(self) -> None:
        p = self.parameters
        limit = _LONGEST_STEP * p.body / p.dt if self.ticks > self.avoids_from else self.swimming.speed_limit
        if not np.hypot(self.population["vx"], self.population["vy"]).max() < limit:
            raise self._runaway(limit, self.avoidance)
        self._note()

    def run_kernel(self, ticks: int) -> None:
        stop = self.ticks + ticks
        self._run(min(stop, self.avoids_from), self.avoidance._replace(kind=forces.NONE))
        self._run(stop, self.avoidance)

    def measure(self) -> Measures:
        return measures.now(self.population, self.lights)

    def summary(self) -> Measures:
        """Means over the window at the end of the run; before the window begins, the present values."""
        turning = self.records["turning"]
        return plain(measures.averages(turning, self.records["totals"]) if turning.any() else self.measure())

    def tracks(self) -> Array:
        """The first animals' latest places and velocities as complex numbers, by time (every 0.1), id, and which."""
        newest = self.ticks // self._every
        return self.records["tracks"][np.arange(max(0, newest + 1 - _TRACK_POINTS), newest + 1) % _TRACK_POINTS]

    def momenta(self) -> tuple[Array, Array]:
        """How often each angular momentum was seen, by equal part of the run and by bin, and the bins' edges."""
        return self.records["histogram"].copy(), np.linspace(-self._widest, self._widest, _BINS + 1)

    def scene(self) -> Scene:
        from scenarios.daphnia.view import scene

        return scene(self.population, self.parameters, self.tracks())

    def draw(self, figure: "Figure") -> None:
        from scenarios.daphnia.view import draw

        draw(figure, self.population, self.parameters, self.tracks(), self.momenta(), self.series, self.summary())

    def _run(self, stop: int, rule: forces.Avoidance) -> None:
        if self.ticks >= stop:
            return
        p, own, pairs, notes = self.parameters, self.swimming, self._pairs, self._notes()
        if rule.kind == forces.NONE:
            pairs.push_x[:] = pairs.push_y[:] = 0
        else:
            own = own._replace(speed_limit=_LONGEST_STEP * p.body / p.dt)
        if rule.kind == forces.NONE or p.count <= MOST_WITHOUT_SEARCH:
            self.ticks = kernels.run(self._swarm(), own, rule, pairs, notes, self.seed, self.ticks, stop)
        else:
            while self.ticks < stop and self._tick_with_search(own, rule):
                self.ticks += 1
                self._note()
        if self.ticks < stop:
            raise self._runaway(own.speed_limit, rule)

    def _tick_with_search(self, own: kernels.Swimming, rule: forces.Avoidance) -> bool:
        self._space.sort(self.population)
        swarm = self._swarm()
        forces.fill(self._pairs, swarm.x, swarm.y, swarm.vx, swarm.vy)
        # An animal is as much work here as ten are in other models, so the threads are told of more.
        self.threads.share(forces.push_near, 10 * len(swarm.x), self._pairs, rule, self._space.cells)
        return kernels.swim(swarm, own, self._pairs, self.draws(Purpose.KICK))

    @cached_property
    def _space(self) -> abm.Space:
        """Rows of the potential's own width keep each eight animals together. Ahead, the search takes several."""
        p = self.initial_parameters
        return abm.Space(p.count, 15 * p.body, threads=self.threads)

    def _swarm(self) -> kernels.Swarm:
        return kernels.Swarm._make(map(self.population.__getitem__, kernels.Swarm._fields))

    def _note(self) -> None:
        if self.ticks % self._every == 0:
            kernels.note(self._swarm(), self.lights, self._notes(), self.ticks)

    def _notes(self) -> kernels.Notes:
        p = self.parameters
        window_start = max(0, p.total_ticks - p.ticks_in(p.window))
        arrays = map(self.records.__getitem__, ("turning", "totals", "histogram", "tracks"))
        return kernels.Notes._make([self._every, window_start, p.total_ticks, self._widest, *arrays])

    def _runaway(self, limit: float, rule: forces.Avoidance) -> abm.SimulationError:
        p, self.running = self.parameters, False
        printed = " Or use force = gradient: eq. 19 as printed grows with speed." * (rule.kind == forces.PRINTED)
        return abm.SimulationError(
            f"a runaway at time {self.elapsed:g}: an animal's speed passed {limit:.3g}, where cruising speed is "
            f"{p.cruising_speed:.3g}. The step dt = {p.dt:g} is too large for the forces on it. "
            f"Lower dt, noise or the avoidance, or raise start_spread.{printed}"
        )
