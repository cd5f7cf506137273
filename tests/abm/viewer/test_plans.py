"""A planner's upload, strokes and settings, without a browser."""

from pathlib import Path

import ezdxf
import numpy as np
import pytest
import shapely

import abm

DATA = Path(__file__).parents[4] / "shared" / "data"
CASES = Path(__file__).parents[2] / "scenarios" / "evacuation" / "cases"
GARDEN = Path(__file__).parents[2] / "scenarios" / "footpaths" / "garden.geojson"
ROOM = CASES / "declared_width.geojson"  # 20 by 10 m, with an exit "east" that is drawn 3 m wide and declared 0.8 m.
OWN_SKETCH = """
import json, pathlib, shapely, abm
from abm.maps import Sketch
class Settings(abm.Parameters):
    walls: pathlib.Path | None = abm.input_file(doc="Its walls.")
class Yard(abm.Model[Settings]):
    parameter_class, sketch_tools = Settings, {"wall": "Drag."}
    def setup(self):
        features = json.loads(self.parameters.walls.read_text())["features"] if self.parameters.walls else []
        self.marks = [(shapely.geometry.shape(each["geometry"]), {}) for each in features]
    def tick(self): pass
    def sketch(self): return Sketch(self.marks, lambda marks, tool, line, reach: [*marks, (line, {})], "walls", {})
"""


@pytest.fixture
def planner(visit):
    visitor = visit("?scenario=evacuation")
    visitor.upload("floor", ROOM)
    return visitor


def exits_of(visitor):
    return {exit.name: round(exit.width, 2) for exit in visitor.model.floor.plan.exits}


def test_a_stroke_leaves_the_upload_and_its_declared_width_as_they_are(planner):
    planner.draw("wall", 2, 2, 2, 4)
    assert planner.model.parameters.floor.read_bytes() == ROOM.read_bytes()
    assert (exits_of(planner), len(planner.model.parameters.strokes)) == ({"east": 0.8}, 1)


def test_undo_takes_back_the_stroke_and_not_a_count_that_was_set_later(planner):
    planner.draw("exit", 0, 2, 0, 4)
    planner.set("count", 40)
    assert len(exits_of(planner)) == 2
    planner.ask("undo")
    assert (exits_of(planner), len(planner.model.agents)) == ({"east": 0.8}, 40)


def test_a_preset_keeps_the_upload_its_strokes_and_its_count(planner):
    planner.draw("exit", 0, 2, 0, 4)
    planner.set("count", 40)
    planner.set("friction", 0.5)
    planner.ask("preset", "paper")
    p = planner.model.parameters
    assert (p.floor.name, len(exits_of(planner)), p.count, p.k_static, p.friction) == (ROOM.name, 2, 40, 2, 0)
    assert "does not set layout, count" in planner.messages


@pytest.mark.parametrize(("first", "then", "layout"), [("", "paper", "hall"), ("paper", "", "room")])
def test_a_preset_does_not_move_a_built_in_plan_from_under_its_strokes(visit, first, then, layout):
    visitor = visit("?scenario=evacuation")
    visitor.ask("preset", first)
    visitor.set("side", 60)
    visitor.draw("wall", 13, 8, 13, 12)
    floor = visitor.model.floor.plan.floor
    visitor.ask("preset", then)
    assert (visitor.model.parameters.layout, visitor.model.floor.plan.floor) == (layout, floor)
    assert visit(visitor.page["address"]).model.parameters == visitor.model.parameters
    before = dict(visitor.model.parameters)
    visitor.ask("undo")
    assert dict(visitor.model.parameters) == before | {"strokes": ()}


def test_each_plan_keeps_its_own_count_closed_exits_and_strokes(visit):
    visitor = visit("?scenario=evacuation&count=30&closed=north&friction=0.25")
    visitor.draw("wall", 13, 8, 13, 12)
    hall = visitor.model.parameters
    visitor.upload("floor", ROOM)
    p = visitor.model.parameters
    assert (p.count, p.closed, p.strokes, p.friction) == (500, (), (), 0.25)
    assert visitor.messages == "What was set for the plan before does not apply to this one: count, closed."
    visitor.set("count", 12)
    visitor.set("layout", "offices")
    assert (visitor.model.parameters.floor, visitor.model.parameters.count) == (None, 500)
    assert visitor.page["plan"]["others"] == [ROOM.name, "hall, with 1 stroke"]
    visitor.ask("plan", "1")
    assert visitor.model.parameters == hall
    visitor.ask("plan", "0")
    assert len(visitor.model.agents) == 12


def test_a_change_that_was_scheduled_for_one_plan_stays_behind_with_it(visit):
    visitor = visit('?scenario=evacuation&changes=[{"time":2,"closed":["north"],"friction":0.5}]')
    assert not visitor.messages
    visitor.upload("floor", ROOM)
    assert visitor.model.parameters.changes == ({"time": 2, "friction": 0.5},)


def test_an_exit_that_is_shut_during_the_run_is_shut_at_that_time_in_its_address_too(visit):
    first = visit("?scenario=evacuation&count=120")
    for _ in range(10):
        first.ask("step")
    through_north = first.model.summary()["exit_north"]
    first.set("closed", "north")
    assert first.model.ticks > 0 and not first.messages
    assert first.finish()["exit_north"] == through_north
    assert visit(first.page["address"]).finish() == first.model.summary()


def test_a_plan_is_still_there_after_a_look_at_another_scenario(planner):
    planner.draw("wall", 2, 2, 2, 4)
    planner.set("friction", 0.25)
    before = planner.model.parameters
    planner.ask("scenario", "boids")
    planner.ask("scenario", "evacuation")
    assert planner.model.parameters == before


def test_a_refused_file_has_no_run_and_what_was_read_is_always_of_the_plan_in_use(planner, tmp_path):
    (bare := tmp_path / "bare.wkt").write_text("POLYGON ((0 0, 5 0, 5 5, 0 0))")
    planner.upload("floor", bare)
    assert planner.page["fault"] == "bare.wkt: has no exit. Choose exit under Draw and drag along a wall."
    assert planner.page["plan"]["read"].startswith("Read from bare.wkt") and not planner.page["playable"]
    planner.ask("plan", "0")
    assert planner.page["plan"]["read"].startswith(f"Read from {ROOM.name}") and not planner.messages
    planner.set("closed", "nowhere")
    assert "nowhere" in planner.page["error"] and "'east' 0.8 m" in planner.page["plan"]["read"]
    planner.set("floor", None)
    assert (planner.page["plan"]["read"], planner.model.parameters.floor) == ("", None)


def test_a_file_that_needs_several_things_can_be_given_them_one_by_one(visit, tmp_path):
    (small := tmp_path / "small.wkt").write_text("POLYGON ((0 0, 4000 0, 4000 4000, 0 4000, 0 0))")
    visitor = visit("?scenario=evacuation")
    visitor.upload("floor", small)
    visitor.set("floor_unit", "mm")
    visitor.set("count", "many")
    assert "whole number" in visitor.page["error"] and "has no exit" in visitor.page["fault"]
    visitor.draw("exit", 4, 1, 4, 1)
    assert "drag from one end" in visitor.page["error"] and visitor.page["plan"]["strokes"] == 0
    visitor.draw("exit", 4, 1, 4, 2)
    visitor.set("count", 10)
    assert not visitor.messages and visitor.finish()["evacuated"] == 10


def test_walls_that_enclose_nothing_are_closed_by_a_stroke(visit, tmp_path):
    drawing = ezdxf.new(units=6)
    drawing.modelspace().add_lwpolyline([(0, 8), (0, 0), (20, 0), (20, 8)], dxfattribs={"layer": "WALL"})
    drawing.saveas(tmp_path / "open.dxf")
    visitor = visit("?scenario=evacuation")
    visitor.upload("floor", tmp_path / "open.dxf")
    assert "A wall can be drawn across a gap" in visitor.page["fault"]
    visitor.draw("wall", 0, 8, 20, 8)
    visitor.draw("exit", 2, 0, 4, 0)
    assert visitor.model.floor.plan.floor.area == pytest.approx(160, rel=0.03)


def test_a_map_with_no_layers_is_not_told_to_give_one_a_role(visit):
    visitor = visit("?scenario=footpaths")
    visitor.upload("site", GARDEN.parent / "cases" / "touching_holes.osm")
    assert "ground" in visitor.page["fault"] and "Layers" not in visitor.page["fault"]


def test_an_address_waits_for_its_upload_and_then_gives_the_same_run(visit):
    first = visit("?scenario=evacuation&friction=0.25&seed=4")
    first.upload("floor", CASES / "own_layer_names.dxf")
    for layer, role in (("PLATTE", "wall"), ("AUSGANG", "exit"), ("PLATTE", "floor")):
        first.ask("role", role, name=layer)
    first.draw("wall", 5, 2, 5, 6)
    first.set("count", 25)
    assert first.model.parameters.layers == ("AUSGANG: exit", "PLATTE: floor")
    second = visit(visit(first.page["address"]).page["address"])  # Reloaded twice.
    assert "'own_layer_names.dxf'" in second.messages
    assert (second.model.parameters.count, second.model.parameters.friction) == (500, 0.25)
    second.upload("floor", CASES / "own_layer_names.dxf")
    assert second.finish() == first.finish()


def test_values_that_wait_for_one_file_do_not_apply_to_another(visit):
    visitor = visit("?scenario=evacuation&count=25&_floor=other.dxf")
    visitor.upload("floor", ROOM)
    assert len(visitor.model.agents) == 500


def test_a_second_file_leaves_the_map_and_its_strokes_and_does_not_follow_to_the_next_map(visit, tmp_path):
    (trips := tmp_path / "trips.csv").write_text("from,to,trips\nWest,East,5\n")
    visitor = visit("?scenario=footpaths")
    visitor.upload("site", GARDEN)
    visitor.draw("entrance", 205, 18, 205, 18)
    visitor.upload("trips", trips)
    p = visitor.model.parameters
    assert (p.site.name, len(p.strokes), p.trips.name) == (GARDEN.name, 1, "trips.csv")
    visitor.upload("site", GARDEN)
    assert visitor.model.parameters.trips is None and p.trips.exists()


def test_a_preset_keeps_trips_that_were_uploaded_for_the_built_in_park(visit, tmp_path):
    (trips := tmp_path / "trips.csv").write_text("from,to,trips\nNorth gate,South gate,5\n")
    visitor = visit("?scenario=footpaths")
    visitor.upload("trips", trips)
    visitor.ask("preset", "triangle")
    assert (visitor.model.parameters.trips.name, visitor.model.parameters.layout) == ("trips.csv", "park")


def test_the_best_new_paths_are_numbered_in_the_picture_of_a_finished_park(visit):
    visitor = visit("?scenario=footpaths")
    visitor.upload("site", GARDEN)
    visitor.finish()
    new = [edge for *_, edge in visitor.model.network().edges(data=True) if edge["new"]]
    lines = {edge["rank"]: shapely.LineString(edge["points"]) for edge in new}
    numbers = {int(text): shapely.Point(x, y) for x, y, text, ringed in visitor.ask("look")["captions"] if ringed}
    assert numbers.keys() == lines.keys() != set()
    assert all(lines[rank].distance(point) < 1e-6 for rank, point in numbers.items())


def test_a_graph_can_be_given_its_columns_and_they_go_with_it(visit, tmp_path):
    (path := tmp_path / "contacts.txt").write_text("a b c d\n1 2 3 4\n1 3 4 5\n")
    visitor = visit("?scenario=epidemic&seeds=1")
    visitor.upload("graph", path)
    visitor.set("columns", "source=c,target=d")
    assert (visitor.messages, len(visitor.model.agents)) == ("", 3)
    visitor.set("graph", None)
    assert (visitor.messages, len(visitor.model.agents)) == ("", 1000)


def test_warnings_stay_in_the_tab_whose_run_gave_them(visit, planner):
    other = visit("?scenario=evacuation")
    planner.set("duration", 5)
    planner.finish()
    other.ask("step")
    assert ["still inside" in warning["text"] for warning in planner.page["warnings"]] == [True]
    assert other.page["warnings"] == []


def test_a_model_with_a_sketch_of_its_own_is_drawn_on_and_undone(visit, tmp_path):
    (tmp_path / "yard.py").write_text(OWN_SKETCH)
    visitor = visit("", {"Yard": f"{tmp_path / 'yard.py'}:Yard"})
    visitor.draw("wall", 0, 0, 1, 0)
    visitor.draw("wall", 0, 0, 0, 2)
    visitor.set("duration", 7)
    assert [line.length for line, _ in visitor.model.marks] == [1, 2]
    visitor.ask("undo")
    assert ([line.length for line, _ in visitor.model.marks], visitor.model.parameters.duration) == ([1], 7)


def test_a_wall_that_would_shut_people_in_is_refused(visit):
    visitor = visit("?scenario=evacuation")
    visitor.draw("wall", 12, 20, 12, -2)
    model = visitor.model
    visitor.draw("wall", 14, 20, 14, -2)
    assert "exit" in visitor.page["error"] and visitor.model is model


def test_the_downloaded_plan_gives_the_same_run_when_it_is_uploaded(visit, planner, tmp_path):
    planner.draw("wall", 15, 2, 15, 8)
    planner.set("count", 60)
    planner.ask("geojson")
    (path := tmp_path / planner.answer.content["file"]).write_bytes(planner.answer.buffers[-1])
    other = visit("?scenario=evacuation")
    other.upload("floor", path)
    assert other.finish() == planner.finish()
    np.testing.assert_equal(other.model.state(), planner.model.state())


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *[("evacuation", {"layout": layout}) for layout in ("hall", "offices")],
        ("evacuation", {"layout": "bottleneck", "count": 75}),
        ("evacuation", {"preset": "paper"}),
        ("footpaths", {}),
        ("footpaths", {"preset": "triangle"}),
        *[("footpaths", {"site": path}) for path in sorted(DATA.glob("parks/*.geojson"))[:1]],
    ],
)
def test_a_plan_is_the_same_after_it_has_been_a_drawing(name, values, tmp_path):
    before = abm.create(name, rng=1, **values)
    sketch = before.sketch()
    (path := tmp_path / "drawing.geojson").write_text(sketch.geojson())
    after = abm.create(name, rng=1, **values | sketch.values | {sketch.parameter: path})
    if name == "evacuation":
        assert after.population.count == before.population.count
        assert [e.width for e in after.floor.plan.exits] == pytest.approx(
            [e.width for e in before.floor.plan.exits], abs=0.01
        )
        assert (after.floor.plan.floor ^ before.floor.plan.floor).area < 0.01
    else:
        assert [e.name for e in after.terrain.entrances] == [e.name for e in before.terrain.entrances]
        assert after.terrain.area == pytest.approx(before.terrain.area, rel=0.02)
        assert after.terrain.paved.sum() == pytest.approx(before.terrain.paved.sum(), rel=0.05)
