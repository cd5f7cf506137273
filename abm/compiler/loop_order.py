"""Tells from its source whether a loop does the same in any order of its items. Such a loop may go over a set."""

import ast

_PURE = ("abs", "len", "min", "max", "int", "float", "round", "bool", "by_id", "isinstance")
_MODULES = ("math", "np", "_abm")


def has_effects(node: ast.AST) -> bool:
    """Whether it may draw, or call anything of the user's."""
    calls = [part.func for part in ast.walk(node) if isinstance(part, ast.Call)]
    return not all(_name_of(each) in _PURE or _name_of(getattr(each, "value", each)) in _MODULES for each in calls)


def ignores_order(loop: ast.For) -> bool:
    """Each thing that it changes must be changed in one way only, and be read nowhere else in the loop."""
    changes: set[tuple[str, str]] = set()
    read: list[ast.expr] = []
    if not _gather(loop.body, changes, read) or any(map(has_effects, read)):
        return False
    changed = [holder for holder, _ in changes]
    names = {ast.unparse(part) for each in read for part in ast.walk(each) if isinstance(part, ast.expr)}
    is_cut_short = "the loop" in changed and len(changed) > 1
    return len(set(changed)) == len(changed) and names.isdisjoint(changed) and not is_cut_short


def _gather(statements: list[ast.stmt], changes: set[tuple[str, str]], read: list[ast.expr]) -> bool:
    """Notes what each statement changes and in which way, and what else it reads. It fails on any other statement."""
    for statement in statements:
        match statement:
            case ast.AugAssign(target, ast.Add() | ast.Sub(), value) if not _may_be_sequence(value):
                changes.add((_holder_of(target, read), "sum"))
                read.append(value)
            case ast.Assign([target], ast.Constant(constant)):
                changes.add((_holder_of(target, read), f"= {constant!r}"))
            case ast.Assign([target], ast.Call(ast.Name("min" | "max" as way), [old, value], [])) if _same(old, target):
                changes.add((_holder_of(target, read), way))
                read.append(value)
            case ast.If(ast.Compare(value, [ast.Lt() | ast.Gt() as sign], [old]), [ast.Assign([target], new)], []) if (
                _same(old, target) and _same(new, value)
            ):
                changes.add((_holder_of(target, read), "min" if isinstance(sign, ast.Lt) else "max"))
                read.append(value)
            case ast.Expr(ast.Call(ast.Attribute(target, "add"), [value], [])) if isinstance(target, ast.Name):
                changes.add((target.id, "add"))
                read.append(value)
            case ast.Return(None | ast.Constant()):
                changes.add(("the loop", f"= {ast.unparse(statement)}"))
            case ast.If(test, body, orelse) if _gather([*body, *orelse], changes, read):
                read.append(test)
            case ast.Continue() | ast.Pass():
                pass
            case _:
                return False
    return True


def _holder_of(target: ast.expr, read: list[ast.expr]) -> str:
    while isinstance(target, ast.Subscript):
        read.append(target.slice)
        target = target.value
    if has_effects(target):
        read.append(target)
    return ast.unparse(target)


def _may_be_sequence(value: ast.expr) -> bool:
    is_text = any(isinstance(getattr(part, "value", None), str) for part in ast.walk(value))
    return is_text or any(isinstance(part, ast.List | ast.ListComp | ast.JoinedStr) for part in ast.walk(value))


def _same(first: ast.expr, second: ast.expr) -> bool:
    return ast.unparse(first) == ast.unparse(second)


def _name_of(node: ast.expr) -> str:
    return getattr(node, "attr", getattr(node, "id", ""))
