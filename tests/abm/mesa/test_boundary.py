"""Outside `abm.mesa`, the product uses only what is public in Mesa and the same in all of its versions."""

import ast
from collections.abc import MutableSet
from pathlib import Path

import mesa
import pytest
from mesa import discrete_space

import abm

ROOT = Path(abm.__file__).parents[1]
IN_EVERY_VERSION = {
    "mesa.Agent",
    "mesa.DataCollector",
    "mesa.Model",
    "mesa.agent.AgentSet",
    "mesa.discrete_space.HexGrid",
    "mesa.discrete_space.Network",
    "mesa.discrete_space.OrthogonalMooreGrid",
    "mesa.discrete_space.OrthogonalVonNeumannGrid",
    "mesa.experimental.continuous_space.ContinuousSpace",
    "mesa.visualization.utils.update_counter",
}
COMMON_WORDS = {"_agents", "_cells", "_ids", "_rng", "_seed", "_update"}  # Our classes have attributes so named too.


def private_names():
    """Those of the installed Mesa's objects."""
    model = mesa.Model()
    grid = discrete_space.OrthogonalMooreGrid((2, 2), random=model.random)
    objects = model, mesa.Agent(model), model.agents, mesa.DataCollector(), grid
    names = {name for each in objects for name in dir(each) if name.startswith("_") and not name.startswith("__")}
    return names - COMMON_WORDS - set(dir(MutableSet))


def breaches(source, private):
    tree = ast.parse(source)
    inner = {node.value for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    for node in ast.walk(tree):
        used = []
        if isinstance(node, ast.ImportFrom):
            used = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            used = [alias.name for alias in node.names]
        elif isinstance(node, ast.Attribute) and node not in inner:
            used = [ast.unparse(node)]
        for path in used:
            is_stable = any(f"{path}.".startswith(f"{name}.") for name in IN_EVERY_VERSION)
            if (path.startswith("mesa.") and not is_stable) or path.endswith("model.steps"):
                yield node.lineno, path
        if isinstance(node, ast.Call) and ast.unparse(node).startswith(("hasattr(mesa", "getattr(mesa")):
            yield node.lineno, ast.unparse(node)
        for field in ("attr", "name", "arg", "value"):
            if isinstance(name := getattr(node, field, None), str) and name in private:
                yield node.lineno, name


def test_only_one_package_knows_mesas_private_parts_and_versions():
    private = private_names()
    paths = [path for package in ("abm", "batch", "scenarios") for path in (ROOT / package).rglob("*.py")]
    found = [
        f"{path.relative_to(ROOT)}:{line}: {use}"
        for path in paths
        if path.parent != ROOT / "abm" / "mesa"
        for line, use in breaches(path.read_text(encoding="utf-8"), private)
    ]
    assert paths and not found, "\n".join(found)


@pytest.mark.parametrize(
    "line",
    [
        "from mesa.discrete_space import PropertyLayer",
        "import mesa.batchrunner",
        "mesa.batch_run(make, {})",
        "count = self.model.steps",
        "hasattr(mesa.Model, 'observe')",
        "model._wrapped_step()",
        "vars(model)['_all_agents']",
        "vars(grid).update(_ndims=2)",
    ],
)
def test_each_kind_of_breach_is_noticed(line):
    assert list(breaches(line, private_names()))
