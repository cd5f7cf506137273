"""Neighbours against Mesa's own spaces and against brute force, and Mesa's drawing of ours."""

import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa import discrete_space
from mesa.visualization import SpaceRenderer
from mesa.visualization.components import AgentPortrayalStyle, PropertyLayerStyle

import abm

MESAS = {
    "moore": discrete_space.OrthogonalMooreGrid,
    "von-neumann": discrete_space.OrthogonalVonNeumannGrid,
    "hex": discrete_space.HexGrid,
}


class Dot(abm.CellAgent):
    pass


class Probe(abm.ContinuousSpaceAgent):
    reach: float
    errors: int

    def step(self):
        """Compare the search with a look at everyone, and then disturb the space."""
        found = self.neighbors(self.reach)
        near = [
            o for o in self.model.agents if o is not self and self.offset_to(o).dot(self.offset_to(o)) <= self.reach**2
        ]
        self.model.births += len(near)
        self.model.heat += len(found) != len(near) or not all(other in found for other in near)
        space = self.model.space
        mover = self.random.choice(self.model.agents)
        mover.position = self.random.uniform(space.x_min, space.x_max), self.random.uniform(space.y_min, space.y_max)
        if self.random.random() < 0.4:
            self.spawn()
        if self.random.random() < 0.3:
            self.random.choice(self.model.agents).remove()


class Beacon(Probe):
    pass


def around(cell, radius):
    return [near.coordinate for near in cell.get_neighborhood(radius)]


@given(
    st.lists(st.integers(1, 6), min_size=1, max_size=3), st.sampled_from(list(MESAS)), st.booleans(), st.integers(1, 3)
)
def test_a_neighbourhood_is_mesas(sides, shape, torus, radius):
    sides = (sides[0] * 2, sides[-1] * 2) if shape == "hex" else tuple(sides)
    ours, theirs = abm.Grid(sides, torus, neighborhood=shape), MESAS[shape](sides, torus, random=random.Random(0))
    for cell in list(theirs.all_cells)[::3]:
        assert sorted(around(ours[cell.coordinate], radius)) == sorted(set(around(cell, radius)) - {cell.coordinate})


@given(st.integers(1, 12), st.floats(0, 0.5), st.booleans(), st.integers(1, 4))
def test_a_networks_neighbourhood_is_networkxs(count, density, directed, radius):
    graph = nx.relabel_nodes(nx.gnp_random_graph(count, density, count, directed), "node {}".format)
    graph.add_edge("node 0", "node 0")
    network = abm.Network(graph)
    for node in graph:
        expected = set(nx.single_source_shortest_path_length(graph, node, radius)) - {node}
        assert sorted(around(network[node], radius)) == sorted(expected)


def test_a_random_cell_is_any_neighbour_equally_often():
    grid = abm.Grid((5, 5))
    for centre, count in (((0, 0), 3), ((0, 2), 5), ((2, 2), 8)):
        chosen = [grid[centre].neighborhood.select_random_cell().coordinate for _ in range(400 * count)]
        assert [chosen.count(near) for near in around(grid[centre], 1)] == pytest.approx([400] * count, abs=80)


@given(
    st.sampled_from([[[0, 10], [0, 10]], [[-3, 4], [1e6, 1e6 + 0.5]], [[0, 1e4], [0, 3e4]]]),
    st.tuples(st.booleans(), st.booleans()),
    st.lists(st.sampled_from([0, 1e-3, 0.3, 1, 2.5, 5, 11, 300, 1e5]), min_size=1, max_size=3),
    st.integers(0, 1000),
)
def test_neighbours_equal_brute_force_while_agents_move_appear_and_go(sandbox, bounds, torus, reaches, seed):
    def setup(model):
        model.space = abm.ContinuousSpace(bounds, torus)
        Probe.create_agents(model, 60, reach=np.resize(reaches, 60))
        corners = [(x, y) for x in bounds[0] for y in bounds[1]]
        Beacon.create_agents(model, 8, position=corners * 2, reach=reaches[0])

    model = sandbox(setup, rng=seed)
    model.run_model()
    assert model.births > 0
    assert model.heat == 0


def test_neighbours_equal_scipys_in_a_sparse_torus(sandbox):
    from scipy.spatial import KDTree

    def setup(model):
        model.space = abm.ContinuousSpace([[0, 5000], [0, 3000]], torus=True)
        Probe.create_agents(model, 800, position=model.rng.normal(0, 10, (800, 2)))

    agents = sandbox(setup).agents
    tree = KDTree(agents.column("position"), boxsize=(5000, 3000))
    for agent, near in zip(agents, tree.query_ball_point(tree.data, 2), strict=True):
        assert sorted(other.unique_id - 1 for other in [agent, *agent.neighbors(2)]) == sorted(near)


def test_a_position_wraps_on_a_torus_and_stops_at_walls(sandbox, crowd):
    one, other = sandbox(crowd(Probe)).agents[:2]
    one.position, other.position = (-0.5, 4), (5.25, 0)
    assert (one.position, other.position, one.offset_to(other)) == ((4.5, 4), (0.25, 0), (0.75, -4))
    for position, message in (((1, 4.01), "outside the walls"), ((np.nan, 1), "finite")):
        with pytest.raises(abm.SimulationError, match=message):
            one.position = position
    assert one.position == (4.5, 4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: abm.Grid(5), "whole sides"),
        (lambda: abm.Grid((5, 2.5)), "whole sides"),
        (lambda: abm.Grid((10**5, 10**5)), "cells are more than"),
        (lambda: abm.Grid((4, 4), capacity=0), "capacity"),
        (lambda: abm.Grid((4, 4), neighborhood="neumann"), "von-neumann"),
        (lambda: abm.Grid((4, 5), True, neighborhood="hex"), "even height"),
        (lambda: abm.Grid((4, 4)).create_property_layer("agents"), "taken"),
        (lambda: abm.Grid((4, 4)).create_property_layer("wait", 0.5, dtype=int), "Declare it float"),
        (lambda: abm.Network([(1, 2)]), "networkx graph"),
        (lambda: abm.ContinuousSpace([[0, 1], [1, 1]]), "rising"),
        (lambda: abm.ContinuousSpace([[0, 1]] * 4), "rising"),
    ],
)
def test_a_bad_space_is_refused(make, message):
    with pytest.raises(abm.InputError, match=message):
        make()


def test_an_edit_to_the_graph_does_not_pass_unseen(sandbox):
    model = sandbox(on(lambda: abm.Network(nx.path_graph(4))))
    nx.set_node_attributes(model.grid.G, 1, "size")
    model.step()
    model.grid.G.add_edge(0, 3)
    with pytest.raises(abm.SimulationError, match="graph has changed"):
        model.step()


def test_mesas_selection_of_cells_works(sandbox):
    model = sandbox(on(lambda: abm.Grid((3, 3), capacity=1)))
    model.grid.modify_properties("height", lambda height: height + 1)
    free = model.grid.select_cells({"height": lambda height: height > 1}, only_empty=True)
    assert set(free) == {cell.coordinate for cell in model.grid.empties} - {(0, 0)}
    assert model.grid[2, 2].height == 9
    assert model.grid.get_neighborhood_mask((0, 0)).sum() == 4


class Bare(abm.Model):
    def setup(self):
        self.grid = abm.Grid((3, 4))

    def tick(self):
        pass


def test_agents_are_made_at_an_array_of_coordinates():
    model, places = Bare(rng=1), np.array([[0, 3], [2, 1], [2, 1]])
    Dot.create_agents(model, 3, cell=places)
    assert [dot.cell.coordinate for dot in model.agents] == [(0, 3), (2, 1), (2, 1)]
    assert len(model.grid[2, 1].agents) == 2
    np.testing.assert_equal(model.agents.column("cell"), places)


@pytest.mark.parametrize("places", [[[0, 4]], [[-1, 0]], [[1, 1, 1]], [5]])
def test_coordinates_outside_the_grid_make_no_agent(places):
    model = Bare(rng=1)
    with pytest.raises(abm.InputError, match=r"within \(3, 4\)"):
        Dot.create_agents(model, 1, cell=np.array(places))
    assert not len(model.agents)


def on(make):
    def setup(model):
        space = make()
        if isinstance(space, abm.ContinuousSpace):
            model.space = space
            Probe.create_agents(model, 4)
        else:
            model.grid = space
            space.create_property_layer("height", np.arange(len(space.all_cells)).reshape(space.dimensions))
            Dot.create_agents(model, 4)

    return setup


SPACES = {shape: lambda shape=shape: abm.Grid((6, 4), neighborhood=shape) for shape in MESAS} | {
    "network": lambda: abm.Network(nx.karate_club_graph()),
    "continuous": lambda: abm.ContinuousSpace([[0, 3], [0, 2]], torus=True),
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("name", SPACES)
def test_stock_space_renderer_draws_agents_and_layers(name, sandbox):
    model = sandbox(on(SPACES[name]))
    renderer = SpaceRenderer(model, backend="matplotlib")
    renderer.draw_structure()
    axes = renderer.canvas
    renderer.draw_agents(lambda agent: AgentPortrayalStyle(color="red"))
    drawn = axes.collections[-1].get_offsets()
    assert len(drawn) == 4
    if name in ("moore", "continuous"):
        assert drawn.tolist() == [list(agent.pos) for agent in model.agents]
    if name in MESAS:
        renderer.draw_propertylayer(lambda layer: PropertyLayerStyle(colormap="viridis", colorbar=False))
        assert name == "hex" or axes.images[0].get_array().max() == 23


@pytest.mark.parametrize("name", SPACES)
def test_a_model_with_no_scene_shows_every_agent_and_its_layer(name, sandbox):
    model = sandbox(on(SPACES[name]))
    *behind, dots = (scene := model.scene()).layers
    assert len(dots.x) == 4
    assert scene.extent[0] <= dots.x.min() and dots.x.max() <= scene.extent[1]
    assert [layer.label for layer in behind] == {"network": [""], "continuous": []}.get(name, ["height"])
    assert model.picture().startswith(b"\x89PNG")
