"""A compiled tick gives what the same tick gives as Python, and runs without Python."""

import copy
import math
import sys

import numpy as np
import pytest

import abm
from abm.compiler.program import Program
from abm.runs import checkpoint


class Settings(abm.Parameters):
    duration: float = abm.quantity(30.0, low=0, doc="Ticks.")
    sample_every: float = abm.quantity(10.0, low=1, doc="Ticks.")
    decay: float = abm.quantity(0.1, low=0, high=1, live=True, doc="Share.")


class Grazer(abm.CellAgent):
    energy: float = 2.0
    seen_at: float

    def graze(self):
        self.cell = self.cell.neighborhood.select_random_cell()
        self.energy += self.cell.grass - 0.5 * self.model.hardship
        self.cell.grass, self.seen_at = 0.0, self.model.elapsed + self.model.ticks
        self.model.meals += 1

    def breed(self):
        if self.energy < 0 or self.random.random() < 0.3:
            self.remove()
        elif self.random.random() < 0.6 and len(self.model.agents) < 900:
            self.spawn()

    def crowd(self):
        others = self.cell.neighborhood.agents
        self.model.meetings += len(others)
        self.model.weight += self.energy
        self.model.has_crowd |= len(others) > 2
        self.energy += 0.01 * sum(other.energy for other in others)
        self.cell = self.cell.neighborhood.select_random_cell()

    def gain(self, amount, times=1):
        self.energy += amount * times

    def fail(self):
        self.energy = 77.0
        self.energy /= self.model.ticks - 13 if self.unique_id == 9 else 1


class Meadow(abm.Model[Settings]):
    parameter_class = Settings
    meals: int = 0
    meetings: int = 0
    weight: float = 0.0
    has_crowd: bool = False
    hardship: int = 0

    def setup(self):
        self.grid = abm.Grid((12, 12), torus=True)
        self.grid.create_property_layer("grass", self.rng.random((12, 12)))
        self.rain = self.rng.random((12, 12))
        self.faint = self.rng.random(20).astype(np.float32)
        self.counts = self.rng.integers(1, 100, 20).astype(np.int16)
        Grazer.create_agents(self, 60)

    def tick(self):
        self.hardship = self.ticks % 3
        self.agents.shuffle_do("graze")
        self.agents_by_type[Grazer].simultaneous_do("crowd")
        self.grid.grass.diffuse(0.3)
        self.grid.grass.data += self.rain * math.exp(-self.parameters.decay)
        self.faint *= 1 - self.parameters.decay

    def measure(self):
        return {"meals": self.meals, "weight": self.weight}


class Breeding(Meadow):
    def tick(self):
        super().tick()
        if self.elapsed >= 2:
            self.agents.do("breed").do("gain", 0.5, times=self.ticks % 2)
        self.running = self.agents.column("energy").max() < 1e6 and self.ticks < 24


class Arithmetic(Meadow):
    def tick(self):
        self.agents.do("graze")
        self.counts[1:] += self.counts[:-1] // 3
        self.counts -= np.sign(self.counts)
        self.faint[:] = np.minimum(self.faint[::-1] * 1.1 + 0.01, 0.9)
        self.rain[:] = np.where(self.rain > 0.5, self.rain**2, np.sqrt(self.rain))
        self.rain += self.rain.T
        self.rain /= 2
        self.faint[1:] -= self.faint[:-1]
        self.counts[:] = self.counts[::-1]
        self.weight += self.rain.sum()


class Bird(abm.ContinuousSpaceAgent):
    near: int

    def fly(self):
        others = self.neighbors(1.5)
        self.near += len(others) + len(self.nearest(2))
        for other in others:
            self.position += 0.05 * self.offset_to(other)
        self.position += abm.Vector(self.random.gauss(), self.random.gauss())


class Flock(abm.Model[Settings]):
    parameter_class = Settings

    def setup(self):
        self.space = abm.ContinuousSpace([[0, 12], [0, 12]], torus=True)
        self.space.create_property_layer("haze", self.rng.random((12, 12)), np.float32)
        Bird.create_agents(self, 150)

    def tick(self):
        self.agents.simultaneous_do("fly")
        self.space.haze.diffuse(0.5)


class Reporting(Meadow):
    def tick(self):
        super().tick()
        if self.ticks % 4 == 0:
            self.report(self.meals)

    @abm.python
    def report(self, meals: int) -> None:
        self.rain = self.rng.random((12, 12))  # The passes and the tick must both see this and the newcomer.
        self.meals = meals // 2
        Grazer(self, energy=self.ticks)
        self.agents.do("breed")


def one_by_one(model_class, **values):
    """A single tick is never compiled."""
    model = model_class(rng=3, **values | {"sample_every": 1})
    model.run_model()
    return model


@pytest.mark.parametrize("model_class", [Meadow, Breeding, Arithmetic, Flock, Reporting])
def test_a_compiled_tick_gives_the_bits_of_pythons(model_class, tmp_path):
    changes = [{"time": 14, "decay": 0.4}]
    model, expected = model_class(rng=3, changes=changes), one_by_one(model_class, changes=changes)
    assert not isinstance(reason := model._compiled_tick(), str), reason
    model.step()
    checkpoint.save(model, tmp_path)
    checkpoint.restore(resumed := model_class(rng=3, changes=changes), tmp_path)
    for each in (copy.deepcopy(model), resumed, model):
        each.run_model()
        assert each.ticks == expected.ticks
        np.testing.assert_equal(each.state(), expected.state())
        for name in ("rain", "faint", "counts"):
            np.testing.assert_equal(getattr(each, name, 0), getattr(expected, name, 0))


@pytest.mark.parametrize("model_class", [Meadow, Flock])
def test_the_ticks_of_a_sample_run_in_one_call(model_class):
    def python_calls(ticks):
        calls = []
        sys.setprofile(lambda frame, event, _: calls.append(frame) if event == "call" else None)
        try:
            model.advance(ticks)
        finally:
            sys.setprofile(None)
        return sum(frame.f_code.co_name not in ("_time_at", "tick_length") for frame in calls)

    model = model_class(rng=1, duration=1000)
    model.advance(20)
    assert python_calls(200) < python_calls(20) + 100


def test_a_value_that_python_sets_back_reaches_the_pass():
    class Hard(Meadow):
        def tick(self):
            self.hardship = 2
            self.agents.do("graze")

    models = Hard(rng=1), Hard(rng=1, engine="python")
    for model in models:
        model.agents.do("graze")
        model.advance(3)
        model.hardship = 0
        model.agents.do("graze")
    np.testing.assert_equal(*(model.state() for model in models))


@pytest.mark.parametrize("is_at_once", [False, True])
def test_an_error_leaves_the_model_as_pythons_tick_does_and_names_the_line(is_at_once):
    class InTurn(Meadow):
        def tick(self):
            self.agents.do("graze").do("fail")

    class AtOnce(Meadow):
        def tick(self):
            self.agents.do("graze").simultaneous_do("fail")

    states = []
    for sample_every in (1, 10):
        model = (AtOnce if is_at_once else InTurn)(rng=1, sample_every=sample_every)
        with pytest.raises(ZeroDivisionError) as raised:
            model.run_model()
        assert len(raised.value.__notes__) == 1 and "self.energy /= self.model.ticks" in raised.value.__notes__[0]
        assert model.ticks == 13
        model.agents.simultaneous_do("crowd")
        states.append(model.state())
    np.testing.assert_equal(*states)


def test_an_event_that_a_rule_schedules_runs_on_time():
    class Sleeper(abm.Agent):
        woke_at: float = -1.0

        def step(self):
            if self.model.ticks == 3:
                self.after(1.5, self.wake)

        def wake(self):
            self.woke_at = self.model.elapsed

    class Dormitory(abm.Model[Settings]):
        parameter_class = Settings

        def setup(self):
            Sleeper.create_agents(self, 2)

        def tick(self):
            self.agents.do("step")

    model = Dormitory(rng=1)
    model.run_model()
    assert model.agents.get("woke_at") == [4.5, 4.5]


class Printing(Meadow):
    def tick(self):
        super().tick()
        print(self.meals, end="")


class Rounding(Meadow):
    def tick(self):
        self.rain[:] = np.exp(-self.rain)


class Replacing(Meadow):
    def tick(self):
        self.rain = self.rain / 2


class Holding(Meadow):
    def tick(self):
        first = self.agents[0]
        self.agents.do("breed")
        self.hardship = first.unique_id


class Drawing(Meadow):
    def tick(self):
        self.weight += self.rng.random()


@pytest.mark.parametrize(
    ("model_class", "told"),
    [
        (Meadow, "`tick` is compiled"),
        (Printing, 'print(self.meals, end="")'),
        (Rounding, "self.rain[:] = np.exp(-self.rain)"),
        (Replacing, "self.rain = self.rain / 2"),
        (Holding, "held while a pass runs"),
        (Drawing, "self.weight += self.rng.random()"),
    ],
)
def test_check_says_how_a_tick_runs_and_the_line_that_decided_it(model_class, told, command):
    done = command("check", f"{__file__}:{model_class.__name__}")
    assert told in done.stdout and ("`tick` runs as Python" in done.stdout) == (model_class is not Meadow)
    model = model_class(rng=3)
    model.run_model()
    np.testing.assert_equal(model.state(), one_by_one(model_class).state())


def test_check_says_that_single_ticks_run_as_python(command):
    done = command("check", f"{__file__}:Meadow", "--set", "sample_every=1")
    assert "a sample is taken after each tick" in done.stdout


def test_a_tick_whose_global_keeps_changing_is_not_compiled_for_each_sample(monkeypatch):
    seen, attempts, compile_once = [], [], Program.compile

    class Noting(Meadow):
        def tick(self):
            self.meals += len(seen)

        def measure(self):
            seen.append(1)
            return {}

    monkeypatch.setattr(Program, "compile", lambda *arguments: attempts.append(1) or compile_once(*arguments))
    model = Noting(rng=1, duration=100)
    model.run_model()
    assert model.meals == 10 * sum(range(11)) and 1 <= len(attempts) <= 4


def test_a_tick_that_is_replaced_later_is_the_one_that_runs(monkeypatch):
    model = Meadow(rng=1)
    model.step()
    meals = model.meals
    monkeypatch.setattr(Meadow, "tick", Rounding.tick)
    model.step()
    monkeypatch.undo()
    model.tick = lambda: None
    model.step()
    assert (model.ticks, model.meals) == (30, meals)
