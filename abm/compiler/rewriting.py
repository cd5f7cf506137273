"""Rewrites what numba lacks: comprehensions and `key=` become loops in helper functions, and `super()` a call.

A function whose source is missing, or has changed since it was imported, is compiled as it is.
"""

import ast
from collections.abc import Collection
from types import FunctionType
from typing import Any

from abm.compiler import sequences, standard
from abm.compiler.functions import definition_of, enclosed
from abm.compiler.idioms import SELECT, Idioms, NameSubstitution, in_any_order
from abm.compiler.loop_order import has_effects

FROM_ZERO = "_from_zero"
"""The variable of a sum that starts at zero. While it only counts, it cannot overflow."""

_Comprehension = ast.GeneratorExp | ast.ListComp
_Scope = _Comprehension | ast.SetComp | ast.DictComp
_CHOOSE = """
_found = False
LOOP
if not _found:
    {otherwise}
return _chosen
"""
_BETTER = """
_item = ITEM
_key = KEY
if not _found:
    _found, _best, _chosen = True, _key, _item
elif _key {} _best:
    _best, _chosen = _key, _item
"""
# For each function its body, and the body of the loop in that.
_HELPERS = {
    "list": ("_items = []\nLOOP\nreturn _items", "_items.append(ITEM)"),
    "dict": ("_items = {{}}\nLOOP\nreturn _items", "_item = ITEM\n_items[_item[0]] = _item[1]"),
    "len": ("_count = 0\nLOOP\nreturn _count", "ITEM\n_count += 1"),
    "sum": (
        "_total, _lost = _given, 0.0\nLOOP\nreturn _abm.corrected(_total, _lost)",
        "_item = ITEM\n_lost += _abm.lost_in_sum(_total, _item)\n_total = _total + _item",
    ),
    "any": ("LOOP\nreturn False", "if ITEM:\n    return True"),
    "all": ("LOOP\nreturn True", "if not ITEM:\n    return False"),
    "next": ("LOOP\n{otherwise}", "return ITEM"),
    "min": (_CHOOSE, _BETTER.format("<")),
    "max": (_CHOOSE, _BETTER.format(">")),
    "select": (
        "_items, _most = [], _abm.most_of(_source, _given)\nLOOP\n"
        "return _abm.selection(_source, _abm.first_of(_items, _most))",
        "if _abm.is_agent_set(_source) and len(_items) >= _most:\n    break\n"
        "_item = ITEM\nif KEY:\n    _items.append(_item)",
    ),
    "sorted": (
        "_items, _keys = [], []\nLOOP\nreturn _lists.in_order(_items, _keys, _given)",
        "_item = ITEM\n_items.append(_item)\n_keys.append(KEY)",
    ),
}
_GIVEN: dict[str, tuple[Any, ...]] = {
    "sum": ("start", 0),
    "sorted": ("reverse", False),
    "min": ("default",),
    "max": ("default",),
    "next": ("",),
}


def rewritten(function: FunctionType, own_methods: Collection[str]) -> FunctionType:
    """A method whose name is among `own_methods` may be the user's, and is left alone."""
    code = function.__code__
    if (definition := definition_of(function)) is None:
        return function
    names: dict[str, Any] = function.__globals__ | {"_abm": standard, "_lists": sequences} | enclosed(function)
    definition.decorator_list, definition.returns = [], None
    definition.args.defaults, definition.args.kw_defaults = [], [None] * len(definition.args.kwonlyargs)
    for argument in ast.walk(definition.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    definitions, before = list[ast.stmt](), ast.dump(definition)
    Idioms(names | dict.fromkeys(_bound(definition)), own_methods).visit(definition)
    _Rewriter(definition, set(names), definitions)
    if ast.dump(definition) == before:
        return function
    _mangle(definitions, function.__qualname__)
    definition.name = "_rewritten"
    exec(compile(ast.fix_missing_locations(ast.Module(definitions, [])), code.co_filename, "exec"), names)
    return names["_rewritten"]  # type: ignore[no-any-return]


def _mangle(definitions: list[ast.stmt], qualified_name: str) -> None:
    """Inside its class, `self.__name` stands for `self._Class__name`."""
    owner = qualified_name.split(".")[-2].lstrip("_") if "." in qualified_name else "<locals>"
    for node in ast.walk(ast.Module(definitions, [])) if owner != "<locals>" else ():
        if isinstance(node, ast.Attribute) and node.attr.startswith("__") and not node.attr.endswith("__"):
            node.attr = f"_{owner}{node.attr}"


class _Rewriter(ast.NodeTransformer):
    """Adds a function to `definitions`, with its helpers."""

    def __init__(self, function: ast.FunctionDef, outer: set[str], definitions: list[ast.stmt]) -> None:
        self._function, self._outer, self._definitions = function, outer, definitions
        self._locals = _bound(function)
        definitions.append(function)
        self.generic_visit(function)

    def visit_Lambda(self, node: ast.AST) -> ast.AST:
        return node

    visit_FunctionDef = visit_Lambda

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        plain = ast.Assign([node.target], self.visit(node.value)) if node.value else ast.Pass()
        return ast.copy_location(plain, node)

    def visit_ListComp(self, node: ast.ListComp) -> Any:
        return self._lifted(node, "list", node, None, None)

    def visit_DictComp(self, node: ast.DictComp) -> Any:
        entry = ast.copy_location(ast.Tuple([node.key, node.value], ast.Load()), node)
        return self._lifted(node, "dict", ast.ListComp(entry, node.generators), None, None)

    def visit_Call(self, node: ast.Call) -> Any:
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name == SELECT:
            source, test, at_most = node.args
            return self._lifted(node, "select", _each_of(source), test, at_most)
        if name in self._locals | self._outer or any(isinstance(argument, ast.Starred) for argument in node.args):
            return self.generic_visit(node)
        if name == "super":
            own = [*self._function.args.posonlyargs, *self._function.args.args][0].arg
            arguments = node.args or [ast.Name("__class__", ast.Load()), ast.Name(own, ast.Load())]
            return ast.copy_location(ast.Call(_parse("_abm.after", node)[0].value, arguments, []), node)
        if name not in _HELPERS or name in ("select", "dict") or not node.args:
            return self.generic_visit(node)
        keywords = {keyword.arg: keyword.value for keyword in node.keywords}
        source, *rest = node.args
        key = keywords.pop("key", None) if name in ("min", "max", "sorted") else None
        if name in ("min", "max") and rest and key:
            source, rest = ast.Tuple(node.args, ast.Load()), []
        keyword, *default = _GIVEN.get(name, (None,))
        given: Any = (
            rest.pop() if rest and name in ("sum", "next") else keywords.pop(keyword, None) if keyword else None
        )
        given = given or (ast.Constant(default[0]) if default else None)
        is_generator = isinstance(source, ast.GeneratorExp)
        if rest or keywords or (name in ("len", "next", "list") and not isinstance(source, _Comprehension)):
            return self.generic_visit(node)
        # A list is made whole before it is read, and what is drawn meanwhile must keep its order.
        if not is_generator and not (isinstance(source, ast.ListComp) and name in ("len", "sum", "list")):
            source = _each_of(source)
        return self._lifted(node, name, source, key, given)

    def _lifted(self, node: ast.expr, name: str, source: Any, key: ast.expr | None, given: ast.expr | None) -> Any:
        if any(isinstance(part, ast.NamedExpr) for part in ast.walk(node)):
            return self.generic_visit(node)
        outermost, source.generators[0].iter = source.generators[0].iter, ast.Name("_source", ast.Load())
        is_orderless = name in ("len", "sum", "any", "all", "min", "max", "sorted") and key is None
        if (is_orderless or getattr(node, "is_for_set", False)) and not has_effects(source):
            for generator in source.generators:
                generator.iter = in_any_order(generator.iter)
        needed = sorted((_free(source) | (_free(key) if key else set())) & self._locals - {"_source"})
        if isinstance(key, ast.Lambda) and len(key.args.args) == 1:
            key = NameSubstitution({key.args.args[0].arg: ast.Name("_item", ast.Load())}).visit(key.body)
        else:
            key = ast.Call(key, [ast.Name("_item", ast.Load())], []) if key else ast.Name("_item", ast.Load())
        whole, step = _HELPERS[name]
        if name == "sum" and isinstance(given, ast.Constant) and given.value == 0:
            whole, step = (text.replace("_total", FROM_ZERO) for text in (whole, step))
        loop = NameSubstitution({"ITEM": source.elt, "KEY": key}).visit(ast.Module(_parse(step, node), [])).body
        for generator in reversed(source.generators):
            for test in reversed(generator.ifs):
                loop = [ast.copy_location(ast.If(test, loop, []), node)]
            loop = [ast.copy_location(ast.For(generator.target, generator.iter, loop, []), node)]
        failure = (
            "raise StopIteration" if name == "next" else f"raise ValueError('{name}() of nothing. Give a default.')"
        )
        label, names = f"_{name}_{len(self._definitions)}", ["_source", *["_given"] * bool(given), *needed]
        helper = _parse(f"def {label}({', '.join(names)}): pass", node)[0]
        helper.body = _parse(whole.format(otherwise="return _given" if given else failure), node)
        helper.body[[ast.unparse(part) for part in helper.body].index("LOOP")] = loop[0]
        _Rewriter(helper, self._outer, self._definitions)
        values = [self.visit(value) for value in (outermost, given) if value] + [
            ast.Name(n, ast.Load()) for n in needed
        ]
        return ast.copy_location(ast.Call(ast.Name(label, ast.Load()), values, []), node)


def _each_of(source: ast.expr) -> ast.GeneratorExp:
    each = ast.comprehension(ast.Name("_each", ast.Store()), source, [], 0)
    return ast.GeneratorExp(ast.Name("_each", ast.Load()), [each])


def _parse(text: str, at: ast.AST) -> Any:
    tree = ast.parse(text)
    for node in ast.walk(tree):
        ast.copy_location(node, at)
    return tree.body


def _bound(function: ast.FunctionDef) -> set[str]:
    """Its arguments and the variables that it sets."""

    def stored(node: ast.AST) -> set[str]:
        if isinstance(node, ast.Name | ast.FunctionDef):
            return (
                {node.name}
                if isinstance(node, ast.FunctionDef)
                else {node.id}
                if type(node.ctx) is ast.Store
                else set()
            )
        return set() if isinstance(node, _Scope) else set().union(*map(stored, ast.iter_child_nodes(node)))

    return {node.arg for node in ast.walk(function.args) if isinstance(node, ast.arg)}.union(
        *map(stored, function.body)
    )


def _free(node: ast.AST) -> set[str]:
    """The names that an expression takes from outside."""
    if isinstance(node, ast.Name):
        return {node.id}
    inner = set().union(*map(_free, ast.iter_child_nodes(node)))
    if isinstance(node, ast.Lambda):
        return inner - {argument.arg for argument in node.args.args}
    if isinstance(node, _Scope):
        return inner.difference(*(_free(each.target) for each in node.generators)) | _free(node.generators[0].iter)
    return inner
