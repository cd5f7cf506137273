"""Reynolds's (1987) flock, as JuliaDynamics/ABMFrameworksComparison declares it."""

from typing import ClassVar

import numpy as np

import abm

BENCHMARK = {"duration": 100, "sample_every": 10}


class Settings(abm.Parameters):
    count: int = abm.quantity(400, "birds", low=0, high=10**8, main=True, doc="Size of the flock.")
    side: float = abm.quantity(100.0, low=1, high=10**6, doc="Side of the periodic world. A bird flies 1 a tick.")
    vision: float = abm.quantity(5.0, low=0, high=10**6, live=True, main=True, doc="How far a bird sees.")
    cohesion: float = abm.quantity(0.03, low=0, high=1, live=True, main=True, doc="Pull towards the others.")
    alignment: float = abm.quantity(0.05, low=0, high=1, live=True, main=True, doc="Weight of their velocities.")
    separation: float = abm.quantity(0.015, low=0, high=1, live=True, doc="Push away from those nearer than 1.")
    duration: float = abm.quantity(300.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")

    def memory_needed(self) -> float:
        return 300 * self.count


class Bird(abm.ContinuousSpaceAgent):
    velocity: abm.Vector

    def step(self) -> None:
        p = self.model.parameters
        others = self.neighbors(p.vision)
        steer = abm.Vector(0, 0)
        for other in others:
            offset = self.offset_to(other)
            steer += p.cohesion * offset + p.alignment * other.velocity
            if offset.dot(offset) < 1:
                steer -= p.separation * offset
        self.velocity = (self.velocity + steer / max(len(others), 1)).unit()
        self.position += self.velocity


class Boids(abm.Model[Settings]):
    """Birds that close up, keep apart and match velocities form flocks (Reynolds 1987)."""

    parameter_class = Settings
    presets: ClassVar = {
        "small": {"count": 200, "side": 100, "vision": 5} | BENCHMARK,
        "large": {"count": 400, "side": 150, "vision": 15} | BENCHMARK,
    }
    for_viewing: ClassVar = {"sample_every": 1}
    order_parameter = "polarisation"
    gallery_group = "Flocks and swarms"
    look_for = "Lone birds gather into flocks, which merge when they meet. Take the alignment away and they only swarm."

    def setup(self) -> None:
        p = self.parameters
        self.space = abm.ContinuousSpace([[0, p.side], [0, p.side]], torus=True)
        Bird.create_agents(self, p.count, velocity=self.rng.uniform(-1, 1, (p.count, 2)))

    def tick(self) -> None:
        self.agents.shuffle_do("step")

    def measure(self) -> dict[str, float | None]:
        velocity = self.agents.column("velocity")
        return {"polarisation": np.hypot(*velocity.sum(axis=0)) / len(velocity) if len(velocity) else None}
