"""A wrong rule is refused in a few lines, or raises what Python raises. It never crashes or reads rubbish."""

import inspect
import math
import random
import re
import statistics
from enum import Enum

import mesa
import numpy as np
import pytest

import abm
from abm.errors import told

PRICES = {"hay": 1}
TALLY = 0


def root(value):
    return math.sqrt(value)  # here


@abm.kernel
def energy_of(agent):
    return agent.energy


class Wrong(abm.CellAgent):
    """In each rule the comment marks the line at fault. The docstring has what the user must be told."""

    energy: float = 1.0
    age: np.int8 = 1


class Refused(Wrong):
    counts: list[int]
    genes: np.ndarray

    def misspelt(self):
        """Did you mean 'energy'?"""
        self.enrgy -= 1  # here

    def undeclared(self):
        """`target: float = 0.0`"""
        self.target = 3  # here

    def misspelt_parameter(self):
        """Did you mean 'rate'?"""
        self.energy = self.model.parameters.rat  # here

    def parameter_on_the_model(self):
        """Read it as `self.model.parameters.rate`"""
        self.energy = self.model.rate  # here

    def misspelt_layer(self):
        """Did you mean 'food'?"""
        self.cell.fod = 1  # here

    def printing(self):
        """`print` is not supported"""
        print(self.energy)  # here

    def pythons_random(self):
        """self.random"""
        self.energy = random.random()  # here

    def numpys_random(self):
        """self.random"""
        self.energy = np.random.random()  # noqa: NPY002  # here

    def the_models_generator(self):
        """self.random"""
        self.energy = self.model.rng.random()  # here

    def fraction_in_an_int(self):
        """Declare it float"""
        self.age = self.age / 2  # here

    def a_dict_changed(self):
        """marked `@abm.python`"""
        PRICES["hay"] = 2  # here

    def a_key_of_another_type(self):
        """the keys here are str"""
        self.energy = PRICES[self.age]  # here

    def an_undeclared_reference(self):
        """`mate: "Refused | None"`"""
        self.mate = self  # here

    def an_undeclared_list(self):
        """`name: list[float]`"""
        self.model.history.append(1.0)  # here

    def a_fraction_in_a_list_of_ints(self):
        """Declare it float"""
        self.counts.append(self.energy)  # here

    def many_draws(self):
        """one number at a time"""
        self.energy = self.rng.normal(size=3)[0]  # here

    def a_pass_in_a_rule(self):
        """Write a loop"""
        self.model.agents.do("misspelt")  # here

    def an_array_with_no_values(self):
        """where n may be 0"""
        self.genes[0] = 1  # here

    def a_library(self):
        """`mode` is not supported"""
        self.energy = statistics.mode([1, 2])  # here

    def an_undeclared_total(self):
        """`deaths: int = 0`"""
        self.model.deaths = 1  # here

    def a_parameter_changed(self):
        """cannot be changed"""
        self.model.parameters.rate = 1  # here

    def two_types(self):
        """Give it one type"""
        self.energy = (0 if self.age else abm.Vector(1, 1)).x  # here

    def a_newborns_unknown_column(self):
        """Did you mean 'energy'?"""
        Refused(self.model, enrgy=1)  # here

    def a_kernel_given_an_agent(self):
        """Remove its decorator"""
        self.energy = energy_of(self)  # here

    def no_cell(self):
        """must be one of the grid"""
        self.cell = (1, 2)  # here

    def an_unknown_name(self):
        """`enrgy` is not defined"""
        self.energy = enrgy  # noqa: F821  # here

    def a_float_to_draw_below(self):
        """`randrange` cannot take float"""
        self.age = self.random.randrange(self.energy)  # here

    def too_few_arguments(self):
        """missing a required argument"""
        self.energy = self.random.uniform(1)  # here

    def mesas_clock(self):
        """Use `self.model.ticks`"""
        self.energy = self.model.steps  # here

    def a_global(self):
        """Declare a total"""
        global TALLY
        TALLY += 1  # here


class Failing(Wrong):
    def past_a_list(self):
        """IndexError"""
        self.age = [1, self.age][self.age + 1]  # here

    def past_an_array(self):
        """IndexError"""
        self.model.grid.food.data[self.age + 10**9, 0] = 1  # here

    def past_a_collection(self):
        """IndexError"""
        self.cell = self.cell.neighborhood[8]  # here

    def from_nothing(self):
        """IndexError"""
        self.random.choice(self.cell.agents_of(Refused)).age = 3  # here

    def by_zero(self):
        """ZeroDivisionError"""
        self.energy /= self.age - 1  # here

    def in_a_helper(self):
        """ValueError"""
        self.energy = root(-self.energy)

    def too_large(self):
        """ValueError"""
        self.age += 200  # here

    def removed(self):
        """SimulationError"""
        self.remove()
        self.energy = 1  # here

    def never_set(self):
        """UnboundLocalError"""
        if self.age > 5:
            other = self
        other.energy = 1  # here

    def nan_as_int(self):
        """ValueError"""
        self.age = int(self.energy * math.nan)  # here

    def no_radius(self):
        """ValueError"""
        self.age = len(self.cell.get_neighborhood(self.age - 1))  # here


def rules(kind):
    return [name for name, value in vars(kind).items() if inspect.isfunction(value) and name[0] != "_"]


def marked_line(function):
    lines, first = inspect.getsourcelines(function)
    return next((first + n for n, line in enumerate(lines) if line.endswith("# here\n")), None)


@pytest.mark.parametrize("rule", rules(Refused))
def test_a_refusal_gives_the_line_the_cause_and_the_way_out(rule, sandbox, crowd):
    model, function = sandbox(crowd(Refused, Failing)), getattr(Refused, rule)
    model.history = [0.5]
    with pytest.raises(abm.InputError) as caught:
        model.agents_by_type[Refused].do(rule)
    text = str(caught.value)
    assert function.__doc__ in text
    assert f'test_mistakes.py", line {marked_line(function)}' in text
    assert 'engine="python"' in text
    assert len(text.splitlines()) <= 4


@pytest.mark.parametrize("rule", rules(Failing))
def test_a_failure_is_pythons_error_and_has_its_line(rule, sandbox, crowd, engine):
    model, function = sandbox(crowd(Failing), engine=engine), getattr(Failing, rule)
    with pytest.raises(Exception) as caught:
        model.agents.do(rule)
    assert caught.type.__name__ == function.__doc__
    if engine == "compiled":
        assert f"line {marked_line(function) or marked_line(root)}\n" in told(caught.value)


@pytest.mark.parametrize("grow", [lambda n: n * 2**62, lambda n: n**70, lambda n: n << 62, lambda n: n + (2**63 - 2)])
def test_an_integer_never_wraps_round(grow, sandbox, crowd):
    class Growing(Wrong):
        def step(self):
            self.energy = grow(self.age + 1)

    with pytest.raises(OverflowError, match="64 bits"):
        sandbox(crowd(Growing)).step()


class Messy(Wrong):
    def step(self):
        print(self.energy)
        self.age = self.energy / 2
        self.helper()
        self.energy = statistics.mode([1, 2]) + self.enrgy

    def helper(self):
        self.energy = random.random()


class Mended(Wrong):
    """What the advice comes to."""

    def step(self):
        self.tell()
        self.age = round(self.energy / 2)
        self.energy = self.mean() + self.random.random()

    @abm.python
    def tell(self):
        print(self.energy)

    @abm.python
    def mean(self) -> float:
        return statistics.mode([1, 2])


def test_all_that_is_unsupported_is_reported_at_once_and_the_advice_works(sandbox, crowd, capsys):
    with pytest.raises(abm.InputError, match="for 5 reasons") as caught:
        sandbox(crowd(Messy)).step()
    first = inspect.getsourcelines(Messy)[1]
    assert [int(line) - first for line in re.findall(r"line (\d+)", str(caught.value))] == [2, 3, 5, 5, 8]
    assert str(caught.value).count("@abm.python") == 2
    sandbox(crowd(Mended, count=2)).step()
    assert capsys.readouterr().out == "1.0\n" * 2


def test_what_does_not_compile_runs_as_python(sandbox, crowd, capsys):
    model = sandbox(crowd(Refused, count=2), engine="python")
    model.agents.do("printing")
    sandbox(crowd(Refused, count=1)).agents.do(Refused.printing)
    assert capsys.readouterr().out == "1.0\n" * 3


def test_an_unknown_rule_or_engine_gets_a_suggestion(sandbox, crowd, engine):
    with pytest.raises(abm.InputError, match="Did you mean 'by_zero'"):
        sandbox(crowd(Failing), engine=engine).agents.do("by_zeros")
    with pytest.raises(abm.InputError, match="Did you mean 'python'"):
        sandbox(crowd(Failing), engine="pyton")


@pytest.mark.parametrize("declared", [str, list, Enum("Plain", "A B"), float | None])
def test_a_column_of_another_type_is_refused_where_it_is_declared(declared):
    with pytest.raises(abm.InputError, match=r"Odd\.thing: a column cannot hold"):
        type("Odd", (abm.CellAgent,), {"__annotations__": {"thing": declared}})


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"enrgy": 1}, "Did you mean 'energy'"),
        ({"energy": [1, 2]}, "one value for all or 3 values"),
        ({"age": [1, 2, 300]}, "-128 to 127"),
        ({"age": 1.5}, "Declare it float"),
        ({"energy": "much"}, "takes numbers"),
        ({"cell": (0, 0)}, "one of the model's grid"),
    ],
)
def test_bad_values_make_no_agent(values, message, sandbox, crowd):
    model = sandbox(crowd(Wrong, count=2))
    with pytest.raises(abm.InputError, match=message):
        Wrong.create_agents(model, 3, **values)
    assert Wrong(model).unique_id == 3 == len(model.agents)


def test_an_agent_keeps_no_attribute_that_is_not_a_column(sandbox, crowd):
    agent = sandbox(crowd(Wrong)).agents[0]
    with pytest.raises(AttributeError, match="Did you mean 'energy'"):
        agent.enrgy = 2
    with pytest.raises(AttributeError, match="Did you mean 'food'"):
        agent.cell.fod = 2
    with pytest.raises(ValueError, match="read-only"):
        agent.model.agents.column("energy")[0] = 2


def test_agents_need_their_space_and_mesas_own_are_refused(sandbox, crowd):
    with pytest.raises(abm.InputError, match=r"First set `self\.grid"):
        sandbox(lambda model: Wrong.create_agents(model, 1))
    with pytest.raises(abm.InputError, match=r"name the .* `self\.grid`"):
        sandbox(lambda model: setattr(model, "world", abm.Grid((2, 2))))
    with pytest.raises(abm.InputError, match=r"Derive it from abm\.CellAgent"):
        mesa.Agent(sandbox(crowd(Wrong)))
