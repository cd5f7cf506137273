"""`abm check`, and what a run and the viewer tell of their input."""

import base64
from pathlib import Path
from types import SimpleNamespace

import abm
from abm import Findings
from abm.viewer.session import Session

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
    session = Session({"evacuation": "evacuation"})
    session.choose("evacuation")
    assert session.findings is None
    session.upload("floor", PLAN.name, base64.b64encode(PLAN.read_bytes()).decode())
    assert "'in': 20 people" in session.findings[0] and session.findings[1].startswith("data:image/png")
    session.upload("floor", "bare.wkt", base64.b64encode(b"POLYGON ((0 0, 5 0, 5 5, 0 0))").decode())
    assert "has no exit" in session.error and session.findings[0].startswith("Read from bare.wkt")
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
