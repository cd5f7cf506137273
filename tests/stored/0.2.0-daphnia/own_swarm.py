"""A user's swarm, as it was written for 0.2.0. The runs beside this file are its."""

import abm
from scenarios.daphnia import Animal, Daphnia


class Restless(Animal):
    laps: float = 0.0

    def pull_of_light(self):
        return super().pull_of_light() + abm.Vector(self.random.random(), 0)

    def log(self):
        if self.model.ticks >= self.model.avoids_from:
            self.laps += self.vx * self.random.random()


class OwnSwarm(Daphnia):
    agent_class = Restless

    def run_rules(self):
        super().run_rules()
        self.agents.do("log")

    def tick(self):
        self.population["vy"][:] += 0.01 * self.population["x"]
        super().tick()

    def measure(self):
        return super().measure() | {"seen": self.records["turning"][0, 0], "east": self.population["x"].max()}
