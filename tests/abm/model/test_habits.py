"""What a Mesa user writes out of habit either works or is refused with the fix."""

import json
import pickle
import subprocess
import sys
from collections import Counter, deque
from fractions import Fraction
from types import SimpleNamespace

import mesa
import numpy as np
import pytest

import abm
import batch
from abm.runs import checkpoint


class Settings(abm.Parameters):
    noise: float = abm.quantity(0.1, low=0, high=1, live=True, doc="Live.")
    size: int = abm.quantity(3, low=1, doc="Not live.")
    duration: float = abm.quantity(10.0, low=0, doc="Ticks.")


class Walk(abm.Model[Settings]):
    parameter_class = Settings

    def __init__(self, **keywords):
        self.total = 0.0
        super().__init__(**keywords)

    def setup(self):
        self.counts, self.recent = np.zeros(3, int), deque(maxlen=2)
        self.log = {"steps": [], ("sides", 1): Counter(), "seen": set()}
        self.same_counts = self.counts

    def tick(self):
        self.total += self.rng.normal() + self.random.random() + sum(self.recent)
        self.counts[self.rng.integers(3)] += 1
        self.recent.append(np.float32(self.total))
        self.log["steps"].append((self.ticks, abm.Vector(self.total, 0)))
        self.log["sides", 1][self.total > 0] += 1
        self.log["seen"].add(self.ticks % 4)
        self.late = self.ticks

    def measure(self):
        return {"total": self.total, "counts": self.same_counts, "aside": self.rng.random()}


class WithObject(Walk):
    def setup(self):
        super().setup()
        self.fixed, self.purse = SimpleNamespace(names={"a", "b", "c"}), SimpleNamespace(coins=0)

    def tick(self):
        super().tick()
        self.purse.coins += 1
        self.total += self.purse.coins


class WithMesaAgents(Walk):
    def setup(self):
        super().setup()
        mesa.Agent.create_agents(self, 3).set("age", 0)

    def tick(self):
        for agent in self.agents:
            agent.age += 1
            self.total += agent.age


class Marker(abm.CellAgent):
    age: int

    def step(self):
        self.age += 1


class Latecomer(Marker):
    pass


class WithReferences(Walk):
    def setup(self):
        super().setup()
        self.grid = abm.Grid((4, 4))
        self.chosen = Marker.create_agents(self, 5)
        self.leader, self.home = self.chosen[0], self.grid[0, 0]

    def tick(self):
        self.leader.cell, self.home = self.home, self.grid.select_random_empty_cell()
        self.leader, self.chosen = Latecomer(self), self.chosen.do("step").shuffle().select(at_most=4)
        if self.ticks == 2:
            self.grid.create_property_layer("late", 2)


def finished(model_class, **keywords):
    model = model_class(rng=1, **keywords)
    model.run_model()
    return model


def resumed(model_class, folder, **keywords):
    stopped, fresh = model_class(rng=1, **keywords), model_class(rng=1, **keywords)
    for _ in range(5):
        stopped.step()
    checkpoint.save(stopped, folder)
    checkpoint.restore(fresh, folder)
    assert fresh.ticks == 5
    fresh.run_model()
    return fresh


@pytest.mark.parametrize("model_class", [Walk, WithReferences])
def test_plain_attributes_and_generators_resume_exactly(model_class, tmp_path, caplog):
    whole, other = finished(model_class), resumed(model_class, tmp_path)
    np.testing.assert_equal((other.series, other.state()), (whole.series, whole.state()))
    assert (other.log, other.recent) == (whole.log, whole.recent)
    assert not caplog.text


@pytest.mark.parametrize(("model_class", "named"), [(WithObject, "`self.purse`,"), (WithMesaAgents, "Mesa agents")])
def test_what_a_checkpoint_cannot_hold_is_repeated_with_a_warning(model_class, named, tmp_path, caplog):
    np.testing.assert_equal(resumed(model_class, tmp_path).series, finished(model_class).series)
    assert named in caplog.text
    assert "fixed" not in caplog.text


def test_reported_objects_are_not_lost_in_a_resume(tmp_path, caplog):
    reporters = {"share": lambda model: Fraction(model.ticks, 7)}
    shares = resumed(Walk, tmp_path, model_reporters=reporters).datacollector.model_vars["share"]
    assert shares[:7] == [Fraction(tick, 7) for tick in range(7)] and "the collector's rows" in caplog.text


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa 3.3 has no events")
def test_events_count_samples_and_survive_a_resume(tmp_path):
    class WithEvent(Walk):
        def setup(self):
            super().setup()
            self.schedule_event(self.shock, at=2.5)
            self.schedule_event(self.shock, at=7.5)

        def shock(self):
            self.total += 1000 * self.ticks

    values = {"duration": 20, "sample_every": 2}
    assert finished(WithEvent, **values).series[3]["total"] > 4000
    np.testing.assert_equal(resumed(WithEvent, tmp_path).series, finished(WithEvent).series)


def test_a_run_that_cannot_be_repeated_is_refused(tmp_path):
    model = WithObject(rng=1)
    model.purse.coins = 100
    model.step()
    checkpoint.save(model, tmp_path)
    with pytest.raises(abm.InputError, match=r"cannot hold `self\.purse`"):
        checkpoint.restore(WithObject(rng=1), tmp_path)


def test_draws_in_a_measure_leave_the_outcome_alone():
    assert finished(Walk, sample_every=5).total == finished(Walk).total


def test_step_in_place_of_tick_is_refused():
    class NoTick(abm.Model):
        def setup(self): ...
        def step(self): ...

    class NeverEnds(Walk):
        def step(self):
            self.tick()

    class Extended(Walk):
        def step(self):
            super().step()
            self.extra = self.ticks

    with pytest.raises(abm.InputError, match="Rename it to `tick`"):
        NoTick()
    with pytest.raises(abm.InputError, match=r"must call `super\(\)\.step\(\)`"):
        finished(NeverEnds)
    assert finished(Extended).extra == 10


def test_setting_a_parameter_as_an_attribute_names_the_fix(caplog):
    class Inside(Walk):
        def tick(self):
            self.noise = 0.9

    class Copying(Walk):
        def __init__(self):
            super().__init__()
            self.size = self.parameters.size

    model = Walk()
    assert Copying().size == 3
    with pytest.raises(AttributeError, match=r"model\.change\(noise="):
        model.noise = 0.9
    with pytest.raises(AttributeError, match="not live"):
        model.size = 4
    finished(Inside)
    assert caplog.text.count("does not change that parameter") == 1


def test_an_array_measure_is_kept_stored_and_swept(tmp_path):
    run = abm.run(model := Walk(rng=1), tmp_path / "run")
    assert [row["counts"].sum() for row in model.series] == list(range(11))
    assert [sum(json.loads(cell)) for cell in run.series().counts] == list(range(11))
    assert run.summary()["counts"] == model.counts.tolist()
    table = batch.sweep(f"{__file__}:Walk", vary={"noise": [0.1]}, workers=1)
    assert sum(json.loads(table.counts[0])) == 10


def test_mesas_reporters_and_tables_are_collected_and_resumed(tmp_path):
    class Noting(WithReferences):
        def tick(self):
            super().tick()
            self.datacollector.add_table_row("visits", {"tick": self.ticks})

    wishes = {
        "model_reporters": {"people": lambda model: len(model.agents)},
        "agenttype_reporters": {Marker: {"age": "age"}},
        "tables": {"visits": ["tick"]},
    }
    collector = resumed(Noting, tmp_path, **wishes).datacollector
    assert collector.get_model_vars_dataframe().people.tolist() == list(range(5, 16))
    assert collector.get_table_dataframe("visits").tick.tolist() == list(range(10))
    assert collector.get_agenttype_vars_dataframe(Marker).age.max() == 10


def test_a_collector_made_in_setup_is_used():
    class Collecting(Walk):
        def setup(self):
            super().setup()
            self.datacollector = mesa.DataCollector({"twice": lambda model: 2 * model.ticks})

    table = finished(Collecting).datacollector.get_model_vars_dataframe()
    assert table.twice.tolist() == (2 * table.time).tolist()


def test_an_added_agent_has_a_new_id():
    for looks_first in (True, False):
        band = abm.create("locusts", count=5, duration=10)
        _ = looks_first and band.agents
        mesa.Agent(band), mesa.Agent(band)
        assert band.agents.get("unique_id") == [1, 2, 3, 4, 5, 6, 7]


def test_an_engine_that_changes_nothing_is_reported(caplog):
    Walk(engine="python")
    assert "has no agents with rules" in caplog.text


@pytest.mark.parametrize("compiled", [abm.kernel, abm.lean_kernel, abm.inlined])
def test_a_users_kernel_checks_its_indices(compiled):
    def past_the_end(values):
        return values[len(values)]

    with pytest.raises(IndexError):
        compiled(past_the_end)(np.zeros(8)[:4])


def test_a_kernel_given_an_object_says_so_in_a_line():
    @abm.kernel
    def heat(model):
        return model.total

    with pytest.raises(Exception, match=r"the kernel heat takes numbers.*`model` is a Walk") as caught:
        heat(Walk())
    assert len(str(caught.value).splitlines()) == 1


def test_a_pickled_model_from_a_file_loads_in_a_new_process(tmp_path):
    from scenarios.classics import wolf_sheep

    (tmp_path / "my.model file.py").write_bytes(open(wolf_sheep.__file__, "rb").read())  # noqa: PTH123, SIM115
    model = abm.create(
        f"{tmp_path / 'my.model file.py'}:WolfSheep", preset="small", rng=1, engine="python", duration=20
    )
    model.step()
    script = "import pickle, sys; m = pickle.load(sys.stdin.buffer); m.run_model(); print(m.summary())"
    result = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(model), capture_output=True, check=True)
    model.run_model()
    assert result.stdout.decode().strip() == str(model.summary())
