import numpy as np

import abm
from abm import walkers

SIDE = 64


class HerdParameters(abm.Parameters):
    marking: float = abm.quantity(0.05, above=0, high=1, doc="Mark that an animal leaves in a tick.")
    duration: float = abm.quantity(600.0, "ticks", low=0, doc="Length of the run.")


@abm.kernel
def roam(x, y, vx, vy, pull, laid, marking, draws):
    for i in range(len(x)):
        place, velocity = complex(x[i], y[i]), complex(vx[i], vy[i])
        heading = walkers.orient(walkers.orient(velocity, 0j), walkers.interpolate(pull, place))
        place, velocity = walkers.langevin(place, velocity, heading, 1.0, 0.01, 1.0, walkers.kick(draws, i))
        x[i], y[i], vx[i], vy[i] = place.real % SIDE, place.imag % SIDE, velocity.real, velocity.imag
        walkers.deposit(laid, complex(x[i], y[i]), marking)


class Herd(abm.Model):
    parameter_class = HerdParameters

    def setup(self):
        x, y = self.rng.uniform(0, SIDE, (2, 100))
        self.population = abm.Population(x=x, y=y, vx=np.zeros(100), vy=np.zeros(100))
        self.fields = {"ground": np.zeros((SIDE, SIDE))}
        self.sight = walkers.Sight((SIDE, SIDE), cell=1, sight=1.5)

    def tick(self):
        ground, laid = self.fields["ground"], np.zeros((SIDE, SIDE))
        animals = (self.population[name] for name in ("x", "y", "vx", "vy"))
        roam(*animals, self.sight.pull(ground), laid, self.parameters.marking, self.draws(0))
        walkers.weather(ground, np.zeros_like(ground), laid, 200.0, 2.0, 1.0)

    def measure(self):
        ground = self.fields["ground"]
        return {"contrast": ground.std() / ground.mean() if ground.any() else 0.0}
