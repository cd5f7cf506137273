"""Fields over continuous space, and diffusion on every kind of space."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa.discrete_space import PropertyLayer
from scipy import ndimage

import abm
from abm.runs import checkpoint

SPACES = {
    "moore": lambda torus: abm.Grid((5, 6), torus),
    "von-neumann": lambda torus: abm.Grid((5, 6), torus, neighborhood="von-neumann"),
    "hex": lambda torus: abm.Grid((5, 6), torus, neighborhood="hex"),
    "line": lambda torus: abm.Grid((7,), torus),
    "cube": lambda torus: abm.Grid((3, 4, 5), torus),
    "network": lambda torus: abm.Network(nx.gnp_random_graph(12, 0.15, 1, directed=torus)),
}


@pytest.mark.parametrize("torus", [False, True])
@pytest.mark.parametrize("name", SPACES)
def test_each_cell_gives_its_share_equally_and_keeps_what_has_nowhere_to_go(name, torus):
    grid = SPACES[name](torus)
    grid.add_property_layer(PropertyLayer.from_data("heat", np.random.default_rng(0).random(grid.dimensions)))
    expected, most = {cell: cell.heat for cell in grid}, max(len(cell.neighborhood) for cell in grid)
    for cell in grid:
        for other in cell.neighborhood:
            gift = 0.6 * cell.heat / (len(cell.neighborhood) if name == "network" else most)
            expected[cell], expected[other] = expected[cell] - gift, expected[other] + gift
    grid.heat.diffuse(0.6)
    assert {cell: cell.heat for cell in grid} == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(1, 6), st.booleans()), min_size=2, max_size=3), st.floats(0, 1))
def test_diffusion_keeps_its_mass(axes, share):
    space = abm.ContinuousSpace([[0, side] for side, _ in axes], torus=[wraps for _, wraps in axes])
    field = space.create_property_layer("ink", np.random.default_rng(0).random([side for side, _ in axes]))
    before = field.data.sum()
    field.diffuse(share)
    assert field.data.sum() == pytest.approx(before, rel=1e-13) and field.data.min() >= 0


def test_a_drop_spreads_as_the_heat_equation_says():
    """A share s moves 3s/4 of the mass by one cell along each axis, so that is the variance of a step."""
    field = abm.ContinuousSpace([[0, 201]] * 2).create_property_layer("ink")
    field.data[100, 100] = 1
    for _ in range(600):
        field.diffuse(0.5)
    variance, squares = 600 * 0.75 * 0.5, ((np.indices((201, 201)) - 100) ** 2).sum(axis=0)
    exact = np.exp(-squares / 2 / variance) / (2 * np.pi * variance)
    np.testing.assert_allclose(field.data, exact, atol=0.002 * exact.max())


def test_eight_ninths_make_the_mean_of_nine():
    values = np.random.default_rng(0).random((8, 6), np.float32)
    field = abm.ContinuousSpace([[0, 4], [0, 3]], torus=True).create_property_layer(
        "ink", values, np.float32, cell_size=0.5
    )
    field.diffuse(8 / 9)
    np.testing.assert_allclose(field.data, ndimage.uniform_filter(values, 3, mode="wrap"), rtol=1e-6)


class Sniffer(abm.ContinuousSpaceAgent):
    slope: np.ndarray
    smelt: float = 0

    def sniff(self):
        self.slope = np.array(self.space.scent.gradient_at(self.position))
        self.smelt = self.space.cell_at(self.position).scent

    def step(self):
        self.sniff()
        self.position = self.space.torus_correct(self.position + self.model.space.scent.gradient_at(self.position))
        here = self.space.cell_at(self.position)
        here.scent += self.space.scent.cell_size
        here.visits += 1
        if self.unique_id == 1:
            self.space.scent.diffuse(0.3)

    def stray(self):
        self.smelt = self.space.cell_at(self.position + self.space.size).scent

    def misspell(self):
        self.smelt = self.space.cell_at(self.position).sent


def scented(axes, torus):
    def setup(model):
        model.space = abm.ContinuousSpace([[-2, 4], [1, 5], [0, 3]][:axes], torus=torus)
        model.space.create_property_layer("scent", model.rng.random((12, 8, 6)[:axes]), cell_size=0.5)
        model.space.create_property_layer("visits", 0, int)
        Sniffer.create_agents(model, 200, slope=np.zeros(axes))

    return setup


@pytest.mark.parametrize("torus", [False, True])
@pytest.mark.parametrize("axes", [2, 3])
def test_a_rule_reads_the_cell_and_numpys_gradient_there(sandbox, axes, torus):
    model = sandbox(scented(axes, torus))
    agents, scent = model.agents.simultaneous_do("sniff"), model.space.scent.data
    cells = ((agents.column("position") - model.space.dimensions[:, 0]) // 0.5).astype(int)
    slopes = np.stack(np.gradient(np.pad(scent, int(torus), "wrap"), 0.5), axis=-1)
    np.testing.assert_allclose(agents.column("slope"), slopes[tuple(cells.T + torus)])
    assert agents.column("smelt").tolist() == scent[tuple(cells.T)].tolist()


@pytest.mark.parametrize("axes", [2, 3])
def test_the_engines_agree_and_a_checkpoint_holds_the_fields(in_both_engines, sandbox, axes, tmp_path):
    whole, stopped, resumed = in_both_engines(scented(axes, True)), *(sandbox(scented(axes, True)) for _ in range(2))
    stopped.step()
    stopped.space.create_property_layer("late", 1.5, cell_size=0.25)
    checkpoint.save(stopped, tmp_path)
    checkpoint.restore(resumed, tmp_path)
    resumed.run_model()
    assert resumed.space.late.cell_size == 0.25 and whole.space.visits.data.sum() == 6 * 200
    resumed.space.remove_property_layer("late")
    np.testing.assert_equal(resumed.state(), whole.state())


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(
    ("rule", "cause"),
    [("stray", "outside the walls"), ("misspell", "Did you mean 'scent'"), ("step", "cannot change a cell")],
)
def test_a_bad_use_of_a_field_is_refused(sandbox, rule, cause, engine):
    with pytest.raises((abm.InputError, abm.SimulationError, AttributeError), match=cause):
        sandbox(scented(2, rule == "step"), engine=engine).agents.simultaneous_do(rule)


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda space: space.create_property_layer("a", cell_size=3), "Try cell_size=2.5"),
        (lambda space: space.create_property_layer("a", cell_size=np.nan), "above zero"),
        (lambda space: space.create_property_layer("a", cell_size=1e-6), "memory"),
        (lambda space: space.create_property_layer("a").diffuse(1.5), "between 0 and 1"),
        (lambda space: space.create_property_layer("a", 0, int).diffuse(0.5), "only floats"),
    ],
)
def test_a_bad_field_is_refused(use, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        use(abm.ContinuousSpace([[0, 10]] * 2, torus=True))
