"""The main jobs, written so that they hold on every Mesa. CI runs this file on the alpha of Mesa 4 as well."""

from random import Random
from typing import Literal

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from mesa.examples.basic.boltzmann_wealth_model.model import BoltzmannWealth
from mesa.visualization import SpaceRenderer
from mesa.visualization.components import PropertyLayerStyle

import abm
import batch
from abm.mesa.plain_models import construct
from abm.mesa.versions import HAS_LAYER_CLASS
from abm.runs import checkpoint


class Grazer(abm.CellAgent):
    eaten: float

    def graze(self):
        self.cell = self.cell.neighborhood.select_random_cell()
        self.eaten += self.cell.food / 2
        self.cell.food /= 2


class Drifter(abm.ContinuousSpaceAgent):
    eaten: float

    def graze(self):
        self.position += abm.Vector(self.random.random(), self.random.random())
        cell = self.model.space.cell_at(self.position)
        self.eaten += cell.food / 2
        cell.food /= 2


class Pasture(abm.Model):
    """It begins with 16 units of food, which spread and are eaten."""

    class parameter_class(abm.Parameters):
        ground: Literal["grid", "network", "continuous"] = abm.choice("grid", doc="The kind of space.")
        share: float = abm.quantity(0.2, low=0, high=1, live=True, doc="Of the food, which spreads in a tick.")
        duration: float = abm.quantity(8.0, low=0, doc="Ticks.")

    def setup(self):
        if self.parameters.ground == "continuous":
            self.space = abm.ContinuousSpace([[0, 4], [0, 4]], torus=True)
        else:
            self.grid = abm.Grid((4, 4)) if self.parameters.ground == "grid" else abm.Network(nx.cycle_graph(16))
        self.ground.create_property_layer("food", 1.0)
        (Drifter if self.parameters.ground == "continuous" else Grazer).create_agents(self, 3)
        self.luck = 0.0

    @property
    def ground(self):
        return self.space if self.parameters.ground == "continuous" else self.grid

    def tick(self):
        self.agents.shuffle_do("graze")
        self.ground.food.diffuse(self.parameters.share)
        self.luck += self.random.random() + self.rng.random()

    def measure(self):
        return {"eaten": self.agents.agg("eaten", sum), "left": self.ground.food.aggregate(np.sum), "luck": self.luck}


GROUNDS = pytest.mark.parametrize("ground", ["grid", "network", "continuous"])


@GROUNDS
def test_food_that_spreads_and_is_eaten_is_conserved_in_both_engines(ground):
    models = [Pasture(ground=ground, rng=1, engine=engine) for engine in ("python", "compiled")]
    for model in models:
        model.run_model()
    np.testing.assert_equal(models[1].state(), models[0].state())
    rows = models[1].datacollector.get_model_vars_dataframe()
    assert (rows.eaten + rows.left).tolist() == pytest.approx([16] * 9)
    assert rows.eaten.is_monotonic_increasing and rows.eaten.iloc[-1] > 3


@GROUNDS
def test_a_resumed_run_equals_an_unbroken_one(ground, tmp_path):
    unbroken, resumed = Pasture(ground=ground, rng=1), Pasture(ground=ground, rng=1)
    for _ in range(3):
        unbroken.step()
    checkpoint.save(unbroken, tmp_path)
    checkpoint.restore(resumed, tmp_path)
    assert resumed.ticks == 3
    unbroken.run_model()
    resumed.run_model()
    assert resumed.datacollector.model_vars == unbroken.datacollector.model_vars


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_models_generators_are_the_standard_ones_for_its_seed():
    model = Pasture(rng=5)
    assert (model.random.random(), model.rng.random()) == (Random(5).random(), np.random.default_rng(5).random())
    model.reset_rng(6)
    model.reset_randomizer(6)
    assert (model.random.random(), model.rng.random()) == (Random(6).random(), np.random.default_rng(6).random())


def test_a_grid_selects_cells_by_its_layers():
    model = Pasture(rng=1)
    model.agents.set("cell", model.grid[0, 0])
    model.grid.food.data = np.arange(16.0).reshape(4, 4)
    model.grid.modify_properties("food", np.multiply, -1)
    assert model.grid.select_cells(extreme_values={"food": "highest"}, only_empty=True) == [(0, 1)]
    assert model.grid[0, 1].food == -1


@pytest.mark.filterwarnings("ignore")
def test_mesas_renderer_draws_a_layer():
    model = Pasture(rng=1)
    model.step()
    renderer = SpaceRenderer(model, backend="matplotlib")
    renderer.backend_renderer.initialize_canvas(axes := Figure().add_subplot())
    draw = renderer.draw_propertylayer if HAS_LAYER_CLASS else renderer.draw_property_layer
    draw(lambda layer: PropertyLayerStyle(colormap="viridis", colorbar=False))
    np.testing.assert_equal(axes.images[0].get_array().data, model.grid.food.data.T)


@pytest.mark.skipif(not hasattr(mesa.Model, "scenario"), reason="Mesa 3.3 has no scenarios")
def test_a_scenario_gives_the_parameters_and_decides_the_run():
    scenarios = [mesa.experimental.scenarios.Scenario(share=0.9, rng=seed) for seed in (7, 7, 8, 9)]
    first, again, other = (Pasture(scenario=scenario) for scenario in scenarios[:3])
    assert first.seed == again.seed != other.seed
    first.change(share=0.5)
    assert (again.parameters.share, first.scenario.share, scenarios[0].share) == (0.9, 0.5, 0.9)
    with pytest.raises(abm.InputError, match="one seed"):
        Pasture(scenario=scenarios[3], rng=8)


def test_the_command_runs_a_scenario_into_a_folder(command, tmp_path):
    assert command("run", "locusts", "--set", "count=64", "--set", "duration=60", "--out", "band").returncode == 0
    assert pd.read_csv(tmp_path / "band/series.csv").time.iloc[-1] == 60
    assert (tmp_path / "band/picture.png").exists()


def test_a_sweep_of_a_scenario_equals_its_single_runs():
    table = batch.sweep("locusts", set={"duration": 60}, vary={"count": [32, 64]}, workers=1)
    model = abm.create("locusts", duration=60, count=64, rng=int(table.seed.iloc[-1]))
    model.run_model()
    measures = {name: value for name, value in model.summary().items() if isinstance(value, float)}
    assert measures and table.iloc[-1][list(measures)].to_dict() == pytest.approx(measures, nan_ok=True)


def test_one_of_mesas_own_examples_sweeps_from_python():
    table = batch.sweep(BoltzmannWealth, set={"width": 5}, vary={"n": [10, 40]}, replicates=2, steps=12, workers=1)
    model = construct(BoltzmannWealth, {"n": 40, "width": 5}, int(table.seed[3]))
    for _ in range(12):
        model.step()
    assert table.Gini[3] == model.datacollector.model_vars["Gini"][-1] != table.Gini[2]
