"""Passes, births and deaths, sets, and draws."""

import copy
import gc
import pickle
from collections import Counter

import mesa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import abm
from abm import machine
from abm.agents.agent import Agent
from abm.runs import checkpoint


class Ant(abm.CellAgent):
    turn: int = -1
    value: float
    around: float

    def take_a_number(self):
        self.turn = self.model.births
        self.model.births += 1

    def breed(self):
        self.turn += 1
        self.spawn()

    def remove_the_next(self):
        self.turn = 1
        for other in self.cell.agents:
            if other.unique_id == self.unique_id + 1:
                other.remove()

    def replace_self(self):
        self.spawn()
        self.remove()

    def draw(self):
        self.value, self.around, self.turn = self.random.random(), self.random.gauss(3, 2), self.random.randrange(7)

    def blend(self):
        self.value += 1
        self.around = self.value + sum(other.value for other in self.cell.neighborhood.agents)
        self.turn = self.model.births
        self.model.births += 2
        self.cell = self.cell.neighborhood.select_random_cell()

    def meddle(self):
        self.value = 5
        for other in self.cell.neighborhood.agents:
            other.value = 1

    def overwrite(self):
        self.model.births = self.unique_id

    def crowd_in(self):
        self.value = 5
        self.cell = self.model.grid[0, 0]


class Prey(abm.CellAgent):
    age: int

    def step(self):
        p = self.model.parameters
        self.age += 1 + len(self.cell.get_neighborhood(p.reach).agents_of(Prey))
        target = self.cell.get_neighborhood(p.reach).select_random_cell()
        if not target.is_full:
            self.cell = target
        if self.random.random() < p.rate and not self.cell.is_full:
            self.spawn().age = 0
            self.model.births += 1
        if self.random.random() < 0.25:
            self.remove()


class Hunter(Prey):
    def step(self):
        if prey := [other for other in self.cell.neighborhood.agents_of(Prey) if not isinstance(other, Hunter)]:
            self.random.choice(prey).remove()
        super().step()


class Mote(abm.ContinuousSpaceAgent):
    warmth: float = 1.0

    def step(self):
        others = self.neighbors(0.9)
        self.warmth = 0.5 * self.warmth + sum(other.warmth * self.offset_to(other).x for other in others) / 10
        self.position += abm.Vector(self.random.gauss(), self.random.gauss())
        self.model.births += len(others)

    def live(self):
        self.step()
        self.model.heat += self.warmth
        if self.random.random() < 0.3:
            self.spawn().warmth = 2
        if self.random.random() < 0.3:
            self.remove()


def ants(count, sides=(1,), **options):
    def setup(model):
        model.grid = abm.Grid(sides, **options)
        Ant.create_agents(model, count)

    return setup


def motes(count):
    def setup(model):
        model.space = abm.ContinuousSpace([[0, count**0.5]] * 2, torus=True)
        Mote.create_agents(model, count)

    return setup


def hunt(sides, neighborhood, torus, capacity):
    def setup(model):
        model.grid = abm.Grid(sides, torus, capacity, neighborhood=neighborhood)
        Prey.create_agents(model, sides[0] * sides[1] // 2)
        Hunter.create_agents(model, 2)

    return setup


def test_do_goes_by_id_and_each_sees_those_before(sandbox, engine):
    assert sandbox(ants(5), engine=engine).agents.do("take_a_number").get("turn") == [0, 1, 2, 3, 4]


def test_shuffle_do_takes_every_order_equally_often(sandbox):
    agents = sandbox(ants(4)).agents
    orders = Counter(tuple(agents.shuffle_do("take_a_number").column("turn") % 4) for _ in range(4800))
    assert len(orders) == 24
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


def test_the_newborn_wait_and_the_removed_are_skipped(sandbox, engine):
    agents = sandbox(ants(3), engine=engine).agents
    assert agents.do("breed").get(["unique_id", "turn"]) == [[id, 0] for id in range(1, 7)]
    assert agents.do("remove_the_next").get("unique_id") == [1, 3, 5]


def test_draws_follow_their_distributions_and_differ_between_passes(sandbox):
    agents = sandbox(ants(20_000)).agents
    first, second = agents.do("draw").column("value"), agents.do("draw").column("value")
    assert stats.kstest(first, "uniform").pvalue > 0.001
    assert stats.kstest(agents.column("around"), stats.norm(3, 2).cdf).pvalue > 0.001
    assert stats.chisquare(np.bincount(agents.column("turn"))).pvalue > 0.001
    assert abs(np.corrcoef([first[1:], second[1:], first[:-1], agents.column("around")[1:]]) - np.eye(4)).max() < 0.03


def test_weights_and_samples_are_fair(sandbox):
    chances = [sandbox(ants(1), rng=seed).agents[0].random for seed in range(40)]
    counts = sum(np.bincount(chance.choices(range(4), [1, 0, 2, 5], k=2000)) for chance in chances)
    assert counts[1] == 0 and stats.chisquare(counts[[0, 2, 3]], [10_000, 20_000, 50_000]).pvalue > 0.001
    pairs = Counter(tuple(chance.sample("abcd", 2)) for chance in chances for _ in range(120))
    assert len(pairs) == 12 and stats.chisquare(list(pairs.values())).pvalue > 0.001


def test_simultaneous_do_reads_the_state_from_before(sandbox, engine):
    def setup(model):
        model.grid = abm.Grid((6,), torus=True)
        Ant.create_agents(model, 6, cell=model.grid.all_cells, value=values)

    values = np.array([1.0, 10, 100, 1000, 10_000, 100_000])
    model = sandbox(setup, engine=engine)
    model.agents.simultaneous_do("blend")
    assert model.agents.get("around") == list(values + 1 + np.roll(values, 1) + np.roll(values, -1))
    assert (model.agents.get("turn"), model.births) == ([0] * 6, 12)
    assert all(agent in agent.cell.agents for agent in model.agents)


@pytest.mark.parametrize(
    ("rule", "message"), [("meddle", "only itself"), ("overwrite", r"only by \+="), ("crowd_in", "chose one cell")]
)
def test_a_simultaneous_pass_that_fails_changes_nothing(rule, message, sandbox, engine):
    model = sandbox(ants(6, (3, 3), capacity=1), engine=engine)
    before = model.state()
    with pytest.raises((abm.InputError, abm.SimulationError), match=message):
        model.agents.simultaneous_do(rule)
    np.testing.assert_equal(model.state(), before)
    assert [len(cell.agents) for cell in model.grid] == [not cell.is_empty for cell in model.grid]


def test_simultaneous_births_and_deaths_agree_between_the_engines(in_both_engines):
    assert in_both_engines(motes(40), lambda model: model.agents.simultaneous_do("live")).agents[-1].unique_id > 60
    assert in_both_engines(
        hunt((6, 6), "moore", True, None), lambda m: m.agents_by_type[Prey].simultaneous_do("step")
    ).births


@pytest.mark.parametrize("rule", ["step", "live"])
def test_threads_never_change_the_result(rule, sandbox):
    models = [sandbox(motes(40_000), lambda m: m.agents.simultaneous_do(rule), threads=n, duration=3) for n in (1, 3)]
    for model in models:
        model.run_model()
    np.testing.assert_equal(*(model.state() for model in models))


@settings(max_examples=25)
@given(
    st.tuples(st.integers(2, 7), st.sampled_from([2, 4, 6])),
    st.sampled_from(["moore", "von-neumann", "hex"]),
    st.booleans(),
    st.sampled_from([None, 1, 2, 3]),
    st.fixed_dictionaries({"rng": st.integers(0, 2**63 - 1), "rate": st.floats(0, 0.7), "reach": st.integers(1, 4)}),
)
def test_random_models_agree_and_stay_consistent(in_both_engines, sides, neighborhood, torus, capacity, values):
    model = in_both_engines(hunt(sides, neighborhood, torus, capacity), **values)
    listed = [agent for cell in model.grid for agent in cell.agents]
    assert sorted(agent.unique_id for agent in listed) == model.agents.get("unique_id")
    assert len(set(listed)) == len(model.agents)
    for cell in model.grid:
        assert all(agent.cell is cell for agent in cell.agents)
        assert (cell.is_empty, cell.is_full) == (not cell.agents, len(cell.agents) == capacity)
    assert (
        Prey(model, cell=model.grid.select_random_empty_cell()).unique_id > model.births if model.grid.empties else True
    )


@pytest.mark.parametrize("setup", [hunt((30, 30), "moore", False, None), motes(500)], ids=["grid", "space"])
def test_a_checkpoint_a_pickle_and_a_copy_go_on_alike(setup, sandbox, tmp_path):
    def model():
        return sandbox(setup, step_or_live, duration=24, rate=0.35)

    whole, stopped, resumed = model(), model(), model()
    whole.run_model()
    for _ in range(11):
        stopped.step()
    checkpoint.save(stopped, tmp_path)
    checkpoint.restore(resumed, tmp_path)
    for other in (resumed, copy.deepcopy(stopped), stopped):
        other.run_model()
        np.testing.assert_equal(other.state(), whole.state())
    assert len(whole.agents) > 20


def step_or_live(model):
    model.agents.shuffle_do("live" if Mote in model.agent_types else "step")


def test_a_pickled_model_keeps_its_agents_apart_from_the_original():
    model = abm.create("wolf-sheep", preset="small", rng=3)
    model.step()
    twin = pickle.loads(pickle.dumps(model))
    twin.run_model()
    assert model.ticks == 10
    model.run_model()
    np.testing.assert_equal(twin.state(), model.state())


def test_an_object_follows_its_agent_while_others_come_and_go(sandbox):
    model = sandbox(ants(600))
    kept, doomed = model.agents[-1], model.agents[0]
    kept.value = 7
    for _ in range(5):
        model.agents.select(lambda agent: agent is not kept).do("replace_self")
    assert (kept.value, kept.unique_id, kept in model.agents, doomed in model.agents) == (7, 600, True, False)
    assert model.agents[0] is kept
    with pytest.raises(abm.SimulationError, match="removed"):
        doomed.value  # noqa: B018


def test_memory_follows_the_living_and_passes_make_no_objects(sandbox):
    model = sandbox(ants(1000))
    for _ in range(300):
        model.agents.shuffle_do("replace_self")
    assert model.agents.column("unique_id").min() > 299_000
    assert model._world.kinds[Ant].capacity < 10_000
    assert not [thing for thing in gc.get_objects() if issubclass(type(thing), Agent) and thing.model is model]


def test_an_explosion_ends_with_a_clear_error(sandbox, monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 50e6)
    model = sandbox(ants(10), lambda model: model.agents.do("breed"), duration=100)
    with pytest.raises(abm.SimulationError, match="no memory for more of Ant"):
        model.run_model()
    assert len(model.grid[0,].agents) == len(model.agents) > 100_000


def test_an_empty_model_and_extinction_end_well(sandbox, engine, tmp_path):
    for name, setup in {"empty": ants(0), "extinct": hunt((4, 4), "moore", True, 2)}.items():
        run = abm.run(sandbox(setup, engine=engine, rate=0, duration=60), tmp_path / name)
        assert run.summary() == {"agents": 0}


def test_a_full_grid_says_so(sandbox, engine):
    with pytest.raises(abm.InputError, match="room for 4 more"):
        sandbox(ants(5, (2, 2), capacity=1))
    model = sandbox(ants(4, (2, 2), capacity=1), engine=engine)
    for rule in ("breed", "crowd_in"):
        with pytest.raises(abm.SimulationError, match="cell is full"):
            model.agents.do(rule)
    with pytest.raises(abm.SimulationError, match="no cell is empty"):
        model.grid.select_random_empty_cell()
    assert [len(cell.agents) for cell in model.grid] == [1] * 4


def test_mesas_ways_of_reading_work_and_their_results_still_compile(sandbox):
    model = sandbox(ants(6))
    agents = model.agents.do("take_a_number")
    assert isinstance(agents, mesa.agent.AgentSet) and isinstance(agents[0], mesa.Agent)
    assert agents.agg("turn", sum) == 15
    assert agents.groupby(lambda agent: agent.turn % 2).count() == {0: 3, 1: 3}
    late = agents.select(lambda agent: agent.turn > 2).sort("turn")
    assert late.do("take_a_number").column("turn").tolist() == [6, 7, 8]
    assert late.get("unique_id") == [6, 5, 4]
    assert (agents - late).get("unique_id") == [1, 2, 3]
    late[0].remove()
    assert len(late) == 2 and len(model.agents_by_type[Prey]) == 0
    for chosen in (late, late.shuffle(), *agents.groupby("turn").groups.values()):
        assert type(chosen) is type(agents)
    with pytest.raises(abm.InputError, match="always hold all"):
        agents.shuffle(inplace=True)
