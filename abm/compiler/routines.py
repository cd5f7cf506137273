"""The Python functions that a rule calls, each compiled once for every set of argument types.

A function that calls itself is compiled under an assumption about its result, until the result bears that out. The
first assumption is what its other branches return.
"""

import dis
import inspect
from dataclasses import dataclass
from itertools import pairwise
from types import FunctionType, SimpleNamespace
from typing import Any

from numba import types

from abm.compiler.compilation import Compilation
from abm.compiler.dependencies import is_users
from abm.compiler.handles import Code, TypedOperation
from abm.compiler.origins import is_reviewed
from abm.compiler.pipeline import compile_into
from abm.compiler.refusals import Refusal, line_of_opcode, passed_on, plain
from abm.compiler.rewriting import rewritten
from abm.jit.structs import WORD
from abm.storage.memory import Worker

DEEPEST = 1000  # Recursive calls, as Python allows by default.
_MOST_NESTED, _MOST_ATTEMPTS = 8, 6


@dataclass
class _Attempt:
    """`result` is the assumption, if there is one yet. Recursive calls go to `symbol`, which is defined afterwards."""

    result: Any
    symbol: str
    is_recursive: bool = False


class Routines:
    def __init__(self, program: Compilation, library: Any) -> None:
        self._program, self._library = program, library
        self._done: dict[Any, Any] = {}  # A compiled result, or a refusal.
        self._under_way: dict[Any, _Attempt] = {}
        self._attempts = 0

    def calling(self, function: FunctionType, given: tuple[Any, ...]) -> TypedOperation:
        key = function, given
        if key in self._under_way:
            return self._calling_back(self._under_way[key], given)
        if key not in self._done:
            if sum(known is function for known, _ in self._under_way) > _MOST_NESTED:
                raise Refusal(f"`{function.__name__}` calls itself with ever new types. Keep each argument's type.")
            self._done[key] = self._settled(function, given)
        if isinstance(found := self._done[key], Refusal):
            raise passed_on(found, None, None)
        return TypedOperation(
            found.signature.return_type,
            lambda code, *values: code.context.call_internal(code.builder, found.fndesc, found.signature, values),
        )

    def _settled(self, function: FunctionType, given: tuple[Any, ...]) -> Any:
        assumed, before = types.none if _returns_nothing(function) else None, dict(self._done)
        for _ in range(_MOST_ATTEMPTS):
            self._attempts += 1
            attempt = self._under_way[function, given] = _Attempt(assumed, f"abm.recursion.{self._attempts}")
            try:
                outcome = self._compiled(function, given)
            finally:
                del self._under_way[function, given]
            if not attempt.is_recursive or (isinstance(outcome, Refusal) and assumed is not None):
                return outcome
            found = (
                outcome.partial_result or types.int64 if isinstance(outcome, Refusal) else outcome.signature.return_type
            )
            wider = self._program.typing.unify_types(types.unliteral(found), assumed or types.unliteral(found))
            if wider is None:
                break
            if wider == assumed:
                self._define(attempt, outcome)
                return outcome
            assumed, self._done = wider, dict(before)  # What was compiled meanwhile rests on the old assumption.
            getattr(self._program.typing.callstack, "_fail_cache", {}).clear()  # So do the failures that numba keeps.
        place = function.__code__.co_filename, function.__code__.co_firstlineno
        return Refusal(f"`{function.__name__}` returns values of different types. Return one type, or None.", place)

    def _compiled(self, function: FunctionType, given: tuple[Any, ...]) -> Any:
        program, own = self._program, is_users(function)
        outer = program.place, program.provenance.function
        program.place, program.provenance.function = None, function
        try:
            if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
                raise Refusal("`yield` and `async` are not supported. Return a list.")
            source = rewritten(function, program.own_names) if own else function
            result = compile_into(self._library, source, given, inline=not own or self._is_for_loop(function))
            program.check_variables(function, result.type_annotation.typemap)
            if is_reviewed(function):
                program.provenance.note_result(function, result.metadata["returned"])
            return result
        except Exception as error:  # Numba's reasons come in many classes.
            place, code = getattr(error, "loc", None) or program.place, function.__code__
            line = place.line if getattr(place, "filename", None) == code.co_filename else code.co_firstlineno
            line = line_of_opcode(error, code) or line
            misuse = f"`{function.__name__}` cannot take {plain(*given[1:] or given)}."
            refusal = passed_on(error, (code.co_filename, line) if own else None, None if own else misuse)
            refusal.partial_result = getattr(error, "partial_result", None)
            return refusal
        finally:
            program.place, program.provenance.function = outer

    def _is_for_loop(self, function: FunctionType) -> bool:
        """Whether the pass's loop calls it. LLVM leaves a large function apart even where it has only one caller."""
        return function is self._program.first_draws or function.__name__ == self._program.rule

    def _calling_back(self, attempt: _Attempt, given: tuple[Any, ...]) -> TypedOperation:
        attempt.is_recursive = True
        if attempt.result is None:
            raise Refusal("what this call returns is not known yet.")
        signature = attempt.result(*given)

        def emit(code: Code, *values: Any) -> Any:
            depth = code.field(Worker, worker := code.current_worker(), "depth")
            message = f"calls are nested more than {DEEPEST:,} deep. Write a loop, with a list of what is still to do."
            code.fail_if(code.builder.icmp_signed(">=", depth, WORD(DEEPEST)), RecursionError, message)
            code.set_field(Worker, worker, "depth", code.builder.add(depth, WORD(1)))
            result = code.context.call_internal(code.builder, _described(attempt, given), signature, values)
            code.set_field(Worker, worker, "depth", depth)
            return result

        return TypedOperation(attempt.result, emit)

    def _define(self, attempt: _Attempt, compiled: Any) -> None:
        """Make the symbol a function that calls the compiled one, and gives its result the assumed type."""
        from llvmlite import ir

        context, given, result = compiled.target_context, compiled.signature.args, attempt.result
        module = self._library.create_ir_module(attempt.symbol)
        function = context.declare_function(module, _described(attempt, given))
        builder = ir.IRBuilder(function.append_basic_block())
        values = context.call_conv.decode_arguments(builder, given, function)
        with context.push_code_library(self._library):
            value = context.call_internal(builder, compiled.fndesc, compiled.signature, values)
            value = context.cast(builder, value, compiled.signature.return_type, result)
        if isinstance(result, types.Optional):
            context.call_conv.return_optional_value(builder, result, result, value)
        else:
            context.call_conv.return_value(builder, context.get_return_value(builder, result, value))
        self._library.add_ir_module(module)


def _described(attempt: _Attempt, given: tuple[Any, ...]) -> Any:
    """As much of numba's description of a function as a call needs."""
    names = [f"argument{place}" for place in range(len(given))]
    return SimpleNamespace(
        mangled_name=attempt.symbol, restype=attempt.result, argtypes=given, args=names, noalias=False, inline=False
    )


def _returns_nothing(function: FunctionType) -> bool:
    for before, step in pairwise(dis.get_instructions(function)):
        if step.opname == "RETURN_CONST" and step.argval is not None:
            return False
        if step.opname == "RETURN_VALUE" and (before.opname != "LOAD_CONST" or before.argval is not None):
            return False
    return True
