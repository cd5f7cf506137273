"""A user's army ants, as they were written for 0.2.0. The runs beside this file are theirs."""

from scenarios.army_ants import ArmyAnt, ArmyAnts


class Stumbling(ArmyAnt):
    bumps: int = 0

    def walk(self):
        if self.random.random() < 0.9:
            super().walk()

    def count(self):
        self.bumps += self.felt


class OwnTrail(ArmyAnts):
    agent_class = Stumbling

    def run_rules(self):
        super().run_rules()
        self.agents.do("count")

    def tick(self):
        self.population["y"][:] += 0.001 * self.population["goal"]
        super().tick()

    def measure(self):
        return super().measure() | {"counted": self.records["offsets"].sum()}
