"""Every format gives the same place, and a bad file is refused by name and opens nothing else."""

import gzip
import io
import json
import sqlite3
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.maps import length_of, read_features
from batch.sweeps.job import _stored
from batch.sweeps.subject import content_of
from scenarios.footpaths import Footpaths

FILES = ["place.osm", "place.osm.pbf", "place.json", "place.gpkg", "shapes.zip", "place.kml"]
MORE = ["backwards.osm", "place.osm.gz", "converted.gpkg", "place.kmz"]


def finished(path, **values):
    model = Footpaths(site=path, alternatives=[], duration=4, cell=2, **values)
    model.run_model()
    return model


@pytest.mark.parametrize("name", FILES + MORE)
def test_the_same_place_gives_the_same_result_in_any_format(place, name):
    usual, other = (finished(place / each, ground="östra PARKEN") for each in ("place.geojson", name))
    assert [entrance.name for entrance in other.terrain.entrances] == ["1", "2", "3", "Café"]
    assert (other.terrain.routes.walkable == usual.terrain.routes.walkable).all()
    assert (other.terrain.paved == usual.terrain.paved).all()
    assert other.summary() == pytest.approx(usual.summary(), rel=1e-4)


@pytest.mark.parametrize("name", ["place.osm", "place.osm.pbf", "converted.gpkg"])
@pytest.mark.parametrize("ground", ["way/2", "w2", 2, "far square"])
def test_a_ground_is_chosen_by_id_or_name(place, name, ground):
    with pytest.raises(abm.InputError, match="at least two entrances") as refusal:
        Footpaths(site=place / name, ground=ground)
    assert refusal.value.findings.facts["ground"].startswith("'Far Square' (way/2): 0.09 ha")


def test_a_shapefiles_parts_go_with_it(place, tmp_path):
    sent = {str(part): part.read_bytes() for part in place.glob("Polygon.*")}
    local = {Path(path).suffix: Path(_stored(path, sent)) for path in sent}
    assert read_features(local[".shp"]) == read_features(place / "Polygon.shp")

    class Reading(abm.Parameters):
        shapes: Path | None = abm.input_file(doc="A map.")

    class Counter(abm.Model):
        parameter_class = Reading

        def setup(self):
            pass

        def tick(self):
            pass

    abm.run(Counter(shapes=place / "Polygon.shp", duration=1), tmp_path / "run")
    copy = tmp_path / "run/inputs/shapes/Polygon.shp"
    assert len(read_features(copy)) == 4
    before = content_of(copy)
    copy.with_suffix(".prj").unlink()
    assert content_of(copy) != before


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("plan.dxf", b"\x89PNG\r\n", "a PNG image, which is not read. Trace it"),
        ("plan", b"%PDF-1.7", "a PDF.*save it as DXF"),
        ("plan.dwg", b"AC1032\0\0", "AutoCAD DWG.*Save it as DXF"),
        ("plan.ifc", b"ISO-10303-21;", "IFC"),
        ("plan.svg", b'<?xml version="1.0"?><!-- x --><svg/>', "SVG"),
        ("walk.gpx", b"<gpx/>", "GPX.*ogr2ogr"),
        ("map.geojson", b"<OGRVRTDataSource/>", "VRT"),
        ("map.osm", b"<!DOCTYPE html><html>", "a web page"),
        ("map.json", b'{"geometryType": "esriGeometryPolygon", "features": []}', "Esri JSON"),
        ("map.csv", b"wkt,name\n", "a CSV table"),
        ("map.dbf", b"\x03\x7c", "one part of a Shapefile"),
        ("map.shp", b"\0\0\x27\x0a" + bytes(96), "lacks its .shx and .dbf"),
        ("map.zip", zipped(**{"a.kml": "", "b.osm": ""}), "holds 'a.kml, b.osm', and not one map"),
        ("map.zip", zipped(**{"a.gdb/a1.gdbtable": ""}), "File Geodatabase"),
        ("map.zip", zipped(a=zipped(b=zipped(c=""))), "archives inside archives"),
        ("map.zip", zipped(a="x")[:40], "damaged"),
        ("map.osm", b'<osm><way id="1"><nd ref="1"/><tag k="a" v="b"/></way></osm>', "out geom"),
        ("map.osm", b'<osm><node id="1" lat="x" lon="1"/></osm>', "line 1: '1' and 'x' are no longitude"),
        ("map.osm", b"<osm><node", "not whole and valid XML"),
        ("map.osm", b"<osm><remark>timed out</remark></osm>", "ran out of time"),
        ("map.json", b'{"elements": [], "remark": "runtime error: Query timed out"}', "is incomplete"),
        ("plan.dxf", b"0\nSECTION\n2\nENTITIES\n0\nLINE\n", "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_read_is_refused_with_its_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(abm.InputError, match=f"^{name}: .*{message}"):
        read_features(tmp_path / name)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(**{"map.osm": data})])
def test_size_limits_apply_after_unpacking(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("abm.maps.formats.opening.MOST_BYTES", 10**6)
    (path := tmp_path / "small").write_bytes(pack(b" " * 3 * 10**6))
    with pytest.raises(abm.InputError, match="limit of 1 MB when unpacked"):
        read_features(path)


def test_a_pbf_is_measured_unpacked(place, tmp_path):
    from abm.maps.formats.pbf import _unpacked_size

    path = place / "place.osm.pbf"
    assert _unpacked_size(path) > 0.9 * path.stat().st_size
    (tmp_path / "cut.pbf").write_bytes(path.read_bytes()[:-9])
    with pytest.raises(abm.InputError, match="cut short"):
        read_features(tmp_path / "cut.pbf")


def test_no_file_makes_a_reader_open_another(place, tmp_path):
    other, path = place / "place.kml", tmp_path / "map"
    path.write_text(f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>")
    assert read_features(path) == []
    path.write_text(f'<!DOCTYPE kml [<!ENTITY x SYSTEM "{other.as_uri()}">]><kml>&x;</kml>')
    with pytest.raises(abm.InputError, match="document type"):
        read_features(path)
    path.write_text(json.dumps(json.loads((place / "place.geojson").read_text()) | {"crs": f"+init={other}:1"}))
    with pytest.raises(abm.InputError, match="unknown crs"):
        Footpaths(site=path)
    path.write_bytes((place / "place.gpkg").read_bytes())
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"create view linked as select ogr_datasource_load_layers('{other}')")
    with pytest.raises(abm.InputError, match="'linked', a view or virtual table"):
        read_features(path)
    path.write_bytes(zipped(**{"../escaped.kml": other.read_text(encoding="utf-8")}))
    assert read_features(path) == read_features(other) and not list(tmp_path.parent.glob("escaped*"))


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=30)
@given(st.floats(0, 1), st.binary(max_size=6), st.integers(0, 6))
def test_a_damaged_file_gives_valid_shapes_or_a_message(place, tmp_path, name, where, inserted, dropped):
    data = (place / name).read_bytes()
    at = int(where * len(data))
    (tmp_path / name).write_bytes(data[:at] + inserted + data[at + dropped :])
    with suppress(abm.InputError):
        assert all(feature.geometry.is_valid for feature in read_features(tmp_path / name))


@pytest.mark.parametrize(
    ("text", "metres"),
    [("4'6\"", 1.3716), ("4' 6", 1.3716), ("10 ft", 3.048), ("2,5 m", 2.5), ("90cm", 0.9), ("0", None), ("2-3", None)],
)
def test_lengths_are_read_as_the_wiki_writes_them(text, metres):
    assert length_of(text) == pytest.approx(metres)
