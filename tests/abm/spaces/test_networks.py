"""Networks that change, their edges' attributes and their routes, against networkx."""

import copy

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.errors import told
from abm.runs import checkpoint

engines = pytest.mark.parametrize("engine", ["python", "compiled"])


class Builder(abm.CellAgent):
    way: list[abm.Cell]
    seen: float = 0

    def edit(self, edits):
        grid = self.model.grid
        for first, second, weight in edits:
            a, b = grid.all_cells[first], grid.all_cells[second]
            if a is b:
                continue
            if not grid.is_connected(a, b):
                grid.add_connection(a, b)
                grid.edge(a, b).weight = weight
            elif weight % 2:
                grid.remove_connection(a, b)
            else:
                grid.edge(a, b).weight += 0.5

    def plan(self, first, second, weight):
        self.way = self.model.grid.route(self.model.grid.all_cells[first], self.model.grid.all_cells[second], weight)

    def step(self):
        grid = self.model.grid
        other = grid.all_cells.select_random_cell()
        self.seen += len(grid.route(self.cell, other))
        if other is not self.cell and len(self.cell.neighborhood):
            grid.remove_connection(self.cell, self.cell.neighborhood.select_random_cell())
            grid.add_connection(self.cell, other)
            edge = grid.edge(other, self.cell)
            edge.length = self.random.random()
            edge.is_new = 1

    def unlink(self):
        self.model.grid.remove_connection(self.model.grid[0], self.model.grid[2])  # here

    def weigh_nothing(self):
        self.seen = self.model.grid.edge(self.model.grid[0], self.model.grid[2]).weight  # here

    def weigh_new(self):
        self.model.grid.add_connection(self.model.grid[0], self.model.grid[2])
        self.seen = self.model.grid.edge(self.model.grid[0], self.model.grid[2]).weight  # here

    def misspell(self):
        self.seen = self.model.grid.edge(self.model.grid[0], self.model.grid[1]).wieght  # here

    def loop(self):
        self.model.grid.add_connection(self.cell, self.cell)  # here

    def by_nodes(self):
        self.model.grid.add_connection(0, 2)  # here

    def go_downhill(self):
        self.model.grid.edge(self.model.grid[2], self.model.grid[3]).weight = -1
        self.way = self.model.grid.route(self.model.grid[0], self.model.grid[1], weight="weight")  # here

    def go_by_time(self):
        self.way = self.model.grid.route(self.model.grid[0], self.model.grid[1], weight="time")  # here


def on(graph, count=1):
    def setup(model):
        model.grid = abm.Network(graph)
        Builder.create_agents(model, count)

    return setup


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([3, 12, 40]), st.sampled_from(["python", "compiled"]))
def test_edits_and_routes_are_those_of_networkx(sandbox, seed, directed, count, engine):
    rng, given_graph = np.random.default_rng(seed), nx.gnp_random_graph(count, 0.1, seed, directed)
    given_graph.add_edge(0, 1)
    for _, _, data in given_graph.edges(data=True):
        data.update(weight=int(rng.integers(0, 9)))
    expected, before = given_graph.copy(), given_graph.copy()
    model, edits = sandbox(on(given_graph), engine=engine), rng.integers(0, count, (4 * count, 3))
    model.agents.do("edit", edits)
    for a, b, weight in (row for row in edits.tolist() if row[0] != row[1]):
        if not expected.has_edge(a, b):
            expected.add_edge(a, b, weight=weight)
        elif weight % 2:
            expected.remove_edge(a, b)
        else:
            expected[a][b]["weight"] += 0.5
    assert nx.utils.graphs_equal(model.grid.G, expected) and nx.utils.graphs_equal(given_graph, before)
    assert all({cell.coordinate for cell in model.grid[node].neighborhood} == set(expected[node]) for node in expected)
    for a, b in rng.integers(0, count, (10, 2)).tolist():
        for weight in ("weight", None) if expected.size() else ():
            way = [cell.coordinate for cell in model.agents.do("plan", a, b, weight)[0].way]
            if not nx.has_path(expected, a, b):
                assert way == []
                continue
            cost = nx.path_weight(expected, way, weight) if weight else len(way) - 1
            assert (way[0], way[-1], cost) == (a, b, nx.shortest_path_length(expected, a, b, weight))


def test_a_rewired_network_of_names_survives_a_copy_and_a_checkpoint(in_both_engines, sandbox, tmp_path, caplog):
    graph = nx.les_miserables_graph()
    whole, stopped, resumed = in_both_engines(on(graph, 30)), sandbox(on(graph, 30)), sandbox(on(graph, 30))
    places = whole.scene().layers[-1].x
    stopped.step(), stopped.step()
    assert stopped.grid.G is not graph
    checkpoint.save(stopped, tmp_path)
    checkpoint.restore(resumed, tmp_path)
    for model in copy.deepcopy(stopped), resumed:
        model.run_model()
        np.testing.assert_equal(model.state(), whole.state())
        assert nx.utils.graphs_equal(model.grid.G, whole.grid.G)
    state = whole.state()
    assert set(map(frozenset, state["edges"].tolist())) == set(map(frozenset, whole.grid.G.edges))
    assert state["nodes"][state["cell"]].tolist() == [agent.cell.coordinate for agent in whole.agents]
    assert places.tolist() == sandbox(on(graph, 30)).scene().layers[-1].x.tolist()
    assert not caplog.text


def test_a_street_graph_goes_by_its_shortest_parallel_edge_and_is_drawn_on_the_map(sandbox):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, {"x": 10 + node / 100, "y": 60.0}) for node in range(3))
    graph.add_edges_from([(0, 2, {"length": 9, "name": "ring"}), (0, 2, {"length": 2.5, "oneway": True})])
    graph.add_edges_from([(0, 1, {"length": 2}), (1, 2, {"length": 2})])
    model = sandbox(on(graph))
    grid, scene = model.grid, model.scene()
    assert grid.route(grid[0], grid[2]) == [grid[0], grid[2]] and grid.route(grid[2], grid[0]) == []
    assert grid.edge(grid[0], grid[2]).oneway is True
    grid.remove_connection(grid[0], grid[1])
    assert list(grid.G[0][2].values()) == [{"length": 9, "name": "ring"}, {"length": 2.5, "oneway": True}]
    assert scene.layers[-1].x[0] == 10 + model.agents[0].cell.coordinate / 100 and scene.aspect == pytest.approx(2)


def weighted_path():
    return nx.Graph([(node, node + 1, {"weight": 1.0}) for node in range(3)])


@engines
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("unlink", "no edge between"),
        ("weigh_nothing", "no edge between"),
        ("weigh_new", "this edge has no weight"),
        ("misspell", "Did you mean 'weight'"),
        ("loop", "to itself"),
        ("by_nodes", "must be one of the"),
        ("go_downhill", "negative weight"),
        ("go_by_time", "no edge has a number"),
    ],
)
def test_a_bad_use_of_edges_is_refused_with_its_line(sandbox, rule, cause, engine):
    with pytest.raises((ValueError, TypeError, AttributeError, abm.SimulationError), match=cause) as caught:
        sandbox(on(weighted_path()), engine=engine).agents.do(rule)
    assert engine == "python" or "# here" in told(caught.value)


@engines
def test_no_edge_changes_in_a_simultaneous_pass(sandbox, engine):
    with pytest.raises((abm.InputError, abm.SimulationError), match="cannot change the network"):
        sandbox(on(nx.complete_graph(9), 9), engine=engine).agents.simultaneous_do("step")


def test_attributes_that_networkx_sets_later_are_read_again(sandbox):
    model = sandbox(on(graph := weighted_path()))
    model.agents.do("plan", 0, 3, "weight")
    nx.set_edge_attributes(graph, -1.0, "weight")
    with pytest.raises(abm.SimulationError, match="negative weight"):
        model.agents.do("plan", 0, 3, "weight")
