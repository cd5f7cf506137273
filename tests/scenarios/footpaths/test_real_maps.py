"""Maps as people have them: several grounds, OpenStreetMap's tags, and advice that a planner can use."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from shapely import LineString, Point, box

import abm
from abm.maps import read_features
from scenarios.footpaths import Footpaths, measures

CASES = Path(__file__).parent / "cases"
PARK = box(200, 0, 260, 40), {"leisure": "park"}
FOOTWAY = {"highway": "footway"}
WAY, ACROSS = (LineString([(190, 20.5), (270, 20.5)]), FOOTWAY), LineString([(230.3, -10), (230.3, 50)])
DOORS = [(Point(x, 20.5), {"role": "entrance"}) for x in (202.5, 257.5)]
FENCE = (ACROSS, {"barrier": "fence"})


def finished(name, **values):
    model = Footpaths(rng=1, site=CASES / name, alternatives=[], **values)
    model.run_model()
    return model


def new_edges(model):
    return sorted(
        (edge for _, _, edge in model.network().edges(data=True) if edge["new"]), key=lambda edge: edge["rank"]
    )


@pytest.mark.parametrize("name", ["export.osm", "overpass.json", "park.gpkg", "straight-way.geojson"])
def test_a_straight_way_is_walked_straight(name):
    summary = finished(name).summary()
    assert (summary["detour"], summary["new_length"], summary["entrances"]) == (approx(1, abs=0.005), 0, 2)


@pytest.mark.parametrize("method", ["stationary", "walkers"])
def test_the_detour_does_not_depend_on_the_cell(method):
    assert finished("straight-way.geojson", cell=2, method=method, duration=5).summary()["detour"] == approx(
        1, abs=0.01
    )


def test_the_grounds_are_named_and_one_can_be_chosen(caplog):
    assert finished("two-parks.geojson").terrain.site.ground.area == 120 * 80
    assert "the ground is 'Wanted Green'" in caplog.text and "'Side Square'" in caplog.text
    assert finished("two-parks.geojson", ground="side square").terrain.site.ground.area == 40 * 30
    with pytest.raises(abm.InputError, match=r"no ground 'Side Sqare'. Did you mean"):
        finished("two-parks.geojson", ground="Side Sqare")


def test_a_town_with_many_parks_needs_a_choice(plan):
    parks = [(box(x, 0, x + 50, 40), {"leisure": "park", "name": f"No. {x}"}) for x in range(200, 1400, 100)]
    with pytest.raises(abm.InputError, match=r"has 12 grounds. Choose one .*'No. 1300'"):
        plan([*parks, WAY])
    assert "features over 20 m" in plan([*parks, WAY], ground="No. 200").input_findings().long()


def test_a_campus_is_a_ground_and_its_doors_are_destinations():
    terrain = Footpaths(site=CASES / "campus.geojson").terrain
    assert terrain.site.ground.area == 200 * 150
    assert (len(terrain.entrances), terrain.entrances[-1].point) == (5, Point(1150, 1095))


@pytest.mark.parametrize("name", ["other-tags-tunnel", "other-tags-bridge"])
def test_packed_tags_are_read(name):
    assert finished(f"{name}.geojson").summary() == finished(f"{name}-right.geojson").summary()


def test_a_pavement_outside_the_edge_is_walked_and_not_built_again():
    model = finished("pavement-outside.geojson")
    assert [edge["points"][:, 0].max() < 1020 for edge in new_edges(model)] == [True]
    network = model.network()
    stubs = [
        use for node, name in network.nodes(data="entrance") if name for *_, use in network.edges(node, data="use")
    ]
    assert stubs == approx([0.5] * 4)


def test_paths_go_round_rails_cliffs_beds_and_private_courts():
    blocking = [feature.geometry for feature in read_features(CASES / "rail-and-beds.geojson")[3:]]
    assert not shapely.intersects(blocking, measures.lines_of(finished("rail-and-beds.geojson").network())).any()


def test_a_matrix_of_trips_is_read(plan, tmp_path):
    doors = {"West gate": (202, 20), "East gate": (258, 20), "School": (230, 38)}
    features = [PARK, *((Point(at), {"role": "entrance", "name": name}) for name, at in doors.items())]
    (untidy := tmp_path / "trips.csv").write_text(
        "Counts\n\n;School;West gate;East gate;Total\nWest gate;40;-;150;190\nEast gate;10;120;;130\n"
        "School;x;35;12;47\nTotal;50;155;162;367\n"
    )
    for path in (CASES / "trips-matrix.csv", untidy):
        terrain = plan(features, trips=path).terrain
        assert terrain.trips * terrain.total_trips == approx(np.array([[0, 135, 37.5], [135, 0, 11], [37.5, 11, 0]]))


@pytest.mark.parametrize(
    ("features", "passes"),
    [
        *(
            ([FENCE, WAY, (Point(230.3, 20.5), {"barrier": "gate", key: value})], False)
            for key, value in [("access", "private"), ("access", "no"), ("foot", "no"), ("locked", "yes")]
        ),
        ([FENCE, (Point(230.3, 20.5), {"barrier": "gate", "access": "no", "foot": "yes"})], True),
        ([FENCE, (Point(230.3, 20.5), {"barrier": "sliding_gate"})], True),
        ([FENCE, (LineString([(210, 20.5), (230.3, 20.5)]), FOOTWAY)], False),
        ([FENCE, *((LineString([(x, 20.5), (230.3, 20.5)]), FOOTWAY) for x in (210, 250))], True),
        ([FENCE, (WAY[0], FOOTWAY | {"access": "private"})], False),
        *(([(ACROSS, tags)], False) for tags in [{"railway": "rail"}, {"highway": "motorway"}, {"natural": "cliff"}]),
        ([(ACROSS, {"railway": "rail"}), WAY], True),
        ([(ACROSS, {"railway": "rail"}), (Point(230.3, 9), {"railway": "crossing"})], True),
        ([(ACROSS, {"highway": "motorway"}), (LineString([(220, 9), (240, 9)]), FOOTWAY | {"tunnel": "yes"})], True),
        ([(ACROSS, {"railway": "rail", "bridge": "yes", "layer": "1"})], True),
        ([(ACROSS, {"railway": "tram"})], True),
        ([(ACROSS.buffer(4), {"natural": "wetland"})], False),
        ([(ACROSS.buffer(4), {"natural": "wetland"}), WAY], True),
        ([(ACROSS.buffer(4), {"building": "yes"}), WAY], False),
        ([(ACROSS.buffer(4), {"building": "yes"}), (WAY[0], FOOTWAY | {"covered": "arcade"})], True),
    ],
)
def test_what_blocks_and_what_opens_it(plan, features, passes):
    if passes:
        assert plan([PARK, *DOORS, *features], duration=2).summary()["arrived"] == 1
    else:
        with pytest.raises(abm.InputError, match="cut off"):
            plan([PARK, *DOORS, *features])


@pytest.mark.parametrize(
    ("features", "entrances", "is_paved"),
    [
        ([(ACROSS, FOOTWAY)], 4, True),
        *(([(ACROSS, {"highway": "primary"} | tags)], 2, False) for tags in [
            {"access": "no"}, {"motorroad": "yes"}, {"highway": "planned"}, {"bridge": "viaduct"}, {"layer": "2"},
            {"bridge": "yes", "layer": "1"},
        ]),
        ([(ACROSS, FOOTWAY), (Point(230.3, 0), {"barrier": "gate", "locked": "yes"})], 3, True),
        ([(LineString([(230.3, 0), (230.3, 20)]), FOOTWAY), (PARK[0], {"barrier": "fence"})], 2, True),
        ([(box(220, -8, 240, 15), {"highway": "pedestrian", "area": "yes"})], 3, True),
        ([(box(220, 4, 240, 15).exterior, {"highway": "pedestrian", "area": "yes"})], 2, True),
        ([(box(220, 4, 240, 15), FOOTWAY)], 2, False),
    ],
)  # fmt: skip
def test_what_gives_entrances_and_what_is_paved(plan, features, entrances, is_paved):
    features = [(LineString(shape) if shape.geom_type == "LinearRing" else shape, tags) for shape, tags in features]
    terrain = plan([PARK, WAY, *features], duration=0).terrain
    assert (len(terrain.entrances), terrain.paved[terrain.grid.cell_at(230.3, 10)]) == (entrances, is_paved)


def test_a_width_in_feet_and_inches(plan):
    paving = plan([PARK, (WAY[0], FOOTWAY | {"width": "4'6\""})], duration=0).terrain.site.paving
    assert paving.bounds[3] - paving.bounds[1] == approx(1.37, abs=0.005)


def test_paving_behind_a_hedge_does_not_draw_a_trail_along_its_back(plan):
    behind = [(LineString([(204, 27), (256, 27)]), {"barrier": "hedge"}), (LineString([(205, 29), (255, 29)]), FOOTWAY)]
    now, before = (plan([PARK, *DOORS, *behind], edition=edition, attractiveness=1) for edition in (2, 1))
    assert measures.lines_of(now.network()).bounds[3] < 22 < 25 < measures.lines_of(before.network()).bounds[3]


def test_new_paths_are_ranked_by_the_walking_saved_for_each_metre(plan):
    """Paving runs round three sides of two bays, 40 m wide. The deeper one's mouth is the better shortcut."""
    corners = [(202, 2), (202, 122), (242, 122), (242, 2), (262, 2), (262, 62), (302, 62), (302, 2)]
    doors = [(Point(x, 2), {"role": "entrance"}) for x in (202, 302)]
    model = plan([(box(196, -8, 308, 128), PARK[1]), (LineString(corners), FOOTWAY), *doors])
    first, second = new_edges(model)
    assert first["points"][:, 0].max() < 250 < second["points"][:, 0].min()
    assert (first["saved"], second["saved"]) == approx((240, 120), abs=20)
    table = pd.read_csv(io.StringIO("".join(model.exports()["new_paths.csv"])))
    assert table.saved_per_metre.tolist() == approx((table.saved / table.length).tolist(), rel=1e-4)
    assert table["rank"].tolist() == [1, 2] and not table.only_link.any()


def test_a_real_export_runs(shared_data):
    summary = finished(shared_data / "parks" / "slottsparken.osm").summary()
    assert (summary["arrived"], summary["entrances"]) == (1, 4)
