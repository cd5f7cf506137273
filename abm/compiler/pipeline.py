"""Numba's pipeline with three steps of our own."""

import dis
from itertools import pairwise
from typing import Any

from numba.core import compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.interpreter import Interpreter
from numba.core.registry import cpu_target

from abm.compiled.inference import typing_context
from abm.compiler.lowering import RuleLower
from abm.compiler.preparation import prepare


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
        steps = [step.opname for step in dis.get_instructions(self.func_id.code)]
        if not any(first == "COPY" and second.startswith("STORE_FAST") for first, second in pairwise(steps)):
            super()._remove_unused_temporaries()


@register_pass(mutates_CFG=True, analysis_only=False)
class _Translate(untyped_passes.TranslateByteCode):  # type: ignore[misc]
    _name = "abm_translate"

    def run_pass(self, state: Any) -> bool:
        state["func_ir"] = _Interpreter(state["func_id"]).interpret(state["bc"])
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
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "abm_lowering"
    lowering_class = RuleLower


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager, steps = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state), list[Any]()
        ours = {untyped_passes.TranslateByteCode: _Translate, typed_passes.NativeLowering: _Lowering}
        for step, purpose in manager.passes:
            if step is untyped_passes.ReconstructSSA:
                steps.append((_Prepare, "resolve names and guard variables"))
            if step is not untyped_passes.InlineInlinables:  # A kernel keeps its own ways, as when Python calls it.
                steps.append((ours.get(step, step), purpose))
        manager.passes = steps
        manager.finalize()
        return [manager]
