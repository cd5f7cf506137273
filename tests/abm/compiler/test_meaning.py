"""Rules on which numba alone differs from Python in silence. Each gives Python's value, or is told that it cannot."""

import itertools
import math
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.compiler import exact, mathematics, number_checks
from abm.errors import LimitError
from tests.abm.compiler import twins
from tests.abm.compiler.twins import BEYOND, BOTH_FAIL, REFUSED, SAME

CASES = {
    SAME: [
        "scores = [0] * 3\nscores[1] += self.x\nnote(scores)",
        "note(self.model.numbers + self.model.numbers)",
        "note(round(self.x / 5, 1))\nnote(round(self.model.float64[0], 1))",
        "note(self.model.uint8[1] - self.model.uint8[0])\nnote(doubled(self.model.uint8[0]))",
        "note(self.model.bool_[0] + self.model.bool_[1])",
        "note(self.model.float32[0] == 0.1)\nnote(self.model.float32[0] * 0.1)",
        "note(self.n >> 32 * self.n)\nnote(~self.flag)",
        "note((2**53 + self.m) / 3)\nnote(2**53 + self.m > 2.0**53)",
        "note(self.model.uint64[0] > 2**63 - self.m)\nnote(self.model.uint64[0])",
        "note(np.where(self.model.bool_, self.model.uint8, 0))",
        "note((self.n if self.m > 5 else 0.1) - self.model.uint8[0])",
        "self.model.uint8[0] = self.model.int64[0]",
        "try:\n    self.model.uint8.fill(self.n - 5)\nexcept Exception:\n    note(math.comb(5, self.n))",
        "self.model.uint8.fill(self.n or self.m)\nnote(self.model.text.isascii())",
        "note(list({self.n, self.m, 7}))",
        "for text in (self.model.text, 'ab', 'aé', 'a€', 'a😀', 'abc', ''):\n    text = text[: 2 * self.n]\n"
        "    note([text == 'ab', 'aé' != text, text == 'a€', text == 'a😀', text == 'aB', text == ''])",
        "values = np.arange(5.0) * self.n\nvalues[1:] += values[:-1]\nvalues -= values[::-1]\nnote(values)",
        "part = self.x if self.flag else 0\nnote(self.model.int64 * part)\nnote(self.model.float32 * part)",
        "note(np.clip(self.model.uint8, 150, 150 * self.n))\nnote(np.clip(self.model.int64, -0.5, 0.5))",
        "note(self.model.float64[0] / (self.m - 1))\nnote(self.model.int64[0] % (self.m - 1))",
        "note(self.model.uint8 + self.model.uint8 > 150)",
        "note(np.maximum(self.model.float32[0], self.model.float64[0]))",
        "total = 0.0\nfor each in self.model.float32:\n    total += each\nnote(total / 3)",
        "best = 0\nfor each in {900, self.n, 77}:\n    if each > best:\n        best = each\nnote(best)",
        "for each in {900, self.n}:\n    self.model.int64[each % 2] = 1\nnote(sorted(list({self.x, 0.1})))",
    ],
    BOTH_FAIL: [
        "self.model.uint8[0] = self.n * 150",
        "self.model.int64[0] = self.x * math.nan",
        "note(self.model.uint8.flat[10 * self.n])",
        "self.model.uint8.flat[10**11 * self.n] = 1",
        "self.model.uint8.fill(self.m - 1 or self.n * 150)",
        "note(self.model.uint8[0] + 150 * self.n)",
    ],
    BEYOND: [
        "note(pow(self.n, -self.n))",
        "note(pow(10, 10 * self.n))",
        "either = 2**53 + self.m if self.flag else 0.5\nfor _ in range(self.m):\n    note(either)",
        "total = 2**53 if self.flag else 0.5\nnote(total + self.m)",
        "try:\n    note(self.n**80)\nexcept Exception:\n    note(0)",
        "note(doubled(self.model.bool_[0]))",
        "note(list({8 * self.n, self.m, 8}))",
        "note(sorted([self.x, math.nan, 0.0]))",
    ],
    REFUSED: [
        "for _ in range(self.x * 4):\n    note(1)",
        "for each in {self.x, 0.1}:\n    note(each)",
        "text = self.model.text\nfor word in {'ab', 'c', text}:\n    text += word\nnote(text)",
        "self.model.int64[:] //= 2\nvalues = self.model.int64\nvalues *= 0.5",
    ],
}


def prepare(module, model, seed):
    probe = module.Probe(model, x=0.75, m=1, flag=True)
    probe.n, model.numbers, model.text = 2, [1, 2], "plain"
    model.bool_, model.uint8 = np.array([True, True]), np.array([200, 100], np.uint8)
    model.int64, model.uint64 = np.array([-3, 5]), np.array([2**63], np.uint64)
    model.float32, model.float64 = np.array([0.1], np.float32), np.array([0.15])


@pytest.mark.parametrize("expected", CASES)
def test_a_rule_means_what_python_means_or_is_told(expected, tmp_path):
    verdicts = twins.compare(CASES[expected], prepare, [0], tmp_path)
    faults = [
        f"{rule}\n--> {got}" for rule, (got,) in zip(CASES[expected], verdicts, strict=True) if got.kind != expected
    ]
    assert not faults, "\n".join(faults)


def test_the_comparison_notices_a_difference(tmp_path):
    (verdict,), *_ = twins.compare(["note(self.model.engine)"], prepare, [0], tmp_path)
    assert verdict.kind == twins.DIFFERENT


class Tidy(abm.Agent):
    count: int

    def step(self):
        try:
            self.count = [1][self.unique_id]
        finally:
            self.count += 1


def test_an_error_goes_on_after_finally(sandbox, engine):
    model = sandbox(Tidy, engine=engine)
    with pytest.raises(IndexError):
        model.step()
    assert model.agents[0].count == 1


class Pairs(abm.Parameters):
    first: tuple[float, float] = abm.quantity((1.0, 2.0), doc="A pair.")
    rest: tuple[float, ...] = abm.quantity((3.0, 4.0, 5.0), doc="Any number.")


class Joiner(abm.Agent):
    count: int

    def step(self):
        p = self.model.parameters
        self.count = 10 * len(p.first + p.first) + len(p.rest + p.rest)


def test_tuples_among_the_parameters_are_joined(sandbox, engine):
    model = type("Paired", (sandbox,), {"parameter_class": Pairs})(Joiner, engine=engine)
    assert model.agents.do("step")[0].count == 46


WHOLE = st.integers(-(2**63), 2**63 - 1)


@given(WHOLE, WHOLE.filter(bool))
def test_large_whole_numbers_divide_as_in_python(first, second):
    assert number_checks._long_division(first, second) == operator.truediv(first, second)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=700))
def test_an_array_is_summed_as_by_numpy(values):
    assert exact.sum_of_row(np.array(values)) == np.sum(values)


@given(st.integers(-(10**7), 10**7), st.integers(1, 6))
def test_halves_are_rounded_as_by_python(whole, digits):
    value = (whole + 0.5) / 10**digits
    assert exact.round_to(value, digits) == round(value, digits) or abs(value) < 1e-200


def test_lengths_are_those_of_python():
    sides = np.random.default_rng(0).uniform(-5, 5, (3000, 2)).tolist()
    assert [mathematics.norm(pair) for pair in sides] == [math.hypot(*pair) for pair in sides]


def test_the_order_that_a_set_is_given_is_pythons(monkeypatch):
    monkeypatch.setattr(exact, "has_lost_items", lambda _: False)
    draws, known = np.random.default_rng(0), 0
    for count, top, _ in itertools.product(range(1, 45), (8, 9, 16, 17, 32, 33, 64, 128, 129), range(5)):
        numbers = draws.integers(top, size=count).tolist()
        for made in (
            set(numbers),
            set(numbers).copy(),
            set(numbers[::2]) | set(numbers[1::2]),
            set(dict.fromkeys(numbers)),
        ):
            try:
                assert exact.in_pythons_order(made) == list(made)
                known += 1
            except LimitError:
                continue
    assert known > 2000
