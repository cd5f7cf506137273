"""What the picture asks of the server, without a browser."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import abm
from abm.registry import find_model, scenarios
from abm.viewer.guard import OwnSiteOnly, allow_only_events
from abm.viewer.session import Session
from abm.viewer.stage import Stage
from abm.viewer.tab_limit import TabLimit

DATA = Path(__file__).parents[4] / "shared" / "data"


def staged(search, offered=None, tab_limit=None):
    stage = Stage(Session(offered or {name: name for name in scenarios()}, tab_limit))
    stage.answer({"do": "open", "value": search})
    return stage


@pytest.mark.parametrize("name", scenarios())
def test_inspecting_and_colouring_agents_leaves_the_run_as_it_is(name):
    watched, alone = (staged(f"?scenario={name}") for _ in range(2))
    for stage in (watched, alone):
        stage.session.model.step()
    extent = watched.answer({"do": "look"}).header["extent"]
    assert watched.answer({"do": "pick", "value": [extent[0], extent[2], 1e6, 1e6]}).header["agent"]["values"]
    for column in watched.setting()["columns"]:
        assert watched.answer({"do": "colour", "value": column, "view": extent}).header["layers"][-1]["kind"] != "veil"
    for stage in (watched, alone):
        stage.session.model.step()
        stage.answer({"do": "look"})
    assert not watched.session.error
    np.testing.assert_equal(watched.session.model.state(), alone.session.model.state())


@pytest.mark.parametrize("name", scenarios())
def test_every_preset_opens(name):
    for preset in find_model(name).presets.keys() - {"large"}:
        stage = staged(f"?scenario={name}&preset={preset}")
        assert (stage.session.error, stage.session.preset) == ("", preset)


def test_a_locusts_neighbours_are_those_within_its_rules_ranges():
    stage = staged("?scenario=locusts&count=2000")
    band = stage.session.model.state()
    agent = stage.answer({"do": "pick", "value": [float(band["x"][900]), float(band["y"][900]), 1, 1]}).header["agent"]
    apart = np.hypot(band["x"] - band["x"][900], band["y"] - band["y"][900])
    assert (agent["title"], agent["radii"], len(agent["near"])) == (
        "Locust 901",
        [0.135, 0.3],
        (apart <= 0.3).sum() - 1,
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("daphnia", {"lights": "[[-1, 0], [1, 0]]", "avoidance": "simple", "noise": "1e-5"}),
        ("evacuation", {"closed": "north", "door_capacity": "none", "binary": "yes"}),
        (
            "footpaths",
            {"patches": '[{where = "POLYGON ((0 0, 50 0, 50 50, 0 0))", intensity = 0.5}]', "method": "stationary"},
        ),
    ],
)
def test_any_value_survives_the_address(name, values):
    first = staged(f"?scenario={name}&seed=9&_speed=-2")
    for item in values.items():
        first.session.set(*item)
        assert not first.session.error
    second = staged(first.setting()["address"])
    assert (second.session.error, second.session.values, second.session.seed) == ("", first.session.values, 9)
    assert second.setting() == first.setting() and second.session.speed == -2


@pytest.mark.parametrize(
    ("search", "words"),
    [
        ("?scenario=examples/vicsek.py:Vicsek", "unknown scenario"),
        ("?scenario=boids&cuont=3", "Did you mean 'count'"),
        ("?scenario=boids&count=1&count=2", "twice"),
        ("?scenario=boids&_colour=nothing", "unknown column"),
        ("?scenario=evacuation&floor=plan.txt", "must be uploaded"),
        ("?" + "x" * 30_000, "longer than"),
    ],
    ids=range(6),
)
def test_a_faulty_address_is_told_of(search, words):
    stage = staged(search)
    assert words in stage.session.error and stage.session.ready


@pytest.mark.parametrize(
    "request_",
    [
        {"do": "pick", "value": ["a", 1, 2, 3]},
        {"do": "look", "view": [0, float("inf"), 0, 1]},
        {"do": "speed", "value": 1e9},
        {"do": "draw", "tool": "wall", "value": [1, 2], "reach": 1},
        {"do": "draw", "tool": "roof", "value": [1, 2, 3, 4], "reach": 1},
        {"do": "draw", "tool": "wall", "value": [-5, 16.5, 40, 1], "reach": None},
    ],
)
def test_a_request_that_makes_no_sense_changes_nothing(request_):
    stage = staged("?scenario=evacuation")
    model = stage.session.model
    stage.answer(request_)
    assert "terminal" not in stage.session.error != "" and stage.session.model is model


def test_a_wall_that_would_shut_people_in_is_refused():
    session = staged("?scenario=evacuation").session
    session.draw("wall", [12, 20, 12, -2], 0.3)
    model = session.model
    session.draw("wall", [14, 20, 14, -2], 0.3)
    assert "exit" in session.error and session.model is model


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *[("evacuation", {"layout": layout}) for layout in ("hall", "offices")],
        ("evacuation", {"layout": "bottleneck", "count": 75}),
        ("evacuation", {"preset": "paper"}),
        ("footpaths", {}),
        ("footpaths", {"preset": "triangle"}),
        *[("footpaths", {"site": path}) for path in sorted(DATA.glob("parks/*.geojson"))[:1]],
    ],
)
def test_a_plan_is_the_same_after_it_has_been_a_drawing(name, values, tmp_path):
    before = abm.create(name, rng=1, **values)
    sketch = before.sketch()
    (path := tmp_path / "drawing.geojson").write_text(sketch.geojson())
    after = abm.create(name, rng=1, **values | sketch.values | {sketch.parameter: path})
    if name == "evacuation":
        assert after.population.count == before.population.count
        assert [e.width for e in after.floor.plan.exits] == pytest.approx(
            [e.width for e in before.floor.plan.exits], abs=0.01
        )
        assert (after.floor.plan.floor ^ before.floor.plan.floor).area < 0.01
    else:
        assert [e.name for e in after.terrain.entrances] == [e.name for e in before.terrain.entrances]
        assert after.terrain.area == pytest.approx(before.terrain.area, rel=0.02)
        assert after.terrain.paved.sum() == pytest.approx(before.terrain.paved.sum(), rel=0.05)


def test_on_a_network_all_tabs_together_fit_in_memory(monkeypatch):
    monkeypatch.setattr("abm.viewer.tab_limit.free_memory", lambda: 8e9)
    session = staged("?scenario=footpaths", tab_limit=TabLimit(30, shared=True)).session
    assert not session.error
    session.set("cell", 0.1)
    assert "0.20 GB is free" in session.error


def test_a_module_beside_the_served_file_is_loaded_again_too(tmp_path):
    (tmp_path / "flock_words.py").write_text("WORDS = 'first'\n")
    source = "import flock_words\nfrom scenarios.classics.boids import Boids\n"
    source += "class Flock(Boids):\n    look_for = flock_words.WORDS\n"
    (tmp_path / "own.py").write_text(source)
    session = staged("?count=5", {"Flock": f"{tmp_path / 'own.py'}:Flock"}).session
    session.refresh()
    (tmp_path / "flock_words.py").write_text("WORDS = 'and then more'\n")
    session.refresh()
    assert (session.model.look_for, len(session.model.agents)) == ("and then more", 5)


@pytest.mark.parametrize(
    ("listens", "headers", "passes"),
    [
        ("127.0.0.1", {"host": "[::1]:80"}, True),
        ("127.0.0.1", {"host": "192.0.2.1"}, False),
        ("127.0.0.1", {}, False),
        ("127.0.0.1", {"host": "localhost.example"}, False),
        ("127.0.0.1", {"host": "localhost:1", "origin": "http://localhost:2"}, False),
        ("0.0.0.0", {"host": "192.0.2.1:1", "origin": "http://192.0.2.1:1"}, True),
        ("0.0.0.0", {"host": "other.example", "origin": "http://other.example"}, False),
        ("0.0.0.0", {"host": "localhost", "origin": "https://class.example"}, True),
        ("0.0.0.0", {"host": "[oops"}, False),
    ],
)
def test_only_the_servers_own_names_and_pages_pass(listens, headers, passes):
    assert (not OwnSiteOnly(None, listens, ["Class.example"]).refusal(headers)) == passes


def test_a_widget_takes_its_own_events_and_imports_nothing(tmp_path, monkeypatch):
    from ipyvue.VueTemplateWidget import Events

    from abm.viewer.widgets import StageWidget

    monkeypatch.setattr(Events, "_handle_event", Events._handle_event)  # Put back afterwards.
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "canary.py").write_text("def sing(**any): pass\n")
    allow_only_events()
    heard = []
    widget = StageWidget(answer=lambda request, send: heard.append(request))
    message = {"create_widget": ["canary", "sing"], "props": {}, "id": "x"}
    for content in (message, message | {"event": "request", "data": {"do": "look"}}):
        widget._handle_custom_msg(content, [])
    assert "canary" not in sys.modules and heard == [{"do": "look"}]


def test_a_plain_mesa_model_is_told_how_to_start_mesas_own_page(command, tmp_path):
    import solara

    said = command("serve", "mesa.examples.basic.schelling.model:Schelling")
    assert said.returncode == 2 and "solara run app.py" in said.stderr
    (app := tmp_path / "app.py").write_text(
        "\n".join(line[4:] for line in said.stderr.splitlines() if line.startswith("    "))
    )
    solara.render(solara.AppLayout(children=[runpy.run_path(str(app))["page"]]), handle_error=False)[1].close()
