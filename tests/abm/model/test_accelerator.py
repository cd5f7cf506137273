"""The accelerator of the manual, as a user would write one."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest

import abm
from abm.runs import checkpoint
from tests.manual import program_of


@pytest.fixture(scope="module")
def manual(tmp_path_factory):
    path = tmp_path_factory.mktemp("manual") / "bank.py"
    path.write_text(program_of("docs/kernels.md"), encoding="utf-8")
    return SimpleNamespace(**runpy.run_path(str(path)))


def wealth_after(model, ticks):
    model.advance(ticks)
    return model.agents.column("wealth")


@pytest.mark.parametrize("engine", ["auto", "compiled", "python"])
def test_each_engine_gives_the_exact_solution(manual, engine):
    bank = manual.Bank(rng=1, engine=engine)
    assert bank.uses_kernel == (engine == "auto")
    assert wealth_after(bank, 5) == pytest.approx(np.full(1000, 1.01**5)) and bank.ticks == 5


def test_it_steps_aside_for_another_rule_and_comes_back(manual, monkeypatch):
    def earn(self):
        self.wealth += 1

    bank = manual.Bank(rng=1)
    with monkeypatch.context() as patch:
        patch.setattr(manual.Saver, "earn", earn)
        assert not bank.uses_kernel and set(wealth_after(bank, 1)) == {2}
    assert bank.uses_kernel and set(wealth_after(bank, 1)) == {2.02}


def test_it_steps_aside_for_a_tick_of_one_model(manual):
    bank = manual.Bank(rng=1)
    bank.tick = lambda: bank.agents.set("wealth", 3)
    assert set(wealth_after(bank, 2)) == {3}


def test_it_steps_aside_once_an_agent_is_gone(manual):
    bank = manual.Bank(rng=1)
    bank.agents[3].remove()
    assert not bank.uses_kernel
    assert wealth_after(bank, 1).tolist() == [1.01] * 999


def test_it_stops_for_an_event(manual):
    class Taxed(manual.Bank):
        def setup(self):
            super().setup()
            self.after(2.5, self.levy)

        def levy(self):
            self.agents.set("wealth", 1)

    banks = Taxed(rng=1), Taxed(rng=1, engine="python")
    assert banks[0].uses_kernel
    by_kernel, by_rules = (wealth_after(bank, 6) for bank in banks)
    assert by_kernel.tolist() == by_rules.tolist() and by_kernel[0] < 1.01**5


def test_a_checkpoint_holds_what_the_kernel_keeps(manual, tmp_path):
    class Counting(manual.Compounding):
        def run(self, ticks):
            self.kept["calls"] = self.kept.get("calls", np.zeros(1)) + 1
            self.column("wealth")[:] = self.kept["calls"]
            self.model.ticks += ticks

    class Counted(manual.Bank):
        accelerator = Counting

    first, resumed = Counted(rng=1), Counted(rng=1)
    first.advance(2), first.advance(2)
    checkpoint.save(first, tmp_path), checkpoint.restore(resumed, tmp_path)
    assert set(wealth_after(resumed, 2)) == {3}


def test_rules_that_differ_from_the_tested_ones_run_with_a_warning(manual, caplog):
    def with_digest(digest):
        kernel = type("Kernel", (manual.Compounding,), {"rules_digest": digest})
        return type("Bank", (manual.Bank,), {"accelerator": kernel})(rng=1)

    assert with_digest(abm.Accelerator.digest_of(manual.Bank)).uses_kernel and not caplog.text
    assert not with_digest("of other rules").uses_kernel and "has been edited" in caplog.text
