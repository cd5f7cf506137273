import numpy as np
import pytest

import abm


class Knobs(abm.Parameters):
    rate: float = abm.quantity(0.3, low=0, high=1, live=True, doc="A chance.")
    reach: int = abm.quantity(1, low=1, high=9, live=True, doc="A radius.")
    limit: float | None = abm.quantity(None, live=True, doc="A number or none.")
    mode: str = abm.choice("calm", live=True, doc="A word.")
    weights: tuple[float, ...] = abm.quantity((1.0, 2.0), live=True, doc="A list.")
    duration: float = abm.quantity(6.0, low=0, doc="Ticks.")

    @property
    def double_rate(self):
        return 2 * self.rate


class Sandbox(abm.Model[Knobs]):
    """Its set-up and tick are functions that a test gives."""

    parameter_class = Knobs
    transient = ("_setup", "_tick")
    births: int = 0
    heat: float = 0.0

    def __init__(self, setup, tick=lambda model: model.agents.shuffle_do("step"), rng=1, **keywords):
        self._setup, self._tick = setup, tick
        super().__init__(rng=rng, **keywords)

    def setup(self):
        self._setup(self)

    def tick(self):
        self._tick(self)

    def measure(self):
        return {"agents": len(self.agents)}

    def scaled(self, value):
        return value * self.parameters.rate


@pytest.fixture(scope="session")
def sandbox():
    return Sandbox


@pytest.fixture(scope="session")
def crowd():
    """A set-up with so many of each class, on a small grid or in a small space."""

    def setup_for(*kinds, count=12):
        def setup(model):
            if issubclass(kinds[0], abm.CellAgent):
                model.grid = abm.Grid((5, 4), torus=True)
                model.grid.create_property_layer("food", 3, dtype=int)
            else:
                model.space = abm.ContinuousSpace([[0, 5], [0, 4]], torus=(True, False))
            for kind in kinds:
                kind.create_agents(model, count)

        return setup

    return setup_for


@pytest.fixture(scope="session")
def in_both_engines():
    """Run a sandbox in each engine, require the same state, and give the compiled one."""

    def run(*arguments, **keywords):
        models = [Sandbox(*arguments, engine=engine, **keywords) for engine in ("python", "compiled")]
        for model in models:
            model.run_model()
        np.testing.assert_equal(models[1].state(), models[0].state())
        return models[1]

    return run


@pytest.fixture(params=["python", "compiled"])
def engine(request):
    return request.param
