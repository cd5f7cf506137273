from pathlib import Path

import abm
from abm.inputs import read_graph


class Settings(abm.Parameters):
    graph: Path | None = abm.input_file(doc="Who knows whom.")
    duration: float = abm.quantity(8.0, "ticks", low=0, doc="The run's length.")
    sample_every: float = abm.quantity(1.0, "ticks", low=1, doc="Time between samples.")


class Gossip(abm.CellAgent):
    heard: int = 0

    def step(self):
        for other in self.cell.neighborhood.agents:
            self.heard += self.random.random() < 0.5


class Rumour(abm.Model):
    parameter_class = Settings

    def setup(self):
        graph = read_graph(self.parameters.graph)
        self.grid = abm.Network(graph)
        Gossip.create_agents(self, len(graph), cell=self.grid.all_cells)

    def tick(self):
        self.agents.do("step")

    def measure(self):
        return {"heard": int(self.agents.column("heard").sum())}
