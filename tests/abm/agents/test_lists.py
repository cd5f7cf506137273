"""Lists and arrays, on agents and on the model. The judge is the same rule on a plain Python object."""

# ruff: noqa: RUF005 (adding lists is what is tested)

import heapq
import inspect
import json
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pytest
from numpy.typing import NDArray

import abm
from abm import machine
from abm.runs import checkpoint


class Side(IntEnum):
    BUY, SELL = range(2)


class Order(NamedTuple):
    price: float
    side: Side


class Edits:
    def methods(self):
        items = self.numbers
        items.append(7)
        items.extend([1, 2])
        items.extend(items)
        items.extend(number * 2 for number in range(2))
        items.insert(1, 40), items.insert(-2, 41), items.insert(99, 42), items.insert(-99, 43)
        items.remove(7)
        self.reals.append(items.pop() + items.pop(0) / 2 + items.pop(-3) + items.index(7) + items.index(1, 3))
        self.reals.append(items.count(1) + (7 in items) + (8 not in items) + len(items.copy()) + bool(items))
        items.reverse()

    def slices(self):
        items = self.numbers
        items[0], items[-1] = items[-1], items[0]
        items[1] += 10
        items[1:3] = [9, 8, 7, 6]
        items[::3] = [0] * len(items[::3])
        self.reals = items[::-1] + items[2:4]
        self.reals += [0.5]
        del items[1], items[-2:]
        items *= 4
        del items[1::3], items[::-4]
        self.reals.append((items == items[:]) + (items != [1]) + (self.pairs == []) + len(items * 2))

    def orders(self):
        self.numbers += [(place * 37) % 11 for place in range(50)]
        self.pairs = [(number % 3 / 2, place) for place, number in enumerate(self.numbers)]
        self.pairs.sort(key=lambda pair: pair[0], reverse=True)
        self.reals = sorted(self.numbers)[:5] + [max(self.numbers), sum(self.numbers)] + list(reversed(self.numbers))
        self.reals.append(np.mean(self.numbers) + np.array(self.numbers).max() + min(self.pairs)[1])
        self.reals.append(np.mean([1, 2]) + (np.ones(len(self.numbers)) * self.numbers).sum())
        self.numbers.sort(reverse=True)

    def heaps(self):
        local = []
        for place in range(40):
            heapq.heappush(self.pairs, ((place * 7) % 5, place))
            heapq.heappush(local, -place)
        self.reals.append(heapq.heappop(self.pairs)[1] + heapq.heapreplace(self.pairs, (2.5, 0))[1])
        self.reals.append(heapq.heappushpop(self.pairs, (9.0, 1))[1] + heapq.heappop(local))
        self.numbers.extend([1, 0, 9, 2])
        heapq.heapify(self.numbers)
        self.reals.extend(heapq.nsmallest(2, self.numbers) + heapq.nlargest(2, self.numbers, key=lambda n: n % 3))

    def what_was_read_keeps_its_items(self):
        inbox = self.numbers
        self.numbers = []
        for number in inbox:
            self.numbers.append(number + 1)
        inbox.append(3)
        self.reals = inbox

    def a_loop_sees_changes(self):
        for number in self.numbers:
            if number > 3:
                self.numbers.append(number - 1)

    def named_tuples(self):
        self.book.append(Order(1.5, Side.SELL))
        self.book.append(Order(price=2, side=Side.BUY))
        self.book.sort()
        self.reals = [order.price + (order.side == Side.SELL) for order in self.book]


class Holder(Edits, abm.Agent):
    numbers: list[int]
    reals: list[float]
    pairs: list[tuple[float, int]]
    book: list[Order]

    def past_the_end(self):
        self.numbers[len(self.numbers)] = 1

    def pop_nothing(self):
        self.reals.pop()

    def remove_a_stranger(self):
        self.numbers.remove(99)

    def double(self):
        self.numbers.extend(self.numbers)

    def breed(self):
        self.spawn().numbers.append(1)
        self.numbers.append(2)


def holders(model):
    Holder.create_agents(model, 2, numbers=[[5, 3, 8, 1], [4, 4, 2]])


@pytest.mark.parametrize("rule", [name for name, rule in vars(Edits).items() if inspect.isfunction(rule)])
def test_a_stored_list_is_a_python_list(rule, sandbox, engine):
    model = sandbox(holders, engine=engine)
    plain = [Edits() for _ in model.agents]
    for twin, agent in zip(plain, model.agents, strict=True):
        twin.numbers, twin.reals, twin.pairs, twin.book = agent.numbers.copy(), [], [], []
        getattr(twin, rule)()
    model.agents.do(rule)
    for twin, agent in zip(plain, model.agents, strict=True):
        assert {name: getattr(agent, name) for name in vars(twin)} == vars(twin)


@pytest.mark.parametrize(
    ("rule", "error"), [("past_the_end", IndexError), ("pop_nothing", IndexError), ("remove_a_stranger", ValueError)]
)
def test_a_bad_edit_raises_pythons_error(rule, error, sandbox, engine):
    with pytest.raises(error):
        sandbox(holders, engine=engine).agents.do(rule)


def test_spawn_copies_lists(sandbox, engine):
    agents = sandbox(holders, engine=engine).agents.do("breed")
    assert agents.get("numbers") == [[5, 3, 8, 1, 2], [4, 4, 2, 2], [5, 3, 8, 1, 1], [4, 4, 2, 1]]
    assert agents.column("numbers.lengths").tolist() == [5, 4, 5, 4] and agents.column("numbers").sum() == 60


def test_a_list_in_pythons_hands_stays_the_agents(sandbox):
    model = sandbox(holders)
    held = model.agents[1].numbers
    heapq.heapify(held)
    for _ in range(17):  # The heap is collected meanwhile.
        model.agents.do("double")
    held.append(9)
    assert held is model.agents[1].numbers and json.dumps(held[:4]) == "[2, 4, 4, 2]"
    assert model.agents.column("numbers.lengths").tolist() == [4 * 2**17, 3 * 2**17 + 1]


def test_an_item_of_the_wrong_type_is_named(sandbox):
    model = sandbox(holders)
    with pytest.raises(TypeError, match="an item of numbers is declared int"):
        model.agents[0].numbers = [0.5]
    model.agents[0].pairs.append(3)
    with pytest.raises(TypeError, match=r"an item of pairs takes a tuple\[float, int\], not 3"):
        model.state()


def test_a_list_that_outgrows_memory_ends_with_a_clear_error(sandbox, monkeypatch, engine):
    monkeypatch.setattr(machine, "free_memory", lambda: 40e6)
    model = sandbox(holders, lambda model: model.agents.do("double"), duration=40, engine=engine)
    with pytest.raises(abm.SimulationError, match=r"no memory for .* lists"):
        model.run_model()
    assert model.ticks > 15


class Gossip(abm.Agent):
    friends: list["Gossip"]
    news: list[int]
    heard: int
    opinion: np.ndarray

    def befriend(self):
        self.friends = self.random.sample(self.model.agents, 4)
        self.news.append(self.unique_id)

    def quarrel(self):
        self.heard = len(self.friends)
        if self.friends and self.random.random() < 0.2 and (victim := self.friends[0]) is not self:
            victim.remove()
            self.friends.append(victim)
            self.heard += 100 * (victim in self.friends) + len([self] + self.friends)

    def listen(self):
        for friend in self.friends:
            self.news.extend(friend.news[-2:])
            self.opinion += friend.opinion / 4
        self.news = self.news[-5:]

    def tell(self):
        self.news.append(0)
        self.opinion[0] = 5
        self.friends[-1].news.append(1)

    def persuade(self):
        self.news.append(0)
        self.friends[-1].opinion[0] = 1


def gossips(count):
    def setup(model):
        Gossip.create_agents(model, count, opinion=model.rng.random((count, 2))).do("befriend")

    return setup


def test_a_removed_agent_drops_out_of_lists(in_both_engines):
    model = in_both_engines(gossips(40), lambda model: model.agents.shuffle_do("quarrel"))
    assert len(model.agents) < 25 and model.state()["heard"].max() < 100
    assert set(model.state()["friends"]) <= set(model.state()["unique_id"])


def test_in_a_simultaneous_pass_others_lists_and_arrays_are_those_from_before(sandbox, engine):
    model = sandbox(gossips(30), engine=engine)
    opinion, friends = model.state()["opinion"], model.state()["friends"].reshape(30, 4)
    model.agents.simultaneous_do("listen")
    strangers = (friends != np.arange(1, 31)[:, None]).all(axis=1)
    assert model.state()["opinion"][strangers] == pytest.approx(
        (opinion + opinion[friends - 1].mean(axis=1))[strangers]
    )
    assert (model.state()["news"].reshape(30, 5)[strangers, 1:] == friends[strangers]).all()


def test_threads_change_no_list(sandbox):
    models = [sandbox(gossips(40_000), lambda m: m.agents.simultaneous_do("listen"), threads=n) for n in (1, 3)]
    for model in models:
        model.run_model()
    np.testing.assert_equal(*(model.state() for model in models))


@pytest.mark.parametrize("rule", ["tell", "persuade"])
def test_in_a_simultaneous_pass_only_ones_own_may_change(rule, sandbox, engine):
    model = sandbox(gossips(30), engine=engine)
    before = model.state()
    with pytest.raises((abm.SimulationError, ValueError), match=r"only itself|only its own|read-only"):
        model.agents.simultaneous_do(rule)
    np.testing.assert_equal(model.state(), before)


class Genome(abm.Agent):
    genes: np.ndarray
    weights: NDArray[np.float32] = np.eye(2)

    def step(self):
        other = self.random.choice(self.model.agents)
        self.genes, other.genes = other.genes, self.genes
        self.genes[self.random.randrange(3)] += 1
        kept = self.weights
        if len(self.model.agents) < 1500:  # The table grows meanwhile.
            self.spawn().genes[:] = np.count_nonzero(self.genes == other.genes)
            Genome(self.model, genes=[1, 2, 3])
        kept[0, 1] += 0.5
        self.weights *= 0.5

    def change_shape(self):
        self.genes = np.zeros(4, np.int8)

    def overflow(self):
        self.genes = np.full(3, 300)


def genomes(model):
    Genome.create_agents(model, 3, genes=np.arange(9, dtype=np.int8).reshape(3, 3))


def test_arrays_keep_the_type_and_shape_of_their_first_values(in_both_engines):
    state = in_both_engines(genomes, duration=7).state()
    assert (state["genes"].dtype, state["genes"].shape[1:]) == (np.int8, (3,))
    assert (state["weights"].dtype, state["weights"].shape[1:]) == (np.float32, (2, 2))
    assert state["weights"][0].tolist() == [[0.5**7, 0.5 - 0.5**8], [0, 0.5**7]]


@pytest.mark.parametrize(("rule", "message"), [("change_shape", "keeps the shape"), ("overflow", "does not fit")])
def test_an_array_refuses_what_it_cannot_hold(rule, message, sandbox, engine):
    model = sandbox(genomes, engine=engine)
    with pytest.raises(ValueError, match=message):
        model.agents.do(rule)
    assert model.agents[0].genes.tolist() == [0, 1, 2]


def test_an_array_in_pythons_hands_stays_the_agents(sandbox):
    model = sandbox(genomes, duration=200)
    row = model.agents[0].weights[1]
    model.run_model()
    row[0] = 7
    assert model.state()["weights"][0, 1].tolist() == [7, 0]


def test_an_array_may_get_its_first_values_in_init(sandbox, tmp_path):
    class Late(abm.Agent):
        taste: np.ndarray

        def __init__(self, model, size):
            super().__init__(model)
            if size:
                self.taste = np.ones(size)

    model = sandbox(lambda model: Late(model, 0))
    with pytest.raises(abm.InputError, match="has no values yet"):
        model.agents[0].taste  # noqa: B018
    Late(model, 2)
    checkpoint.save(model, tmp_path)
    checkpoint.restore(other := sandbox(lambda model: Late(model, 0)), tmp_path)
    assert other.state()["taste"].tolist() == [[0, 0], [1, 1]]


class Bidder(abm.Agent):
    def step(self):
        model = self.model
        heapq.heappush(model.book, (self.random.random(), self.unique_id))
        model.queue.append(self)
        if len(model.book) > 5:
            if (cheapest := model.agents.by_id(heapq.heappop(model.book)[1])) and self.random.random() < 0.1:
                cheapest.remove()
            model.prices = model.prices[-2:] + [model.book[0][0] + len(model.queue)]


class Auction(abm.Model):
    book: list[tuple[float, int]]
    queue: list[Bidder]
    prices: list[float] = [1.0]  # noqa: RUF012
    notes: list[str]

    def setup(self):
        Bidder.create_agents(self, 30)
        self.notes = ["kept"]

    def tick(self):
        self.agents.shuffle_do("step")
        heapq.heappush(self.book, (0.5, 1))
        del self.queue[:-10]


def test_a_model_declares_lists_that_rules_and_ticks_both_change(tmp_path):
    python, stopped, compiled = (Auction(rng=1, duration=9, engine=each) for each in ("python", "compiled", "compiled"))
    stopped.work(1), stopped.work(1)
    checkpoint.save(stopped, tmp_path)
    checkpoint.restore(compiled, tmp_path)
    python.run_model(), compiled.run_model()
    np.testing.assert_equal(compiled.state(), python.state())
    assert (compiled.book, len(compiled.book), len(compiled.agents) < 25) == (python.book, 14, True)
    assert Auction(rng=1).prices == Auction.prices == [1.0] != compiled.prices


def test_no_list_of_the_models_changes_in_a_simultaneous_pass(engine):
    model = Auction(rng=1, engine=engine)
    with pytest.raises((abm.SimulationError, abm.InputError), match="simultaneous_do"):
        model.agents.simultaneous_do("step")
    assert (model.book, model.queue) == ([], [])
