import abm


class Settings(abm.Parameters):
    sheep: int = abm.quantity(100, low=0, main=True, doc="Sheep at the start.")
    birth: float = abm.quantity(0.2, "per tick", low=0, high=1, live=True, doc="Chance of a lamb.")


class Sheep(abm.CellAgent):
    energy: float = 5

    def step(self):
        self.cell = self.cell.neighborhood.select_random_cell()
        self.energy -= 1
        if self.cell.wait == 0:
            self.energy += 5
            self.cell.wait = 20
        if self.energy < 1:
            self.remove()
        elif self.random.random() < self.model.parameters.birth:
            self.energy /= 2
            self.spawn()


class Pasture(abm.Model[Settings]):
    parameter_class = Settings

    def setup(self):
        self.grid = abm.Grid((30, 30))
        self.grid.create_property_layer("wait", 0, dtype=int)
        Sheep.create_agents(self, self.parameters.sheep)

    def tick(self):
        self.agents.shuffle_do("step")
        self.grid.wait.data[self.grid.wait.data > 0] -= 1

    def measure(self):
        return {"sheep": len(self.agents)}
