from scenarios.locusts import Locust, Locusts


class Tiring(Locust):
    walked: float = 0  # A column of its own, which `state()` and checkpoints hold.

    def march(self):
        if self.walked < 20:
            before = self.position
            super().march()
            self.walked += (self.position - before).length


class TiringBand(Locusts):
    agent_class = Tiring
