"""A site has the entrances and the buildings of its map, or else the user is told."""

import json
from pathlib import Path

import ezdxf
import pytest
from pytest import approx
from shapely import LineString, Point, box

import abm

CASES = Path(__file__).parent / "cases"
PARK = (box(0, 0, 120, 60), {"leisure": "park"})
ACROSS = (LineString([(60, -1), (60, 70)]), {"highway": "footway"})


@pytest.fixture
def made(tmp_path):
    def make(*shapes, site=None):
        features = [{"properties": tags, "geometry": shape.__geo_interface__} for shape, tags in shapes]
        (path := tmp_path / "map.geojson").write_text(json.dumps({"features": features}))
        return abm.create("footpaths", site=site or path, coordinates="metres", cell=2)

    return make


def entrances(model):
    return sorted((round(each.point.x), round(each.point.y)) for each in model.terrain.entrances)


def test_a_pavement_that_weaves_over_the_edge_gives_no_entrance(made):
    assert entrances(made(site=CASES / "weaving_pavement.geojson")) == [(60, 1), (60, 59)]


@pytest.mark.parametrize("tags", [{"highway": "footway"}, {"highway": "cycleway", "name": "Ring"}])
def test_nor_does_any_way_along_the_edge_even_in_pieces_but_one_that_branches_from_it_does(made, tags):
    pieces = [[(-15, -1), (15, -1), (15, 3), (25, 3)], [(25, 3), (35, 3), (40, -1), (135, -1)]]
    along = [(LineString(piece), tags) for piece in pieces]
    assert entrances(made(PARK, ACROSS, *along)) == [(60, 1), (60, 59)]
    branch = LineString([(20, 3), (20, 30), (60, 30)]), {"highway": "path"}
    assert entrances(made(PARK, ACROSS, branch, *along)) == [(20, 3), (60, 1), (60, 59)]


def test_a_way_that_comes_in_and_then_follows_the_edge_gives_entrances(made):
    inside = LineString([(15, -20), (15, 3), (40, 3), (40, -20)]), {"highway": "footway"}
    assert entrances(made(PARK, ACROSS, inside)) == [(15, 1), (40, 1), (60, 1), (60, 59)]


def test_a_building_with_storeys_blocks_on_any_layer(made):
    assert made(site=CASES / "building_layer_minus1.geojson").terrain.site.buildings.area == 1600


@pytest.mark.parametrize(
    ("tags", "blocks", "is_doubted"),
    [
        ({"layer": "-1", "height": "9 m"}, True, False),
        ({"indoor": "yes"}, True, False),
        ({"building:min_level": "-1"}, True, False),
        ({"layer": "-1"}, False, True),
        ({"location": "underground", "building:levels": "2"}, False, True),
        ({"layer": "-1", "parking": "underground"}, False, False),
        ({"level": "-2;-1"}, False, False),
        ({"building:min_level": "1"}, False, False),
    ],
)
def test_a_building_is_walked_over_only_with_a_reason_or_a_warning(made, tags, blocks, is_doubted):
    model = made(PARK, ACROSS, (box(10, 10, 30, 30), {"building": "yes"} | tags))
    assert (model.terrain.site.buildings.area == 400, bool(model.input_findings().warnings())) == (blocks, is_doubted)


def test_ground_that_is_cut_off_or_built_over_raises_the_alarm(made):
    fence = LineString([(65, -5), (65, 65)]), {"barrier": "fence"}
    (alarm,) = made(PARK, ACROSS, fence).input_findings().alarms()
    assert "m² of open ground can be reached" in alarm
    halls = [(box(x, 0, x + 52, 60), {"building": "yes"}) for x in (0, 68)]
    assert "of the 7,200 m² of the ground are open" in made(PARK, ACROSS, *halls).input_findings().alarms()[0]


@pytest.mark.parametrize("name", ["esplanadi.geojson", "old-church-park.geojson", "slottsparken.osm"])
def test_real_parks_raise_no_alarm_and_keep_their_entrances(shared_data, name):
    now, before = (abm.create("footpaths", site=shared_data / "parks" / name, cell=2, edition=each) for each in (3, 2))
    assert now.input_findings().warnings() == [] and entrances(now) == entrances(before)


def test_a_drawn_site_leaves_out_hidden_layers_and_keeps_widths(made, tmp_path):
    document = ezdxf.new(units=6)
    space = document.modelspace()
    space.add_lwpolyline(box(0, 0, 60, 40).exterior.coords, dxfattribs={"layer": "ground"})
    space.add_lwpolyline([(20, 10), (30, 10)], dxfattribs={"layer": "obstacles", "const_width": 4})
    space.add_lwpolyline([(0, 30), (60, 30)], dxfattribs={"layer": "paths", "const_width": 2})
    document.layers.add("old").freeze()
    document.blocks.new("gate").add_point((30, 0), {"layer": "entrances"})
    space.add_blockref("gate", (0, 0), {"layer": "old"})
    document.saveas(path := tmp_path / "park.dxf")
    site = (model := made(site=path)).terrain.site
    assert "a frozen or switched-off layer hides" in model.input_findings().warnings()[0]
    assert (site.buildings.area, site.paving.boundary.distance(Point(30, 30))) == (40, approx(1))
    assert [each.point.y for each in site.entrances] == [30, 30]
