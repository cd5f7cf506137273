"""Plans as people have them: JuPedSim's, CAD drawings, rooms with doors, and exits however they are drawn."""

import json
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from shapely import LineString, Point, affinity, box

import abm

CASES = Path(__file__).parent / "cases"


def made(floor, **values):
    return abm.create("evacuation", rng=1, floor=CASES / floor, door_capacity=2.3, **values)


def seconds(floor, **values):
    (model := made(floor, sample_every=1000, **values)).run_model()
    return model.summary()["evacuation_time"]


def widths(model):
    return [exit.width for exit in model.floor.plan.exits]


@pytest.mark.parametrize(
    ("name", "values", "time"),
    [
        ("five-part", {"count": 150}, 83),
        ("yard", {"count": 100, "exits": box(23, 2, 24, 12).wkt, "starts": box(3.2, 3.2, 12.8, 10.8).wkt}, 62),
        ("wall-as-line", {"count": 200, "exits": box(19, 1, 20, 7).wkt}, 89),
    ],
)
def test_wkt_runs_as_its_twin(name, values, time):
    twin = seconds(f"{name}-right.geojson", count=values["count"])
    assert seconds(f"{name}.wkt", **values) == twin == approx(time, abs=1)


def test_the_floor_is_what_lines_enclose():
    model = made("lines-only.wkt", exits="LINESTRING (10 2, 10 3)", count=50)
    assert (model.floor.plan.floor.area, widths(model)) == (approx(60, abs=0.5), [1])


@pytest.mark.parametrize(
    "exit",
    [
        *(box(29, 0, 29.5, 2.9), box(29, 0, 29.5, 3), box(29, -1, 29.5, 4), box(25, 0, 30, 3), box(29, 0.05, 30, 2.95)),
        *(LineString([(29, -5), (29, 8)]), LineString([(25, -1), (29, 4)]), Point(31, 1.5).buffer(4)),
    ],
    ids=lambda shape: str(np.round(shape.bounds, 2)),
)
@given(st.sampled_from([0, 90, 33]))
def test_an_exit_across_a_corridor_is_as_wide_as_the_corridor(plan_file, exit, angle):
    floor, exit = (affinity.rotate(shape, angle, (0, 0)) for shape in (box(0, 0, 30, 3), exit))
    assert widths(made(plan_file(floor.wkt), exits=exit.wkt, count=1)) == [approx(3, abs=0.11)]
    assert angle or seconds("corridor.wkt", exits=exit.wkt, count=200) == approx(30, abs=1.5)


def test_an_exit_that_stands_out_from_a_wall_is_a_door_and_says_so(plan_file, caplog):
    assert widths(made(plan_file(box(0, 0, 10, 6).wkt), exits=box(8, 2, 10, 3).wkt, count=1)) == [1]
    assert "'E1' is 1 m wide" in caplog.text


def rooms(tmp_path, *more, gap=0.0):
    features = json.loads((CASES / "rooms-touching.geojson").read_text())["features"][:4]
    features[1]["geometry"] = box(10 + gap, 0, 13, 8).__geo_interface__
    features += [{"properties": tags, "geometry": shape.__geo_interface__} for shape, tags in more]
    (path := tmp_path / "rooms.geojson").write_text(json.dumps({"features": features}))
    return path


@pytest.mark.parametrize("gap", [0, 0.3])
@pytest.mark.parametrize(
    "door",
    [
        (Point(10, 4), {"door": "yes", "width": 0.9}),
        (Point(9.95, 4), {"role": "door", "width": "90 cm"}),
        (LineString([(10, 3.5), (10, 4.4)]), {"role": "door"}),
        (box(9.8, 3.5, 10.5, 4.4), {"door": "hinged"}),
    ],
)
def test_a_door_between_rooms_is_the_only_way_through(tmp_path, door, gap):
    assert 48 <= seconds(rooms(tmp_path, door, gap=gap), count=100) <= 52


def test_rooms_without_doors_are_merged_with_a_warning(tmp_path, caplog):
    assert seconds(rooms(tmp_path), count=100) < 15 < 48 <= seconds("rooms-touching.geojson", count=100)
    assert "have no wall between them" in caplog.text


@pytest.mark.parametrize(("name", "people"), [("room.dxf", 32), ("web-scenario.zip", 20), ("room.scenario", 20)])
def test_other_programs_files_give_exits_starts_and_counts(name, people):
    model = made(name)
    assert (widths(model), len(model.agents)) == ([1], people)
    assert model.state()["x"].max() < 5.1 and model.state()["x"].min() > 0.9


def test_a_picture_is_refused_under_its_name():
    with pytest.raises(abm.InputError, match=r"PNG image.*Trace it"):
        made("plan.png")


@pytest.mark.parametrize(
    ("labels", "count", "people"),
    [
        (("a=30", "10"), None, (30, 10)),
        (("30", "10"), 20, (15, 5)),
        (("30", "b"), 42, (30, 12)),
        (("30", "b"), None, (30, 0)),
    ],
)
def test_start_areas_keep_their_counts(labels, count, people, tmp_path):
    starts = [f"{label}: {box(x, 0, x + 5, 3).wkt}" for label, x in zip(labels, (0, 10), strict=True)]
    model = made("corridor.wkt", exits=box(29, 0, 30, 3).wkt, starts=starts, **{"count": count} if count else {})
    assert ((model.state()["x"] < 7).sum(), (model.state()["x"] > 7).sum()) == people
    assert len(abm.run(model, tmp_path / "run").model().agents) == sum(people)


def drawing(tmp_path, scale=1000, units=4, walls="A-WALL", **saving):
    """Two rooms in double lines with a 0.8 m door between, a 1 m gap to the east, and round pillars from a block."""
    document = ezdxf.new(units=units)
    space = document.modelspace()

    def line(*points, layer=walls, close=False):
        space.add_lwpolyline(np.array(points) * scale, close=close, dxfattribs={"layer": layer})

    line((12, 3), (12, 6), (0, 6), (0, 0), (12, 0), (12, 2), (12.4, 2), (12.4, -0.4), (-0.4, -0.4), (-0.4, 6.4))
    line((-0.4, 6.4), (12.4, 6.4), (12.4, 3), (12, 3))
    for start, end in [((6, 0), (6, 2)), ((6, 2.8), (6, 6))]:
        space.add_line(np.array(start) * scale, np.array(end) * scale, dxfattribs={"layer": walls})
    document.blocks.new("pillar").add_circle((0, 0), 0.25 * scale)
    document.blocks.new("pair").add_blockref("pillar", (0, 0)).grid((1, 2), (0, scale))
    space.add_blockref("pair", (2 * scale, 4 * scale), dxfattribs={"layer": "A-COLS", "xscale": -1})
    space.add_arc((6 * scale, 2 * scale), 0.8 * scale, 0, 90, dxfattribs={"layer": "A-DOOR"})
    line((12.2, 2), (12.2, 3), layer="Exits")
    line((0, 0), (5, 0), (5, 6), (0, 6), layer="jps-distributions", close=True)
    space.add_mtext("number=60\\Pradius=0.2", dxfattribs={"insert": (scale, scale), "layer": "jps-parameters"})
    document.saveas(path := tmp_path / "plan.dxf", **saving)
    return path


@pytest.mark.parametrize(
    ("options", "values", "warning"),
    [
        ({}, {}, "'A-DOOR'"),
        ({"fmt": "bin"}, {}, ""),
        ({"scale": 1 / 0.0254, "units": 1}, {}, ""),
        ({"units": 0}, {}, "declares no unit, so it is read in mm"),
        ({"scale": 1}, {}, "declares mm, which cannot be, so it is read in m"),
        ({"scale": 100}, {"floor_unit": "cm"}, ""),
        ({"walls": "Mauerwerk 1"}, {"layers": "mauer*: wall"}, ""),
        ({"walls": "Mauerwerk 1"}, {"layers": {"Mauerwerk 1": "obstacle"}}, ""),
    ],
)
def test_a_cad_drawing_is_read_in_its_unit_with_blocks_and_walls_as_lines(tmp_path, caplog, options, values, warning):
    model = made(drawing(tmp_path, **options), **values)
    floor = model.floor.plan.floor
    assert floor.area == approx(72 + 0.4 - 2 * np.pi / 16, abs=0.7)
    assert not floor.intersects(Point(1, 4)) and not floor.intersects(Point(2, 4)) and floor.intersects(Point(3, 4))
    assert (widths(model), len(model.agents)) == ([approx(1, abs=0.03)], 60)
    model.run_model()
    assert model.summary()["flow"] == approx(2.3 * 0.78, rel=0.04)
    assert warning in caplog.text


def test_a_layer_that_is_not_there_or_a_block_that_swells_is_refused(tmp_path):
    with pytest.raises(abm.InputError, match=r"no layer 'a-wal', which layers names. Did you mean 'a-wall'"):
        made(drawing(tmp_path), layers="A-WAL: wall")
    document = ezdxf.new()
    document.blocks.new("0").add_line((0, 0), (1, 1))
    for depth in range(1, 8):
        document.blocks.new(str(depth)).add_blockref(str(depth - 1), (0, 0)).grid((9, 9), (1, 1))
    document.modelspace().add_blockref("7", (0, 0))
    document.saveas(tmp_path / "vast.dxf")
    with pytest.raises(abm.InputError, match="entities with its blocks"):
        made(tmp_path / "vast.dxf")


def test_a_drawing_in_another_file_is_not_opened(tmp_path, caplog):
    document = ezdxf.readfile(CASES / "room.dxf")
    document.add_xref_def(str(drawing(tmp_path, scale=1)), "other")
    document.modelspace().add_blockref("other", (0, 0))
    document.saveas(tmp_path / "linked.dxf")
    assert made(tmp_path / "linked.dxf").floor.plan.floor.area == 60
    assert "blocks kept in other files" in caplog.text


@pytest.mark.parametrize(
    ("name", "people"),
    [("Gallery.dxf", 500), ("ISO-Office.dxf", 13), ("web-bottleneck.zip", 50), ("web-journeys.zip", 10)],
)
def test_real_plans_empty(shared_data, name, people):
    (model := made(shared_data / "plans" / name)).run_model()
    assert model.summary()["evacuated"] == people


def test_an_exit_that_grazes_a_wall_keeps_its_width(shared_data):
    times = [
        seconds(shared_data / "plans/arena.wkt", count=600, exits=box(50.8, 55, x, 55.5).wkt) for x in (53.3, 53.25)
    ]
    assert times == approx([112, 112], rel=0.03)
