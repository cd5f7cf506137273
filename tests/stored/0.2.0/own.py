"""Users' own models, as they were written for 0.2.0. The runs beside this file are theirs."""

import numpy as np

import abm
from scenarios.locusts import Locust, Locusts


class Settings(abm.Parameters):
    duration: float = abm.quantity(8.0, low=0, doc="Ticks.")
    sample_every: float = abm.quantity(1.0, low=1, doc="Ticks.")


class Drifter(abm.TunedAgent, abm.ContinuousSpaceAgent):
    speed: float
    notes: list[float]  # Not a column here.

    def drift(self):
        self.position += abm.Vector(self.speed * self.random.random(), 0)


@abm.kernel
def drift(x, speed, draws):
    for id in range(len(x)):
        x[id] = (x[id] + speed[id] * abm.uniform(draws, id)) % 10


class OwnTuned(abm.TunedModel[Settings]):
    parameter_class, agent_class = Settings, Drifter

    def setup(self):
        x, y, speed = self.rng.uniform(0, 10, (3, 20))
        self.population = abm.Population(x=x, y=y, speed=speed)

    def make_spaces(self):
        self.space = abm.ContinuousSpace([[0, 10], [0, 10]], torus=True)

    def run_rules(self):
        self.deal(0)
        self.agents.do("drift")

    def run_kernel(self, ticks):
        for _ in range(ticks):
            drift(self.population["x"], self.population["speed"], self.draws(0))
            self.ticks += 1

    def measure(self):
        return {"mean_x": self.population["x"].mean()}


class OwnRules(OwnTuned):
    def run_rules(self):
        super().run_rules()
        self.agents.do("drift")


class Counting(Locust):
    turns: int = 0

    def count(self):
        self.turns += 1


class OwnBand(Locusts):
    agent_class = Counting

    def run_rules(self):
        super().run_rules()
        self.agents.do("count")

    def tick(self):
        self.population["x"][:] += 0.01
        super().tick()


class View(abm.Agent):
    x: float
    name: str
    diary: list[float]
    pace: float = 0.5

    def __init__(self, model, id):
        super().__init__(model, id)
        self.name = f"walker {id}"

    def step(self):
        self.x += self.pace * self.random.random() + self.rng.random() + len(self.name) + self.unique_id


class OwnViews(abm.Model[Settings]):
    parameter_class, agent_class = Settings, View
    history: list[float]

    def setup(self):
        self.population = abm.Population(x=np.zeros(5), y=np.arange(5.0))
        self.history = [None]

    def tick(self):
        self.agents.shuffle_do("step")
        self.history.append(self.agents[0].pos[0])

    def measure(self):
        return {"mean_x": self.population["x"].mean(), "kept": len(self.history)}


class Lodger(abm.CellAgent):
    luck: float

    def step(self):
        self.cell = self.model.grid.select_random_empty_cell()
        self.luck += self.random.choice(self.model.agents).unique_id + np.sum(self.model.weights)
        self.luck += sum(other.luck for other in self.random.sample(self.model.agents, 3)) / 100
        if self.random.random() < 0.002:
            self.remove()

    def gamble(self):
        self.luck += self.rng.normal() + self.random.gammavariate(2, 3) + self.random.triangular(0, 2, 1)


class OwnCrowded(abm.Model[Settings]):
    """A nearly full grid, and draws that only Python could make."""

    parameter_class = Settings
    weights: list[float]

    def setup(self):
        self.grid = abm.Grid((20, 20), capacity=1)
        self.weights = [0.5, 0.25]
        Lodger.create_agents(self, 398)

    def tick(self):
        self.agents.shuffle_do("step")
        self.agents.do(Lodger.gamble)

    def measure(self):
        return {"luck": self.agents.column("luck").mean()}
