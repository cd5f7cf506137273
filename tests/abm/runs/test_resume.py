"""A resumed run equals an unbroken one, wherever the model keeps its state, or else it says that it does not."""

import json
import random
import signal
from enum import IntFlag

import numpy as np
import pytest

import abm
from abm.runs import checkpoint, digests

TOTAL, SEEN = 0, []


class Flags(IntFlag):
    A = 1
    B = 2


def counter():
    count = 0

    def count_on(step=1):
        nonlocal count
        count = count * step + step
        return count

    return count_on


count_on = counter()


class Base(abm.Model):
    is_repeated = False

    def setup(self):
        self.grid, self.total = abm.Grid((4, 4)), 0.0
        self.grid.create_property_layer("food", 1.0)
        self.start()

    def start(self):
        pass

    def tick(self):
        self.total = 1.01 * self.total + float(self.gain())

    def measure(self):
        return {"total": self.total}


class TwoNamesForOneArray(Base):
    def start(self):
        self.summer, self.winter = np.array([1.0]), np.array([0.1])
        self.season = self.summer

    def gain(self):
        self.season = self.winter if self.ticks // 4 % 2 else self.summer
        self.season += 1
        return self.summer[0] - self.winter[0]


class TwoNamesForOneList(Base):
    def start(self):
        self.first, self.second = [], {"of": []}
        self.current = self.first

    def gain(self):
        self.current = self.second["of"] if self.ticks == 3 else self.current
        self.current.append(self.ticks)
        return sum(self.first) - sum(self.second["of"])


class NamesThatPart(Base):
    def start(self):
        self.old = self.new = {"stock": 1}

    def gain(self):
        self.new = dict(self.old) if self.ticks == 3 else self.new
        self.new["stock"] += 1
        return self.old["stock"]


class ViewOfALayer(Base):
    def start(self):
        self.row = self.grid.food.data[0]

    def gain(self):
        self.row = self.grid.food.data[self.ticks // 4] if self.ticks % 4 == 0 else self.row
        self.row += 1
        return (self.grid.food.data * np.arange(4)[:, None]).sum()


class ViewsOfOneArray(Base):
    def start(self):
        self.column = (whole := np.zeros((4, 4), order="F"))[:, 0]
        self.whole = whole

    def gain(self):
        self.column = self.whole[::-1, self.ticks // 4] if self.ticks % 4 == 0 else self.column
        self.column += np.arange(4)
        return (self.whole * np.arange(16).reshape(4, 4)).sum()


class DeletedAttribute(Base):
    def start(self):
        self.bonus = 5

    def gain(self):
        if self.ticks == 2:
            del self.bonus
        return getattr(self, "bonus", 0)


class AttributeOfTheGrid(Base):
    def start(self):
        self.grid.rain = 0

    def gain(self):
        self.grid.rain += 1
        return self.grid.rain


class GlobalGenerators(Base):
    def start(self):
        np.random.seed(1)  # noqa: NPY002
        random.seed(1)

    def gain(self):
        return np.random.random() + random.random()  # noqa: NPY002


class CombinedFlags(Base):
    def start(self):
        self.flags = Flags.A

    def gain(self):
        before, self.flags = self.flags, Flags.A | Flags.B
        return int(before)


class SpawnedGenerators(Base):
    def gain(self):
        return self.rng.spawn(1)[0].random()


class ResetGenerator(Base):
    def gain(self):
        if self.ticks == 3:
            self.reset_rng(9)
        return self.grid.select_random_empty_cell().coordinate[0]


class SetOfMembers(Base):
    def start(self):
        self.seen = set()

    def gain(self):
        self.seen.add(self.ticks**2 % 7)
        return len(self.seen) + (4 in self.seen) + sorted(self.seen)[-1]


class ModulesGlobals(Base):
    is_repeated = True

    def start(self):
        global TOTAL
        TOTAL = 0

    def gain(self):
        global TOTAL
        TOTAL += 1
        return TOTAL


class ModulesList(Base):
    is_repeated = True

    def start(self):
        SEEN.clear()

    def gain(self):
        SEEN.append(1)
        return len(SEEN)


class ClosuresCounter(Base):
    is_repeated = True

    def start(self):
        count_on(0)

    def gain(self):
        return count_on()


class ClassCounter(Base):
    is_repeated, count = True, 0

    def start(self):
        type(self).count = 0

    def gain(self):
        type(self).count += 1
        return self.count


class PoppedSet(Base):
    is_repeated = True

    def start(self):
        self.pool = set(range(8))

    def gain(self):
        self.pool.add(taken := self.pool.pop())
        self.pool.add(100 * self.ticks)
        return taken


@pytest.mark.parametrize("kind", Base.__subclasses__())
def test_a_model_resumes_to_the_same_series(kind, tmp_path, caplog):
    (whole := kind(rng=1, duration=12)).run_model()
    half = kind(rng=1, duration=12)
    for _ in range(6):
        half.step()
    checkpoint.save(half, tmp_path)
    checkpoint.restore(resumed := kind(rng=1, duration=12), tmp_path)
    resumed.run_model()
    assert resumed.series == whole.series
    assert ("is repeated" in caplog.text) == kind.is_repeated


def test_opening_a_run_leaves_the_global_generators_alone(tmp_path):
    stored = abm.run(abm.create("schelling", duration=2), tmp_path / "run")
    random.random()
    before = random.getstate()
    stored.model()
    assert random.getstate() == before


HIDDEN = """
import os, signal, time
import abm

class Hidden(abm.Model):
    def setup(self):
        os.environ["KEPT"], self.total = {start}, 0

    def tick(self):
        os.environ["KEPT"] = str(int(os.environ["KEPT"]) + 1)
        self.total += int(os.environ["KEPT"])
        if self.ticks == 20 and os.path.exists("stop"):
            os.remove("stop")
            signal.raise_signal(signal.{how})

    def measure(self):
        return {{"total": self.total}}
"""


def stopped_and_resumed(launch, folder, start, how):
    """The state lies where no checkpoint looks. The result is the second process, which has ended."""
    (folder / "hidden.py").write_text(HIDDEN.format(start=start, how=how))
    (folder / "stop").touch()
    every = 0 if how == "SIGKILL" else 30
    assert launch("run", "hidden.py:Hidden", "--set", "duration=40", "--checkpoint-every", every, "--out", "run").wait()
    second = launch("resume", "run")
    second.told = second.communicate()[1]
    return second


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_resume_that_diverges_starts_again(launch, tmp_path, how):
    second = stopped_and_resumed(launch, tmp_path, "'0'", how)
    stored = abm.load(tmp_path / "run")
    assert (second.returncode, stored.status, stored.summary()["total"]) == (0, "complete", 40 * 41 / 2)
    assert "starts again from time 0" in second.told
    assert not (stored.folder / digests.DIGESTS).exists()


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_a_run_that_does_not_repeat_is_never_complete(launch, tmp_path):
    second = stopped_and_resumed(launch, tmp_path, "str(os.getpid())", "SIGINT")
    stored = abm.load(tmp_path / "run")
    assert (second.returncode, stored.status, len(stored.series())) == (1, "diverged", 41)
    assert "does not repeat" in second.told
    assert stored.summary()["total"] > 0
    assert abm.resume(stored.folder).status == "diverged"


@pytest.mark.parametrize("content", ["", "[]", '{"digests": 3}', '{"digests": {"x": 1}}'])
def test_damaged_digests_are_done_without(content, tmp_path):
    (tmp_path / digests.DIGESTS).write_text(content)
    assert digests.StateDigests(tmp_path).next_after(0) is None


def test_digests_of_a_later_release_are_refused(tmp_path):
    (tmp_path / digests.DIGESTS).write_text(json.dumps({"format": 2}))
    with pytest.raises(abm.InputError, match="format"):
        digests.StateDigests(tmp_path)
