"""The flock of Vicsek et al. (1995), as a model of your own.  Try: abm serve examples/vicsek.py:Vicsek"""

import math

import numpy as np

import abm


class Settings(abm.Parameters):
    count: int = abm.quantity(1000, "birds", low=1, high=10**7, main=True, doc="Size of the flock.")
    noise: float = abm.quantity(1.0, "rad", low=0, high=6.3, live=True, main=True, doc="Width of the error in heading.")
    side: float = abm.quantity(16.0, low=2, high=10_000, doc="Side of the periodic world. A bird sees 1 far.")
    speed: float = abm.quantity(0.1, "per tick", low=0, high=1, live=True, doc="Length of a step.")
    duration: float = abm.quantity(600.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(2.0, "ticks", low=1, doc="Time between samples.")


class Bird(abm.ContinuousSpaceAgent):
    direction: abm.Vector

    def step(self) -> None:
        """Take the mean direction of oneself and one's neighbours, with an error, and fly on."""
        p = self.model.parameters
        total = self.direction
        for other in self.neighbors(1):
            total += other.direction
        self.direction = total.unit().turned(p.noise * self.random.uniform(-0.5, 0.5))
        self.position += p.speed * self.direction


class Vicsek(abm.Model[Settings]):
    """Birds that copy their neighbours' headings form one flock, unless the noise is too strong."""

    parameter_class = Settings
    look_for = "Small groups merge until all fly one way. Raise the noise past 4 and the flock dissolves."

    def setup(self) -> None:
        p = self.parameters
        self.space = abm.ContinuousSpace([[0, p.side], [0, p.side]], torus=True)
        heading = self.rng.uniform(0, math.tau, p.count)
        Bird.create_agents(self, p.count, direction=np.column_stack([np.cos(heading), np.sin(heading)]))

    def tick(self) -> None:
        self.agents.simultaneous_do("step")

    def measure(self) -> dict[str, float]:
        return {"order": np.hypot(*self.agents.column("direction").mean(axis=0))}
