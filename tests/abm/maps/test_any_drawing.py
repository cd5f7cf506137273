"""Whatever is drawn, a model is made of it or a message says why not."""

import json
from contextlib import suppress

import ezdxf
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm

points = st.lists(st.tuples(*[st.integers(-1, 11) | st.sampled_from([0, 10, 0.1, 9.9])] * 2), min_size=1, max_size=5)
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]
ROLES = ["floor", "room", "wall", "obstacle", "door", "exit", "start"]
TAGS = [
    *({"highway": "footway", **more} for more in ({}, {"area": "yes"}, {"bridge": "yes"}, {"tunnel": "yes"})),
    *({"barrier": kind} for kind in ("fence", "gate")),
    *({"role": role} for role in ("ground", "entrance", "obstacle", "path")),
    *({"leisure": "park"}, {"amenity": "university"}, {"building": "yes"}, {"entrance": "main"}, {"railway": "rail"}),
    *({"natural": "water"}, {"waterway": "stream"}, {"landuse": "flowerbed"}, {"barrier": "gate", "locked": "yes"}),
]


def geojson(path, shapes, scale=1):
    def geometry(corners, is_closed):
        placed = [[200 * (scale > 1) + scale * x, scale * y] for x, y in corners]
        return {"type": "Polygon" if is_closed else "LineString", "coordinates": [placed] if is_closed else placed}

    features = [{"properties": tags, "geometry": geometry(*drawn)} for tags, *drawn in shapes]
    path.write_text(json.dumps({"features": features}))


@pytest.mark.parametrize("is_cad", [False, True])
@given(st.sampled_from(ROLES[:4]), st.lists(st.tuples(st.sampled_from(ROLES), points, st.booleans()), max_size=5))
def test_any_plan(tmp_path, is_cad, outline, shapes):
    shapes = [(outline, SQUARE, True), ("door", [(10, 4), (10, 5)], False), *shapes]
    if is_cad:
        document = ezdxf.new(units=6)
        for role, corners, is_closed in shapes:
            document.modelspace().add_lwpolyline(corners, close=is_closed, dxfattribs={"layer": role})
        document.saveas(tmp_path / "plan")
    else:
        geojson(tmp_path / "plan", [({"role": role}, *drawn) for role, *drawn in shapes])
    with suppress(abm.InputError):
        (model := abm.create("evacuation", rng=1, floor=tmp_path / "plan", count=2)).run_model()
        assert model.summary()["evacuated"] == 2


@given(st.lists(st.tuples(st.sampled_from(TAGS), points, st.booleans()), max_size=6))
def test_any_map(tmp_path, shapes):
    geojson(tmp_path / "map", [({"leisure": "park"}, SQUARE, True), (TAGS[0], [(-1, 5), (11, 5)], False), *shapes], 4)
    with suppress(abm.InputError):
        (model := abm.create("footpaths", site=tmp_path / "map", duration=2, alternatives=[])).run_model()
        assert model.summary()["arrived"] == 1
        assert "paths.geojson" in model.exports()
