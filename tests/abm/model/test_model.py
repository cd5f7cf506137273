import gc
import inspect
import random
import weakref
from functools import partial

import mesa
import numpy as np
import pytest

import abm
from abm.model import guards
from scenarios.locusts import Locust, Locusts

SMALL = {"count": 50, "duration": 30, "sample_every": 10}


def test_agents_are_made_on_first_use_only():
    before = sum(type(thing) is Locust for thing in gc.get_objects())
    band = Locusts(rng=1, **SMALL)
    band.run_model()
    assert sum(type(thing) is Locust for thing in gc.get_objects()) <= before
    assert isinstance(band.agents, mesa.agent.AgentSet) or hasattr(band.agents, "shuffle_do")
    assert len(band.agents) == len(band.agents_by_type[Locust]) == 50


def test_agents_read_and_write_their_own_rows_after_sorts():
    band = Locusts(rng=1, **SMALL)
    agents = list(band.agents)
    agents[7].pos, agents[7].tag = (100.0, 200.0), 9
    band.run_model()
    state = band.state()
    assert list(band.agents) == agents
    assert [agent.unique_id for agent in agents] == list(range(1, 51))
    assert band.agents.get("x") == state["x"].tolist()
    assert agents[7].pos == pytest.approx((100, 200), abs=1)
    assert list(band.agents.select(lambda agent: agent.tag == 9)) == [agents[7]]


def test_agent_reporters_follow_each_agent():
    band = Locusts(rng=1, agent_reporters={"x": "x", "painted": lambda agent: agent.tag > 0}, **SMALL)
    band.run_model()
    table = band.datacollector.get_agent_vars_dataframe()
    assert len(table) == 4 * 50
    assert table.loc[3].x.tolist() == band.state()["x"].tolist()


class Reporting(Locusts):
    def __init__(self, rng=None, **values):
        super().__init__(rng=rng, **values)
        self.datacollector = mesa.DataCollector({"now": "elapsed"}, {"x": "x"})
        self.datacollector.collect(self)


def test_batch_run_reports_the_agents_of_a_users_own_collector_at_the_end():
    seeded = {"rng": [3]} if "rng" in inspect.signature(mesa.batch_run).parameters else {}
    rows = mesa.batch_run(Reporting, SMALL | {"count": [20, 30], "rng": 3}, display_progress=False, **seeded)
    band = Locusts(rng=3, **SMALL | {"count": 30})
    band.run_model()
    assert {row["now"] for row in rows} == {30}
    assert [row["x"] for row in rows if row["count"] == 30] == band.state()["x"].tolist()


def test_a_model_with_agents_can_be_freed():
    band = Locusts(rng=1, **SMALL)
    assert len(band.agents) == 50
    ghost = weakref.ref(band)
    del band
    gc.collect()
    assert ghost() is None


def test_a_drawn_seed_repeats_the_run_and_another_does_not():
    first, other = Locusts(**SMALL), Locusts(**SMALL)
    np.testing.assert_equal(first.state(), Locusts(rng=first.seed, **SMALL).state())
    assert not np.array_equal(first.state()["x"], other.state()["x"])


def test_the_last_sample_falls_on_the_duration_and_further_steps_do_nothing():
    band = Locusts(rng=1, **SMALL | {"duration": 25})
    for _ in range(5):
        band.step()
    assert band.datacollector.get_model_vars_dataframe()["time"].tolist() == [0, 10, 20, 25]
    assert not band.running


def test_a_timed_change_happens_on_its_tick_between_samples():
    walking = {"count": 1, "hop": 0, "noise": 0, "min_rest": 0, "resume": 1, "start_spread": 0}
    band = Locusts(rng=1, changes=[{"time": 13, "speed": 0.1}], **SMALL | walking)
    start = band.state()["x"][0]
    band.run_model()
    assert band.state()["x"][0] - start == pytest.approx(13 * 0.0025 + 17 * 0.1, abs=1e-4)
    assert (band.initial_parameters.speed, band.parameters.speed) == (0.0025, 0.1)


class Countdown(abm.Model):
    def setup(self):
        self.records = {"left": np.array(7)}

    def tick(self):
        self.records["left"] -= 1
        self.running = bool(self.records["left"])


@pytest.mark.parametrize("ticks", [1, 3, 7, 50])
def test_a_run_that_ends_early_collects_its_end_however_it_is_paced(ticks):
    model = Countdown(sample_every=5)
    while model.running:
        model.work(ticks)
    assert [row["time"] for row in model.series] == [0, 5, 7]


def test_every_public_name_loads():
    import batch

    for package in (abm, batch):
        assert sorted(dir(package)) == sorted(package.__all__)
        assert all(callable(getattr(package, name)) for name in package.__all__)


@pytest.mark.parametrize("draw", [random.random, partial(random.gauss, 0, 1), np.random.random, np.random.normal])
def test_every_draw_from_a_global_generator_is_noticed(draw):
    """Normal numbers are made in pairs, so every second one leaves the generator's own state as it is."""
    marks = [guards.global_draws()]
    for _ in range(3):
        draw()
        marks.append(guards.global_draws())
    assert len(set(marks)) == 4 and guards.global_draws() == marks[-1]
