"""Events in model time, in both engines and against a plain sorted list."""

import copy
import math
from enum import IntEnum

import mesa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm import machine
from abm.errors import told
from abm.registry import find_model
from abm.runs import checkpoint

pytestmark = pytest.mark.filterwarnings("error")
engines = pytest.mark.parametrize("engine", ["python", "compiled"])


class Mood(IntEnum):
    CALM, CROSS = range(2)


class Clock(abm.Agent):
    def note(self, label):
        self.model.log.append((self.model.elapsed, label))

    def start(self):
        self.after(1.5, self.note, 1)
        self.after(0.25, self.relay, 0.75, self)
        self.after(1, self.note, 2)
        self.after(2, self.model.announce, 3)
        self.after(2, self.note, 4)
        self.after(math.inf, self.note, 5)

    def relay(self, delay, other):
        self.after(delay, other.note, 6)
        self.model.after(0, other.note, 7)


class Tickless(abm.Model):
    log: list[tuple[float, int]]

    def setup(self):
        Clock.create_agents(self, 1).do("start")
        self.after(0, self.announce, 0)

    def announce(self, label):
        self.log.append((self.elapsed, label))

    def measure(self):
        return {"events": len(self.log)}


class Ticking(Tickless):
    def tick(self):
        self.announce(-1)


def finished(model_class, **keywords):
    model = model_class(**{"rng": 1} | keywords)
    model.run_model()
    return model


@engines
def test_events_run_by_time_and_then_as_scheduled_and_before_the_tick_that_starts_then(engine):
    model = finished(Ticking, duration=3, engine=engine)
    assert model.log == [(0, 0), (0, -1), (0.25, 7), (1, 2), (1, 6), (1, -1), (1.5, 1), (2, 3), (2, 4), (2, -1)]


@engines
def test_a_sample_includes_what_is_due_by_its_time_which_need_not_be_whole(engine):
    model = finished(Tickless, duration=1.7, sample_every=0.5, engine=engine)
    assert [(row["time"], row["events"]) for row in model.series] == [(0, 1), (0.5, 2), (1, 4), (1.5, 5), (1.7, 5)]


class Courier(abm.CellAgent):
    mood: Mood
    heading: abm.Vector
    total: float = 0
    lost: int = 0

    def step(self):
        other = self.random.choice(self.model.agents)
        self.after(self.random.random(), self.deliver, other, Mood.CROSS, self.cell, abm.Vector(1, 2), True, None, 3)
        if self.random.random() < 0.1:
            self.spawn()
            other.remove()

    def deliver(self, other, mood, cell, heading, is_urgent, nothing, count):
        self.mood, self.heading, self.cell = mood, self.heading + heading, cell
        self.total += count * is_urgent + (nothing is None) + self.random.random()
        if other is None:
            self.lost += 1
        else:
            other.total += 1


def test_arguments_arrive_as_given_and_a_removed_agent_as_none(in_both_engines, crowd):
    agents = in_both_engines(crowd(Courier, count=60)).agents
    assert agents.column("lost").sum() > 0
    assert agents.column("heading").max(axis=0).tolist() == [6, 12]


def test_a_checkpoint_holds_arguments_of_every_kind(sandbox, crowd, tmp_path, caplog):
    models = [sandbox(crowd(Courier)), sandbox(crowd(Courier))]
    first = models[0].agents[0]
    first.after(0.5, first.deliver, first, Mood.CROSS, first.cell, abm.Vector(0, 1), np.True_, None, np.int8(2))
    checkpoint.save(models[0], tmp_path)
    checkpoint.restore(models[1], tmp_path)
    for model in models:
        model.run_model()
    np.testing.assert_equal(*(model.state() for model in models))
    assert not caplog.text


class Rules:
    """A program is data, which each event reads on from where its argument says."""

    def ping(self, place):
        self.act(place, 1)

    def pong(self, place):
        self.act(place, 2)

    def act(self, place, tone):
        model = self.model
        model.trace = (31 * model.trace + 7 * self.unique_id + tone + int(8 * model.elapsed)) % 1_000_003
        for step in range(place, place + 3):
            action, number = model.program[step % len(model.program)]
            other = model.agents[(number + self.unique_id) % len(model.agents)]
            delay, may_breed = (1 + number % 7) / 4, model.scheduled < 3000
            model.scheduled += action < 4
            if action < 2 and may_breed:
                self.after(delay, other.ping, step + 1)
            elif action < 4 and may_breed:
                self.after(delay, self.pong, step + 2)
            elif action == 4:
                self.cancel(other.ping)
            elif action == 5:
                self.cancel(self.pong)
            elif action == 6 and other is not self:
                other.remove()
                self.after(0, self.spawn().pong, step + 1) if number % 2 else self.spawn()


class Player(Rules, abm.Agent):
    pass


class Game(abm.Model):
    trace: int = 0
    scheduled: int = 0

    def __init__(self, program, **keywords):
        self.program = program
        super().__init__(rng=1, duration=12, **keywords)

    def setup(self):
        for place, player in enumerate(Player.create_agents(self, 300)):
            self.after(place % 5 / 2, player.ping, place)


class PlainPlayer(Rules):
    def __init__(self, model):
        self.model, self.unique_id = model, model.born + 1
        model.born += 1
        model.agents.append(self)

    def after(self, delay, method, place):
        self.model.pending.append((self.model.elapsed + delay, method, place))

    def cancel(self, method):
        self.model.pending = [event for event in self.model.pending if event[1] != method]

    def remove(self):
        self.cancel(self.ping), self.cancel(self.pong)
        self.model.agents.remove(self)

    def spawn(self):
        return PlainPlayer(self.model)


class PlainGame:
    def __init__(self, program):
        self.program, self.agents, self.pending = program, [], []
        self.trace = self.scheduled = self.born = self.elapsed = 0
        for place in range(300):
            (player := PlainPlayer(self)).after(place % 5 / 2, player.ping, place)
        while self.pending and (event := min(self.pending, key=lambda event: event[0]))[0] <= 12:
            self.pending.remove(event)
            self.elapsed, method, place = event
            method(place)


def is_finite(program):
    return not any(action == 6 and number % 2 for action, number in program[1:])


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 99)), min_size=5, max_size=9).filter(is_finite),
    st.integers(1, 5),
)
def test_a_program_of_events_means_what_a_sorted_list_does_whatever_the_samples_copies_and_resumes(
    tmp_path_factory, program, pause
):
    expected, folder = PlainGame(program), tmp_path_factory.mktemp("run")
    stopped, resumed = Game(program), Game(program)
    stopped.work(1), stopped.advance(pause)
    checkpoint.save(stopped, folder)
    checkpoint.restore(resumed, folder)
    others = [Game(program, sample_every=every) for every in (0.3, 12)]
    for model in copy.deepcopy(stopped), stopped, resumed, *others, Game(program, engine="python"):
        model.run_model()
        assert (model.trace, model.agents.get("unique_id")) == (
            expected.trace,
            [one.unique_id for one in expected.agents],
        )


class Waiter(abm.Agent):
    def wait(self):
        self.after(self.random.expovariate(1), self.wake)

    def wake(self):
        self.model.times.append(self.model.elapsed)
        if len(self.model.times) == self.model.parameters.duration:
            self.model.running = False

    def fidget(self):
        self.cancel(self.wake)
        self.after(1e6, self.wake)
        self.after(0.001, self.fidget)


class Hall(abm.Model):
    times: list[float]

    def setup(self):
        Waiter.create_agents(self, 50_000).simultaneous_do("wait")


def test_many_events_come_in_order_and_one_ends_the_run_at_its_exact_time():
    hall = finished(Hall, duration=40_000, sample_every=1000)
    assert hall.times == sorted(hall.times) and len(hall.times) == 40_000
    assert hall.elapsed == hall.series[-1]["time"] == hall.times[-1] == pytest.approx(math.log(5), rel=0.02)
    assert finished(Hall, duration=40_000, sample_every=0.25, threads=1).times == hall.times


def test_cancelled_events_give_their_memory_back():
    hall = Hall(rng=1, duration=300)
    hall.remove_all_agents()
    Waiter.create_agents(hall, 3).do("fidget")
    hall.run_model()
    assert hall._events.scheduled > 10**6 and hall._events.room < 2000 and not hall.times


class Unruly(abm.Agent):
    def rest(self):
        pass

    def backwards(self):
        self.after(-1, self.rest)  # here

    def undefined(self):
        self.after(math.nan, self.rest)  # here

    def forever(self):
        self.after(0, self.forever)  # here

    def imperceptibly(self):
        self.after(1e-30, self.imperceptibly)  # here

    def too_late(self):
        self.remove()
        self.after(1, self.rest)  # here

    def with_brackets(self):
        self.after(1, self.rest())  # here

    def too_many(self):
        self.after(1, self.rest, 2)  # here

    def with_text(self):
        self.after(1, self.greet, "hello")  # here

    def greet(self, words):
        pass

    def breed(self):
        for _ in range(2):
            self.after(0, self.breed)  # here

    def swarm(self):
        for _ in range(2):
            self.after(1, self.swarm)  # here

    def like_mesa(self):
        self.model.schedule_event(self.rest, after=1)  # here


def failure(sandbox, rule, engine):
    def setup(model):
        model.after(1, getattr(Unruly(model), rule))

    with pytest.raises((ValueError, TypeError, abm.SimulationError)) as caught:
        sandbox(setup, lambda model: None, engine=engine, duration=40).run_model()
    assert engine == "python" or "# here" in told(caught.value)
    return str(caught.value)


@engines
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("backwards", "negative or NaN"),
        ("undefined", "negative or NaN"),
        ("forever", "no time passing"),
        ("imperceptibly", "no time passing"),
        ("too_late", "has been removed"),
        ("with_brackets", "with no brackets"),
        ("too_many", "too many positional"),
        ("with_text", "cannot be kept for an event"),
    ],
)
def test_a_bad_event_is_refused_with_its_line(sandbox, rule, cause, engine):
    assert cause in failure(sandbox, rule, engine)


@pytest.mark.parametrize(
    ("rule", "cause"), [("breed", "no time passing"), ("swarm", "no memory"), ("like_mesa", "self.after(")]
)
def test_events_that_multiply_and_mesas_own_are_refused(sandbox, rule, cause, monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 4e8)
    assert cause in failure(sandbox, rule, "compiled")


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa 3.3 has no events")
@pytest.mark.parametrize("every", [1, 5])
def test_mesas_events_warn_where_a_sample_is_not_one_unit(every, caplog):
    model = Ticking(sample_every=every)
    assert not caplog.text
    model.schedule_event(model.measure, after=1)
    assert ("self.after(" in caplog.text) == (every != 1)


def test_a_users_own_after_and_cancel_win(in_both_engines):
    class Diner(abm.Agent):
        after: int = 2

        def cancel(self):
            self.after += 1

        def step(self):
            self.cancel()

    assert in_both_engines(lambda model: Diner.create_agents(model, 1)).agents[0].after == 8


def test_a_model_with_a_kernel_and_its_own_loop_has_events_too():
    times = []

    class Watched(find_model("ant-trail")):
        def look(self):
            times.append((self.elapsed, self.ticks))
            self.after(7.5, self.look)

    model = Watched(rng=1, duration=20, sample_every=20)
    model.after(2, model.look)
    model.run_model()
    assert times[:3] == [(2, 2), (9.5, 10), (17, 17)]


def test_an_event_of_the_model_may_start_a_pass_and_draw(sandbox):
    class Alarmed(abm.Model):
        times: list[float]

        def setup(self):
            Waiter.create_agents(self, 5)
            self.after(0.5, self.alarm)

        def alarm(self):
            self.agents.shuffle_do("wait")
            self.after(self.rng.exponential(), self.alarm)

    runs = [
        finished(Alarmed, duration=30.5, sample_every=every, engine=e).times
        for e, every in [("python", 30.5), ("compiled", 0.1)]
    ]
    assert runs[0] == runs[1] == sorted(runs[0]) and len(runs[0]) > 50 and runs[0][0] > 0.5
