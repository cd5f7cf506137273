"""What the picture asks of the server, without a browser."""

from enum import IntEnum

import numpy as np
import pytest

import abm
from abm.registry import find_model, scenarios
from abm.viewer.colouring import coloured
from abm.viewer.inspector import AgentInspector


@pytest.mark.parametrize("name", scenarios())
def test_inspecting_and_colouring_agents_leaves_the_run_as_it_is(visit, name):
    watched, alone = (visit(f"?scenario={name}") for _ in range(2))
    for visitor in (watched, alone):
        visitor.model.step()
    extent = watched.ask("look")["extent"]
    assert watched.ask("pick", [extent[0], extent[2], 1e6, 1e6])["agent"]["values"]
    for column in watched.page["view"]["columns"]:
        assert watched.ask("view", column, name="colour", view=extent)["layers"][-1]["kind"] != "veil"
    for visitor in (watched, alone):
        visitor.model.step()
        visitor.ask("look")
    assert not watched.messages
    np.testing.assert_equal(watched.model.state(), alone.model.state())


@pytest.mark.parametrize("name", scenarios())
def test_every_preset_opens(visit, name):
    for preset in find_model(name).presets.keys() - {"large"}:
        visitor = visit(f"?scenario={name}&preset={preset}")
        assert (visitor.messages, visitor.page["preset"]) == ("", preset)


def test_a_locusts_neighbours_are_those_within_its_rules_ranges(visit):
    visitor = visit("?scenario=locusts&count=2000")
    band = visitor.model.state()
    agent = visitor.ask("pick", [float(band["x"][900]), float(band["y"][900]), 1, 1])["agent"]
    apart = np.hypot(band["x"] - band["x"][900], band["y"] - band["y"][900])
    assert (agent["title"], agent["radii"], len(agent["near"])) == (
        "Locust 901",
        [0.135, 0.3],
        (apart <= 0.3).sum() - 1,
    )


def test_a_dead_agent_keeps_its_name_and_its_last_values(visit):
    visitor = visit("?scenario=wolf-sheep")
    card = visitor.ask("choose", 1)["agent"]
    while "position" in card:
        alive, time, card = card, visitor.model.elapsed, visitor.ask("step")["agent"]
    assert (card["title"], card["values"]) == ("Sheep 1", alive["values"])
    assert card["note"].startswith("It is gone.") and f"at time {time:g}." in card["note"]
    assert 1 not in visitor.model.agents.get("unique_id") and visitor.ask("step")["agent"] == card


def test_the_agents_can_be_gone_through_one_by_one_in_a_circle(visit):
    visitor = visit("?scenario=boids&count=3")
    titles = [visitor.ask("browse", step)["agent"]["title"] for step in (1, 1, 1, 1, -1)]
    assert titles == ["Bird 1", "Bird 2", "Bird 3", "Bird 1", "Bird 3"]


def dots_of(model, column):
    layers = coloured(AgentInspector(model, model.scene()).groups(column), column.rpartition(".")[2], 5)
    return [layer for layer in layers if hasattr(layer, "marker") and len(layer.x)]


def test_coloured_by_one_column_each_class_keeps_a_shape_of_its_own():
    pasture = abm.create("wolf-sheep", rng=1, sheep=30, wolves=7)
    dots = dots_of(pasture, "energy")
    assert [sum(len(each.x) for each in dots if each.marker == marker) for marker in "o^"] == [30, 7]
    sheep = [each for each in dots_of(pasture, "Wolf.energy") if each.marker == "o"]
    assert [(len(each.x), each.colour, each.label) for each in sheep] == [(30, "0.6", "Sheep")]


def test_no_two_categories_share_a_colour_and_each_class_names_its_own():
    Trade, Mood = IntEnum("Trade", [f"T{number}" for number in range(15)]), IntEnum("Mood", ["CALM", "WILD"])

    class Worker(abm.CellAgent):
        state: Trade
        ward: int

    class Dog(abm.CellAgent):
        state: Mood

    class Village(abm.Model):
        def setup(self):
            self.grid = abm.Grid((5, 5))
            Worker.create_agents(self, 15, state=list(Trade), ward=[1000 * (number % 9) for number in range(15)])
            Dog.create_agents(self, 2, state=list(Mood))

        def tick(self):
            pass

    dots = dots_of(Village(rng=1), "state")
    assert len({each.colour for each in dots}) == 17
    assert [each.label for each in dots[-3:]] == ["Worker state t14", "Dog state calm", "Dog state wild"]
    assert len({each.colour for each in dots_of(Village(rng=1), "ward") if "ward" in each.label}) == 9


@pytest.mark.parametrize(
    ("request_", "label"),
    [
        ({"do": "set", "name": "wolves", "value": "20"}, "wolves = 160"),
        ({"do": "seed", "value": "2"}, "seed 1"),
        ({"do": "reset"}, "the same settings"),
        ({"do": "preset", "value": "small"}, "no preset; sheep = 240; wolves = 160; side = 50; and 1 more"),
    ],
)
def test_the_ghost_says_what_the_run_before_had(visit, request_, label):
    visitor = visit("?scenario=wolf-sheep")
    visitor.ask("step")
    visitor.ask(**request_)
    assert visitor.page["view"]["ghost"] == label


@pytest.mark.parametrize(
    "request_",
    [
        {"do": "pick", "value": ["a", 1, 2, 3]},
        {"do": "look", "view": [0, float("inf"), 0, 1]},
        {"do": "view", "name": "speed", "value": 1e9},
        {"do": "draw", "name": "wall", "value": [1, 2], "reach": 1},
        {"do": "draw", "name": "roof", "value": [1, 2, 3, 4], "reach": 1},
        {"do": "draw", "name": "wall", "value": [-5, 16.5, 40, 1], "reach": None},
        {"do": "role", "name": "A-WALL", "value": "wall"},
        {"do": "plan", "value": "0"},
        {"do": "results"},
    ],
)
def test_a_request_that_makes_no_sense_changes_nothing(visit, request_):
    visitor = visit("?scenario=evacuation")
    model = visitor.model
    visitor.ask(**request_)
    assert visitor.page["error"] and "Error" not in visitor.page["error"] and visitor.model is model
