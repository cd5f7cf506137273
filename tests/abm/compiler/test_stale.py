"""No edit serves old code, and no change to an array serves old memory."""

import subprocess
import sys

import numpy as np
import pytest

import abm

PROGRAM = """
import sys
import numba, numpy as np
import abm, wave

PART, RATE = slice(0, {n}), {n}

@numba.vectorize
def vectorized(value):
    return value * {n}

@numba.njit("{signature}(float64)")
def declared(value):
    return value

@numba.njit
def reading(value):
    return value * RATE

@abm.kernel
def waving(value):
    return value * wave.HEIGHT

class Probe(abm.Agent):
    value: float

    def by_vectorize(self):
        self.value = vectorized(1.0)

    def by_signature(self):
        self.value = 2 * declared(1.5) - 1

    def by_slice(self):
        self.value = np.ones(3)[PART].sum()

    def by_module(self):
        self.value = wave.HEIGHT

    def by_kernel(self):
        self.value = waving(1.0)

    def by_global(self):
        self.value = reading(1.0)

class Bench(abm.Model):
    def setup(self):
        Probe(self)

    def tick(self):
        pass

model = Bench()
if {n} == 1:  # The helper keeps the first value, and the rule is compiled again for the second.
    model.agents.do("by_global")
    RATE = 2
    model.agents.do("by_global")
    RATE = 1
rules = [name for name in vars(Probe) if name.startswith("by_")]
print(*(model.agents.do(rule)[0].value for rule in rules))
"""


def test_a_new_process_sees_each_kind_of_edit(tmp_path):
    for n, signature in ((1, "int64"), (2, "float64")):
        (tmp_path / "program.py").write_text(PROGRAM.format(n=n, signature=signature))
        (tmp_path / "wave.py").write_text(f"HEIGHT = {n}")
        done = subprocess.run([sys.executable, "-B", "program.py"], cwd=tmp_path, capture_output=True, text=True)
        assert done.stdout.split() == [f"{n}.0"] * 6, done.stderr


class Reader(abm.Agent):
    value: float

    def step(self):
        self.value = self.model.values.sum() + len(self.model.values)

    def write(self):
        self.model.values[0] += 1


def setup(model):
    model.values = np.ones(2)
    Reader.create_agents(model, 2)


def test_an_array_that_is_changed_in_place_is_read_anew(sandbox):
    model = sandbox(setup)
    model.step()
    model.values.resize(100_000, refcheck=False)
    model.values[:] = 2
    model.step()
    assert model.agents[0].value == 300_000
    model.values.resize((10, 10_000), refcheck=False)
    model.step()
    assert model.agents[0].value == 200_010


def test_neither_engine_lets_a_simultaneous_rule_write_the_models_array(sandbox, engine):
    model = sandbox(setup, engine=engine)
    with pytest.raises((abm.InputError, abm.SimulationError), match="shuffle_do") as refusal:
        model.agents.simultaneous_do("write")
    assert "engine=" not in str(refusal.value)
    model.agents.do("write")
    assert model.values.tolist() == [3, 1]


def test_an_overridden_method_of_the_model_is_called_in_place_of_the_kernel():
    plain = abm.create("evacuation", duration=1)

    class Lasting(type(plain)):
        calls = 0

        def age(self, luck):
            self.calls += 1
            return super().age(luck)

    class Measuring(type(plain)):
        def measure(self):
            return super().measure()

    (model := Lasting(duration=1)).run_model()
    assert model.calls == model.ticks > 0
    assert plain.uses_kernel and Measuring(duration=1).uses_kernel


WITH_OWN_STORE = """
import pathlib, sys
import abm
from abm.compiler import store
store._folder = lambda: pathlib.Path(sys.argv[1])
model = abm.create("schelling", preset="small", rng=1)
model.advance(1)
print(model.state()["cell"].tolist())
"""


def test_stored_pass_compiles_again_when_a_kernel_that_it_calls_is_damaged(tmp_path):
    def cells():
        return subprocess.check_output([sys.executable, "-c", WITH_OWN_STORE, tmp_path])

    first = cells()
    kernels = list(tmp_path.glob("kernel_*"))
    assert kernels
    for kernel in kernels:
        kernel.write_bytes(kernel.read_bytes()[:-1])
    assert cells() == first
