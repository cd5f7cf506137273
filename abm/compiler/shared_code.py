"""The framework's large kernels become machine code once, and all passes call that.

LLVM never inlines them. Yet they were half of what it optimised and emitted for each pass, after every edit of a rule.
"""

import re
from functools import cache
from typing import Any

from llvmlite import binding
from numba.core.registry import cpu_target

from abm.compiler import store
from abm.jit.libraries import EntryLibrary, calls_in_a_circle

_OF_FRAMEWORK = re.compile(r"_ZN3abm(6spaces|7storage|6agents)(?!.*locals)")  # As numba mangles their names.
_SERIAL_NUMBER = re.compile(r"B\d+v\d+")  # In a mangled name. It differs between processes.
_LARGE = 100  # Lines of IR, which is twice what LLVM inlines.

_libraries: dict[str, Any] = {}


class PassLibrary(EntryLibrary):
    """`needs` has the mangled names of the shared kernels that it calls. With `kernel`, it holds one of those."""

    _final_module: Any

    def __init__(self, entry: str, kernel: str = "") -> None:
        super().__init__(entry)
        self._kernel, self.needs = kernel, list[str]()
        if kernel:  # The linker then takes this one, and what it calls.
            self._final_module = binding.parse_assembly(f'{self._final_module}\ndeclare void @"{kernel}"()')

    def _optimize_final_module(self) -> None:
        module = self._final_module
        if self._kernel:
            own = module.get_function(self._kernel)
            own.name, own.linkage = self.name, "external"
        may_share = _can_mark_functions() and not calls_in_a_circle(self)
        for function in filter(_is_shared, module.functions) if may_share else []:
            self.needs.append(function.name)
            function.linkage = "available_externally"
            function.add_function_attribute("noinline")
            function.add_function_attribute("optnone")
        for kernel in self.needs:
            if not load(kernel):
                self._emit(kernel)
        super()._optimize_final_module()

    def _emit(self, kernel: str) -> None:
        library = PassLibrary(_symbol_of(kernel), kernel)
        library.add_linking_library(next(each for each in self._linking_libraries if _defines(each, kernel)))
        library.finalize()
        _libraries[library.name] = library
        if store.can_keep(library):
            store.write(library.name, (library.needs, library.serialize_using_object_code()))
        load(kernel)


def load(kernel: str) -> bool:
    """Make a mangled name known to the linker, if its machine code is in memory or on disk."""
    symbol = _symbol_of(kernel)
    if symbol not in _libraries:
        needs, code = store.read(symbol) or ((), None)
        if not code or not all(map(load, needs)):
            return False
        _libraries[symbol] = cpu_target.target_context.codegen().unserialize_library(code)
    binding.add_symbol(kernel, _libraries[symbol].get_pointer_to_function(symbol))
    return True


@cache
def _can_mark_functions() -> bool:
    """The llvmlite of numba 0.61 marks a function's result in its place. Each pass then keeps its own kernels."""
    module = binding.parse_assembly("define void @probe() { ret void }")
    module.get_function("probe").add_function_attribute("noinline")
    try:
        module.verify()
    except RuntimeError:
        return False
    return True


def _symbol_of(kernel: str) -> str:
    return store.name_for(_SERIAL_NUMBER.sub("", kernel, count=1), "kernel")


def _is_shared(function: Any) -> bool:
    return bool(
        _OF_FRAMEWORK.match(function.name)
        and function.linkage == binding.Linkage.linkonce_odr
        and not any(b"alwaysinline" in each for each in function.attributes)
        and str(function).count("\n") > _LARGE
    )


def _defines(library: Any, kernel: str) -> bool:
    try:
        return not library.get_function(kernel).is_declaration
    except NameError:
        return False
