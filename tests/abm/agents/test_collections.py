"""Counting and indexing give what a list would, also where an index stands in for the list."""

import networkx as nx
import numpy as np
import pytest

import abm


class Jostler(abm.CellAgent):
    faults: int = 0
    checks: int = 0

    def check(self, holds):
        self.checks, self.faults = self.checks + 1, self.faults + (not holds)

    def step(self):
        listed = list(self.cell.agents)
        place = self.random.randrange(len(listed))
        self.check(len(self.cell.agents) == len(listed) and self.cell.agents[place] is listed[place])
        everyone = list(self.model.agents)
        place = self.random.randrange(len(everyone))
        self.check(len(self.model.agents) == len(everyone) and self.model.agents[place] is everyone[place])
        self.check(self.model.agents.by_id(everyone[place].unique_id) is everyone[place])
        cells = list(self.cell.neighborhood)
        self.check(len(self.cell.neighborhood) == len(cells) and self.cell.neighborhood[-1] is cells[-1])
        luck = self.random.random()
        if luck < 0.15:
            self.spawn()
        elif luck < 0.3:
            self.remove()
        elif luck < 0.8:
            self.cell = self.cell.neighborhood.select_random_cell()


class Other(Jostler):
    pass


@pytest.mark.parametrize("grid", [lambda: abm.Grid((2, 2)), lambda: abm.Network(nx.star_graph(200))])
def test_crowded_cells_and_all_agents_are_indexed_like_lists_while_agents_come_go_and_move(grid, in_both_engines):
    def setup(model):
        model.grid = grid()
        for kind in Jostler, Other:
            kind.create_agents(model, 100)

    agents = in_both_engines(setup).agents
    assert (agents.column("faults").sum(), agents.column("checks").max()) == (0, 6 * 4)


class Mover(abm.CellAgent):
    def step(self):
        self.cell = self.model.grid.select_random_empty_cell()
        self.cell.arrivals += 1


def test_on_a_nearly_full_grid_each_empty_cell_is_as_likely(sandbox):
    def setup(model):
        model.grid = abm.Grid((100, 100), capacity=1)
        model.grid.create_property_layer("arrivals", 0, dtype=int)
        Mover.create_agents(model, 100**2 - 4)

    model = sandbox(setup)
    one = model.agents.take([0])
    for _ in range(5000):
        one.do("step")
    arrivals = np.sort(model.grid.arrivals.data, axis=None)
    assert arrivals[-6] == 0
    assert arrivals[-5:] == pytest.approx(1000, abs=4 * (5000 * 0.2 * 0.8) ** 0.5)


class Counter(abm.CellAgent):
    value: float
    result: float = 0

    def count_all(self):
        for other in self.model.agents:
            self.result += sum(1 for _ in other.cell.agents)

    def rank(self):
        ordered = sorted(self.model.agents, key=lambda one: one.value)
        for place, one in enumerate(ordered):
            one.result = place


def counters(sandbox, count):
    def setup(model):
        model.grid = abm.Grid((1, 1))
        Counter.create_agents(model, count, value=model.rng.integers(0, count // 2, count))

    return sandbox(setup)


def test_a_turn_that_reads_everyones_cell_holds_only_one_listing_at_a_time(sandbox):
    model = counters(sandbox, 3000)
    model.agents.take([0]).do("count_all")
    assert model.agents[0].result == 3000**2
    assert model._world.worker.room < 20 * 3000


def test_a_million_are_sorted_stably_in_one_turn(sandbox):
    """Sorting by insertion would take an hour."""
    agents = counters(sandbox, 10**6).agents
    agents.take([0]).do("rank")
    assert (np.argsort(agents.column("result")) == np.argsort(agents.column("value"), kind="stable")).all()
