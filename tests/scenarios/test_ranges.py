"""Every value in a declared range either runs to finite results or is refused with a message.

CI runs this with `NUMBA_BOUNDSCHECK=1` too, where a kernel that reads past an array raises an IndexError.
"""

import json
import math
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm import machine
from abm.jit import unchecked

TICKS = 6


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    """So that a huge case meets the model's own refusal, and does not take minutes."""
    monkeypatch.setattr(machine, "free_memory", lambda: 40e6)


def ends(item):
    """The most extreme values that a declaration allows."""
    if item.options or item.kind is bool:
        values = list(item.options or (False, True))
    elif item.kind in (int, float):
        tiniest = -1e12 if item.above is None else item.above + (1 if item.kind is int else 1e-12)
        values = [tiniest if item.low is None else item.low, 1e12 if item.high is None else item.high]
    else:
        values = [] if item.kind is Path else [[]]
    return values + [None] * item.optional


def anywhere(item):
    """The ends, and numbers of every order of magnitude between them."""
    if item.kind not in (int, float):
        return st.sampled_from(ends(item))
    low, high = ends(item)[:2]
    spread = st.floats(0, math.log10(high - low) + 3).map(lambda decades: low + (high - low) * 0.1**decades)
    return st.sampled_from(ends(item)) | spread.map(lambda value: min(item.kind(value), high))


def runs(case, values):
    """Whether the case ran. Anything but finite results or a refusal fails the test."""
    try:
        model = case.model(**values)
        for _ in range(TICKS):
            model.work(1)
    except (abm.InputError, abm.SimulationError) as refusal:
        assert len(str(refusal).split()) > 3
        return False
    for name, column in model.state().items():
        cut_off = np.isposinf(column) & (name == "static")  # The walking distance from inside a wall.
        assert (np.isfinite(column) | cut_off).all(), f"{name} is not finite with {values}"
    json.dumps(model.summary(), allow_nan=False)
    assert np.isfinite(model.scene().extent).all()
    for pieces in model.exports().values():
        "".join(pieces)
    return True


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="NUMBA_BOUNDSCHECK is off")
@pytest.mark.parametrize("compiled", [unchecked.kernel, unchecked.lean_kernel, unchecked.inlined])
def test_the_bounds_checks_do_catch_a_kernel(compiled):
    def past_the_end(values):
        return values[len(values)]

    with pytest.raises(IndexError):
        compiled(past_the_end)(np.zeros(8)[:4])


def test_each_parameter_at_each_end_of_its_range(case):
    declared = case.model_class.parameter_class.declarations()
    ran = [runs(case, {name: value}) for name, item in declared.items() for value in ends(item)]
    assert np.mean(ran) > 0.5


def test_several_parameters_anywhere_in_their_ranges(case):
    declared, ran = case.model_class.parameter_class.declarations(), []
    names = st.lists(st.sampled_from(list(declared)), min_size=2, max_size=5, unique=True)

    @settings(max_examples=40)
    @given(names.flatmap(lambda some: st.fixed_dictionaries({name: anywhere(declared[name]) for name in some})))
    def check(values):
        ran.append(runs(case, values))

    check()
    assert any(ran)
