"""The Mesa model of a swarm round a light."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene
from abm.model import Measures, plain
from scenarios.daphnia import kernels, measures, watch
from scenarios.daphnia.agents import Animal
from scenarios.daphnia.parameters import FORMER_PRESETS, PRESETS, DaphniaParameters
from scenarios.daphnia.start import start_swarm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_STEP = 5  # Times `body`. An animal that goes further in one tick jumps over others.


class Daphnia(abm.Model[DaphniaParameters]):
    """Water fleas circle a light, and by avoiding each other form a vortex (Mach & Schweitzer 2007)."""

    parameter_class = DaphniaParameters
    agent_class, accelerator = Animal, kernels.Swarm
    transient = ("lights", "avoids_from")
    presets, former_presets = PRESETS, FORMER_PRESETS
    order_parameter = "order"
    gallery_group = "Flocks and swarms"
    look_for = (
        "Animals first circle the light both ways, and head-on meetings turn them round until one colour is left. "
        "Set avoidance to none and raise the noise to see the two directions mix again."
    )
    for_viewing: ClassVar[Mapping[str, Any]] = {"sample_every": 0.3, "duration": 1200}

    def configure(self) -> None:
        p = self.parameters
        self.lights = np.array([complex(*light) for light in p.lights])
        self.avoids_from = 2**62 if p.avoidance == "none" else p.ticks_in(p.switch_on)  # A tick.

    def setup(self) -> None:
        self.make_spaces()
        self.agent_class.create_agents(self, self.parameters.count, **start_swarm(self.parameters, self.seed))
        self.field_notes = watch.new_notes(self.parameters)
        self.take_notes(0)

    def make_spaces(self) -> None:
        p = self.initial_parameters
        margin = 1.2 * max(3, p.start_spread, math.sqrt(p.count) / 5)
        self.space = abm.ContinuousSpace(
            [[min(v) - margin, max(v) + margin] for v in zip(*p.lights, strict=True)], walls=False
        )

    def tick(self) -> None:
        self.agents.simultaneous_do("swim")
        self.watch()

    def watch(self) -> None:
        if not watch.are_slower(self.agents.column("velocity"), self.speed_limit()):
            self.stop_runaway()
        if (self.ticks + 1) % self.field_notes.every == 0:
            self.take_notes(self.ticks + 1)

    def take_notes(self, tick: int) -> None:
        positions, velocities = self.agents.column("position"), self.agents.column("velocity")
        watch.note(self.field_notes, tick, self.lights, self.agents.column("unique_id"), positions, velocities)

    def speed_limit(self) -> float:
        """Faster than this is a runaway."""
        p = self.parameters
        return _LONGEST_STEP * p.body / p.dt if self.ticks >= self.avoids_from else 1e9

    @abm.python
    def stop_runaway(self) -> None:
        p, self.running = self.parameters, False
        is_printed = (p.avoidance, p.force) == ("advanced", "printed") and self.ticks >= self.avoids_from
        raise abm.SimulationError(
            f"a runaway at time {self.elapsed:g}: an animal's speed passed {self.speed_limit():.3g}, where cruising "
            f"speed is {p.cruising_speed:.3g}. The step dt = {p.dt:g} is too large for the forces on it. "
            "Lower dt, noise or the avoidance, or raise start_spread."
            + " Or use force = gradient: eq. 19 as printed grows with speed."
            * is_printed
        )

    def swarm(self) -> dict[str, Array]:
        """What the measures and the view take."""
        (x, y), (vx, vy) = self.agents.column("position").T, self.agents.column("velocity").T
        return {"x": x, "y": y, "vx": vx, "vy": vy}

    def measure(self) -> Measures:
        return measures.now(self.swarm(), self.lights)

    def summary(self) -> Measures:
        """Means over the window at the end of the run; before the window begins, the present values."""
        notes = self.field_notes
        return plain(measures.averages(notes.turning, notes.totals) if notes.turning.any() else self.measure())

    def tracks(self) -> Array:
        """The first animals' latest places and velocities as complex numbers, by time (every 0.1), id, and which."""
        tracks, newest = self.field_notes.tracks, self.ticks // self.field_notes.every
        return tracks.take(np.arange(max(0, newest + 1 - len(tracks)), newest + 1) % len(tracks), axis=0)

    def momenta(self) -> tuple[Array, Array]:
        """How often each angular momentum was seen, by equal part of the run and by bin, and the bins' edges."""
        histogram, widest = self.field_notes.histogram, self.field_notes.widest
        return histogram.copy(), np.linspace(-widest, widest, histogram.shape[1] + 1)

    def scene(self) -> Scene:
        from scenarios.daphnia.view import scene

        return scene(self.swarm(), self.parameters, self.tracks())

    def draw(self, figure: "Figure") -> None:
        from scenarios.daphnia.view import draw

        draw(figure, self.swarm(), self.parameters, self.tracks(), self.momenta(), self.series, self.summary())
