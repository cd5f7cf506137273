"""A user's walkers, as they were written for 0.2.0. The runs beside this file are theirs."""

from scenarios.footpaths import Footpaths, Pedestrian


class Heavy(Pedestrian):
    comfort: float = 0.0

    def tread(self):
        row, column = self.cell_at(self.position)
        self.model.grid[column, row].footprints += 1 + self.random.gauss() ** 2

    def notice(self):
        row, column = self.cell_at(self.position)
        self.comfort += self.model.grid[column, row].ground + self.model.course[self.unique_id - 1, 2]


class OwnPark(Footpaths):
    agent_class = Heavy

    def run_rules(self):
        super().run_rules()
        self.agents.do("notice")

    def tick(self):
        self.population["walked"][:] *= 1.001
        self.fields["ground"][3, 5] = 1
        super().tick()

    def measure(self):
        return super().measure() | {"out": (self.population["wait"] == 0).sum()}
