"""Strokes on a site, its export, and what a page is told of a map that lacks something."""

import json
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from pytest import approx

import abm
from abm.maps import stroke_text

CASES = Path(__file__).parent / "cases"


def made(site=None, **values):
    return abm.create("footpaths", rng=1, site=site and CASES / site, **values)


def assert_export_gives_the_same_ground(model, folder, **values):
    """All that a run takes from its site."""
    (path := folder / "export.geojson").write_text(model.sketch().geojson())
    before, after = model.terrain, made(path, **values).terrain
    assert after.grid.extent == approx(before.grid.extent, abs=1e-5)
    assert [each.name for each in after.entrances] == [each.name for each in before.entrances]
    for name in ("walkable", "doors", "distance"):
        np.testing.assert_equal(getattr(after.routes, name), getattr(before.routes, name))
    np.testing.assert_equal([after.paved, after.trips], [before.paved, before.trips])
    np.testing.assert_equal([zone.cells for zone in after.zones], [zone.cells for zone in before.zones])
    corner = np.array([before.grid.extent[::2]])
    assert after.site.projection.to_map(corner) == approx(before.site.projection.to_map(corner), abs=1e-8)


@pytest.mark.parametrize(
    "values",
    [
        {"strokes": ["wall: 30 20, 40 50", "entrance: 20 20"]},
        {"layout": "short-ends", "strokes": ["erase: 0 0", "entrance: 30 10"]},
        {"layout": "four-places", "popularity": [2, 1.5, 1, 1]},
        *({"site": name} for name in ("campus.geojson", "export.osm", "park.gpkg", "two-parks.geojson")),
        *({"site": name} for name in ("pavement-outside.geojson", "rail-and-beds.geojson")),
    ],
    ids=range(9),
)
def test_an_export_gives_the_same_ground_with_no_other_setting(values, tmp_path):
    assert_export_gives_the_same_ground(made(**values), tmp_path)


@pytest.mark.parametrize("name", ["esplanadi.geojson", "old-church-park.geojson", "slottsparken.osm"])
def test_the_export_of_a_real_park_gives_the_same_ground(shared_data, name, tmp_path):
    patches = [{"where": "leisure=playground", "intensity": 0.5}] * (name == "old-church-park.geojson")
    model = made(shared_data / "parks" / name, cell=2, patches=patches)
    assert_export_gives_the_same_ground(model, tmp_path, cell=2)


def test_an_export_gives_the_same_trails(tmp_path):
    model = made("export.osm", duration=5)
    (path := tmp_path / "export.geojson").write_text(model.sketch().geojson())
    again = made(path, duration=5)
    for each in (model, again):
        each.run_model()
    np.testing.assert_equal(again.by_rows("ground"), model.by_rows("ground"))


def test_strokes_stay_where_they_were_drawn_on_a_map_in_degrees():
    model = made("export.osm")
    first, middle = model.terrain.entrances[0], model.terrain.site.ground.representative_point()
    hands = [("entrance", middle), ("erase", first.point)]
    strokes = [stroke_text(tool, [at.x, at.y] * 2, 1, model.input_findings()) for tool, at in hands]
    *others, drawn = made("export.osm", strokes=strokes).terrain.entrances
    assert others == model.terrain.entrances[1:] and drawn.point.distance(middle) < 0.01


def test_a_map_that_lacks_a_ground_and_entrances_is_completed_from_its_picture(tmp_path):
    document = ezdxf.new(units=4)
    corners = np.array([(0, 0), (60, 0), (60, 40), (0, 40)]) * 1000 + 5000
    document.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": "RASEN"})
    document.saveas(path := tmp_path / "park.dxf")
    with pytest.raises(abm.InputError) as refusal:
        made(path)
    findings = refusal.value.findings
    assert (findings.lack.what, findings.scene().layers[0].label) == ("ground", "layer RASEN")
    with pytest.raises(abm.InputError) as refusal:
        made(path, layers=(layers := findings.layers[0].entry("ground")))
    findings = refusal.value.findings
    strokes = [stroke_text("entrance", [x, 20, x, 20], 1, findings) for x in (1, 59)]
    model = made(path, layers=layers, strokes=strokes)
    assert findings.lack.what == "entrance" and model.terrain.longest_trip == approx(58, abs=2)
    assert_export_gives_the_same_ground(model, tmp_path)
    assert json.loads(model.sketch().geojson())["features"][-1]["geometry"]["coordinates"] == [64000, 25000]
