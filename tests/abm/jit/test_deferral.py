"""A helper that numba compiles for a kernel gets no machine code of its own, and still serves every other caller."""

import ctypes

import numba
import pytest
from numba.core.registry import cpu_target
from numba.extending import overload

import abm
from abm.jit.deferral import helpers_deferred


def has_machine_code(result):
    return cpu_target.target_context.codegen()._engine.is_symbol_defined(result.fndesc.llvm_func_name)


def helper_from(function, **options):
    """Compiled as numba compiles its own."""
    helper = numba.njit(no_cpython_wrapper=True, **options)(function)
    with helpers_deferred():
        helper.compile((numba.int64,))
    return helper, helper.overloads[(numba.int64,)]


def test_a_helper_is_linked_into_a_plain_numba_function_without_code_of_its_own():
    helper, result = helper_from(lambda number: 3 * number)
    assert numba.njit(lambda number: helper(number) + 1)(5) == 16
    assert not has_machine_code(result)


def test_a_helper_is_emitted_once_its_address_is_asked_for():
    _, result = helper_from(lambda number: 4 * number)
    address = result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)
    assert has_machine_code(result)
    assert ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(address)(5) == 20


def test_a_helper_that_needs_python_constants_finds_them(capsys):
    helper, _ = helper_from(lambda number: print("number", number))
    numba.njit(lambda number: helper(number))(5)
    assert capsys.readouterr().out == "number 5\n"


def test_a_helper_can_be_cached_by_numba(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def times_five(number):
        return 5 * number

    helper_from(times_five, cache=True)
    again, _ = helper_from(times_five, cache=True)
    assert again.stats.cache_hits
    assert numba.njit(lambda number: again(number))(5) == 25


def test_a_function_that_a_kernel_had_compiled_can_be_called_from_python():
    plain = numba.njit(lambda number: 6 * number)
    with helpers_deferred():
        plain.compile((numba.int64,))
    assert plain(5) == 30


def test_compiling_a_kernel_defers_its_helpers_and_nothing_afterwards():
    def doubled(number):
        raise NotImplementedError

    libraries = []

    @overload(doubled)
    def implementation(number):
        libraries.append(cpu_target.target_context.codegen()._library_class.__name__)
        return lambda number: 2 * number

    exec("def twice(number): return doubled(number)", names := {"doubled": doubled})  # So it is never cached.
    assert abm.kernel(names["twice"])(4) == 8
    assert numba.njit(lambda number: doubled(number))(4.5) == pytest.approx(9)
    assert (libraries[0], libraries[-1]) == ("_Deferred", "JITCodeLibrary")
