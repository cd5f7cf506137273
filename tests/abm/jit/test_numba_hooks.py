"""What we override or patch in numba is still there. If numba renamed a hook, ours would silently never be called."""

import ast
import importlib
import inspect
import pkgutil
import re
from functools import cache
from pathlib import Path

import numba
import pytest
from numba.core import caching, codegen, compiler, dispatcher, interpreter, lowering
from numba.core.registry import cpu_target

import abm.compiler
import abm.jit
from abm.jit.libraries import IRLibrary


def is_numbas(kind):
    return kind.__module__.startswith("numba.")


@cache
def our_modules():
    packages = abm.jit, abm.compiler
    found = [
        each.name for package in packages for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    return [importlib.import_module(name) for name in found]


def our_subclasses():
    for module in our_modules():
        for kind in vars(module).values():
            if inspect.isclass(kind) and kind.__module__ == module.__name__ and any(map(is_numbas, kind.__mro__)):
                yield kind


def reads_in(node, method=None):
    """The attributes that code reads, except where a method hands its own call on to another object."""
    if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load) and node.attr != method:
        yield node.attr
    for child in ast.iter_child_nodes(node):
        yield from reads_in(child, node.name if isinstance(node, ast.FunctionDef) else method)


@cache
def read_by_us():
    return {name for module in our_modules() for name in reads_in(ast.parse(inspect.getsource(module)))}


@cache
def read_by_numba():
    """The attributes that its source names, also in calls of `getattr`."""
    paths = (path for path in Path(numba.__file__).parent.rglob("*.py") if "tests" not in path.parts)
    return {name for path in paths for name in re.findall(r"""[.'"](\w+)""", path.read_text(encoding="utf-8"))}


def faults_in(kind):
    """A member is a hook if it calls the same on `super()`, or if nothing of ours would ever use it."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    for name in re.findall(r"super\(\)\.(\w+)", ast.unparse(definition)):
        if not hasattr(super(kind, kind), name):
            yield f"{kind.__name__} calls super().{name}, which is gone"
    methods = [node.name for node in definition.body if isinstance(node, ast.FunctionDef)]
    values = [target.id for node in definition.body if isinstance(node, ast.Assign) for target in node.targets]
    for name in methods + values:
        theirs = next((vars(base)[name] for base in kind.__mro__ if is_numbas(base) and name in vars(base)), None)
        if name.startswith("__"):
            continue
        if not any(is_numbas(base) and name in vars(base) for base in kind.__mro__):
            is_setting = name in values  # Numba may read one that no class of its own has, such as a pass's name.
            if name not in read_by_us() and not (is_setting and name in read_by_numba()):
                yield f"{kind.__name__}.{name} overrides nothing, and is never used"
        elif inspect.isfunction(theirs) and inspect.isfunction(ours := vars(kind)[name]) and not takes(ours, theirs):
            yield f"{kind.__name__}.{name} cannot take numba's arguments {inspect.signature(theirs)}"


def takes(ours, theirs):
    parameters = inspect.signature(theirs).parameters.values()
    if any(each.kind is each.VAR_POSITIONAL for each in parameters):
        return True
    try:
        inspect.signature(ours).bind(*[each for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD])
    except TypeError:
        return False
    return True


def test_each_overridden_hook_still_exists_in_numba():
    kinds = list(our_subclasses())
    assert {"Kernel", "EntryLibrary", "RuleLower", "_Interpreter"} <= {kind.__name__ for kind in kinds}
    assert [fault for kind in kinds for fault in faults_in(kind)] == []


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (codegen.CPUCodeLibrary, "_finalize_final_module"),
        (dispatcher.Dispatcher, "get_compile_result"),
        (interpreter.Interpreter, "_remove_unused_temporaries"),
        (lowering.BaseLower, "lower_block"),
    ],
)
def test_a_hook_that_numba_drops_is_noticed(monkeypatch, owner, name):
    kinds = list(our_subclasses())
    monkeypatch.delattr(owner, name)
    assert any(name in fault for kind in kinds if issubclass(kind, owner) for fault in faults_in(kind))


def test_a_hook_that_gains_an_argument_is_noticed(monkeypatch):
    monkeypatch.setattr(codegen.CPUCodeLibrary, "_optimize_final_module", lambda self, level: None)
    assert "cannot take" in "".join(faults_in(IRLibrary))


def test_each_patched_attribute_still_exists_in_numba():
    """Setting one that is gone would raise no error."""
    function_cache = caching.FunctionCache(is_numbas)
    pipeline = compiler.Compiler(
        cpu_target.typing_context, cpu_target.target_context, None, (), None, compiler.Flags(), {}
    )
    patched = [
        (numba.njit(is_numbas), "_cache"),
        (cpu_target.target_context.codegen(), "_library_class"),
        (function_cache, "_cache_file"),
        (function_cache._cache_file, "_source_stamp"),
        (cpu_target.target_context.codegen().create_library("probe"), "_final_module _shared_module _finalized"),
        (compiler.run_frontend(is_numbas), "_definitions"),
        (pipeline.state, "library typingctx"),
    ]
    assert [name for owner, names in patched for name in names.split() if not hasattr(owner, name)] == []
    flags = {
        name
        for module in our_modules()
        for name in re.findall(r"(?<!\.)\bflags\.(\w+)(?=[ ,].*=)", inspect.getsource(module))
    }
    assert "no_compile" in flags and flags <= compiler.Flags.options.keys()
