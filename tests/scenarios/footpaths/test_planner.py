"""Maps and trips in, paths out."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely import LineString, Point, Polygon, box

import abm
from scenarios.footpaths import Footpaths

HERE = Path(__file__).parent
GROUND = box(200, 0, 260, 40), {"role": "ground"}
WEST = Point(202.5, 20.5), {"role": "entrance", "name": "West"}
EAST = Point(257.5, 20.5), {"role": "entrance", "name": "East"}
PLAIN = [GROUND, WEST, EAST]
ACROSS, WAY = LineString([(230.3, -5), (230.3, 45)]), LineString([(190, 20.5), (270, 20.5)])
SHED = box(225, 5, 235, 35)


def paths(model):
    collection = json.loads("".join(model.exports()["paths.geojson"]))
    return collection, shapely.MultiLineString([found["geometry"]["coordinates"] for found in collection["features"]])


def placed(crs, longitude=24.9, latitude=60.2):
    """From metres on the ground to a system's coordinates, by geodesics and not by the product's projection."""

    def convert(points):
        x, y = (points - (230, 20)).T
        start = np.full(len(x), longitude), np.full(len(x), latitude)
        ends = pyproj.Geod(ellps="WGS84").fwd(*start, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2]
        return np.column_stack(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*ends))

    return convert


@pytest.mark.parametrize(
    ("declared", "crs", "where"),
    [
        (None, 4326, (24.9, 60.2)),
        (None, 4326, (-70.6, -33.4)),
        (None, 4326, (0, 0)),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", 4326, (24.9, 60.2)),
        ("EPSG:4326", 4326, (24.9, 60.2)),
        ("urn:ogc:def:crs:EPSG::3067", 3067, (24.9, 60.2)),
        ("EPSG:3857", 3857, (24.9, 60.2)),  # Stretched twofold there.
        ("EPSG:2263", 2263, (-73.97, 40.78)),  # In feet.
    ],
)
def test_any_coordinate_system_gives_true_metres_and_paths_in_place(plan, declared, crs, where):
    convert = placed(crs, *where)
    model = plan(PLAIN, declared, convert)
    assert model.summary()["network_length"] == approx(55, abs=1.2)
    collection, lines = paths(model)
    straight = shapely.transform(LineString([WEST[0], EAST[0]]), convert)
    assert lines.hausdorff_distance(straight) < straight.length / 20
    assert ("crs" in collection) == (crs != 4326)
    if crs != 4326:
        assert pyproj.CRS(collection["crs"]["properties"]["name"]).to_epsg() == crs


def test_metres_that_could_be_degrees_are_never_taken_silently(plan, caplog):
    assert plan(PLAIN, convert=lambda points: points - (200, 0), coordinates="metres").summary()[
        "network_length"
    ] == approx(55, abs=0.5)
    assert not caplog.text
    plan(PLAIN, convert=lambda points: points - (200, 0))
    assert "read as metres" in caplog.text


@pytest.mark.parametrize(
    ("features", "options", "message"),
    [
        ([WEST, EAST], {}, "has no ground"),
        ([(WAY, {"role": "ground", "name": "Lawn"}), WEST, EAST], {}, "'Lawn'.* encloses no area"),
        ([GROUND], {}, "at least two entrances"),
        ([GROUND, WEST], {}, "only one entrance, 'West'"),
        (
            [*PLAIN, (EAST[0].buffer(2), {"building": "yes", "name": "Kiosk"})],
            {},
            "'East' lies inside a building.*Kiosk",
        ),
        ([*PLAIN, (EAST[0].buffer(2), {"natural": "water"})], {}, "'East' lies inside water"),
        ([*PLAIN, (Point(400, 20), {"role": "entrance"})], {}, "feature 4 lies 140 m outside"),
        ([*PLAIN, (LineString([(250, -5), (250, 45)]), {"barrier": "fence"})], {}, "'East' is cut off"),
        (
            [
                *PLAIN,
                (Point(230, 30), {"role": "entrance", "name": "Yard"}),
                (box(226, 26, 234, 34), {"barrier": "wall"}),
            ],
            {},
            "'Yard' is cut off",
        ),
        ([*PLAIN, (SHED, {"role": "obstacel"})], {}, "feature 4.*Did you mean 'obstacle'"),
        ([GROUND, WEST, (Point(203.5, 20.5), {"role": "entrance"})], {}, "nobody has to walk"),
        (PLAIN, {"crs": "EPSG:4326"}, "set coordinates=metres"),
        (PLAIN, {"crs": "EPSG:999999"}, "unknown crs"),
        (PLAIN, {"crs": "EPSG:3067", "convert": placed(4326)}, "looks like degrees"),
        (PLAIN, {"convert": lambda points: points / 60}, "too large for degrees and too small for metres"),
        (PLAIN, {"convert": lambda points: points * 1000}, "limit of 25,000,000 cells"),
        (PLAIN, {"convert": placed(4326, 180, -16.8)}, "crosses the date line"),
        (PLAIN, {"popularity": [1, 2, 3]}, "3 weights.*2 entrances"),
        ([*PLAIN, (WAY, {"role": "path"})], {"saturation": None}, "needs a value"),
    ],
)
def test_a_bad_map_gets_an_error_that_names_the_cause(plan, features, options, message):
    with pytest.raises(abm.InputError, match=message):
        plan(features, **options)


@pytest.mark.parametrize(
    ("extra", "blocks"),
    [
        ((SHED, {"building": "yes"}), True),
        ((LineString(SHED.exterior.coords), {"building": "yes"}), True),
        ((SHED, {"amenity": "fountain"}), True),
        ((SHED, {"role": "obstacle", "highway": "pedestrian"}), True),
        ((SHED, {"leisure": "playground", "barrier": "fence"}), True),
        ((LineString([(230, 5), (230, 35)]), {"waterway": "stream"}), True),
        ((Polygon([(225, 5), (235, 35), (225, 35), (235, 5)]), {"building": "yes"}), True),  # It crosses itself.
        ((shapely.force_3d(SHED, 12), {"building": "yes"}), True),
        ((SHED, {"building": "no"}), False),
        ((SHED, {"building": "roof"}), False),
        ((SHED, {"building": "yes", "role": "ignore"}), False),
        ((SHED, {"building": "garage", "location": "underground"}), False),
        ((ACROSS, {"waterway": "stream", "tunnel": "culvert"}), False),
        ((ACROSS, {"barrier": "kerb"}), False),
        ((Point(230, 20), {"natural": "tree"}), False),
        ((None, {"building": "yes"}), False),
        ((SHED, None), False),
        ((SHED, {"role": "flower bed"}), False),
    ],
)
def test_only_obstacles_are_walked_round(plan, extra, blocks):
    model = plan([*PLAIN, extra])
    assert (model.summary()["network_length"] > 60) == blocks
    assert not (blocks and paths(model)[1].intersects(shapely.make_valid(extra[0])))


def test_a_distant_park_in_the_same_export_does_not_widen_the_grid(plan):
    model = plan([(GROUND[0], {"leisure": "park"}), WEST, EAST, (box(9000, 9000, 9050, 9050), {"leisure": "park"})])
    assert model.terrain.grid.shape == (42, 62)


def test_holes_block_and_each_part_of_the_ground_has_its_own_trails(plan):
    ground = shapely.MultiPolygon([GROUND[0].difference(SHED), box(200, 50, 260, 60)])
    more = [(Point(x, 55), {"role": "entrance"}) for x in (203, 257)]
    model = plan([(ground, {"leisure": "park"}), WEST, EAST, *more])
    assert model.summary()["arrived"] == 1
    assert ground.contains(paths(model)[1])
    assert paths(model)[1].intersects(ground.geoms[1])


@pytest.mark.parametrize(
    ("barrier", "way"),
    [
        ((ACROSS, {"barrier": "fence"}), {}),
        ((ACROSS.buffer(4), {"natural": "water"}), {"bridge": "yes"}),
        ((ACROSS, {"waterway": "stream"}), {}),
        ((ACROSS.buffer(4), {"building": "yes"}), {"tunnel": "building_passage"}),
    ],
)
@pytest.mark.parametrize("paving", [True, False])
def test_a_way_opens_a_gate_a_bridge_or_a_passage(plan, barrier, way, paving):
    model = plan([*PLAIN, barrier, (LineString([(222, 6), (238, 6)]), {"highway": "path"} | way)], paving=paving)
    assert paths(model)[1].intersection(ACROSS).distance(Point(230.3, 6)) < 1.5


def test_entrances_are_inferred_from_surface_ways_and_unreachable_ones_are_left_out(plan, caplog):
    features = [
        (GROUND[0], {"leisure": "park"}),
        (WAY, {"highway": "footway"}),
        (ACROSS, {"highway": "footway", "tunnel": "yes"}),
        (LineString([(200, 40), (260, 40)]), {"highway": "footway"}),  # Along the edge.
        (LineString([(210, -5), (210, 4)]), {"highway": "footway"}),
        (LineString([(204, -1), (204, 9), (216, 9), (216, -1)]), {"barrier": "fence"}),
    ]
    model = plan(features)
    assert [(entrance.name, entrance.point.x) for entrance in model.terrain.entrances] == [("1", 259), ("3", 201)]
    assert "left out: 2." in caplog.text


def test_only_the_paths_that_the_paving_lacks_are_new(plan):
    features = [*PLAIN, (LineString([(200, 20.5), (230, 20.5)]), {"role": "path"})]
    paved, bare = plan(features), plan(features, paving=False)
    stretches = {found["properties"]["new"]: found["properties"] for found in paths(paved)[0]["features"]}
    assert (stretches[False]["length"], stretches[True]["length"]) == approx((30, 25), abs=1.5)
    assert stretches[True]["use"] == approx(1, abs=0.05)
    assert bare.summary()["new_length"] == bare.summary()["network_length"]


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_paths_cross_no_fence_in_a_random_maze(plan, seed):
    rng = np.random.default_rng(seed)
    fences = [LineString([start, start + rng.uniform(-9, 9, 2)]) for start in rng.uniform((213, 0), (247, 40), (12, 2))]
    try:
        model = plan([*PLAIN, *((fence, {"barrier": "fence"}) for fence in fences)], attractiveness=8, duration=20)
    except abm.InputError as error:
        assert "cut off" in str(error)
    else:
        assert model.summary()["arrived"] == 1
        assert not paths(model)[1].intersects(shapely.MultiLineString(fences))


@pytest.mark.parametrize("paving", [True, False])
@pytest.mark.parametrize("method", ["stationary", "walkers"])
@pytest.mark.parametrize("park", ["esplanadi", "old-church-park"])
def test_in_real_parks_people_arrive_and_paths_cross_nothing(shared_data, park, method, paving):
    path = shared_data / "parks" / f"{park}.geojson"
    model = Footpaths(rng=1, site=path, method=method, paving=paving, duration=10, pace=100, alternatives=[])
    model.run_model()
    assert model.summary()["arrived"] >= 0.99
    features = [
        (shapely.geometry.shape(f["geometry"]), f["properties"]) for f in json.loads(path.read_bytes())["features"]
    ]
    ways = shapely.union_all([shape for shape, tags in features if "highway" in tags and "tunnel" not in tags])
    lines = paths(model)[1]
    for shape, tags in features:
        if "building" in tags:
            assert not lines.intersects(shape)
        elif "barrier" in tags:  # Only at a gate. A metre is at most 1.8e-5 degrees there.
            assert lines.intersection(shape).difference(ways.intersection(shape).buffer(1.5 * 1.8e-5)).is_empty
        elif tags.get("leisure") == "park":
            assert shape.buffer(6 * 1.8e-5 * paving).contains(lines)  # With the pavements.


def test_the_command_writes_paths_with_trips_and_the_tradeoff(command):
    settings = [f"site={HERE / 'garden.geojson'}", f"trips={HERE / 'trips.csv'}", "alternatives=[0, 8]"]
    assert command("run", "footpaths", *(word for s in settings for word in ("--set", s)), "--out", "o").returncode == 0
    for found in json.loads(Path("o/paths.geojson").read_text())["features"]:
        assert found["properties"]["trips"] == approx(175.5 * found["properties"]["use"], rel=0.01)
    entrances = {
        f["properties"]["name"]: f["properties"]["use"]
        for f in json.loads(Path("o/entrances.geojson").read_text())["features"]
    }
    assert entrances == approx({"West": 160.5 / 175.5, "East": 135 / 175.5, "Café": 55.5 / 175.5}, abs=1e-4)
    table = pd.read_csv("o/tradeoff.csv").set_index("attractiveness")
    for attractiveness, length in table.network_length.items():
        alone = Footpaths(site=HERE / "garden.geojson", trips=HERE / "trips.csv", attractiveness=attractiveness)
        alone.run_model()
        assert length == approx(alone.summary()["network_length"], rel=1e-4)
    assert list(table.index) == [0, 8]


def read_trips(tmp_path, data):
    (path := tmp_path / "trips.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    terrain = Footpaths(site=HERE / "garden.geojson", trips=path).terrain
    return terrain.trips * terrain.total_trips


@pytest.mark.parametrize(
    "data",
    [
        "\ufefffrom,to,trips\r\nWest,Café,2.5\r\n",
        "Counts, May\n\nFROM;To;Trips;note\n;;;\nwest;CAFÉ;2,5;wet\n".encode("cp1252"),
        "trips\tdestination\torigin\n2.5\tWest\tCafe\u0301\n".encode("utf-16"),
        'sep=,\nfrom, to, trips,\n"West", Café ,"1,5",\nCafé,West,1\n',
    ],
)
def test_trips_are_read_as_people_save_them(tmp_path, data):
    assert read_trips(tmp_path, data).tolist() == [[0, 0, 1.25], [0, 0, 0], [1.25, 0, 0]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("West,East,3", "needs a header row"),
        ("from,to,trips\n", "holds no trips"),
        ("from,to,trips,trips\n", "two columns"),
        ("from,to,trips\nWset,East,3", "line 2: unknown entrance 'Wset'. Did you mean 'West'"),
        ("from,to,trips\nWest,West,3", "another entrance"),
        ("from,to,trips\nWest,East,-3", "from 0 to"),
        ("from,to,trips\nWest,East,nan", "from 0 to"),
        ("from,to,trips\nWest,East", "'trips' is empty"),
        ("from,to,trips\nWest,East,2,5", "more cells than the header"),
        ("from;to;trips\nWest;East;1.200", "ambiguous"),
        ("from;to;trips\nWest;East;1,200", "ambiguous"),
    ],
)
def test_bad_trips_get_an_error_that_names_the_cause(tmp_path, data, message):
    with pytest.raises(abm.InputError, match=message):
        read_trips(tmp_path, data)
