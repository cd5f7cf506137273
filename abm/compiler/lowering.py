"""From typed statements to instructions."""

import ctypes
import math
import operator
from functools import cached_property
from typing import Any

from llvmlite import binding
from llvmlite import ir as llvm
from numba import types
from numba.core import analysis, cgutils, ir
from numba.core.lowering import Lower

from abm.compiled.structs import WORD
from abm.compiler import mathematics
from abm.compiler.dependencies import is_users
from abm.compiler.handles import Callee, Code, Handle, Method, Selected, compiling, holds_handle, is_single
from abm.compiler.lifetimes import Lifetimes
from abm.compiler.refusals import Refusal
from abm.storage.memory import Worker

place_of_error = ctypes.c_int64()
"""Compiled code that fails leaves here a file's number, shifted by 32 bits, and the line."""
binding.add_symbol("abm_place_of_error", ctypes.addressof(place_of_error))

_PATIENCE = 2**20  # Rounds of a loop between looks at the signals.
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)
_IDENTITY = {operator.is_: True, operator.eq: True, operator.is_not: False, operator.ne: False}


class RuleLower(Lower):  # type: ignore[misc]
    """Writes the program's operations on handles, and the checks that Python makes and numba leaves out."""

    @property
    def code(self) -> Code:
        return Code(self.context, self.builder)

    def lower_block(self, block: Any) -> None:
        if any(block is self.blocks[label] for label in self._while_loops):
            self._heed_ctrl_c()
        self._label = next(label for label, each in self.blocks.items() if each is block)
        if self._label == min(self.blocks) and self._lifetimes.ends_empty:
            self._note_top(None)
        if self._label in self._lifetimes.loops:
            self._restore_top(self._label)
        super().lower_block(block)

    @cached_property
    def _lifetimes(self) -> Lifetimes:
        variables = self.fndesc.typemap if is_users(self.func_ir.func_id.func) else {}
        return Lifetimes(self.blocks, variables, self.fndesc.restype)

    @cached_property
    def _tops(self) -> dict[int | None, Any]:
        """For the function and for each of its loops, the arena's top as that began."""
        return {key: cgutils.alloca_once(self.builder, WORD) for key in (None, *self._lifetimes.loops)}

    def _worker(self) -> Any:
        for kind, value in zip(self.fndesc.argtypes, self.fnargs, strict=True):
            if isinstance(kind, Handle):
                return self.builder.extract_value(value, 0)
        return self.code.current_worker()

    def _note_top(self, key: int | None) -> None:
        self.builder.store(self.code.field(Worker, self._worker(), "top"), self._tops[key])

    def _restore_top(self, key: int | None) -> None:
        self.code.set_field(Worker, self._worker(), "top", self.builder.load(self._tops[key]))

    @cached_property
    def _while_loops(self) -> list[int]:
        starts = analysis.compute_cfg_from_blocks(self.blocks).loops() if is_users(self.func_ir.func_id.func) else ()
        return [label for label in starts if not any(self.blocks[label].find_exprs("iternext"))]

    def _heed_ctrl_c(self) -> None:
        """A loop that never ends must not need a kill."""
        builder, whole = self.builder, llvm.IntType(32)
        with builder.goto_entry_block():
            rounds = cgutils.alloca_once_value(builder, WORD(0))
        builder.store(count := builder.add(builder.load(rounds), WORD(1)), rounds)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.and_(count, WORD(_PATIENCE - 1)))):
            python = self.context.get_python_api(builder)
            lock = python.gil_ensure()
            check = cgutils.get_or_insert_function(self.module, llvm.FunctionType(whole, []), "PyErr_CheckSignals")
            failed = cgutils.is_not_null(builder, builder.call(check, []))
            python.gil_release(lock)
            with builder.if_then(failed):
                self.context.call_conv.return_exc(builder)

    def lower_inst(self, statement: Any) -> None:
        program, first, count = compiling.get(), self.builder.block, len(self.function.blocks)
        program.place = statement.loc
        if isinstance(statement, ir.Return) and self._lifetimes.ends_empty:
            self._restore_top(None)
        for header, entries in self._lifetimes.loops.items() if statement.is_terminator else ():
            if self._label in entries:
                self._note_top(header)
        if isinstance(statement, ir.SetAttr) and isinstance(self._bare(statement.target), Handle):
            kind, handle = self._unwrapped(statement.target, statement.attr)
            write = program.writing(kind, statement.attr, self.typeof(statement.value.name))
            write.emit(self.code, handle, self.loadvar(statement.value.name))
        elif isinstance(statement, ir.SetItem | ir.StaticSetItem | ir.DelItem):
            index = getattr(statement, "index_var", statement.index)
            operands = [index] if isinstance(statement, ir.DelItem) else [index, statement.value]
            operation = operator.delitem if isinstance(statement, ir.DelItem) else operator.setitem
            if self._by_program(operation, types.none, statement.target, *operands) is None:
                self._check_index(statement.target, index)
                super().lower_inst(statement)
        else:
            super().lower_inst(statement)
        if not isinstance(statement, ir.Return) and (
            place := program.number_of(statement.loc, self.func_ir.func_id.func)
        ):
            for block in [first, *self.function.blocks[count:]]:
                if isinstance(block.terminator, llvm.Ret):
                    self._note_place(block, place)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        program = compiling.get()
        if expression.op == "getattr" and isinstance(self._bare(expression.value), Handle | Selected):
            kind, handle = self._unwrapped(expression.value, expression.attr)
            operation = program.reading(kind, expression.attr)
            return self.code.cast(operation.emit(self.code, handle), operation.result, result)
        if expression.op in ("getitem", "static_getitem"):
            index = expression.index if expression.op == "getitem" else expression.index_var
            if (value := self._by_program(operator.getitem, result, expression.value, index)) is not None:
                return value
            self._check_index(expression.value, index)
        return super().lower_expr(result, expression)

    def _by_program(self, operation: Any, result: Any, held: Any, *others: Any) -> Any:
        """The value of an operator that concerns a handle, or None if it is numba's."""
        if None in others or not any(holds_handle(self.typeof(each.name), Handle) for each in (held, others[0])):
            return None
        may_be_none = operation in (operator.contains, operator.setitem)
        kinds = [self.typeof(each.name) if may_be_none and each is others[-1] else self._bare(each) for each in others]
        if (found := compiling.get().operating(operation, [self._bare(held), *kinds])) is None:
            return None
        values = [
            self.loadvar(each.name) if isinstance(kind, types.Optional) else self._unwrapped(each)[1]
            for each, kind in zip(others, kinds, strict=True)
        ]
        value = found.emit(self.code, self._unwrapped(held)[1], *values)
        return self.code.cast(self.context.get_dummy_value() if value is None else value, found.result, result)

    def lower_call(self, result: Any, expression: Any) -> Any:
        called = self.typeof(expression.func.name)
        if not isinstance(called, Callee | Method):
            return self._checked_call(getattr(called, "typing_key", None), result, expression)
        given = [(self.typeof(variable.name), self.loadvar(variable.name)) for variable in expression.args]
        if expression.vararg:
            spread = self.typeof(expression.vararg.name)
            given += zip(
                spread,
                cgutils.unpack_tuple(self.builder, self.loadvar(expression.vararg.name), len(spread)),
                strict=True,
            )
        keywords = {name: self.typeof(variable.name) for name, variable in expression.kws}
        operation = compiling.get().calling(called, [kind for kind, _ in given], keywords)
        values = [value for _, value in given] + [self.loadvar(variable.name) for _, variable in expression.kws]
        value = operation.emit(self.code, *[self.loadvar(expression.func.name)] * isinstance(called, Method), *values)
        return self.code.cast(self.context.get_dummy_value() if value is None else value, operation.result, result)

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        sides = expression.lhs, expression.rhs
        if (value := self._by_program(expression.fn, result, *sides)) is not None:
            return value
        if operation in _IDENTITY and all(isinstance(self._bare(side), Handle | types.NoneType) for side in sides):
            same = self._same(*sides)
            return self.code.cast(same if _IDENTITY[operation] else self.builder.not_(same), types.boolean, result)
        kinds = [self._bare(side) for side in sides]
        function = self.func_ir.func_id.func
        is_checked = is_users(function) or function.__module__ == mathematics.__name__
        if is_checked and all(isinstance(kind, types.Integer) and kind.signed for kind in kinds):
            self._check_whole(operation.__name__.removeprefix("i"), sides)
        value = super().lower_binop(result, expression, operation)
        is_real = all(isinstance(kind, types.Integer | types.Float) for kind in kinds)
        if operation in (operator.pow, operator.ipow) and is_real and not isinstance(kinds[1], types.IntegerLiteral):
            self._check_result(value, result, sides)
        return value

    def _check_whole(self, operation: str, sides: Any) -> None:
        """Python's integers have no limit, and its negative powers are floats."""
        builder, real = self.builder, llvm.DoubleType()
        if operation in ("add", "sub", "mul"):
            values = [self.code.cast(self.loadvar(side.name), self.typeof(side.name), types.int64) for side in sides]
            overflows = builder.extract_value(getattr(builder, f"s{operation}_with_overflow")(*values), 1)
        elif operation in ("pow", "lshift"):
            first, second = map(self._real, sides)
            message = "a whole number has a negative power. Make it a float, as in 2.0 ** -n."
            self.code.fail_if(builder.fcmp_ordered("<", second, real(0)), ValueError, message)
            power = self.module.declare_intrinsic("llvm.pow", [real])
            size = builder.call(power, [first if operation == "pow" else real(2), second])
            overflows = self._beyond(size if operation == "pow" else builder.fmul(first, size), 2.0**63)
        else:
            return
        self.code.fail_if(overflows, OverflowError, "a whole number no longer fits in 64 bits. Use a float.")

    def _checked_call(self, function: Any, result: Any, expression: Any) -> Any:
        if function is bool and expression.args and isinstance(self.typeof(expression.args[0].name), types.Optional):
            return self.code.cast(self._truth_of_optional(expression.args[0]), types.boolean, result)
        reals = [variable for variable in expression.args if isinstance(self._bare(variable), types.Float)]
        if function in _TO_WHOLE and len(expression.args) == len(reals) == 1:
            self.code.fail_if(
                self._beyond(self._real(reals[0]), 2.0**63), ValueError, "NaN, infinity or so large a float has no int."
            )
        value = super().lower_call(result, expression)
        if getattr(function, "__module__", "") == "math" and function.__name__ not in ("sin", "cos", "atan2", "hypot"):
            self._check_result(value, result, reals)
        return value

    def _truth_of_optional(self, variable: Any) -> Any:
        kind = self.typeof(variable.name)
        return self.code.holds_for(
            kind, self.loadvar(variable.name), lambda code, value: self.context.is_true(self.builder, kind.type, value)
        )

    def _check_result(self, value: Any, kind: Any, operands: Any) -> None:
        if kind == types.float64:
            with cgutils.if_unlikely(self.builder, self._beyond(value, math.inf)):
                finite = cgutils.true_bit
                for operand in operands:
                    finite = self.builder.and_(finite, self.builder.not_(self._beyond(self._real(operand), math.inf)))
                self.code.fail_if(finite, ValueError, "math domain error: the result is not a finite number.")

    def _beyond(self, value: Any, limit: float) -> Any:
        size = self.builder.call(self.module.declare_intrinsic("llvm.fabs", [value.type]), [value])
        return self.builder.fcmp_unordered(">=", size, value.type(limit))

    def _real(self, variable: Any) -> Any:
        return self.code.cast(self.loadvar(variable.name), self.typeof(variable.name), types.float64)

    def _check_index(self, held: Any, index: Any) -> None:
        if (
            isinstance(self._bare(held), types.List)
            and index is not None
            and isinstance(self._bare(index), types.Integer)
        ):
            kind, value = self._unwrapped(held)
            count = self.context.get_function(len, types.intp(kind))(self.builder, [value])
            place = self.code.cast(self.loadvar(index.name), self.typeof(index.name), types.intp)
            outside = self.builder.icmp_unsigned(">=", self.builder.add(place, count), self.builder.add(count, count))
            self.code.fail_if(outside, IndexError, "list index out of range")

    def _bare(self, variable: Any) -> Any:
        kind = self.typeof(variable.name)
        return kind.type if isinstance(kind, types.Optional) else kind

    def _unwrapped(self, variable: Any, attribute: str = "") -> tuple[Any, Any]:
        kind, value = self.typeof(variable.name), self.loadvar(variable.name)
        if attribute:
            message = f"'NoneType' object has no attribute {attribute!r}"
            return self._bare(variable), self.code.unwrapped(kind, value, message, AttributeError)
        return self._bare(variable), self.code.unwrapped(kind, value, "a value that is used here is None.")

    def _same(self, *sides: Any) -> Any:
        """For handles and None. Numba takes values of different types never to be the same."""
        present, values = [], []
        for side in sides:
            kind, value = self.typeof(side.name), self.loadvar(side.name)
            optional = self.context.make_helper(self.builder, kind, value) if isinstance(kind, types.Optional) else None
            present.append(optional.valid if optional is not None else llvm.IntType(1)(kind != types.none))
            values.append(optional.data if optional is not None else value)
        neither, kinds = self.builder.not_(self.builder.or_(*present)), [self._bare(side) for side in sides]
        if types.none in kinds:
            return neither
        if any(member != types.int64 for kind in kinds if is_single(kind) for _, member in kind.members[2:]):
            raise Refusal("two results of `cell_at` cannot be compared. Compare the positions.")
        if not all(map(is_single, kinds)):
            raise Refusal("collections cannot be compared by `is`. Use `==`, `len`, or `in`.")
        return self.builder.or_(neither, self.builder.and_(self.builder.and_(*present), self.code.same(kinds, values)))

    def _note_place(self, block: Any, place: int) -> None:
        """The innermost place wins."""
        noted = self.module.globals.get("abm_place_of_error") or llvm.GlobalVariable(
            self.module, WORD, "abm_place_of_error"
        )
        builder = llvm.IRBuilder(block)
        builder.position_before(block.terminator)
        before = builder.load(noted)
        builder.store(builder.select(cgutils.is_null(builder, before), WORD(place), before), noted)
