"""Helpers stay LLVM IR and are linked into the entry function, which alone is optimised and emitted.

Numba optimises and emits each function together with all that it calls, so it works four times on a helper that is
three calls deep.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

_LATE_CALL = ".numba.unresolved$"  # The start of a pointer's name, by which functions call each other in a circle.


class _Definitions:
    """A module less the functions that it only declares, for each of which numba would set up its passes anew."""

    def __init__(self, module: Any) -> None:
        self._module, self.functions = module, [each for each in module.functions if not each.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class Library(JITCodeLibrary):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if module.name != "wrapper":  # The entry's library optimises that.
            super()._optimize_functions(_Definitions(module))


class IRLibrary(Library):
    """Each function is simplified on its own, and no more."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def bitcode(self) -> bytes:
        return bytes(self._get_module_for_linking().as_bitcode())

    @classmethod
    def from_bitcode(cls, name: str, bitcode: bytes) -> "IRLibrary":
        library = cls(name)
        library._final_module = library._shared_module = binding.parse_bitcode(bitcode)
        library._finalized = True
        return library


class EntryLibrary(Library):
    """Of its own functions only those with `entry` in their name stay visible, so LLVM is free with the others."""

    def __init__(self, entry: str) -> None:
        super().__init__(entry)
        self.enable_object_caching()

    def _optimize_final_module(self) -> None:
        module = self._final_module
        variables = {variable.name for variable in module.global_variables}
        for number, function in enumerate(module.functions):
            if function.is_declaration or self.name in function.name:
                continue
            if _LATE_CALL + function.name in variables:
                function.linkage = "weak_odr"  # LLVM sees no call of it, and would drop it.
            elif function.linkage == binding.Linkage.external:
                # The loader goes by name even so, and would hand a kernel this copy, whose arguments LLVM may change.
                function.linkage, function.name = "internal", f"{self.name}.{number}"
        super()._optimize_final_module()


def calls_in_a_circle(library: Any) -> bool:
    """Numba cannot load such code from disk: the process would crash at the first call."""
    return any(variable.name.startswith(_LATE_CALL) for variable in library._final_module.global_variables)


def bind_environments(result: Any) -> None:
    """Tell the helpers of an entry function where their Python constants are. They need those to print, for one."""
    for environment in result._find_referenced_environments():
        result.library.codegen.set_env(environment.env_name, environment)
