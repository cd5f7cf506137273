"""Agents with no place, references, groups and births."""

import copy
import pickle

import mesa
import numpy as np
import pytest

import abm
from abm.errors import told
from abm.runs import checkpoint


class Firm(abm.Agent):
    staff = abm.referrers("Worker", "employer")
    boss: "Worker | None"
    cash: float = 10.0

    def close(self):
        for worker in self.staff:
            worker.employer = None
        self.remove()

    def count(self):
        self.cash = len(self.staff) + 100 * sum(worker.unique_id * place for place, worker in enumerate(self.staff))
        if self.staff:
            self.cash += self.staff[-1].unique_id / 100 + (self.boss in self.staff) / 1000


class Bank(Firm):
    rate: float = 0.5


class Worker(abm.Agent):
    employer: Firm | None
    wage: float = 1.0

    def look(self):
        firms = self.model.agents_by_type[Firm]
        other = self.random.choice(self.model.agents_by_type[Worker])
        if self.employer is None or self.random.random() < 0.3:
            self.employer = self.random.choice(firms) if self.random.random() < 0.5 else other.employer
        if self.employer and self.employer == other.employer and other is not self:
            self.employer.boss = other
            self.wage += self.employer.rate if isinstance(self.employer, Bank) else len(self.employer.staff)
        self.wage += self.employer in [other.employer, self.employer]

    def join_any(self):
        self.employer = self.model.agents.by_id(self.unique_id - 1)

    def be_paid(self):
        self.wage += self.employer.cash

    def move_on(self):
        self.wage += len(self.employer.staff)
        self.employer = self.random.choice(self.model.agents_by_type[Firm])


def economy(model):
    firms = Firm.create_agents(model, 3)
    banks = Bank.create_agents(model, 2)
    Worker.create_agents(model, 9, employer=firms.take([0, 0, 1, 2, 2, 2, 0, 1, 1]))
    Worker.create_agents(model, 2, employer=banks[1])
    Worker.create_agents(model, 2, employer=[banks[0], None])


def look_and_count(model):
    model.agents_by_type[Worker].shuffle_do("look")
    model.agents.select(agent_type=Firm).do("count")


def test_references_start_as_given_and_are_stated_as_ids(sandbox):
    model = sandbox(economy)
    assert model.state()["Worker.employer"].tolist() == [1, 1, 2, 3, 3, 3, 1, 2, 2, 5, 5, 4, 0]
    assert model.state()["Firm.boss"].tolist() == [0, 0, 0]
    assert [worker.unique_id for worker in model.agents[0].staff] == [6, 7, 12]
    assert model.agents[5].employer is model.agents[0] is model.agents.by_id(1)
    assert Worker(model).employer is None and model.agents[0].pos is None


def test_the_engines_agree_on_references_and_groups(in_both_engines):
    model = in_both_engines(economy, look_and_count)
    for firm in model.agents.select(agent_type=Firm):
        assert list(firm.staff) == [each for each in model.agents_by_type[Worker] if each.employer is firm]
    assert model.state()["Firm.boss"].all()


def test_a_reference_to_the_removed_is_none(sandbox, engine):
    model = sandbox(economy, engine=engine)
    firm, workers = model.agents[0], model.agents_by_type[Worker]
    firm.remove()
    assert workers[0].employer is None and len(firm.staff) == 0 and model.agents.by_id(1) is None
    with pytest.raises(AttributeError, match="'NoneType' object has no attribute 'cash'"):
        workers.do("be_paid")


def test_a_loop_over_a_group_meets_all_who_leave_it(sandbox, engine):
    model = sandbox(economy, engine=engine)
    model.agents_by_type[Firm].do("close")
    assert model.state()["Worker.employer"].tolist() == [0] * 9 + [5, 5, 4, 0]


def test_a_group_is_an_agent_set_that_follows_its_references(sandbox, engine):
    model = sandbox(economy, engine=engine)
    staff = model.agents[0].staff
    assert staff.do("be_paid").column("wage").tolist() == [11, 11, 11]
    model.agents.by_id(18).employer = model.agents[0]
    assert staff.get("unique_id") == [6, 7, 12, 18] and staff.by_id(18) is staff[-1] and staff.by_id(8) is None
    with pytest.raises(AttributeError, match="Set that"):
        model.agents[0].staff = []
    with pytest.raises(abm.InputError, match="Set that"):
        staff.add(model.agents[-2])


def test_groups_in_a_simultaneous_pass_are_those_from_before(sandbox, engine):
    model = sandbox(economy, engine=engine)
    model.agents[-1].remove()
    assert model.agents_by_type[Worker].simultaneous_do("move_on").get("wage") == [4] * 9 + [3, 3, 2]
    assert sum(len(firm.staff) for firm in model.agents_by_type[Firm]) == 12


def test_a_reference_takes_only_its_class(sandbox, engine):
    model = sandbox(economy, engine=engine)
    with pytest.raises(TypeError, match="employer takes a Firm or None") as caught:
        model.agents_by_type[Worker].do("join_any")
    assert model.agents.by_id(6).employer.unique_id == 5
    assert engine == "python" or "self.employer = self.model.agents.by_id" in told(caught.value)
    with pytest.raises(TypeError, match="of another model"):
        model.agents[-1].employer = sandbox(economy).agents[0]


@pytest.mark.parametrize(
    ("employer", "message"),
    [
        (lambda model: 3, "takes a Firm or None, not 3"),
        (lambda model: np.array([1, 2]), "takes a Firm or None"),
        (lambda model: model.agents_by_type[Firm], "one value for all or 2 values, and has 3"),
        (lambda model: model.agents_by_type[Worker].take([0, 0]), "not a Worker"),
    ],
)
def test_bad_references_make_no_agent(employer, message, sandbox):
    model = sandbox(economy)
    with pytest.raises(abm.InputError, match=message):
        Worker.create_agents(model, 2, employer=employer(model))
    assert len(model.agents) == 18


def test_a_set_with_repeats_takes_no_pass(sandbox):
    with pytest.raises(abm.InputError, match="twice"):
        sandbox(economy).agents_by_type[Worker].take([1, 1]).do("look")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"__annotations__": {"friend": "Wroker | None"}}, "Did you mean 'Worker'"),
        ({"__annotations__": {"name": str}}, "IntEnum in place of text"),
        ({"__annotations__": {"book": list[tuple[float, Firm]]}}, "cannot hold"),
        ({"group": abm.referrers(Worker, "employr")}, "Did you mean 'employer'"),
        ({"group": abm.referrers(Worker, "wage")}, r"declare it `wage: Odd \| None`"),
        ({"group": abm.referrers(Worker, "employer")}, "holds Firm or None"),
    ],
)
def test_a_faulty_declaration_is_named_when_the_first_agent_is_made(members, message, sandbox):
    kind = type("Odd", (abm.Agent,), members | {"__module__": __name__})
    with pytest.raises(abm.InputError, match=message):
        sandbox(lambda model: kind.create_agents(model, 1))


def test_classes_inside_a_function_find_each_other(in_both_engines):
    class Nest(abm.Agent):
        birds = abm.referrers("Bird", "nest")
        owner: "Bird | None"

        def step(self):
            self.owner = self.birds[0]

    class Bird(abm.Agent):
        nest: Nest | None

    model = in_both_engines(lambda model: Bird.create_agents(model, 2, nest=Nest.create_agents(model, 2).take([1, 0])))
    assert model.state()["Nest.owner"].tolist() == [4, 3]


class Colony(abm.Agent):
    ants = abm.referrers("Ant", "colony")
    nest: abm.Cell | None
    hatched: int

    def step(self):
        if self.nest is None:
            self.nest = self.model.grid.select_random_empty_cell()
        Egg(self.model, cell=self.nest, colony=self, warmth=self.random.random())
        Egg(self.model, colony=self)


class Egg(abm.CellAgent):
    colony: Colony | None
    warmth: float = 0.25

    def step(self):
        self.warmth += 0.3 + len(self.cell.agents) / 100
        if self.warmth > 1:
            Ant(self.model, self.colony, self.cell).trail.append(self.cell)
            self.remove()


class Ant(abm.CellAgent):
    colony: Colony | None
    home: abm.Cell | None
    trail: list[abm.Cell]

    def __init__(self, model, colony, cell, generation=1):
        super().__init__(model, cell=cell, trail=[])
        self.colony, self.home = colony, colony.nest
        colony.hatched += generation

    def step(self):
        free = self.cell.neighborhood.select(lambda cell: not any(isinstance(each, Egg) for each in cell.agents))
        self.cell = (free if len(free) else self.cell.neighborhood).select_random_cell()
        self.trail.append(self.cell)
        if len(self.trail) > 3:
            self.move_to(self.home)
            self.trail.clear()
            type(self)(self.model, self.colony, self.cell, generation=10 * len(free.agents))


def colonies(model):
    model.grid = abm.Grid((6, 5))
    Colony.create_agents(model, 2)


def test_a_rule_makes_agents_of_other_classes_beside_those_with_no_place(in_both_engines):
    model = in_both_engines(colonies, duration=12)
    assert sum(len(colony.ants) for colony in model.agents_by_type[Colony]) == len(model.agents_by_type[Ant]) > 40
    assert len(model.grid.agents) == len(model.agents) - 2 == sum(len(cell.agents) for cell in model.grid)
    assert model.state()["Colony.nest"].tolist() == [list(each.nest.coordinate) for each in model.agents[:2]]
    assert np.isfinite(model.scene().extent).all()


class Spore(abm.ContinuousSpaceAgent):
    parent: "Mould | None"
    near: float

    def step(self):
        others, distances = self.get_neighbors_in_radius(1.5)
        self.near = len(others) + sum(sorted(distances)[:2])


class Mould(abm.ContinuousSpaceAgent):
    def step(self):
        Spore(self.model, parent=self, position=self.position + abm.Vector(self.random.gauss(), 1))
        Spore(self.model).near = -1


@pytest.mark.parametrize("activation", ["shuffle_do", "simultaneous_do"])
def test_births_in_continuous_space(activation, in_both_engines):
    def setup(model):
        model.space = abm.ContinuousSpace([[0, 5], [0, 4]], torus=True)
        Mould.create_agents(model, 3)

    model = in_both_engines(setup, lambda model: getattr(model.agents, activation)("step"))
    assert len(model.agents) == 3 + 6 * 6 and model.state()["Spore.near"].max() > 5


def test_births_of_another_class_wait_for_the_end_of_a_simultaneous_pass(in_both_engines):
    model = in_both_engines(colonies, lambda model: model.agents_by_type[Colony].simultaneous_do("step"))
    assert sum(len(cell.agents) for cell in model.grid) == len(model.agents_by_type[Egg]) == 24


def test_checkpoints_and_copies_hold_references_groups_and_lists(sandbox, tmp_path, caplog):
    whole, stopped, resumed = (sandbox(colonies, duration=14) for _ in range(3))
    whole.run_model()
    for _ in range(9):
        stopped.step()
    checkpoint.save(stopped, tmp_path)
    checkpoint.restore(resumed, tmp_path)
    for other in (resumed, copy.deepcopy(stopped), copy.deepcopy(stopped.agents[-1]).model, stopped):
        other.run_model()
        np.testing.assert_equal(other.state(), whole.state())
    assert not caplog.text


def test_a_checkpoint_refuses_a_column_that_changed_its_type(sandbox, tmp_path):
    def model(declared):
        kind = type("Changing", (abm.Agent,), {"__annotations__": {"thing": declared}})
        return sandbox(lambda model: kind.create_agents(model, 2))

    checkpoint.save(model(list[int]), tmp_path)
    for other in (list[float], int, Firm | None):
        with pytest.raises(abm.InputError, match=r"Changing\.thing does not fit"):
            checkpoint.restore(model(other), tmp_path)


class Voter(abm.Agent):
    votes: int

    def step(self):
        model = self.model
        self.random.choice(model.council).votes += 1
        self.random.choice(model.elders).votes += len(model.council) + (self in model.council) + len(model.everyone)
        if model.leader is None or self.votes > model.leader.votes:
            model.leader = self
        if self.unique_id == model.ticks + 3:
            self.remove()


class Election(abm.Model):
    leader: Voter | None

    def setup(self):
        self.council = Voter.create_agents(self, 20).take(range(2, 12))
        self.elders, self.everyone = self.agents[-3:], self.agents

    def tick(self):
        self.agents.shuffle_do("step")


def test_the_model_holds_sets_lists_and_references_of_agents():
    python, compiled = (Election(rng=1, duration=6, engine=engine) for engine in ("python", "compiled"))
    compiled.step()
    compiled = pickle.loads(pickle.dumps(compiled))
    python.run_model(), compiled.run_model()
    np.testing.assert_equal(compiled.state(), python.state())
    assert compiled.leader.unique_id == compiled.state()["leader"] > 17 and len(compiled.council) == 4
    compiled.leader.remove()
    assert compiled.leader is None


def test_mesas_collector_reads_agents_with_no_place(sandbox):
    model = sandbox(economy, look_and_count, agenttype_reporters={Firm: {"staff": lambda firm: len(firm.staff)}})
    assert isinstance(model.agents[0], mesa.Agent)
    assert model.datacollector.get_agenttype_vars_dataframe(Firm).staff.tolist() == [3, 3, 3]
