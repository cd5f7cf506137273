"""A drawing is read as a CAD program shows it, and rings as a map does."""

from pathlib import Path

import ezdxf
import pytest
import shapely
from ezdxf.xclip import XClip
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from shapely import LineString, box

from abm.maps import enclosed, read_features, reading_in

CASES = Path(__file__).parents[2] / "scenarios"


@pytest.fixture
def drawing(tmp_path):
    """With a block "b" that holds a line of 100 along y = 1. `shown()` gives what is read and not hidden."""
    document = ezdxf.new(units=6)
    document.blocks.new("b").add_line((0, 1), (100, 1), dxfattribs={"layer": "walls"})

    def shown():
        document.saveas(tmp_path / "plan.dxf")
        return [each for each in read_features(tmp_path / "plan.dxf") if not each.properties["@hidden"]]

    document.shown = shown
    return document


def length(features):
    return sum(feature.geometry.length for feature in features)


def test_the_cases_are_read_as_shown_and_edition_2_keeps_its_faults():
    def read():
        (clipped,), (wide,) = (
            read_features(CASES / f"evacuation/cases/{name}.dxf") for name in ("clipped_block", "wide_polyline")
        )
        (building,) = read_features(CASES / "footpaths/cases/touching_holes.osm")
        share = building.geometry.area / building.geometry.convex_hull.area
        return clipped.geometry.length, wide.properties.get("@thick"), share

    assert read() == (10, 0.5, approx(0.64))
    with reading_in(2):
        assert read() == (100, None, approx(1))


@pytest.mark.parametrize(
    ("state", "invisible", "left"), [("on", 0, 100), ("on", 1, 0), ("freeze", 0, 0), ("off", 0, 100)]
)
def test_a_nested_block_is_hidden_by_its_flag_or_a_frozen_layer_but_not_one_that_is_off(
    drawing, state, invisible, left
):
    getattr(drawing.layers.add("old"), state)()
    drawing.blocks.new("outer").add_blockref("b", (0, 0), {"layer": "old", "invisible": invisible, "rotation": 90})
    drawing.modelspace().add_blockref("outer", (0, 0), {"xscale": 3})
    assert length(drawing.shown()) == approx(left)


@pytest.mark.parametrize(
    ("placing", "left"),
    [
        ({}, 10),
        ({"rotation": 33, "xscale": -2, "yscale": 5}, 20),
        ({"extrusion": (0, 0, -1)}, 10),
        ({"row_count": 3, "row_spacing": 9}, 30),
    ],
)
def test_a_clipped_block_shows_what_is_in_its_boundary_however_it_is_placed(drawing, placing, left):
    inner = drawing.blocks.new("outer").add_blockref("b", (7, 7), placing)
    XClip(inner).set_block_clipping_path([(20, 0), (30, 2)])
    outer = drawing.modelspace().add_blockref("outer", (-3, 4), {"rotation": 90})
    assert length(drawing.shown()) == approx(left)
    XClip(outer).set_block_clipping_path([(900, 900), (901, 900), (901, 901)])
    assert drawing.shown() == []
    XClip(outer).disable_clipping()
    assert length(drawing.shown()) == approx(left)


def test_an_inverted_boundary_shows_what_is_outside(drawing):
    clip = XClip(drawing.modelspace().add_blockref("b", (0, 0)))
    clip.set_block_clipping_path([(20, 0), (30, 0), (30, 2), (20, 2)])
    clip.invert_clipping_path([(-5, -5), (105, 5)], ignore_acad_compatibility=True)
    assert sorted(each.geometry.length for each in drawing.shown()) == [20, 70]


def test_a_wipeout_hides_what_was_drawn_before_it_and_a_face_its_invisible_edges(drawing):
    space = drawing.modelspace()
    under = space.add_line((1, 1), (2, 1))
    space.add_wipeout([(0, 0), (5, 5)])
    space.add_line((1, 2), (4, 2))
    space.add_3dface([(10, 0), (20, 0), (20, 5), (10, 5)], {"invisible_edges": 1 + 4})
    assert length(drawing.shown()) == 3 + 10
    space.set_redraw_order({under.dxf.handle: "FFFF"})
    assert length(drawing.shown()) == 1 + 3 + 10


def test_a_polyline_is_as_thick_as_its_widest_vertex_times_its_blocks_scale(drawing):
    block = drawing.blocks.new("wide")
    block.add_polyline2d([(0, 0, 0.1, 0.3), (5, 0, 0, 0)], format="xyse")
    block.add_lwpolyline([(0, 0), (5, 0)], dxfattribs={"const_width": 0.2})
    drawing.modelspace().add_blockref("wide", (0, 0)).set_scale(10)
    assert [each.properties["@thick"] for each in drawing.shown()] == [3, 2]


RINGS = {
    "holes that share a side": ([(2, 2, 5, 8), (5, 2, 8, 8)], 64),
    "holes that share part of a side": ([(2, 2, 5, 8), (5, 4, 8, 6)], 76),
    "holes that share a corner": ([(2, 2, 5, 5), (5, 5, 8, 8)], 82),
    "holes that overlap": ([(2, 2, 6, 8), (4, 2, 8, 8)], 64),
    "a hole at the outline": ([(0, 2, 5, 8)], 70),
    "a hole that is given twice": ([(2, 2, 5, 8), (2, 2, 5, 8)], 82),
    "holes round an island": ([(1, 1, 9, 3), (1, 7, 9, 9), (1, 3, 3, 7), (7, 3, 9, 7)], 52),
    "an island in a hole": ([(1, 1, 9, 9), (4, 4, 6, 6)], 40),
    "outlines that touch": ([(10, 0, 12, 10)], 120),
}


@pytest.mark.parametrize(("holes", "area"), RINGS.values(), ids=RINGS)
def test_a_hatch_keeps_its_holes_however_they_touch(drawing, holes, area):
    hatch = drawing.modelspace().add_hatch()
    hatch.dxf.hatch_style = 0
    for bounds in [*holes, (0, 0, 10, 10)]:
        hatch.paths.add_polyline_path(box(*bounds).exterior.coords)
    assert drawing.shown()[0].geometry.area == area


@given(st.sets(st.tuples(st.integers(1, 4), st.integers(1, 4))), st.booleans())
def test_any_cells_that_are_holes_are_left_out(cells, is_outline_in_pieces):
    outline = box(0, 0, 6, 6).exterior.coords
    lines = [outline[:3], outline[2:]] if is_outline_in_pieces else [outline]
    lines += [box(x, y, x + 1, y + 1).exterior.coords for x, y in cells]
    assert sum(shapely.area(enclosed(shapely.MultiLineString(lines)))) == 36 - len(cells)


def test_holes_of_several_ways_may_share_one():
    ways = [[(5, 2), (2, 2), (2, 8), (5, 8)], [(5, 2), (5, 8)], [(5, 2), (8, 2), (8, 8), (5, 8)]]
    lines = [LineString(box(0, 0, 10, 10).exterior), *map(LineString, ways)]
    assert sum(shapely.area(enclosed(shapely.MultiLineString(lines)))) == 64
