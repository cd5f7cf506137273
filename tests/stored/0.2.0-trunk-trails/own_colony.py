"""A user's colony, as it was written for 0.2.0. The runs beside this file are its own."""

from scenarios.trunk_trails import Forager, TrunkTrails


class Fickle(Forager):
    whim: float = 0.0

    def turn(self):
        super().turn()
        if self.random.random() < self.whim:
            self.heading = (self.heading + 1) % 6

    def dream(self):
        self.whim = 0.2 * self.random.random()


class Own(TrunkTrails):
    agent_class = Fickle

    def run_rules(self):
        super().run_rules()
        self.agents.do("dream")

    def tick(self):
        if self.ticks % 25 == 0:
            self.population["site"][0] = self.population["site"][1]
            self.fields["food"][0, 3] += 1
        super().tick()
        self.agents.do("dream")
