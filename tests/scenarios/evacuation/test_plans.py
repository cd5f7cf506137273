"""Floor plans: each format, what the grid must keep of them, and bad input."""

import json
from contextlib import suppress

import numpy as np
import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st
from shapely import LineString, Point, affinity, box

from abm import InputError
from abm.maps import find_doors

ROOM, DOOR = ("floor", box(0, 0, 8, 5)), ("exit", box(8, 2, 8.5, 3), "east")
WKT = "POLYGON ((0 0, 8 0, 8 5, 0 5, 0 0))"
poses = st.tuples(st.sampled_from([0, 30, 45]) | st.floats(0, 360), st.floats(0, 0.4), st.floats(0, 0.4))


def posed(plan, pose):
    angle, *shift = pose
    return [(role, affinity.translate(affinity.rotate(shape, angle, (0, 0)), *shift)) for role, shape, *_ in plan]


def two_rooms(width, thickness):
    wall = box(5, 0, 5 + thickness, 5) - box(4, 2, 7, 2 + width)
    return [ROOM, ("obstacle", wall), ("start", box(0, 0, 4.8, 5)), ("exit", box(8, 0, 8.4, 5))]


@example((198, 0, 0), 0.36, 0.01)  # The steps between the usual spots miss it.
@given(poses, st.floats(0.35, 1.5), st.sampled_from([0.01, 0.2, 1.0]))
def test_an_inner_door_passes_people_by_its_true_width_wherever_the_grid_falls(evacuate, pose, width, thickness):
    summary = evacuate(posed(two_rooms(width, thickness), pose), count=100, door_capacity=2.3).summary()
    assert summary["flow"] == pytest.approx(2.3 * width, rel=0.06)


@example((264.8359375, 0, 0.09585833376415097), 0, 0.001)  # Rounding leaves a stray line where the walls meet.
@given(poses, st.floats(0, 0.28), st.sampled_from([0.001, 0.2]))
def test_a_thin_wall_or_a_slit_lets_nobody_through(evacuate, pose, width, thickness):
    with pytest.raises(InputError, match=r"sealed room of 2\d\.\d m² at x = "):
        evacuate(posed(two_rooms(width, thickness), pose), count=1)


@given(poses)
def test_no_step_crosses_a_wall(evacuate, pose):
    walls = [("obstacle", LineString([(2, 0), (3, 4)])), ("obstacle", Point(5, 2).buffer(0.1))]
    plan = posed([ROOM, DOOR, *walls], pose)
    floor = evacuate(plan, count=1, duration=0).floor
    cell, way = np.nonzero(floor.lattice.neighbour != np.arange(len(floor.spots))[:, None])
    steps = shapely.linestrings(np.stack([floor.spots[cell], floor.spots[floor.lattice.neighbour[cell, way]]], axis=1))
    assert shapely.covers((plan[0][1] | plan[1][1].buffer(0.01)) - plan[2][1].buffer(0.001) - plan[3][1], steps).all()
    assert np.isfinite(floor.distance[floor.standing]).all()


@given(poses)
def test_a_lone_walker_keeps_the_set_speed_in_every_direction(evacuate, pose):
    plan = [("floor", box(0, 0, 41, 2)), ("start", box(0.2, 0.5, 0.8, 1.5)), ("exit", box(40.5, 0, 41, 2))]
    assert evacuate(posed(plan, pose), count=1, speed=1).summary()["evacuation_time"] == pytest.approx(40, rel=0.03)


@pytest.mark.parametrize(
    "exit",
    [box(8, 2, 10, 3), box(8, 2, 8.02, 3), box(7.5, 2, 8, 3), box(7, 2, 9, 3), LineString([(8, 2), (8, 3)])],
    ids=["recess", "sliver", "strip inside", "astride", "line"],
)
@pytest.mark.parametrize("pose", [(0, 0.1, 0.1), (45, 0, 0)])
def test_an_exit_one_metre_wide_is_that_however_it_is_drawn(evacuate, exit, pose):
    assert evacuate(posed([ROOM, ("exit", exit)], pose), count=100).summary()["flow"] == pytest.approx(2.0, rel=0.03)


def test_an_exit_at_the_end_of_a_passage_is_as_wide_as_the_passage(evacuate):
    assert evacuate(layout="bottleneck", count=1, duration=0).floor.plan.exits[0].width == 0.5


def test_doors_are_the_narrowest_places():
    funnel = box(0, 0, 20, 12) - shapely.Polygon([(9, 0), (11, 0), (10, 10.5)])
    assert find_doors(funnel).tolist() == [[[10, 10.5], [10, 12]]]


def test_the_three_formats_and_other_units_give_the_same_run(evacuate):
    text = "\n".join(["." * 20 + "E" * (4 <= line < 7) for line in range(12)])
    room, door = box(0, 0, 8, 4.8), box(8, 2, 8.4, 3.2)
    large = [affinity.scale(shape, 1000, 1000, origin=(0, 0)) for shape in (room, door)]
    runs = [
        evacuate(text, count=60),
        evacuate([("Floor", room), ("EXIT", door)], count=60),
        evacuate(f"SRID=1;GEOMETRYCOLLECTION ({room.wkt})", exits=door.wkt, count=60),
        evacuate(large[0].wkt.lower(), exits=f"E1: {large[1].wkt}", floor_unit="mm", count=60),
    ]
    assert all(run.summary() == pytest.approx(runs[0].summary()) for run in runs)


def test_a_plan_in_map_coordinates_runs_as_it_does_at_the_origin(evacuate):
    near, far = (evacuate(posed([ROOM, DOOR], (20, *shift)), count=80) for shift in [(0, 0), (385_000, 6_672_000)])
    assert far.summary()["evacuation_time"] == pytest.approx(near.summary()["evacuation_time"], rel=0.02)


def test_ragged_lines_trailing_blanks_and_case_are_ordinary(evacuate):
    tidy = evacuate("#####\n#P.P#\n#...#\n##E##")
    untidy = evacuate("\ufeff\r\n#####  \r\n#p.P\t\r\n#...#\r\n  e\r\n\r\n")
    assert untidy.summary() == tidy.summary()
    assert tidy.summary()["evacuated"] == 2


def test_an_exit_is_closed_by_name(evacuate):
    plan = [ROOM, DOOR, ("exit", box(-0.5, 2, 0, 3), "West, by the bar"), ("exit", box(3, 5, 4, 5.5))]
    summary = evacuate(plan, count=50, closed="EAST, e3").summary()
    assert (summary["exit_east"], summary["exit_West, by the bar"], summary["exit_E3"]) == (0, 50, 0)
    assert evacuate(plan, count=50, closed="West, by the bar").summary()["exit_West, by the bar"] == 0


def test_people_start_only_in_start_areas(evacuate):
    state = evacuate([ROOM, DOOR, ("start", box(0, 0, 2, 2))], count=25, duration=0).state()
    assert max(state["x"].max(), state["y"].max()) < 2


def in_system(name):
    features = [
        {"properties": {"role": role}, "geometry": shapely.geometry.mapping(shape)} for role, shape, *_ in (ROOM, DOOR)
    ]
    return json.dumps({"crs": name, "features": features})


def scaled(factor):
    return [(role, affinity.scale(shape, factor, factor, origin=(0, 0))) for role, shape, *_ in (ROOM, DOOR)]


@pytest.mark.parametrize(
    ("plan", "values", "message"),
    [
        ("###\n#.#\n###", {}, "has no exit"),
        ("\n", {}, "has no floor"),
        ("###\n#.x\n#E#", {}, "line 2, column 3: unknown character 'x'"),
        ("\n#####\n#.#P#\n#E###\n\n", {}, "person at line 3, column 4 cannot reach"),
        ("#######\n#.#...#\n#E#...#", {"count": 1}, "sealed room of 1.0 m² at line ., column 5"),
        ("E...", {"count": 4}, "4 people do not fit: it holds 3"),
        ("E...", {"exits": WKT}, "is a text plan"),
        ([ROOM], {}, "has no exit"),
        ([DOOR], {}, "has no floor"),
        ([ROOM, ("exit", box(9, 2, 10, 3), "far")], {}, "exit 'far' does not meet the floor"),
        ([ROOM, ("exit", box(8, 2, 9, 2.2))], {}, "only 0.2 m wide"),
        ([ROOM, ("exit", Point(8, 2), "dot")], {}, r"feature 2 \('dot'\): the exit must be a polygon or a line"),
        ([ROOM, DOOR, ("obstacel", box(1, 1, 2, 2))], {}, "Did you mean 'obstacle'"),
        ([ROOM, DOOR], {"closed": "eats"}, "Did you mean 'east'"),
        ([ROOM, DOOR], {"closed": "east"}, "every exit is closed"),
        (scaled(1000), {}, "evidently in millimetres"),
        (scaled(100), {}, "evidently in millimetres or centimetres"),
        (scaled(1e-5), {"floor_unit": "m"}, "degrees"),
        (in_system("EPSG:2263"), {"floor_unit": "m"}, "foot"),
        (in_system("EPSG:3857"), {"edition": 2}, "Web Mercator"),
        (WKT, {}, "has no exit. Give one as a parameter"),
        (WKT[:-1], {}, "not valid WKT"),
        (WKT, {"exits": "POLYGON ((0 0, nan 0, 1 1, 0 0))"}, "exits: .* must hold numbers"),
        ("GEOMETRYCOLLECTION (" * 10**4, {}, "nested too deeply"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(evacuate, plan, values, message):
    with pytest.raises(InputError, match=f"^plan: .*{message}"):
        evacuate(plan, **values)


@given(st.lists(st.text("#..EP ", max_size=7), min_size=1, max_size=6))
def test_any_text_plan_empties_or_is_refused(evacuate, lines):
    with suppress(InputError):
        assert evacuate("\n".join(lines) + "\n", count=1).summary()["remaining"] == 0


@pytest.mark.parametrize("layout", ["hall", "offices"])
def test_the_examples_empty_through_all_their_exits(evacuate, layout):
    summary = evacuate(layout=layout).summary()
    counts = [count for name, count in summary.items() if name.startswith("exit_")]
    assert sum(counts) == 500
    assert min(counts) > 50
