"""A kernel compiles in two stages. Its body is what compiled callers link in; an entry is added when Python calls it.

So a helper that only kernels call never pays for unpacking Python's objects or for machine code of its own.
"""

import inspect
from functools import cached_property, partial
from typing import Any

import numba
from numba import types
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher, OmittedArg
from numba.core.errors import NumbaError, TypingError
from numba.core.registry import CPUDispatcher

from abm.jit.cache import keep_on_disk
from abm.jit.collector import collector_paused
from abm.jit.deferral import helpers_deferred
from abm.jit.inference import typing_context
from abm.jit.libraries import EntryLibrary, IRLibrary, bind_environments

_CONSTANTS = (types.IntegerLiteral, types.BooleanLiteral)


def is_compiled(value: object) -> bool:
    """Whether it is a kernel, or another function that numba compiles."""
    return isinstance(value, Dispatcher)


class _Stage(CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, collector_paused(), helpers_deferred():
            return super().compile(signature)

    def get_compile_result(self, signature: Any) -> Any:
        """Numba asks for this to call a function by its address, as when a variable holds either of two kernels."""
        return self._ordinary.get_compile_result(signature)

    @cached_property
    def _ordinary(self) -> Any:
        return numba.jit(**self.targetoptions)(self.py_func)


class Kernel(_Stage):
    def __init__(self, function: Any, variables: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, variables, options, partial(_EntryPipeline, self))
        keep_on_disk(self)

    @cached_property
    def body(self) -> "_Body":
        return _Body(self.py_func, self.locals, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.body)

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        """Numba calls this when a kernel meets new types. Its own error for an object runs to pages."""
        for name, value in zip(inspect.signature(self.py_func).parameters, arguments, strict=False):
            if not isinstance(value, OmittedArg) and self.typeof_pyval(value) == types.pyobject:
                raise TypingError(
                    f"the kernel {self.__name__} takes numbers, arrays and tuples of them, and `{name}` is a "
                    f"{type(value).__name__}. Pass the values that it needs, or make it a method of an agent."
                )
        return super()._compile_for_args(*arguments, **keywords)


class _Body(_Stage):
    def __init__(self, function: Any, variables: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, variables, options, _BodyPipeline)
        keep_on_disk(self, is_body=True)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])

    def get_call_template(self, given: Any, keywords: Any) -> Any:
        """One version serves all constant arguments, unless the function compiles only with their values."""
        general = tuple(kind.literal_type if isinstance(kind, _CONSTANTS) else kind for kind in given)
        if general != tuple(given):
            try:
                return super().get_call_template(general, keywords)
            except NumbaError:
                pass
        return super().get_call_template(given, keywords)


class _BodyPipeline(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library, self.state.typingctx = IRLibrary(function.__qualname__), typing_context
        flags = self.state.flags
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        result = super().compile_extra(function)
        result.library.finalize()
        return result._replace(entry_point=result.library)  # To numba it is only a key.


class _EntryPipeline(Compiler):  # type: ignore[misc]
    def __init__(self, kernel: Kernel, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._body = kernel.body

    def compile_extra(self, function: Any) -> Any:
        given, context = tuple(self.state.args), self.state.targetctx
        self._body.compile(given)
        body = self._body.overloads[given]
        library = EntryLibrary(body.fndesc.llvm_cpython_wrapper_name)
        library.add_linking_library(body.library)
        with context.push_code_library(library):
            context.create_cpython_wrapper(library, body.fndesc, body.environment, None, release_gil=True)
        entry = context.get_executable(library, body.fndesc, body.environment)
        result = body._replace(library=library, entry_point=entry, metadata={})
        bind_environments(result)
        return result
