"""Each entry of the table of what a rule may use is held to Python, and the manual lists that table.

`python -m tests.abm.compiler.test_table` writes the manual's list anew.
"""

import re
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from abm.compiler import language
from tests.abm.compiler import twins

VARIABLES = {
    "x": "self.x",
    "y": "self.y",
    "n": "self.n",
    "m": "self.m",
    "v": "self.model.v.copy()",
    "w": "self.model.w.copy()",
    "k": "self.model.k.copy()",
    "square": "self.model.square.copy()",
    "text": "self.model.text",
    "items": "list(self.counts)",
    "bag": "set(list(self.counts))",
    "table": "{each: each * each for each in self.counts}",
}
MODULES = {"numpy": "np", "_operator": "operator"}
ROUNDING = 1e-12  # NumPy has routines of its own for each processor, and so has LAPACK.
GROUP = 40
MANUAL = Path(__file__).parents[3] / "docs" / "rules.md"
LISTING = re.compile(r"(?<=## What a rule may contain\n\n).*?(?=\n\n## )", re.DOTALL)


def prepare(module, model, seed):
    draws = np.random.default_rng(seed)
    x, y = draws.uniform(0.1, 0.9, 2)
    counts = [2, *draws.integers(1, 6, 4).tolist()]
    probe = module.Probe(model, x=x, y=y, counts=counts)
    probe.n, probe.m = draws.integers(3, 5), draws.integers(1, 3)
    model.v, model.w = draws.uniform(0.1, 0.9, (2, 5))
    model.k, half = draws.integers(0, 6, 5), draws.uniform(0.1, 0.9, (3, 3))
    model.square, model.text = half @ half.T + np.eye(3), [" a banana\tband ", "Dakar", "a1"][seed]


def examples():
    """Each as an expression, and its tolerance."""
    yield from ((example, 0) for example in (*language.TYPES.values(), *language.STATEMENTS.values()))
    for signs, forms in language.OPERATORS.items():
        for sign in signs.split():
            yield from (
                (form.format(sign), ROUNDING * ((sign in ("@", "**") and "v" in form) or sign == "@")) for form in forms
            )
    for holder, names, example in language.ENTRIES:
        is_module = isinstance(holder, ModuleType)
        last = holder.__name__.rpartition(".")[2]
        prefix = f"{MODULES.get(last, last)}." if is_module and last != "builtins" else ""
        is_rounded = (is_module and holder.__name__.startswith(("numpy", "cmath"))) or holder is np.ndarray
        yield from ((example.format(prefix + name), ROUNDING * is_rounded) for name in names if hasattr(holder, name))


def rule_for(expression):
    used = [name for name in VARIABLES if re.search(rf"(?<![.\w]){name}\b", expression)]
    last = f"{expression}\nnote(result)" if expression in language.STATEMENTS.values() else f"note({expression})"
    return "\n".join([*(f"{name} = {VARIABLES[name]}" for name in used), last])


EXAMPLES = list(examples())


@pytest.mark.parametrize("start", range(0, len(EXAMPLES), GROUP))
def test_each_entry_gives_pythons_result(start, tmp_path):
    expressions, tolerances = zip(*EXAMPLES[start : start + GROUP], strict=True)
    verdicts = twins.compare(list(map(rule_for, expressions)), prepare, [0, 1, 2], tmp_path, tolerances)
    faults = [
        f"{expression}: {verdict.kind}, {verdict.detail}"
        for expression, each in zip(expressions, verdicts, strict=True)
        for verdict in [verdict for verdict in each if verdict.kind != twins.SAME][:1]
    ]
    assert not faults, "\n".join(faults)


def listing():
    rows = {
        "values": ", ".join(language.TYPES),
        "statements": ", ".join(language.STATEMENTS),
        "operators": " ".join(f"`{sign}`" for sign in dict.fromkeys(" ".join(language.OPERATORS).split())),
    }
    for holder in dict.fromkeys(entry.holder for entry in language.ENTRIES):
        names = sorted({name for entry in language.ENTRIES if entry.holder is holder for name in entry.names})
        title = f"`{holder.__name__}`" if isinstance(holder, ModuleType) else f"methods of `{holder.__name__}`"
        rows[title.replace("`builtins`", "built-in functions")] = ", ".join(f"`{name}`" for name in names)
    lines = [f"| {title} | {names} |".replace("`|`", "`\\|`") for title, names in rows.items()]
    return "\n".join(["| | |", "|---|---|", *lines])


def test_the_manual_lists_the_table():
    assert LISTING.search(MANUAL.read_text())[0] == listing()


@pytest.mark.parametrize(
    "expression", ["np.random.random()", "v.ctypes.data", "bag.pop()", "list(set([x, y]))", "id(items)"]
)
def test_what_the_table_lacks_is_refused(expression, tmp_path):
    ((verdict,),) = twins.compare([rule_for(expression)], prepare, [0], tmp_path)
    assert verdict.kind == twins.REFUSED


if __name__ == "__main__":
    MANUAL.write_text(LISTING.sub(lambda _: listing(), MANUAL.read_text()))
