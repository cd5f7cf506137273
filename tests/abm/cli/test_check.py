"""`abm check`, and what a run and the viewer tell of their input."""

import base64
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import Image

import abm
from abm import Findings
from abm.viewer.session import Session
from abm.viewer.tab import Tab

CASES = Path(__file__).parents[2] / "scenarios"
PLAN, MAP = CASES / "evacuation/cases/web-scenario.zip", CASES / "footpaths/cases/campus.geojson"


def test_it_prints_and_draws_what_was_understood_without_simulating(command, monkeypatch):
    monkeypatch.setattr(abm.Model, "step", None)
    done = command("check", "evacuation", "--set", f"floor={PLAN}", "--out", "o")
    for told in (
        "JuPedSim scenario",
        "m, as declared",
        "60 m² within 10.0 by 6.0 m",
        "'out' 1 m wide",
        "'in': 20 people",
    ):
        assert told in done.stdout
    assert done.stdout.startswith(Path("o/check.txt").read_text(encoding="utf-8"))
    assert Path("o/check.png").read_bytes().startswith(b"\x89PNG")
    done = command("check", "footpaths", "--set", f"site={MAP}")
    for told in ("3.00 ha", "a building's door", "1  features that neither block nor pave: landuse=grass"):
        assert told in done.stdout
    assert Path("runs/footpaths-check-1/check.png").exists()


def test_it_shows_how_far_it_came_with_a_plan_that_cannot_run(command):
    done = command("check", "evacuation", "--set", f"floor={CASES / 'evacuation/cases/yard.wkt'}", "--out", "o")
    assert (done.returncode, Path("o/check.png").exists()) == (2, True)
    assert "yard.wkt: has no exit" in done.stderr and "It cannot run" in done.stdout


def test_any_model_can_be_checked(command):
    assert "agents  400" in command("check", "boids").stdout


def test_a_run_prints_the_short_form_and_keeps_the_long_one(command):
    done = command("run", "evacuation", "--set", f"floor={PLAN}", "--out", "o")
    assert "exits           1: 'out' 1 m" in done.stdout and "Start areas" not in done.stdout
    assert "Start areas" in Path("o/check.txt").read_text(encoding="utf-8")
    assert "holds a run" in command("check", "evacuation", "--out", "o").stderr


def test_the_viewer_shows_it_after_an_upload_also_one_that_fails():
    tab = Tab(session := Session({"evacuation": "evacuation"}))
    tab.answer({"do": "scenario", "value": "evacuation"})
    assert not tab.page["plan"]["read"]
    upload = {"do": "upload", "name": "floor"}
    tab.answer(upload | {"file": PLAN.name, "value": base64.b64encode(PLAN.read_bytes()).decode()})
    assert "'in': 20 people" in tab.page["plan"]["read"] and tab.page["plan"]["has_picture"]
    tab.answer(upload | {"file": "bare.wkt", "value": base64.b64encode(b"POLYGON ((0 0, 5 0, 5 5, 0 0))").decode()})
    assert "has no exit" in tab.page["fault"] and tab.page["plan"]["read"].startswith("Read from bare.wkt")
    session.close()


def test_another_package_describes_its_own_kind_of_file(command, tmp_path, monkeypatch):
    def describe(path):
        return Findings(path.name, {"cases": "3"}), b"picture"

    point = SimpleNamespace(load=lambda: describe)
    monkeypatch.setattr("abm.cli.checking.entry_points", lambda group, name: [point] * (name == "study"))
    (tmp_path / "flu.study").write_text("")
    assert "cases  3" in command("check", "flu.study", "--out", "o").stdout
    assert (tmp_path / "o" / "check.png").read_bytes() == b"picture"
    assert "has its own settings" in command("check", "flu.study", "--set", "count=3").stderr


TABLES = Path(__file__).parents[1] / "inputs" / "cases"
REPLAY = """
from pathlib import Path
import abm

class Settings(abm.Parameters):
    walk: Path | None = abm.input_file(doc="A recording.")

class Replay(abm.Model):
    parameter_class = Settings

    def setup(self):
        self.people = len(set(abm.inputs.read_trajectories(self.parameters.walk).person))

    def tick(self):
        pass
"""


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ([TABLES / "contacts_time_first.dat"], ["nodes     5: 101", "source = column 2", "4  repeated edges"]),
        (["epidemic", "--set", f"graph={TABLES / 'directed.csv'}", "--set", "seeds=1"], ["2, directed", "spread"]),
        ([TABLES / "frame_first.txt"], ["12, in 492 rows", "150 frames", "give its unit and frame rate"]),
        ([TABLES / "frame_first.txt", "--set", "unit=m", "--set", "frame_rate=5"], ["0 to 30 s", "1.25 m/s"]),
        (["replay.py:Replay", "--set", f"walk={TABLES / 'unit_in_words.txt'}"], ["m, as it says", "5 a second"]),
    ],
)
def test_a_graph_and_trajectories_are_described_and_drawn_alone_and_for_a_model(command, tmp_path, arguments, told):
    (tmp_path / "replay.py").write_text(REPLAY)
    done = command("check", *arguments, "--out", "o")
    assert [each for each in told if each not in done.stdout] == [], done.stderr
    assert Image.open(tmp_path / "o" / "check.png").size == (1210, 715)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "there is no file absent.csv"),
        ([MAP], "Name its model"),
        ([TABLES / "directed.csv", "--set", "colums=a"], "Did you mean 'columns'"),
        ([TABLES / "frame_first.txt", "--set", "unit=m", "--set", "directed=true"], "has no setting directed"),
    ],
)
def test_a_file_that_cannot_be_checked_as_asked_is_refused(command, arguments, message):
    done = command("check", *arguments)
    assert done.returncode == 2 and message in done.stderr
