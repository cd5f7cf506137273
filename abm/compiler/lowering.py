"""From typed statements to instructions."""

import math
import operator
from functools import cached_property
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import analysis, cgutils, ir
from numba.core.callconv import RETCODE_USEREXC
from numba.core.lowering import Lower
from numba.cpython.listobj import ListInstance

from abm.compiler import number_checks as checks
from abm.compiler.conversions import require_same_value
from abm.compiler.dependencies import is_users
from abm.compiler.handles import Callee, Code, Handle, Method, Selected, compiling, holds_handle, is_single
from abm.compiler.lifetimes import Lifetimes
from abm.compiler.origins import is_numpys, is_reviewed
from abm.compiler.refusals import Refusal
from abm.compiler.rewriting import FROM_ZERO
from abm.compiler.texts import equals_literal, is_short_literal
from abm.errors import LimitError
from abm.jit.structs import WORD
from abm.storage.memory import Worker

_INSIDE_TRY = "a number is beyond what compiled rules hold. Take the `try` away to see which."
_FIRST_ROOM = 7  # Items of a new list. Numba would find new memory for each of the first few, and shrink any more.
_PATIENCE = 2**20  # Rounds of a loop between looks at the signals.
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)
_IDENTITY = {operator.is_: True, operator.eq: True, operator.is_not: False, operator.ne: False}
_CONTAINERS = types.List | types.Set | types.DictType
_UNCHECKED = ("atan2", "hypot", "copysign", "degrees", "nextafter")  # In Python these give infinity without an error.


def _is_raised_again(statement: Any) -> bool:
    is_bare = isinstance(statement, ir.StaticRaise | ir.StaticTryRaise) and statement.exc_class is None
    return is_bare or "op code RERAISE" in str(getattr(statement, "exc_args", ""))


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
        if self._has_try:
            self._keep_error()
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
                if not isinstance(statement, ir.DelItem):
                    self._check_item(statement)
                if isinstance(self._bare(statement.target), types.NumpyFlatType):
                    self._flat_item(statement.target, index, statement)
                else:
                    super().lower_inst(statement)
        elif self._has_try and _is_raised_again(statement):
            self._raise_again(statement)
        else:
            if getattr(statement, "exc_class", None) is LimitError:
                self.builder.store(WORD(1), self.code.outside_word("abm_is_at_limit"))
            super().lower_inst(statement)
        if not isinstance(statement, ir.Return):
            failing = [each for each in (first, *self.function.blocks[count:]) if isinstance(each.terminator, llvm.Ret)]
            self._on_failure(failing, program.number_of(statement.loc, self.func_ir.func_id.func))

    @cached_property
    def _has_try(self) -> bool:
        return bool(self.func_ir.func_id.code.co_exceptiontable)

    @cached_property
    def _last_error(self) -> Any:
        return cgutils.alloca_once(self.builder, self._error_slot.type.pointee, zfill=True)

    @property
    def _error_slot(self) -> Any:
        return self.context.call_conv._get_excinfo_argument(self.function)

    def _keep_error(self) -> None:
        """Numba is also told that it is in no `try`. It would go on after a failed call, with whatever that left."""
        builder = self.builder
        builder.store(WORD(0), self.context.call_conv._get_try_state(builder))
        with builder.if_then(cgutils.is_not_null(builder, error := builder.load(self._error_slot))):
            builder.store(error, self._last_error)

    def _raise_again(self, statement: Any) -> None:
        """For a bare `raise`, after `finally`, and after an error in a handler. Numba would raise one of its own."""
        self.builder.store(self.builder.load(self._last_error), self._error_slot)
        if statement.is_terminator:
            self.context.call_conv._return_errcode_raw(self.builder, RETCODE_USEREXC)

    def _on_failure(self, blocks: list[Any], place: int) -> None:
        """Those blocks return an error. Inside a `try` they go to its handler instead."""
        handler = getattr(self.builder, "_in_try_block", {}).get("target")
        for block in blocks:
            if handler is not None:
                block.instructions.pop()
                block.terminator = None
                llvm.IRBuilder(block).branch(handler)
            elif place:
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
            if isinstance(self._bare(expression.value), types.NumpyFlatType):
                return self._flat_item(expression.value, index)
        is_negated = expression.op == "unary" and expression.fn is operator.neg and self._is_checked
        if is_negated and self._number_type(expression.value) == types.int64:
            checks.require_opposite(self.code, self._as(expression.value, types.int64))
        if expression.op == "build_list" and not expression.items:
            items = ListInstance.allocate(self.context, self.builder, result, WORD(_FIRST_ROOM))
            items.size = WORD(0)
            return items.value
        if expression.op == "build_list":
            for item in expression.items:
                self._check_cast(item, result.dtype)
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
        if operation in (operator.eq, operator.ne) and (same := self._same_text(*sides)) is not None:
            return self.code.cast(same if _IDENTITY[operation] else self.builder.not_(same), types.boolean, result)
        kinds = [self._number_type(side) for side in sides]
        if not self._is_checked or None in kinds:
            return super().lower_binop(result, expression, operation)
        plain = expression.immutable_fn if expression.op == "inplace_binop" else operation
        name, code = plain.__name__.rstrip("_"), self.code
        is_pythons = not any(is_numpys(each) for side in sides for each in self.metadata["origins"].get(side.name, ()))
        if name in ("truediv", "floordiv", "mod") and not is_pythons:
            is_zero = self.builder.fcmp_ordered("==", self._as(sides[1], types.float64), llvm.DoubleType()(0))
            code.fail_if(is_zero, LimitError, "division by zero.")  # NumPy may go on.
        if all(kind in (types.int64, types.boolean) for kind in kinds):
            values = [self._as(side, types.int64) for side in sides]
            if sides[0].name.startswith(FROM_ZERO) and kinds[1] == types.boolean:
                return code.cast(self.builder.add(*values), types.int64, result)
            if name == "truediv" and is_pythons:
                return code.cast(checks.quotient(code, *values), types.float64, result)
            if (value := checks.on_whole(code, name, *values)) is not None:
                return code.cast(value, types.int64, result)
        elif name == "pow" and types.float64 in kinds and result == types.float64:
            reals = [self._as(side, types.float64) for side in sides]
            checks.require_finite(code, value := checks.real_power(code, *reals), reals, LimitError)  # Or complex.
            return value
        elif is_pythons and (value := checks.compared(code, operation, kinds, list(map(self._as, sides, kinds)))):
            return code.cast(value, types.boolean, result)
        value = super().lower_binop(result, expression, operation)
        may_be_whole = all(int in self.metadata["origins"].get(side.name, ()) for side in sides)
        if may_be_whole and result == types.float64 and name in ("add", "sub", "mul"):
            checks.require_exact_if_whole(code, value, [self._as(side, types.float64) for side in sides])
        return value

    def lower_assign(self, kind: Any, statement: Any) -> Any:
        given = statement.value.value if getattr(statement.value, "op", "") == "cast" else statement.value
        if isinstance(given, ir.Var):
            self._check_cast(given, kind)
        return super().lower_assign(kind, statement)

    @cached_property
    def _is_checked(self) -> bool:
        return is_reviewed(self.func_ir.func_id.func)

    def _check_cast(self, variable: Any, wanted: Any) -> None:
        kind = self.typeof(variable.name)
        if self._is_checked and types.unliteral(kind) != wanted and holds_handle(kind, types.Number):
            require_same_value(self.code, self.loadvar(variable.name), kind, wanted)

    def _checked_call(self, function: Any, result: Any, expression: Any) -> Any:
        arguments, code = expression.args, self.code
        if function is bool and arguments and isinstance(self.typeof(arguments[0].name), types.Optional):
            return code.cast(self._truth_of_optional(arguments[0]), types.boolean, result)
        if getattr(function, "__name__", "") == "end_try_block":
            self._begin_handler()
        kinds = [self._number_type(each) for each in arguments]
        if function in _TO_WHOLE and len(kinds) == 1 and isinstance(kinds[0], types.Float):
            checks.require_whole(code, self._as(arguments[0], types.float64))
        if self._is_checked and not expression.kws and not expression.vararg:
            if function in _TO_WHOLE and len(kinds) == 1 and isinstance(kinds[0], types.Integer | types.Boolean):
                self._check_cast(arguments[0], types.int64)
                return code.cast(self._as(arguments[0], types.int64), types.int64, result)
            if function in (min, max) and len(kinds) > 1 and None not in kinds and isinstance(result, types.Float):
                for each in arguments:
                    self._check_cast(each, result)
                return checks.chosen(code, function, [self._as(each, result) for each in arguments])
            if function is abs and kinds == [types.int64]:
                checks.require_opposite(code, self._as(arguments[0], types.int64))
            if isinstance(getattr(self.typeof(expression.func.name), "this", None), _CONTAINERS):
                for each, wanted in zip(arguments, self.fndesc.calltypes[expression].args, strict=False):
                    self._check_cast(each, wanted)
        value = super().lower_call(result, expression)
        is_of_math = getattr(function, "__module__", "") == "math" and function.__name__ not in _UNCHECKED
        if is_of_math and result == types.float64 and (self._is_checked or function.__name__ not in ("sin", "cos")):
            checks.require_finite(
                code,
                value,
                [self._as(each, types.float64) for each, kind in zip(arguments, kinds, strict=True) if kind],
            )
        return value

    def _begin_handler(self) -> None:
        """An error that Python would not have raised goes on, and one that is caught leaves no place behind."""
        is_at_limit = cgutils.is_not_null(self.builder, self.builder.load(self.code.outside_word("abm_is_at_limit")))
        with cgutils.if_unlikely(self.builder, is_at_limit):
            self.context.call_conv.return_user_exc(self.builder, LimitError, (_INSIDE_TRY,), loc=self.loc)
        self.builder.store(WORD(0), self.code.outside_word("abm_place_of_error"))

    def _truth_of_optional(self, variable: Any) -> Any:
        kind = self.typeof(variable.name)
        return self.code.holds_for(
            kind, self.loadvar(variable.name), lambda code, value: self.context.is_true(self.builder, kind.type, value)
        )

    def _number_type(self, variable: Any) -> Any:
        """None unless it is a real number."""
        kind = types.unliteral(self._bare(variable))
        kind = kind.dtype if isinstance(kind, types.IntEnumMember) else kind
        return kind if isinstance(kind, types.Integer | types.Float | types.Boolean) else None

    def _as(self, variable: Any, wanted: Any) -> Any:
        return self.code.cast(self._unwrapped(variable)[1], self._number_type(variable), wanted)

    def _check_item(self, statement: Any) -> None:
        """A list or a dict keeps what it is given."""
        if isinstance(held := self._bare(statement.target), _CONTAINERS):
            self._check_cast(statement.value, getattr(held, "value_type", None) or held.dtype)
            if hasattr(held, "key_type") and isinstance(statement, ir.SetItem):
                self._check_cast(statement.index, held.key_type)

    def _flat_item(self, held: Any, index: Any, statement: Any = None) -> Any:
        """Numba's `flat` takes any index. With a statement, that sets the item."""
        kind, flat = self._unwrapped(held)
        count = self.context.get_function(len, types.intp(kind))(self.builder, [flat])
        place = checks.place_within(self.code, self._as(index, types.intp), count, "index is out of bounds")
        if statement is None:
            return self.context.get_function(operator.getitem, kind.yield_type(kind, types.intp))(
                self.builder, [flat, place]
            )
        value = self.code.cast(self.loadvar(statement.value.name), self.typeof(statement.value.name), kind.yield_type)
        write = self.context.get_function(operator.setitem, types.none(kind, types.intp, kind.yield_type))
        return write(self.builder, [flat, place, value])

    def _check_index(self, held: Any, index: Any) -> None:
        kind, given = self._bare(held), index and self._bare(index)
        if isinstance(given, types.Float) and isinstance(
            kind, types.List | types.Array | types.BaseTuple | types.UnicodeType
        ):
            raise Refusal("an index must be a whole number, and this is a float. Use `int(...)` or `//`.")
        if isinstance(kind, types.List) and isinstance(given, types.Integer):
            count = self.context.get_function(len, types.intp(kind))(self.builder, [self._unwrapped(held)[1]])
            checks.place_within(self.code, self._as(index, types.intp), count, "list index out of range")
        elif isinstance(kind, types.Array) and isinstance(given, types.Array) and given.dtype == types.boolean:
            array, mask = (
                self.context.make_array(each)(self.context, self.builder, self._unwrapped(name)[1])
                for each, name in ((kind, held), (given, index))
            )
            for sides in zip(*(cgutils.unpack_tuple(self.builder, each.shape) for each in (array, mask)), strict=False):
                differs = self.builder.and_(
                    self.builder.icmp_signed("!=", *sides), cgutils.is_true(self.builder, sides[1])
                )
                self.code.fail_if(differs, IndexError, "the mask has another shape than the array.")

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

    def _same_text(self, *sides: Any) -> Any:
        """None unless one side is a text and the other a literal."""
        for text, literal in (sides, sides[::-1]):
            if self.typeof(text.name) == types.unicode_type and is_short_literal(kind := self.typeof(literal.name)):
                return equals_literal(self.code, self.loadvar(text.name), kind.literal_value)
        return None

    def _note_place(self, block: Any, place: int) -> None:
        """The innermost place wins."""
        noted = self.code.outside_word("abm_place_of_error")
        builder = llvm.IRBuilder(block)
        builder.position_before(block.terminator)
        before = builder.load(noted)
        builder.store(builder.select(cgutils.is_null(builder, before), WORD(place), before), noted)
