"""GeoJSON as it is really exported, and as it goes wrong."""

import json
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import Findings, InputError
from abm.maps import open_map, read_features

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def parse_geojson(text, name):
    with TemporaryDirectory() as folder:
        (path := Path(folder) / (name or "map")).write_text(text)
        with open_map(path, Findings(name)) as file:
            return file


def read(*features, **more):
    return parse_geojson(json.dumps({"type": "FeatureCollection", "features": features, **more}), "map.geojson")


@pytest.mark.parametrize(
    ("kind", "coordinates", "area"),
    [
        ("Polygon", [SQUARE, [[1, 1], [2, 1], [2, 2], [1, 2], [1, 1]]], 15),
        ("polygon", [SQUARE[:-1]], 16),
        ("Polygon", [[[0, 0], [4, 0], [0, 4]]], 8),
        ("Polygon", [[[0, 0], [4, 4], [4, 0], [0, 4], [0, 0]]], 8),
        ("Polygon", [[[0, 0, 9], [4, 0], ["4", "4", None], [0, 4, 1, 2], [0, 0, 9]]], 16),
        ("MultiPolygon", [[SQUARE], [[[x + 2, y] for x, y in SQUARE]], []], 24),
    ],
    ids=["hole", "unclosed", "triangle", "bow tie", "heights", "overlap"],
)
def test_polygons_come_out_valid_and_flat(kind, coordinates, area):
    (found,) = read(feature(kind, coordinates)).features
    assert (found.geometry.area, found.geometry.is_valid, found.geometry.has_z) == (area, True, False)


def test_a_wall_drawn_as_a_polygon_without_width_is_kept_as_a_line():
    (wall,) = read(feature("Polygon", [[[0, 0], [3, 0], [0, 0]]])).features
    assert (wall.geometry.geom_type, wall.geometry.bounds) == ("LineString", (0, 0, 3, 0))


def test_features_without_geometry_are_left_out_but_counted():
    empty = {"type": "Feature", "properties": None, "geometry": None}
    (gate,) = read(
        empty, feature("Polygon", []), feature("Point", [1, 2], Name=" Gate ", tags={"Role": "EXIT"})
    ).features
    assert (gate.label, gate.tag("role"), gate.tag("absent")) == ("feature 3 ('Gate')", "exit", "")


@pytest.mark.parametrize(
    "crs",
    [
        {"type": "name", "properties": {"name": "EPSG:3067"}},
        {"type": "EPSG", "properties": {"code": 3067}},
        "EPSG:3067",
    ],
)
def test_the_declared_system_is_reported(crs):
    assert (read(crs=crs).crs, read(crs=None).crs) == ("EPSG:3067", None)


def test_lone_features_bare_geometry_and_one_feature_a_line_are_read():
    point = feature("Point", [1, 2])
    for text, count in [(json.dumps(point), 1), (json.dumps(point["geometry"]), 1), (f"{json.dumps(point)}\n" * 3, 3)]:
        assert [found.geometry.wkt for found in parse_geojson(text, "").features] == ["POINT (1 2)"] * count


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "is empty"),
        ('{"type": "Feature",\n oops}', "line 2, column 2"),
        ("[" * 100_000, "nested too deeply"),
        ('{"type": "GeometryCollection", "geometries": [' * 50 + "]}" * 50, "nested too deeply"),
        ('{"type": "Topology"}', "TopoJSON"),
        (json.dumps(feature("Circle", [0, 0], name="Pond")), r"feature 1 \('Pond'\): 'Circle' is not"),
        (json.dumps(feature("Point", [0, float("nan")])), "must hold numbers"),
        (json.dumps(feature("Polygon", SQUARE)), "where a position"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=f"^map.geojson: .*{cause}"):
        parse_geojson(text, "map.geojson")


@settings(max_examples=200)
@given(
    st.sampled_from(["Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon"]),
    st.recursive(
        st.lists(st.integers(0, 3), min_size=2, max_size=2) | st.none() | st.floats(), st.lists, max_leaves=12
    ),
)
def test_any_coordinates_give_valid_geometry_or_a_message(kind, coordinates):
    with suppress(InputError):
        assert all(found.geometry.is_valid for found in read(feature(kind, coordinates)).features)


def test_real_exports_are_read_whole_in_any_encoding(shared_data, tmp_path):
    for path in (shared_data / "parks").glob("*.geojson"):
        text = path.read_text(encoding="utf-8")
        (tmp_path / "copy").write_text(text, encoding="utf-16")
        assert len(read_features(path)) == len(json.loads(text)["features"])
        assert read_features(tmp_path / "copy") == read_features(path)


def test_a_file_whose_lists_would_not_fit_in_memory_is_refused_before_parsing(monkeypatch):
    monkeypatch.setattr("abm.machine.free_memory", lambda: 50e6)
    with pytest.raises(InputError, match=r"park\.geojson: reading it needs about 0\.1 GB"):
        parse_geojson("[" + "[]," * 1_000_000 + "[]]", "park.geojson")
