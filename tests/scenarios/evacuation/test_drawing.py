"""Strokes on a plan, its export, and what a page is told of a file that lacks something."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely import Point, box

import abm
from abm.maps import stroke_text

CASES = Path(__file__).parent / "cases"
HOUSE_DOOR = "LINESTRING (200 0, 236 0)"
PLANS = [
    {"layout": "hall", "closed": "north", "count": 120},
    {"layout": "offices"},
    {"layout": "hall", "count": 90, "changes": [{"time": 4, "closed": ["main"]}]},
    {"layout": "bottleneck", "count": 40, "edition": 1},
    {"layout": "room", "side": 20, "count": 30},
    {"floor": "declared_width.geojson"},
    {"floor": "five-part.wkt", "count": 50},
    {"floor": "rooms_control.geojson", "count": 60},
    {"floor": "rooms-touching.geojson", "count": 60},
    {"floor": "room.dxf"},
    {"floor": "room.scenario"},
    {"floor": "web-scenario.zip", "count": 7},
    {"floor": "own_layer_names.dxf", "layers": "PLATTE: floor, AUSGANG: exit", "count": 30},
    {"floor": "house_layer0.dxf", "layers": "0: wall", "exits": f"front: {HOUSE_DOOR}"},
    {
        "floor": "corridor.wkt",
        "exits": [f"west: {box(0, 0, 1, 3).wkt}", f"east: {box(29, 0, 30, 3).wkt}"],
        "starts": [f"a=9: {box(2, 0, 6, 3).wkt}", box(8, 0, 12, 3).wkt],
        "assigned": "a: east",
        "count": 20,
    },
]


def made(floor=None, **values):
    return abm.create("evacuation", rng=1, floor=floor and CASES / floor, **values)


def refused(floor, **values):
    with pytest.raises(abm.InputError) as refusal:
        made(floor, **values)
    return refusal.value.findings


def assert_export_gives_the_same_run(model, folder):
    (path := folder / "export.geojson").write_text(model.sketch().geojson())
    again = made(path)
    for each in (model, again):
        each.run_model()
    np.testing.assert_equal(again.state(), model.state())
    assert "".join(again.exports()["exits.csv"]) == "".join(model.exports()["exits.csv"])
    assert again.floor.plan.start_names == model.floor.plan.start_names
    assert json.loads(again.sketch().geojson())["features"] == json.loads(path.read_text())["features"]


@pytest.mark.parametrize("values", PLANS, ids=lambda values: values.get("floor") or values["layout"])
def test_an_export_gives_the_same_run_with_no_other_setting(values, tmp_path):
    assert_export_gives_the_same_run(made(**values), tmp_path)


@pytest.mark.parametrize(
    "name", ["Gallery.dxf", "ISO-Office.dxf", "web-bottleneck.zip", "web-journeys.zip", "arena.wkt"]
)
def test_the_export_of_a_real_plan_gives_the_same_run(shared_data, name, tmp_path):
    strokes = ["exit: 50.8 55, 53.3 55"] * (name == "arena.wkt")
    assert_export_gives_the_same_run(made(shared_data / "plans" / name, strokes=strokes), tmp_path)


SHARE = st.floats(0, 1).map(lambda share: round(share, 2))


@settings(max_examples=20)
@given(
    st.sampled_from(PLANS),
    st.lists(st.tuples(st.sampled_from(["wall", "exit", "erase"]), SHARE, SHARE, SHARE), min_size=1, max_size=3),
)
def test_an_export_gives_the_same_run_after_any_strokes(tmp_path_factory, values, hands):
    model = made(**values)
    left, bottom, right, top = model.floor.plan.floor.bounds
    strokes = []
    for tool, east, north, turn in hands:
        x, y = left + east * (right - left), bottom + north * (top - bottom)
        ends = [x, y, x + 2 * np.cos(2 * np.pi * turn), y + 2 * np.sin(2 * np.pi * turn)]
        strokes.append(stroke_text(tool, ends, 0.3, model.input_findings()))
    try:
        model = made(**values, strokes=strokes)
    except abm.InputError:
        assume(False)
    assert_export_gives_the_same_run(model, tmp_path_factory.mktemp("export"))


def test_habits_of_any_kind_and_marked_people_survive_an_export(plan_file, tmp_path):
    habits = {"speed": 0.9, "speed_spread": 0.1, "delay": {"lognormal": [1, 0.5]}, "exit": {"West": 1, "East": 3}}
    shapes = [
        (box(0, 0, 20, 4), {"role": "floor"}),
        (box(0, 0, 0.5, 4), {"role": "exit", "name": "West"}),
        (box(19.5, 0, 20, 4), {"role": "exit", "name": "East"}),
        (box(1, 0, 9, 4), {"role": "start", "count": 100} | habits),
    ]
    features = [{"properties": tags, "geometry": shape.__geo_interface__} for shape, tags in shapes]
    model = made(plan_file(json.dumps({"features": features})))
    assert np.median(model.agents.column("start_delay")) == approx(np.e, rel=0.15)
    assert_export_gives_the_same_run(model, tmp_path)
    assert model.summary()["exit_East"] == approx(75, abs=13)
    assert_export_gives_the_same_run(made(plan_file("#####\n#P.P#\n#..PE\n#####")), tmp_path)


@pytest.mark.parametrize("stroke", ["wall: 2 2, 2 4", "wall: 19.5 1, 19.5 2", "erase: 5 5", "wall: 19.9 5, 19.9 6"])
def test_a_stroke_keeps_an_exits_declared_width(stroke):
    (model := made("declared_width.geojson", strokes=[stroke], sample_every=1000)).run_model()
    assert model.summary()["evacuation_time"] == approx(500 / (1.66 * 0.8 + 0.34), rel=0.02)


def test_a_wall_across_half_an_exit_halves_it_and_one_across_all_is_refused():
    values = {"layers": "PLATTE: floor, AUSGANG: exit", "count": 1}
    (exit,) = made("own_layer_names.dxf", strokes=["wall: 19.95 2, 19.95 3.9"], **values).floor.plan.exits
    assert exit.width == approx(1, abs=0.02)
    with pytest.raises(abm.InputError, match="shuts the exit 'E1'"):
        made("own_layer_names.dxf", strokes=["wall: 19.95 2, 19.95 6"], **values)


@pytest.mark.parametrize(
    ("stroke", "words"),
    [("wall: 40 0, 41 0", "off the floor"), ("erase: 5 5", "erase nothing"), ("exit: 18 0, 24 0", "is 2 m wide")],
)
def test_a_stroke_that_does_less_than_it_looks_is_told_of(stroke, words):
    assert words in made("declared_width.geojson", strokes=[stroke]).input_findings().warnings()[0]


def test_settings_beat_those_of_an_export_and_an_edit_elsewhere_counts(tmp_path):
    document = json.loads(made(closed="north", count=50).sketch().geojson())
    (path := tmp_path / "export.geojson").write_text(json.dumps(document, indent=1, sort_keys=True))
    model = made(path, closed=[], count=60)
    assert (model.floor.closed, len(model.agents), model.input_findings().warnings()) == (set(), 60, [])
    document["features"].append({"properties": {"role": "obstacle"}, "geometry": box(1, 1, 2, 2).__geo_interface__})
    path.write_text(json.dumps(document))
    assert made(path).floor.plan.floor.area == approx(model.floor.plan.floor.area - 1, abs=0.01)
    document["trailswarm"]["format"] = 2
    path.write_text(json.dumps(document))
    with pytest.raises(abm.InputError, match="format 2"):
        made(path)


@pytest.mark.parametrize("packing", ["gz", "zip"])
def test_a_packed_export_keeps_its_settings(tmp_path, packing):
    text, path = made(closed="north", count=50).sketch().geojson(), tmp_path / f"export.{packing}"
    if packing == "gz":
        path.write_bytes(gzip.compress(text.encode()))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export.geojson", text)
    assert (made(path).floor.closed, len(made(path).agents)) == ({"north"}, 50)


def test_a_file_that_lacks_a_floor_and_an_exit_is_completed_from_its_picture():
    findings = refused("house_layer0.dxf")
    assert (findings.lack.what, [(layer.name, layer.role) for layer in findings.layers]) == ("floor", [("0", "")])
    (lines,) = findings.scene().layers
    assert (len(lines.paths), lines.label) == (7, "layer 0")
    assert np.concatenate(lines.paths).max(axis=0) == approx([12.192, 9.144])
    layers = findings.layers[0].entry("wall")
    findings = refused("house_layer0.dxf", layers=layers)
    assert findings.lack == ("exit", "has no exit.") and "wall" in findings.roles
    stroke = stroke_text("exit", [5.08, 0.1, 6, -0.1], 0.3, findings)
    (exit,) = made("house_layer0.dxf", layers=layers, strokes=[stroke]).floor.plan.exits
    assert exit.width == approx(36 * 0.0254, abs=0.03) and exit.area.intersects(Point(5.5, -0.3))


def test_shapes_with_no_layer_can_be_given_a_role(plan_file):
    path = plan_file([("", box(0, 0, 9, 5)), ("exit", box(9, 1, 10, 2))])
    (layer,) = refused(path).layers
    assert made(path, layers=layer.entry("floor")).floor.plan.floor.area == 45


@pytest.mark.parametrize(
    ("stroke", "words"),
    [
        ("wall 1 2", "is no stroke"),
        ("roof: 1 2", "unknown tool"),
        ("wall: 1 2", "drag"),
        ("wall: 1e99 0, 1 1", "outside"),
    ],
)
def test_a_faulty_stroke_is_named(stroke, words):
    with pytest.raises(abm.InputError, match=words):
        made(strokes=[stroke])


def test_a_crowd_that_is_still_inside_and_the_times_unit_are_data():
    model = made(duration=3, count=50)
    assert model.result_warnings() == []
    model.run_model()
    assert f"{model.summary()['remaining']} of 50 people are still inside after 3 s" in model.result_warnings()[0]
    assert model.units["evacuation_time"] == "s" and model.units.keys() <= model.summary().keys()
