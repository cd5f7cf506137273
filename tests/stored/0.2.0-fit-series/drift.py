import random

import mesa


class Drift(mesa.Model):
    def __init__(self, rate=1.0, start=0.0, seed=None):
        super().__init__()
        self.chance = random.Random(seed)
        self.rate, self.size = rate, start
        self.datacollector = mesa.DataCollector({"size": "size"})
        self.datacollector.collect(self)

    def step(self):
        self.size = round(self.size + self.rate + self.chance.gauss(0, 0.1), 3)
        self.datacollector.collect(self)
