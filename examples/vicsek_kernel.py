"""The flock of `vicsek.py` one level down: a kernel over column arrays, with no agent class."""

import numpy as np

import abm
from abm.arrays import Array
from abm.drawing.scene import Scene, crowd


class Settings(abm.Parameters):
    count: int = abm.quantity(1000, "birds", low=1, high=10**7, main=True, doc="Size of the flock.")
    noise: float = abm.quantity(1.0, "rad", low=0, high=6.3, live=True, main=True, doc="Width of the error in heading.")
    side: float = abm.quantity(16.0, low=2, high=10_000, doc="Side of the periodic world. A bird sees 1 far.")
    speed: float = abm.quantity(0.1, "per tick", low=0, high=1, live=True, doc="Length of a step.")
    duration: float = abm.quantity(600.0, "ticks", low=0, doc="Length of the run.")
    sample_every: float = abm.quantity(2.0, "ticks", low=1, doc="Time between samples.")


@abm.kernel
def align(cells: abm.Cells, x: Array, y: Array, heading: Array, ids: Array, noise: float, draws: int) -> Array:
    """Each bird takes the mean heading of itself and its neighbours, with an error."""
    directions, turned, found = np.exp(1j * heading), np.empty_like(heading), np.empty(len(x), np.int64)
    for bird in range(len(x)):
        total = directions[bird]
        for k in range(abm.neighbours(cells, x, y, bird, 1.0, found)):
            total += directions[found[k]]
        turned[bird] = np.angle(total) + noise * (abm.uniform(draws, ids[bird]) - 0.5)
    return turned


class Vicsek(abm.Model[Settings]):
    """Birds that copy their neighbours' headings form one flock, unless the noise is too strong."""

    parameter_class = Settings
    look_for = "Small groups merge until all fly one way. Raise the noise past 4 and the flock dissolves."

    def setup(self) -> None:
        p = self.parameters
        x, y, turn = self.rng.random((3, p.count))
        self.population = abm.Population(x=p.side * x, y=p.side * y, heading=2 * np.pi * turn)
        self.space = abm.Space(p.count, radius=1, period_x=p.side, period_y=p.side)

    def tick(self) -> None:
        p, birds = self.parameters, self.population
        self.space.sort(birds)
        x, y, heading = birds["x"], birds["y"], birds["heading"]
        heading[:] = align(self.space.cells, x, y, heading, birds["id"], p.noise, self.draws(0))
        x[:] = (x + p.speed * np.cos(heading)) % p.side
        y[:] = (y + p.speed * np.sin(heading)) % p.side

    def measure(self) -> dict[str, float]:
        return {"order": abs(np.exp(1j * self.population["heading"]).mean())}

    def scene(self) -> Scene:
        birds, world = self.population, (0, self.parameters.side, 0, self.parameters.side)
        return Scene(world, [crowd(birds["x"], birds["y"], world, birds["heading"])])
