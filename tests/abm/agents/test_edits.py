"""An edit is never missed, and what has not changed is not compiled again."""

import subprocess
import sys

import numpy as np
import pytest

import abm
from abm.compiler import store
from abm.compiler.program import Program

GAIN, TABLE, LISTED = 1, np.array([0]), [0]

MODEL = """
import abm, prices

class Saver(abm.CellAgent):
    coins: int

    def step(self):
        assert self.coins < 1000, "too rich"
        self.coins += prices.price(1) + 0

class Bank(abm.Model):
    def setup(self):
        self.grid = abm.Grid((1, 1))
        Saver.create_agents(self, 1)

    def tick(self):
        self.agents.do("step")
"""
RUN = """
import sys, abm
model = abm.create("bank.py:Bank", duration=1)
model.run_model()
print(model.agents[0].coins, "abm.compiler.program" in sys.modules)
"""
SPIN = "while self.model.ticks: self.coins = self.random.randrange(2)"
INTERRUPT = """
import abm, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
model = abm.create("bank.py:Bank")
model.step()
threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
model.step()
"""


def bonus():
    return 0


class Saver(abm.CellAgent):
    coins: float
    RATE = 0

    def step(self):
        self.coins = GAIN + TABLE[0] + LISTED[0] + bonus() + self.RATE + self.extra()

    def extra(self):
        return 0

    def follow_the_model(self):
        p = self.model.parameters
        self.coins = p.rate + len(p.weights) + (p.limit or 0) + len(p.mode) + self.cell.food + self.model.stock


class Heir(Saver):
    pass


def test_a_change_in_this_process_reaches_the_next_pass(sandbox, crowd, monkeypatch):
    agents, here = sandbox(crowd(Heir, count=1)).agents, sys.modules[__name__]
    monkeypatch.setattr(here, "TABLE", np.array([0]))
    monkeypatch.setattr(here, "LISTED", [0])
    changes = [
        lambda: None,
        lambda: monkeypatch.setattr(here, "GAIN", 2),
        lambda: TABLE.fill(1),
        lambda: LISTED.insert(0, 1),
        lambda: monkeypatch.setattr(bonus, "__code__", (lambda: 1).__code__),
        lambda: monkeypatch.setattr(Saver, "RATE", 1),
        lambda: monkeypatch.setattr(Heir, "extra", lambda self: 1, raising=False),
    ]
    for expected, change in enumerate(changes, 1):
        change()
        assert agents.do("step").get("coins") == [expected]


def test_a_helper_that_is_added_after_a_refusal_is_watched_too(sandbox, crowd, monkeypatch):
    class Hasty(Saver):
        def step(self):
            self.coins = self.later()

    agents = sandbox(crowd(Hasty, count=1)).agents
    with pytest.raises(abm.InputError, match="later"):
        agents.do("step")
    for value, helper in enumerate([lambda self: 0, lambda self: 1]):
        Hasty.later = helper
        assert agents.do("step").get("coins") == [value]


def test_ctrl_c_ends_a_loop_that_never_would(tmp_path):
    (tmp_path / "bank.py").write_text(MODEL.replace(", prices", "").replace("self.coins += prices.price(1) + 0", SPIN))
    result = subprocess.run(
        [sys.executable, "-c", INTERRUPT], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert result.stderr.strip().endswith("KeyboardInterrupt")


def test_new_values_compile_nothing(sandbox, crowd, monkeypatch):
    def coins(stock, **values):
        model = sandbox(crowd(Saver, count=1), **values)
        model.stock = stock
        model.agents.do("follow_the_model")
        model.change(rate=1)
        model.grid.modify_properties("food", lambda food: food + 1)
        return model.agents.do("follow_the_model").get("coins")

    assert coins(10) == [1 + 2 + 0 + 4 + 4 + 10]
    for owner, name in ((Program, "compile"), (store, "read")):
        monkeypatch.setattr(owner, name, pytest.fail)
    assert coins(20, rate=0, weights=[1], limit=5, mode="é") == [1 + 1 + 5 + 1 + 4 + 20]


def test_a_new_process_compiles_after_an_edit_and_only_then(tmp_path):
    def run():
        result = subprocess.run([sys.executable, "-B", "-c", RUN], cwd=tmp_path, capture_output=True, text=True)
        return result.stdout.strip() or result.stderr

    (tmp_path / "bank.py").write_text(MODEL)
    (tmp_path / "prices.py").write_text("def price(amount):\n    return 3 * amount\n")
    assert (run(), run()) == ("3 True", "3 False")
    (tmp_path / "prices.py").write_text("def price(amount):\n    return 4 * amount\n")
    assert run() == "4 True"
    (tmp_path / "bank.py").write_text(MODEL.replace("+ 0", "+ 1"))
    assert run() == "5 True"


def test_the_command_shows_a_rules_failure_in_a_few_lines(tmp_path, command):
    (tmp_path / "bank.py").write_text(MODEL.replace(", prices", "").replace("prices.price(1)", "500"))
    result = command("run", "bank.py:Bank", "--out", "run")
    assert result.returncode == 1
    assert "error: AssertionError: too rich" in result.stderr
    assert 'bank.py", line 8\n    assert self.coins < 1000' in result.stderr
