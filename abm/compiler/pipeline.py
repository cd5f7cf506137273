"""Numba's pipeline with five steps of our own."""

import dis
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from types import CodeType
from typing import Any

from numba import types
from numba.core import compiler, ir, typed_passes, untyped_passes
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.interpreter import Interpreter
from numba.core.registry import cpu_target

from abm.compiler import empty_lists
from abm.compiler.editor import IREditor
from abm.compiler.handles import Handle, compiling, holds_handle
from abm.compiler.lowering import RuleLower
from abm.compiler.origins import is_reviewed
from abm.compiler.preparation import join_split_calls, prepare
from abm.compiler.refusals import Refusal, passed_on, reasons_in, together
from abm.compiler.review import review
from abm.jit.inference import typing_context

_MOST_ROUNDS = 60
OWN_VIEW = "own view"
"""It stands for a user's attribute `view`, which numba would take for NumPy's method."""


def compile_into(library: Any, function: Any, given: tuple[Any, ...], *, inline: bool, is_entry: bool = False) -> Any:
    flags = compiler.Flags()
    flags.nrt = flags.boundscheck = flags.no_cfunc_wrapper = True
    flags.error_model, flags.fastmath, flags.forceinline = "python", False, inline
    flags.no_compile = flags.no_cpython_wrapper = not is_entry
    flags.release_gil = is_entry
    contexts = typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, given, None, flags, {}, library, pipeline_class=_Pipeline)


class _Interpreter(Interpreter):  # type: ignore[misc]
    def _remove_unused_temporaries(self) -> None:
        """Numba's would also remove the value of `(name := ...)`."""
        if not self._names_a_value:
            super()._remove_unused_temporaries()

    @cached_property
    def _names_a_value(self) -> bool:
        """It is asked for each block, and reads the whole function."""
        steps = [step.opname for step in dis.get_instructions(self.func_id.code)]
        return any(first == "COPY" and second.startswith("STORE_FAST") for first, second in pairwise(steps))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Translate(untyped_passes.TranslateByteCode):  # type: ignore[misc]
    _name = "abm_translate"

    def run_pass(self, state: Any) -> bool:
        state["func_ir"] = _Interpreter(state["func_id"]).interpret(state["bc"])
        if is_reviewed(state["func_id"].func):
            join_split_calls(state["func_ir"])
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _Prepare(FunctionPass):  # type: ignore[misc]
    _name = "abm_prepare"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        prepare(state.func_ir)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Inference(typed_passes.NopythonTypeInference):  # type: ignore[misc]
    """Numba stops at the first fault. For a user's function this finds all that do not follow from another."""

    _name = "abm_inference"

    def run_pass(self, state: Any) -> bool:
        if not is_reviewed(state.func_id.func):
            return bool(super().run_pass(state))
        provenance = compiling.get().provenance
        for _ in range(_MOST_ROUNDS):
            state.return_type = None
            if (refusals := self._refusals(state)) is None:
                continue
            if not refusals:
                review(editor := IREditor(state, provenance))
                refusals = [passed_on(each, (at.filename, at.line), None) for each, at in editor.refusals]
            if refusals:
                refusal = together(refusals)
                refusal.partial_result = _returned(state, state.typemap)
                raise refusal
            if not editor.has_rewritten:
                provenance.note_passed_on(state.func_ir, state.typemap, editor.origins)
                results = [each.value.name for each in editor.statements() if isinstance(each, ir.Return)]
                state.metadata["returned"] = frozenset().union(*(editor.origins.get(name, ()) for name in results))
                _protect_views(state)
                return True
        raise Refusal("the types of this function's numbers do not settle. Convert them with `int` and `float`.")

    def _refusals(self, state: Any) -> list[Refusal] | None:
        """None if the function has been mended, and is to be typed again."""
        errors = []
        try:
            super().run_pass(state)
        except TypingError as first:
            stage = state.typingctx, state.targetctx, state.func_ir, state.args, None, state.locals
            state.typemap, _, _, errors = typed_passes.type_inference_stage(*stage, raise_errors=False)
            if empty_lists.give_types(state.func_ir, state.typemap):
                return None
            errors = [error for error in errors or () if "Undecided type" not in str(error)] or [first]
        return _distinct(errors, _faulty_assignments(state.func_ir, state.typemap), state.func_id.code)


def _protect_views(state: Any) -> None:
    for read in (each for block in state.func_ir.blocks.values() for each in block.find_exprs("getattr")):
        if read.attr == "view" and holds_handle(state.typemap[read.value.name], Handle):
            read.attr = OWN_VIEW


def _distinct(errors: list[Any], assignments: Iterator[Refusal], code: CodeType) -> list[Refusal]:
    """Of numba's own errors only the first in a line is kept, since the others mostly follow from it."""
    faults = [(error, _place_of(error, code)) for error in assignments]
    assigned = {place for _, place in faults}
    for error in errors:
        place = _place_of(error, code)
        repeats_assignment = place in assigned and "typing of set attribute" in str(error)
        if not repeats_assignment and (reasons_in(error) or all(place != other for _, other in faults)):
            faults.append((error, place))
    return [passed_on(error, place, None) for error, place in faults]


def _place_of(error: Any, code: CodeType) -> tuple[str, int] | None:
    place: Any = getattr(error, "loc", None)
    return (place.filename, place.line) if getattr(place, "filename", None) == code.co_filename else None


def _is_known(kind: Any) -> bool:
    return kind is not None and kind != types.unknown and bool(kind.is_precise())


def _faulty_assignments(function_ir: Any, variables: dict[str, Any]) -> Iterator[Refusal]:
    for statement in (each for block in function_ir.blocks.values() for each in block.find_insts(ir.SetAttr)):
        target, value = (variables.get(each.name) for each in (statement.target, statement.value))
        if isinstance(target := getattr(target, "type", target), Handle) and _is_known(value):
            try:
                compiling.get().writing(target, statement.attr, value)
            except Refusal as refusal:
                refusal.loc = statement.loc
                yield refusal


def _returned(state: Any, variables: dict[str, Any]) -> Any:
    ends = [block.terminator for block in state.func_ir.blocks.values() if isinstance(block.terminator, ir.Return)]
    known = [types.unliteral(kind) for end in ends if _is_known(kind := variables.get(end.value.name))]
    return state.typingctx.unify_types(*known) if known else None


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "abm_lowering"
    lowering_class = RuleLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _Fusion(typed_passes.NopythonRewrites):  # type: ignore[misc]
    """Numba makes one loop of an expression on arrays, in which it computes with the widest types."""

    _name = "abm_fusion"

    def run_pass(self, state: Any) -> bool:
        dtypes = {kind.dtype for kind in state.typemap.values() if isinstance(kind, types.Array)}
        is_safe = dtypes <= {types.float64} or not is_reviewed(state.func_id.func)
        return is_safe and bool(super().run_pass(state))


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager, steps = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state), list[Any]()
        ours = {untyped_passes.TranslateByteCode: _Translate, typed_passes.NativeLowering: _Lowering}
        ours |= {typed_passes.NopythonTypeInference: _Inference, typed_passes.NopythonRewrites: _Fusion}
        for step, purpose in manager.passes:
            if step is untyped_passes.ReconstructSSA:
                steps.append((_Prepare, "resolve names and guard variables"))
            if step is not untyped_passes.InlineInlinables:  # A kernel keeps its own ways, as when Python calls it.
                steps.append((ours.get(step, step), purpose))
        manager.passes = steps
        manager.finalize()
        return [manager]
