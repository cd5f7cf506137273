"""A user's town in a file outside the clone, with its people from a table: run, killed, resumed, swept and fitted."""

import json
from pathlib import Path

import numpy as np
import pytest

import abm
import batch

NAME = "my_town.py:Town"
SOURCE = """
from pathlib import Path

import pandas as pd

import abm


class Settings(abm.Parameters):
    people: Path | None = abm.input_file(doc="A row for each person.")
    at_home: float = abm.quantity(0.2, low=0, high=1, doc="Chance a tick.")
    in_town: float = abm.quantity(0.05, low=0, high=1, doc="Chance a tick.")


class Household(abm.Agent):
    members = abm.referrers("Person", "home")


class Person(abm.Agent):
    home: Household | None
    friends: list["Person"]
    sick: bool = False

    def meet(self) -> None:
        if self.sick:
            for other in self.home.members:
                other.expose(self.model.parameters.at_home)
            stranger = self.random.choice(self.model.agents_by_type[Person])
            stranger.expose(self.model.parameters.in_town)
            self.friends = [*self.friends[-2:], stranger]

    def expose(self, chance: float) -> None:
        if not self.sick and self.random.random() < chance:
            self.sick = True
            self.after(self.random.gammavariate(20, 3), self.recover)

    def recover(self) -> None:
        self.sick = False


class Town(abm.Model[Settings]):
    parameter_class = Settings

    def setup(self) -> None:
        table = pd.read_csv(self.parameters.people)
        numbers, names = pd.factorize(table.household)
        homes = Household.create_agents(self, len(names))
        Person.create_agents(self, len(table), home=homes.take(numbers), sick=table.sick)

    def tick(self) -> None:
        self.agents_by_type[Person].shuffle_do("meet")

    def measure(self):
        return {"sick": self.agents_by_type[Person].column("sick").mean()}
"""
STUDY = f'scenario = "{NAME}"\n{{}}\n[set]\npeople = "people.csv"\nduration = 25\n'


@pytest.fixture(autouse=True)
def own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my_town.py").write_text(SOURCE)
    homes = np.random.default_rng(0).integers(0, 1200, 3000)
    Path("people.csv").write_text("household,sick\n" + "".join(f"H{h},{k < 60}\n" for k, h in enumerate(homes)))


def finished(**keywords):
    model = abm.create(NAME, people="people.csv", **keywords)
    model.run_model()
    return model


def test_it_is_run_killed_and_resumed(under_way, command):
    whole = finished(rng=1, duration=300)
    process = under_way("run", NAME, "--seed", 1, "--set", "people=people.csv", "--set", "duration=300")
    process.kill()
    process.wait()
    assert abm.load("run").status == "running"
    Path("people.csv").unlink()
    done = command("resume", "run")
    assert (done.returncode, "warning" in done.stderr) == (0, False)
    np.testing.assert_equal(abm.load("run").state(), whole.state())


def test_it_is_swept(command):
    Path("sweep.toml").write_text(STUDY.format("replicates = 3") + "[vary]\nin_town = [0, 0.1]\n")
    assert command("sweep", "sweep.toml", "--out", "sweep", "--workers", 2).returncode == 0
    sick = batch.load_sweep("sweep").results().groupby("in_town").sick.mean()
    assert sick[0.1] > 5 * sick[0] > 0


def test_a_fit_finds_the_chance_behind_an_observation(command):
    observed = np.mean([finished(rng=seed, duration=25, in_town=0.04).summary()["sick"] for seed in range(20)])
    case = f"[fit]\nin_town = [0, 0.2]\n[[case]]\nobserved = {{sick = {observed}}}\nerror = {{sick = 0.01}}\n"
    Path("fit.toml").write_text(STUDY.format("runs = 200\nseed = 1") + case)
    done = command("fit", "fit.toml", "--out", "fit", "--workers", 1)
    assert done.returncode == 0, done.stderr
    found = json.loads(Path("fit/fit.json").read_text())["parameters"]["in_town"]
    assert 0.02 < found["low"] < 0.04 < found["high"] < 0.06
