"""Numba's own helpers stay LLVM IR, as the bodies of kernels do.

Numba writes `min`, `np.sum`, `list.append` and most else in Python. It optimises and emits each of them as if it were
to be called on its own, although callers only link its IR in. That was a third of the time that a rule took to compile.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from abm.jit.libraries import Library, calls_in_a_circle

_ENVIRONMENT = '@"_ZN08NumbaEnv'  # The start of the global by which a function reaches its Python constants.


@contextmanager
def helpers_deferred() -> Iterator[None]:
    """Within this, numba makes libraries that become machine code only if something needs that."""
    with global_compiler_lock:
        codegen = cpu_target.target_context.codegen()
        before, codegen._library_class = codegen._library_class, _Deferred
        try:
            yield
        finally:
            codegen._library_class = before


class _Deferred(Library):
    """It waits if it holds one compiled Python function that has no entry for Python, and no Python constants."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(name)
        self._is_waiting, self._modules = False, 0
        self._entries_for_c: list[Any] = []

    def add_ir_module(self, module: Any) -> None:
        if self._is_waiting and module.name == "cfunc_wrapper":
            self._entries_for_c.append(module)
            return
        is_only_declared = str(module).count(_ENVIRONMENT) == 1
        self._is_waiting = is_only_declared and not self._modules
        self._modules += 1
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        if not self._is_waiting or calls_in_a_circle(self):
            self._stop_waiting()
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_waiting:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen) if self._is_waiting else self._codegen

    def get_pointer_to_function(self, name: str) -> int:
        """Numba asks for the entry for Python even where it has made none, and expects 0."""
        self._ensure_finalized()
        if self._is_waiting and not self._defines(name):
            return 0
        self._emit()
        return int(super().get_pointer_to_function(name))

    def serialize_using_object_code(self) -> Any:
        self._ensure_finalized()
        self._emit()
        return super().serialize_using_object_code()

    def _defines(self, name: str) -> bool:
        is_entry_for_c = any(name in module.globals for module in self._entries_for_c)
        return is_entry_for_c or any(function.name == name for function in self.get_defined_functions())

    def _stop_waiting(self) -> None:
        self._is_waiting = self._finalized = False
        while self._entries_for_c:
            super().add_ir_module(self._entries_for_c.pop())

    def _emit(self) -> None:
        with global_compiler_lock:
            if self._is_waiting:
                self._stop_waiting()
                self._optimize_final_module()
                self._finalize_final_module()


class _WithoutEnvironments:
    """Numba would write to a global of the machine code, which is not there yet, and which that code never reads."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass
