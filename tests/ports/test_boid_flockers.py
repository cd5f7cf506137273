import numpy as np
from mesa.examples import BoidFlockers

import abm
from abm.mesa.plain_models import construct


class Boid(abm.ContinuousSpaceAgent):
    direction: np.ndarray
    flockmates: list["Boid"]

    def step(self):
        others, distances = self.get_neighbors_in_radius(radius=10)
        self.flockmates = [other for other in others if other is not self]
        if others:
            offsets = self.space.calculate_difference_vector(self.position, agents=others)
            steering = 0.03 * offsets.sum(axis=0) - 0.015 * offsets[distances < 2].sum(axis=0)
            steering += 0.05 * np.asarray([other.direction for other in others]).sum(axis=0)
            self.direction += steering / len(others)
            self.direction /= np.linalg.norm(self.direction)
        self.position += self.direction


class Flock(abm.Model):
    def setup(self):
        self.space = abm.ContinuousSpace([[0, 100], [0, 100]], torus=True)
        Boid.create_agents(self, 100, direction=self.rng.uniform(-1, 1, (100, 2)))

    def tick(self):
        self.agents.shuffle_do("step")


def test_the_engines_agree(engines_agree):
    engines_agree(Flock, 3)


def test_flocks_grow_as_dense_as_in_the_original(ran, stepped, same_mean):
    ours = [ran(Flock, 20, seed).agents.column("flockmates.lengths").mean() for seed in range(100)]
    originals = [stepped(construct(BoidFlockers, {}, seed), 20) for seed in range(12)]
    same_mean(ours, [np.mean([len(boid.neighbors) for boid in model.agents]) for model in originals], 0.05)
    assert np.mean(ours) > 1.3 * 99 * np.pi * 10**2 / 100**2  # Which is what birds at random have.
