"""A user's ant trail, as it was written for 0.2.0. The runs beside this file are its own."""

from scenarios.ant_trail import Ant, AntTrail


class Moody(Ant):
    mood: float = 1.0
    marks_met: int = 0

    def hop_chance(self):
        return super().hop_chance() * (self.mood if self.random.random() < 0.5 else 1.0)

    def brood(self):
        self.mood = self.random.uniform(0.5, 1)
        self.marks_met += self.ahead().pheromone


class Own(AntTrail):
    agent_class = Moody

    def run_rules(self):
        super().run_rules()
        self.agents.do("brood")

    def tick(self):
        self.population["mood"][self.population["x"] % 3 == 0] *= 0.5
        super().tick()
        self.agents.do("brood")
