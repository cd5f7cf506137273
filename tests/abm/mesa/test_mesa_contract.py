"""Each public name of Mesa's classes means here what it means in Mesa, or is refused with what to write.

An expression is tried on a small model of Mesa's own and on its twin. A name of Mesa's that has none fails the walk.
"""

import copy
import logging
import re
from types import SimpleNamespace

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from mesa import discrete_space as discrete
from mesa.experimental import continuous_space as continuous

import abm

HAS_SCENARIOS = hasattr(mesa.Model, "scenario")
ENERGIES, CELLS, POINTS = [3, 1, 2], [(0, 0), (1, 1), (1, 1)], [(1.0, 1.0), (2.0, 3.0), (4.0, 0.5)]


class Walker(abm.CellAgent):
    energy: int

    def gain(self, amount=1):
        self.energy += amount
        return self.energy


class Bird(abm.ContinuousSpaceAgent):
    pass


class Twin(abm.Model):
    class parameter_class(abm.Parameters):
        noise: float = abm.quantity(0.1, live=True, doc="Anything.")
        linked: bool = abm.quantity(False, doc="Whether its grid is a network.")

    def setup(self):
        self.grid = abm.Network(nx.path_graph(4)) if self.parameters.linked else abm.Grid((3, 2))
        self.space = abm.ContinuousSpace([[0, 5], [0, 4]])

    def tick(self):
        self.running = self.ticks < 2


class MesasWalker(discrete.CellAgent):
    def __init__(self, model, energy=0, cell=None):
        super().__init__(model)
        self.energy, self.cell = energy, cell

    gain = Walker.gain


class MesasModel(mesa.Model):
    def step(self):
        self.running = self.steps < 3


def names_in(is_ours, linked):
    if is_ours:
        model = Twin(rng=1, linked=linked)
        grid, space, kind = model.grid, model.space, Walker
    else:
        model, kind = MesasModel(rng=1), MesasWalker
        grid = discrete.OrthogonalMooreGrid((3, 2), random=model.random)
        grid = discrete.Network(nx.path_graph(4), random=model.random) if linked else grid
        space = continuous.ContinuousSpace([[0, 5], [0, 4]], random=model.random)
    places = [0, 2, 2] if linked else CELLS
    walkers = [kind(model, energy=energy, cell=grid[place]) for energy, place in zip(ENERGIES, places, strict=True)]
    birds = [Bird(model) if is_ours else continuous.ContinuousSpaceAgent(space, model) for _ in POINTS]
    for bird, point in zip(birds, POINTS, strict=True):
        bird.position = point
    layer = None if linked else grid.create_property_layer("food", 2.0)
    agents, cell = model.agents_by_type[kind].select(lambda each: True), walkers[0].cell
    own = {
        "agent": walkers[0],
        "other": walkers[1],
        "bird": birds[0],
        "around": cell.neighborhood,
        "Kind": kind,
        "pd": pd,
    }
    return globals() | locals() | own | {"heard": (heard := []), "hear": lambda signal: heard.append(signal.name)}


def refused(expression, advice):
    return SimpleNamespace(expression=expression, advice=advice)


TIME = "'time', mesa.experimental.mesa_signals.ALL, hear"
OF_AGENTS = {
    "advance step": "agent.{}(), agent.energy",
    "create_agents": "Kind.create_agents(model, 2, energy=[7, 8], cell=cell).get('energy'), len(cell.agents)",
    "from_dataframe": "Kind.from_dataframe(model, pd.DataFrame({{'energy': [7, 8]}}), cell=cell).get('energy')",
    "random": "agent.random.choice([4])",
    "rng": "agent.rng.integers(4, 5)",
    "remove": "agent.remove(), agent.remove(), model.agents, cell.agents",
    "scenario": "agent.scenario is model.scenario",
}
OF_CELL_SPACES = {
    "add_cell remove_cell": refused("grid.{}(cell)", "property layer"),
    "agents all_cells cutoff_empties empties": "grid.{}",
    "select_random_empty_cell": "grid.select_random_empty_cell().is_empty",
    "find_nearest_cell": refused("grid.find_nearest_cell((0, 0))", r"grid\["),
}
PROBES = {
    mesa.Model: {
        "agents": "model.agents",
        "agent_types": "len(model.agent_types), Kind in model.agent_types",
        "agents_by_type": "model.agents_by_type[Kind]",
        "deregister_agent": "model.deregister_agent(agent), model.agents",
        "register_agent": refused("mesa.Agent(model)", "abm.Agent"),
        "remove_all_agents": "model.remove_all_agents(), model.agents, cell.agents",
        "reset_randomizer": "[(model.reset_randomizer(s), agent.random.random())[1] for s in (4, 5, 4)].count("
        "(model.reset_randomizer(4), agent.random.random())[1])",
        "reset_rng": "[(model.reset_rng(s), agent.rng.random())[1] for s in (4, 5, 4)].count("
        "(model.reset_rng(4), agent.rng.random())[1])",
        "run_model": "model.run_model(), model.running",
        "step": "model.step(), model.steps",
        "time": "model.step(), model.time",
        "run_for run_until": "model.{}(2), model.steps",
        "scenario": "model.scenario.model is model",
        "schedule_event": "model.schedule_event(other.gain, after=1.5) and model.run_for(2), other.energy",
        "schedule_recurring": "(kept := model.schedule_recurring(other.gain, mesa.time.Schedule(interval=1.0)))"
        " and model.run_for(2), other.energy",
        "observables": "sorted(model.observables)",
        "observe": f"model.observe({TIME}), model.step(), heard",
        "unobserve": f"model.observe({TIME}), model.unobserve({TIME}), model.step(), heard",
        "clear_all_subscriptions": f"model.observe({TIME}), model.clear_all_subscriptions('time'), model.step(), heard",
        "notify": f"model.observe({TIME}), model.notify('time', 'changed'), heard",
        "batch suppress": f"model.observe({TIME}), bool(model.{{}}().__enter__()), model.step(), heard",
    },
    mesa.Agent: OF_AGENTS,
    discrete.CellAgent: OF_AGENTS | {
        "cell": "setattr(agent, 'cell', other.cell), agent.cell, cell.agents",
        "move_to": "agent.move_to(other.cell), agent.cell.agents",
        "move_relative": ["agent.move_relative((1, 0)), agent.cell", "agent.move_relative((-1, 0))"],
    },
    continuous.ContinuousSpaceAgent: OF_AGENTS | {
        "get_nearest_neighbors": "sorted(zip(*bird.get_nearest_neighbors(1)))",
        "get_neighbors_in_radius": "bird.get_neighbors_in_radius(2.5)",
        "position": "list(bird.position)",
        "pos": "list(bird.pos)",
        "space": "bird.space is space",
    },
    mesa.agent.AgentSet: {
        "add": "agents.add(bird), agents",
        "agg": "agents.agg('energy', [min, sum])",
        "clear": "agents.clear(), agents, model.agents",
        "count index discard remove": "agents.{}(other), agents",
        "do shuffle_do": "agents.{}('gain', 2).get('energy')",
        "get": "agents.get('energy'), agents.get(['energy', 'none'], 'default', 0)",
        "groupby": "agents.groupby(lambda each: each.energy % 2).agg('energy', sum)",
        "isdisjoint": "agents.isdisjoint([bird]), agents.isdisjoint([agent])",
        "map": "agents.map('gain')",
        "pop": "agents.pop(), agents",
        "select": "agents.select(lambda each: each.energy > 1, at_most=1), model.agents.select(agent_type=Kind)",
        "set": "agents.set('energy', 9).get('energy')",
        "shuffle": "sorted(agents.shuffle().get('energy'))",
        "sort": "agents.sort('energy'), agents.sort('energy', ascending=True)",
        "to_list": "agents.to_list()",
        "copy": "(made := model.agents.copy()).discard(agent), made, model.agents",
    },
    discrete.Cell: {
        "agents capacity coordinate is_empty is_full neighborhood": "cell.{}",
        "get_neighborhood": "sorted(each.coordinate for each in cell.get_neighborhood(2, True))",
        "add_agent remove_agent": refused("cell.{}(agent)", "agent.cell"),
        "connect disconnect": refused("cell.{}(other.cell)", "_connection"),
        "connections": refused("cell.connections", "neighborhood"),
        "empty": refused("cell.empty", "is_empty"),
        "position": refused("cell.position", "coordinate"),
        "properties": refused("cell.properties", "attribute of the cell"),
        "random": refused("cell.random", "self.random"),
    },
    discrete.CellCollection: {
        "agents cells": "around.{}",
        "select": "around.select(lambda each: each.is_empty, at_most=1), around[other.cell]",
        "select_random_agent": [
            "around.select_random_agent().cell" + ", grid.empties.select_random_agent(default=None)" * HAS_SCENARIOS,
            "grid.empties.select_random_agent()",
        ],
        "select_random_cell": "around.select_random_cell() in around.cells",
    },
    discrete.OrthogonalMooreGrid: OF_CELL_SPACES | {
        "add_connection remove_connection": refused("grid.{}(cell, other.cell)", "abm.Network"),
        "width height": "grid.{}",
        "add_property_layer": "grid.add_property_layer(discrete.PropertyLayer('wet', (3, 2), 5.0)), cell.wet",
        "create_property_layer": "grid.create_property_layer('wet', 5, int).data, cell.wet",
        "remove_property_layer": "grid.remove_property_layer('food'), hasattr(cell, 'food')",
        "get_neighborhood_mask": "grid.get_neighborhood_mask((0, 0), False)",
        "modify_properties": "grid.modify_properties('food', np.add, 1), cell.food",
        "set_property": "grid.set_property('food', 7.0), cell.food",
        "select_cells": "grid.select_cells({{'food': lambda food: food > 1}})",
    },
    discrete.Network: OF_CELL_SPACES | {
        "add_connection": "grid.add_connection(cell, grid[3]), agent.move_relative(3), agent.cell.neighborhood",
        "remove_connection": ["grid.remove_connection(cell, grid[1]), cell.neighborhood", "agent.move_relative(3)"],
    },
    discrete.PropertyLayer: {
        "aggregate": "layer.aggregate(np.sum)",
        "data": "layer.data",
        "from_data": "type(layer).from_data('wet', np.ones((3, 2))).data",
        "modify_cells": "layer.modify_cells(np.multiply, 3), cell.food",
        "propertylayer_experimental_warning_given": "isinstance(layer.propertylayer_experimental_warning_given, bool)",
        "select_cells": "layer.select_cells(lambda food: food > 1)",
        "set_cells": "layer.set_cells(4.0, lambda food: food > 1), cell.food",
    },
    continuous.ContinuousSpace: {
        "agents width height x_min x_max y_min y_max": "space.{}",
        "calculate_difference_vector": "space.calculate_difference_vector(np.ones(2))",
        "calculate_distances": "space.{0}((1, 2)), space.{0}((1, 2), metric='cityblock')",
        "get_agents_in_radius": "space.get_agents_in_radius((1, 2), 2)",
        "get_k_nearest_agents": "space.get_k_nearest_agents((4, 1), 1)",
        "in_bounds": "space.in_bounds((1, 2)), space.in_bounds((6, 2))",
        "torus_correct": "list(space.torus_correct((1, 2)))",
    },
}  # fmt: skip


def public_names(kind):
    kinds = [kind, type(mesa.Model().agents)] if kind is mesa.agent.AgentSet else [kind]
    return sorted({name for each in kinds for name in dir(each) if not name.startswith("_")})


def plain(value):
    if isinstance(value, mesa.Agent):
        return value.unique_id
    if hasattr(value, "coordinate"):
        return value.coordinate
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, float):
        return round(value, 12)
    return [plain(each) for each in value] if np.iterable(value) and not isinstance(value, str) else value


def outcome(expression, is_ours, linked):
    try:
        return plain(eval(expression, names_in(is_ours, linked)))
    except (ValueError, LookupError) as error:
        return error


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", PROBES, ids=lambda kind: kind.__name__)
def test_each_of_mesas_names_means_the_same_or_is_refused(kind):
    probes = {name: probe for names, probe in PROBES[kind].items() for name in names.split()}
    assert [name for name in public_names(kind) if name not in probes] == []
    linked, faults = kind is discrete.Network, []
    for name in public_names(kind):
        if isinstance(probe := probes[name], SimpleNamespace):
            with pytest.raises((abm.InputError, AttributeError), match=probe.advice):
                eval(probe.expression.format(name), names_in(True, linked))
            continue
        for number, form in enumerate([probe] if isinstance(probe, str) else probe):
            ours, theirs = (outcome(form.format(name), is_ours, linked) for is_ours in (True, False))
            is_error = number > 0  # A second form is one that Mesa refuses.
            agrees = isinstance(ours, type(theirs)) if is_error else ours == theirs
            if not agrees or isinstance(theirs, Exception) != is_error:
                faults.append(f"{form.format(name)}: {ours!r}, and in Mesa {theirs!r}")
    assert not faults, "\n".join(faults)


class Roamer(abm.CellAgent):
    met: int

    def meets(self):
        other = self.cell.neighborhood.select_random_agent(default=None)
        self.met += other.unique_id if other is not None else -1
        self.move_relative((1, -1))

    def leaves_twice(self):
        self.remove()
        self.remove()

    def draws(self):
        self.met = self.random.randrange(10**9)


def test_mesas_calls_mean_the_same_in_a_rule(in_both_engines, crowd):
    model = in_both_engines(crowd(Roamer, count=4), lambda model: model.agents.do("meets"), duration=1)
    assert min(model.agents.get("met")) == -1 < max(model.agents.get("met"))
    for how in ("do", "simultaneous_do"):
        model = in_both_engines(crowd(Roamer), lambda model, how=how: getattr(model.agents, how)("leaves_twice"))
        assert len(model.agents) == len(model.grid.all_cells.agents) == 0


def test_a_step_off_the_grid_is_a_value_error_in_a_rule(sandbox, engine):
    def setup(model):
        model.grid = abm.Grid((2, 2))
        Roamer(model, cell=model.grid[0, 0])

    with pytest.raises(ValueError, match="off the grid"):
        sandbox(setup, engine=engine).agents.do("meets")


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("reset", ["reset_rng", "reset_randomizer"])
def test_a_reset_reaches_the_draws_of_rules(sandbox, crowd, reset):
    model, drawn = sandbox(crowd(Roamer), rng=1), []
    for seed in (5, 6, 5):
        getattr(model, reset)(seed)
        drawn.append(model.agents.do("draws").get("met"))
    assert drawn[0] == drawn[2] != drawn[1]
    assert copy.deepcopy(model).agents.do("draws").get("met") == model.agents.do("draws").get("met")
    with pytest.raises(abm.InputError, match="rng="):
        getattr(abm.create("locusts", count=20), reset)(5)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("self.cell.disconnect(self.cell)", "remove_connection"),
        ("self.met = len(self.cell.connections)", "neighborhood"),
        ("self.met = self.cell.position[0]", "coordinate"),
        ("self.met = len(self.cell.neighborhood[self.cell])", "cell.agents"),
        ("self.model.deregister_agent(self)", "remove"),
        ("self.met = len(self.model.agents.copy())", "list"),
    ],
)
def test_a_rule_is_told_what_to_write(sandbox, crowd, line, advice):
    exec(f"def step(self):\n    {line}", names := {"__name__": __name__})
    with pytest.raises(abm.InputError, match=advice) as refusal:
        sandbox(crowd(type("Trier", (Roamer,), {"step": names["step"]}))).step()
    assert not re.search("property layer|[Dd]eclare", str(refusal.value))


def test_a_scenarios_values_are_parameters():
    make = mesa.experimental.scenarios.Scenario if HAS_SCENARIOS else SimpleNamespace
    model = Twin(scenario=(given := make(noise=0.9, rng=7)))
    assert (model.parameters.noise, model.scenario.noise, model.seed) == (0.9, 0.9, 7)
    model.change(noise=0.5)
    assert (model.scenario.noise, given.noise) == (0.5, 0.9) or not HAS_SCENARIOS
    with pytest.raises(abm.InputError, match="Did you mean 'noise'"):
        Twin(scenario=make(nose=0.9))
    with pytest.raises(abm.InputError, match="one seed"):
        Twin(scenario=make(rng=7), rng=8)


@pytest.mark.skipif(not HAS_SCENARIOS, reason="Mesa 3.3 has no signals")
def test_signals_of_births_are_refused():
    signals = mesa.experimental.mesa_signals.ModelSignals
    for signal in (signals.AGENT_ADDED, signals.AGENT_REMOVED):
        with pytest.raises(abm.InputError, match=r"abm\.python"):
            Twin().observe("agents", signal, plain)


def test_an_own_way_of_registering_is_reported(caplog):
    class Counting(Twin):
        def register_agent(self, agent):
            super().register_agent(agent)

    with caplog.at_level(logging.WARNING):
        Counting()
    assert "`register_agent` is not called" in caplog.text
