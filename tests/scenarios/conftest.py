"""`case` stands for each small case in turn: every `tiny*.toml` in a scenario's test folder."""

import copy
from pathlib import Path

import pytest

from abm.inputs.config import read_config
from abm.registry import find_model

CASES = sorted(Path(__file__).parent.glob("*/tiny*.toml"))
TUNED = [
    path.with_stem("tiny-walkers") if path.parent.name == "footpaths" else path
    for path in CASES
    if path.stem == "tiny" and any(path.parent.glob("test_*.py"))
]


class Case:
    def __init__(self, path):
        self.path, self.name = path, path.parent.name.replace("_", "-")
        self.model_class = find_model(self.name)
        self.values = self.model_class.parameter_class.read(read_config(path), path.parent)

    def model(self, rng=1, **values):
        return self.model_class(rng=rng, **self.values | values)

    def finished(self, **values):
        model = self.model(**values)
        model.run_model()
        return model


@pytest.fixture(params=CASES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def case(request):
    return Case(request.param)


@pytest.fixture(params=TUNED, ids=lambda path: path.parent.name)
def tuned(request):
    """One case with agents for each of the papers' eight models."""
    return Case(request.param)


@pytest.fixture(scope="session")
def both_ways():
    """Advance a model by its kernel, and a copy of it by the rules of `agents.py`. Gives the two states."""

    def advance(model, ticks=1):
        twin = copy.deepcopy(model)
        twin.engine = "compiled"
        assert model.uses_kernel and not twin.uses_kernel
        model.advance(ticks), twin.advance(ticks)
        assert twin.ticks == model.ticks
        return model.state(), twin.state()

    return advance
