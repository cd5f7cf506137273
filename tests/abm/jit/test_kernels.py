"""What numba's own functions can do, kernels can, though they compile in two stages."""

import subprocess
import sys

import cloudpickle
import numba
import numpy as np
import pytest

import abm

CIRCLE = """
import abm

@abm.kernel
def tell(n):
    print("reached", n)

@abm.kernel
def is_even(n):
    if n == 0:
        tell(n)
        return True
    return is_odd(n - 1)

@abm.kernel
def is_odd(n):
    return False if n == 0 else is_even(n - 1)

@abm.kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)

@abm.kernel
def both(n):
    return is_even(n), factorial(n)
"""


@abm.kernel
def doubled(x):
    return 2 * x


@abm.kernel
def squared(x):
    return x * x


def test_kernels_recurse_and_print_in_the_first_process_and_in_later_ones(tmp_path):
    (tmp_path / "circle.py").write_text(CIRCLE)
    for call, answer in [("both(4)", "(True, 24)"), ("both(4)", "(True, 24)"), ("is_even(4)", "True")]:
        command = [sys.executable, "-c", f"import circle; print(circle.{call})"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).splitlines() == ["reached 0", answer]


def test_one_body_serves_all_constants_and_only_python_needs_an_entry():
    @abm.kernel
    def tripled(x):
        return 3 * x

    assert numba.njit(lambda: tripled(1) + tripled(2))() == 9
    assert (len(tripled.body.signatures), tripled.signatures) == (1, [])
    assert tripled(4) == 12
    assert len(tripled.body.signatures) == len(tripled.signatures) == 1


def test_a_helper_may_need_the_value_of_a_constant():
    @abm.kernel
    def part(mixed, place):
        return mixed[place]

    @abm.kernel
    def insisting(count):
        return numba.literally(count)

    assert numba.njit(lambda: (part((1, 2.5), 1), insisting(3)))() == (2.5, 3)
    assert insisting(4) == 4


@pytest.mark.filterwarnings("ignore::numba.NumbaExperimentalFeatureWarning")
def test_kernels_are_values():
    @abm.kernel
    def applied(function, x):
        return function(x)

    @abm.kernel
    def chosen(which, x):
        function = squared if which else doubled
        return function(x)

    assert [applied(doubled, 5), chosen(0, 5), chosen(1, 5)] == [10, 10, 25]
    assert cloudpickle.loads(cloudpickle.dumps(applied))(squared, 3) == 9


def test_a_helpers_error_reaches_python():
    @abm.kernel
    def item(values, place):
        if place < 0:
            raise ValueError("no such place:", place)
        return values[place]

    @abm.kernel
    def outer(place):
        return item(np.zeros(2), place)

    with pytest.raises(IndexError):
        outer(2)
    with pytest.raises(ValueError, match="-3"):
        outer(-3)
