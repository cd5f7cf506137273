"""The floor that is used is the one that was drawn, or else the user is told loudly."""

import json
from pathlib import Path

import ezdxf
import numpy as np
import pyproj
import pytest
import shapely
from ezdxf.xclip import XClip
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely import LineString, Point, affinity, box

import abm

CASES = Path(__file__).parent / "cases"
HOUSE_DOOR = "LINESTRING (200 0, 236 0)"
ROOM = [(box(0, 0, 20, 10), {"role": "floor"}), (LineString([(0, 4), (0, 5)]), {"role": "exit"})]


def made(floor, **values):
    return abm.create("evacuation", rng=1, floor=CASES / floor, count=5, **values)


def alarms(model):
    return " ".join(model.input_findings().alarms())


def sides(model):
    return np.ptp(np.reshape(model.floor.plan.floor.bounds, (2, 2)), axis=0)


@pytest.fixture(scope="module")
def geojson(plan_file):
    def write(shapes, **head):
        features = [{"properties": tags, "geometry": shape.__geo_interface__} for shape, tags in shapes]
        return plan_file(json.dumps(head | {"features": features}))

    return write


def widths(model):
    return [exit.width for exit in model.floor.plan.exits]


def test_a_hidden_exit_is_not_used_unless_its_layer_is_named(tmp_path):
    assert widths(made("invisible_exit.dxf")) == [1]
    assert widths(made("invisible_exit.dxf", edition=2)) == [1, 3]
    document = ezdxf.readfile(CASES / "invisible_exit.dxf")
    document.blocks["b"][0].dxf.invisible = 0
    document.modelspace().query("INSERT")[0].dxf.layer = "OLD"
    document.layers.add("jps-exits").off()
    document.modelspace().add_line((5, 0), (7, 0), {"layer": "jps-exits"})
    document.saveas(path := tmp_path / "frozen.dxf")
    model = made(path, layers="exits: exit")
    assert widths(model) == [1] and "exit on 'OLD', exit on 'jps-exits'" in model.input_findings().warnings()[0]
    assert widths(made(path, layers="OLD: exit")) == [1, 3]


def test_a_clipped_floor_stays_an_area_and_a_wide_outline_blocks_its_width(tmp_path):
    document = ezdxf.new(units=6)
    document.blocks.new("b").add_lwpolyline(box(0, 0, 50, 10).exterior.coords, dxfattribs={"layer": "floor"})
    space = document.modelspace()
    XClip(space.add_blockref("b", (0, 0))).set_block_clipping_path([(-1, -1), (20, 11)])
    space.add_lwpolyline(box(5, 5, 6, 6).exterior.coords, dxfattribs={"layer": "obstacles", "const_width": 1})
    document.saveas(path := tmp_path / "clipped.dxf")
    assert made(path, exits="LINESTRING (0 4, 0 5)").floor.plan.floor.area == approx(200 - 4)


def test_a_stray_line_changes_no_room():
    stray, control = made("rooms_and_stray_line.geojson"), made("rooms_control.geojson")
    assert stray.floor.plan.floor == control.floor.plan.floor and not alarms(stray) + alarms(control)
    assert "enclose nothing: feature 7" in stray.input_findings().warnings()[0]


def test_a_room_that_is_a_closed_line_joins_those_that_are_areas(geojson):
    rooms = [(box(0, 0, 10, 8), {"role": "room"}), (box(0, 8.3, 10, 12), {"role": "room"})]
    rooms.append((LineString(box(10, 0, 14, 8).exterior), {"role": "room"}))
    doors = [(Point(place), {"door": "yes", "width": 1}) for place in ((0, 4), (10, 4), (5, 8))]
    model = made(geojson(rooms + doors))
    assert model.floor.plan.floor.area == approx(80 + 37 + 32, abs=0.6) and not alarms(model)


def test_lost_walls_raise_the_alarm_whatever_lost_them(command, tmp_path, caplog):
    """Edition 2 loses them. The alarm is in the check, in a run's output and in its folder."""
    for verb in ("check", "run"):
        floor = f"floor={CASES / 'rooms_and_stray_line.geojson'}"
        said = command(verb, "evacuation", "--set", floor, "--set", "edition=2", "--out", str(tmp_path / verb))
        for text in (said.stdout, caplog.text, (tmp_path / verb / "check.txt").read_text()):
            assert "m of the walls that were drawn can be walked through" in text
        assert "!! WARNING" in said.stdout


def test_a_room_with_a_wide_opening_is_named_and_comes_back_once_that_is_drawn_shut():
    values = {"exits": "LINESTRING (4 0, 5 0)"}
    assert "not part of the floor: about 80 m² at (15.0," in alarms(made("wide_opening.dxf", **values))
    for stroke in ("wall: 13 0.1, 17 -0.1", "exit: 13 0.1, 17 -0.1"):
        model = made("wide_opening.dxf", strokes=[stroke], **values)
        assert model.floor.plan.floor.area == approx(160, abs=1.5) and model.input_findings().warnings() == []


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ([(box(4, 0, 20, 10), {"role": "obstacle"})], "take 160 of the 200 m²"),
        ([(box(20, 0, 24, 4), {"role": "floor"}), (box(20, 0, 24, 4), {"role": "obstacle"})], "feature 3 of 16 m²"),
        ([(box(30, 0, 90, 0.6), {"role": "floor"})], "has 200 m², but 236 m² were drawn"),
        ([(LineString([(20, 0), (28, 0), (28, 10), (20, 10)]), {"role": "wall"})], "about 80 m²"),
        ([(box(1, 1, 9, 9), {"role": "start"}), (box(30, 0, 40, 5), {"role": "start", "name": "annex"})], "'annex'"),
        ([(box(0, 0, 30, 10) - box(8, 2, 12, 8), {"role": "floor"})], "20 m of the walls"),
    ],
    ids=range(6),
)
def test_a_floor_that_is_not_as_drawn_raises_the_alarm(geojson, more, words):
    model = made(geojson(ROOM + more))
    assert words in alarms(model) and model.input_findings().warnings()[0].rstrip(".") in model.input_findings().short()


@pytest.mark.parametrize(
    "name", ["Gallery.dxf", "ISO-Office.dxf", "web-bottleneck.zip", "web-journeys.zip", "arena.wkt"]
)
def test_real_plans_raise_no_alarm(shared_data, name):
    assert not alarms(made(shared_data / "plans" / name, exits=["LINESTRING (50.8 55, 53.3 55)"] * ("arena" in name)))


@settings(max_examples=25)
@given(
    st.lists(st.floats(2.5, 9), min_size=2, max_size=5),
    st.sampled_from(["rooms", "lines", "double lines", "areas"]),
    st.sampled_from([0, 27, 90]),
    st.floats(0.8, 2),
)
def test_sound_offices_raise_no_alarm_however_they_are_drawn(geojson, lengths, style, angle, door):
    """Rooms of two depths along a corridor, each with a door, and a pillar outside."""
    edges = np.cumsum([0, *lengths])
    rooms = [box(edges[k], 2, edges[k + 1], 6 + 3 * (k % 2)) for k in range(len(lengths))] + [box(0, 0, edges[-1], 2)]
    doors = [Point(x + 1.2, 2) for x in edges[:-1]]
    gaps = shapely.union_all([each.buffer(door / 2, cap_style="square") for each in doors]) | box(-1, 0.5, 1, 1.5)
    lines = shapely.union_all(shapely.boundary(rooms))
    thick = lines.buffer(0.1, join_style="mitre") - gaps
    shapes = {
        "rooms": [(room, {"role": "room"}) for room in rooms]
        + [(each, {"door": "yes", "width": door}) for each in doors],
        "lines": [(lines - gaps, {"role": "wall"})],
        "double lines": [(thick.boundary, {"role": "wall"})],
        "areas": [(shapely.union_all(rooms), {"role": "floor"}), (thick, {"role": "obstacle"})],
    }[style]
    shapes += [(LineString([(0, 0.5), (0, 1.5)]), {"role": "exit"}), (box(-6, 0, -5.6, 0.4), {"role": "wall"})]
    model = made(geojson([(affinity.rotate(shape, angle, (0, 0)), tags) for shape, tags in shapes]))
    assert not alarms(model) and model.floor.plan.floor.area > 0.8 * sum(shapely.area(rooms))


@settings(max_examples=20)
@given(st.integers(0, 2), st.floats(2.8, 7.5), st.floats(3, 12), st.sampled_from([0, 33]), st.booleans())
def test_any_room_with_a_wide_opening_raises_the_alarm_but_a_forecourt_does_not(
    geojson, place, opening, depth, angle, is_double
):
    def alarms_of(walls):
        walls = walls.buffer(0.1, join_style="mitre", cap_style="flat").boundary if is_double else walls
        shapes = [(walls, {"role": "wall"}), (LineString([(0, 0.5), (0, 1.5)]), {"role": "exit"})]
        return alarms(made(geojson([(affinity.rotate(shape, angle, (0, 0)), tags) for shape, tags in shapes])))

    rooms = [box(x, 2, x + 8, 2 + depth) for x in (0, 8, 16)]
    doors = shapely.union_all([box(x + 1, 1.5, x + 1.9, 2.5) for x in (0, 8, 16)])
    walls = shapely.union_all(shapely.boundary([*rooms, box(0, 0, 24, 2)])) - box(-1, 0.5, 1, 1.5)
    mouth = box(8 * place + 4 - opening / 2, 1.5 + depth, 8 * place + 4 + opening / 2, 3 + depth)
    assert "rooms that have walls are not part of the floor" in alarms_of(walls - doors - mouth)
    assert not alarms_of(walls - (doors - box(8, 0, 16, 9)) - box(8.01, 1.5 + depth, 15.99, 3 + depth))


def test_a_house_in_inches_is_known_by_its_doors():
    assert sides(made("house_in_inches.dxf", exits=HOUSE_DOOR)) == approx([480 * 0.0254, 360 * 0.0254], abs=0.05)


@pytest.mark.parametrize("unit", ["m", "cm", "mm", "in", "ft"])
@pytest.mark.parametrize("thickness", [0, 0.3])
def test_a_drawing_with_no_unit_is_read_in_the_one_that_suits_its_doors(tmp_path, unit, thickness):
    rooms = [box(x, y, x + 6, y + 5) for x in (0, 6) for y in (0, 5)]
    gaps = shapely.union_all([Point(at).buffer(0.45, cap_style="square") for at in ((3, 0), (6, 2), (3, 5), (9, 5))])
    walls = shapely.union_all(shapely.boundary(rooms))
    walls = (walls.buffer(thickness / 2, join_style="mitre") - gaps).boundary if thickness else walls - gaps
    scale, document = {"m": 1, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}[unit], ezdxf.new(units=0)
    for line in shapely.get_parts(walls):
        document.modelspace().add_lwpolyline(np.array(line.coords) / scale, dxfattribs={"layer": "walls"})
    document.saveas(path := tmp_path / "house.dxf")
    with pytest.raises(abm.InputError, match="has no exit") as refusal:
        made(path)
    assert refusal.value.findings.facts["unit"].startswith(f"{unit}, guessed")


def test_a_foundation_does_not_block_and_a_layer_that_seals_a_room_is_named():
    assert "'S-STEM-WALL'" in made("house_foundation.dxf", exits=HOUSE_DOOR).input_findings().warnings()[0]
    with pytest.raises(abm.InputError, match=r"shut by the layers 'S-STEM-WALL' \(0.9 m\), 'A-WALL'"):
        made("house_foundation.dxf", exits=HOUSE_DOOR, layers="S-*: wall")


@pytest.mark.parametrize(("level", "is_shared"), [("0;1", 1), ("-1-2", 1), ("1, 0.0", 1), ("1", 0), ("1-3", 0)])
def test_rooms_must_share_a_level(plan_file, level, is_shared):
    path = plan_file((CASES / "one_level.geojson").read_text().replace("0;1", level))
    if is_shared:
        assert made(path).floor.plan.floor.area == approx(112, abs=0.3)
    else:
        with pytest.raises(abm.InputError, match="has the levels '0, 1"):
            made(path)


def test_an_indoor_map_of_openstreetmap_is_a_plan(plan_file):
    """A room of 11 by 11 m, a corridor of 3.3 by 11 m, and a door in the one wall and an entrance in the other."""
    places = [(0, 0), (10, 0), (10, 10), (0, 10), (13, 0), (13, 10), (10, 5), (13, 5)]
    tags = {7: '<tag k="door" v="yes"/>', 8: '<tag k="entrance" v="main"/><tag k="width" v="1.2"/>'}
    text = "".join(
        f'<node id="{id}" lon="{x / 1e5}" lat="{y / 1e5}">{tags.get(id, "")}</node>'
        for id, (x, y) in enumerate(places, 1)
    )
    for id, (kind, nodes) in enumerate([("room", "127341"), ("corridor", "2586372")], 1):
        references = "".join(f'<nd ref="{node}"/>' for node in nodes)
        text += f'<way id="{id}">{references}<tag k="indoor" v="{kind}"/><tag k="level" v="0"/></way>'
    model = made(plan_file(f'<osm version="0.6">{text}</osm>'))
    assert (model.floor.plan.floor.area, widths(model)) == (approx(130 * 1.113 * 1.106, abs=0.5), [1.2])
    assert model.input_findings().facts["doors and gaps"].endswith("the narrowest 0.90 m") and not alarms(model)


def test_a_room_in_degrees_is_read_in_metres():
    along = [pyproj.Geod(ellps="WGS84").inv(10, 10, *to)[2] for to in ((10.0002, 10), (10, 10.0001))]
    assert sides(made("room_in_degrees.geojson")) == approx(along, abs=0.01)


@pytest.mark.parametrize(
    "crs",
    [
        *("EPSG:3395", "EPSG:900913", "ESRI:102100", "EPSG:3857", "EPSG:4087", "EPSG:6933", "ESRI:54009", "EPSG:3413"),
        *(
            "EPSG:4326",
            "EPSG:3067",
            "+proj=merc +units=ft +ellps=WGS84",
            "+proj=utm +zone=35 +units=us-ft +ellps=WGS84",
        ),
    ],
)
def test_a_plan_in_any_system_has_its_true_lengths(geojson, crs):
    to_map = pyproj.Transformer.from_crs("+proj=aeqd +lat_0=60 +lon_0=25 +ellps=WGS84", crs, always_xy=True).transform
    shapes = [(shapely.transform(shape, to_map, interleaved=False), tags) for shape, tags in ROOM]
    model = made(geojson(shapes, crs=crs))
    assert model.floor.plan.floor.area == approx(200, rel=0.005) and widths(model) == [approx(1, abs=0.02)]
    assert model.floor.plan.floor.length == approx(60, rel=0.003)


def test_a_system_that_a_program_declared_by_default_leaves_a_drawing_near_the_origin_alone(geojson):
    for crs in ("EPSG:4326", "EPSG:31467"):
        assert made(geojson(ROOM, crs=crs)).floor.plan.floor.area == 200
