"""Each test file here ports one of Mesa's examples, with the constructs that the original uses, and holds it to that.

The virus and the civil violence are in `examples/`, and Sugarscape is a scenario.
"""

import numpy as np
import pytest


@pytest.fixture(scope="session")
def ran():
    """A port after so many ticks."""

    def run(model_class, ticks, rng, **keywords):
        model = model_class(rng=rng, duration=ticks, sample_every=ticks, **keywords)
        model.run_model()
        return model

    return run


@pytest.fixture(scope="session")
def stepped():
    """One of Mesa's own after so many steps."""

    def run(model, steps):
        for _ in range(steps):
            model.step()
        return model

    return run


@pytest.fixture(scope="session")
def engines_agree(ran):
    def check(model_class, ticks, **keywords):
        python, compiled = (ran(model_class, ticks, 1, engine=e, **keywords).state() for e in ("python", "compiled"))
        assert python.keys() == compiled.keys()
        for name in python:
            np.testing.assert_allclose(compiled[name], python[name], rtol=1e-9, err_msg=name)

    return check
