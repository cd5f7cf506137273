"""A user's robot ring, as it was written for 0.2.0. The runs beside this file are its own."""

from scenarios.robot_ring import Robot, RobotRing


class Wary(Robot):
    margin: float = 0.0

    def gap_ahead(self, reach):
        return super().gap_ahead(reach + 1) - self.margin * self.random.random()

    def lay(self):
        for back in range(10, 30):
            self.patch(back).pheromone = 240.0

    def worry(self):
        self.margin = self.random.random()


class Own(RobotRing):
    agent_class = Wary

    def run_rules(self):
        super().run_rules()
        self.agents.do("worry")

    def tick(self):
        if self.ticks % 70 == 0:
            self.population["waiting"][self.population["x"].argmax()] = 20
        super().tick()
        self.agents.do("worry")
