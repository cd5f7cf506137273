"""What a scenario takes from the framework, a user's model may take too."""

import ast
import importlib
from pathlib import Path

import scenarios


def test_scenarios_import_only_names_that_a_module_lists():
    taken = {
        (node.module, alias.name)
        for path in Path(scenarios.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "abm"
        for alias in node.names
    }
    assert len(taken) > 50
    assert not [
        pair
        for pair in taken - {("abm", "maps")}
        if pair[1] not in getattr(importlib.import_module(pair[0]), "__all__", ())
    ]
