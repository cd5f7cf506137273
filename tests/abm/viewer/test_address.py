"""An address gives the run that it was copied from, and a faulty one gives as much of it as can be had."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.registry import find_model, scenarios
from abm.viewer.address import Address
from abm.viewer.choices import Choices

NAMES = ["seed", "preset", "count", "closed", "changes", "floor", "_floor", "_", ""]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("daphnia", {"lights": "[[-1, 0], [1, 0]]", "avoidance": "simple", "noise": "1e-5"}),
        ("evacuation", {"closed": "north", "door_capacity": "none", "binary": "yes"}),
        (
            "footpaths",
            {"patches": '[{where = "POLYGON ((0 0, 50 0, 50 50, 0 0))", intensity = 0.5}]', "method": "stationary"},
        ),
    ],
)
def test_any_value_survives_the_address_and_its_own_field(visit, name, values):
    first = visit(f"?scenario={name}&seed=9&_speed=-2")
    for item in values.items():
        first.set(*item)
        assert not first.messages
    second = visit(first.page["address"])
    assert (second.model.parameters, second.model.seed, second.session.speed) == (first.model.parameters, 9, -2)
    assert second.page == first.page
    for parameter in values:
        second.set(parameter, second.controls[parameter])
    assert (second.messages, second.model.parameters) == ("", first.model.parameters)


@pytest.mark.parametrize("name", scenarios())
def test_an_address_that_is_copied_after_live_changes_gives_the_same_run(visit, name):
    first = visit(f"?scenario={name}")
    live = [control for control in first.page["controls"] if control["live"] and control["stops"]]
    for control in (live * 2)[:2]:
        first.ask("step")
        first.set(control["name"], control["stops"][control["stop"] - 1 if control["stop"] else 1])
    first.ask("step")
    second = visit(first.page["address"])
    while second.model.ticks < first.model.ticks:
        second.model.work(first.model.ticks - second.model.ticks)
    assert (second.messages, bool(second.page["changes"])) == ("", bool(live))
    assert second.model.parameters == first.model.parameters
    np.testing.assert_equal(second.model.state(), first.model.state())


@pytest.mark.parametrize(
    ("faulty", "words"),
    [
        ("fbclid=IwAR0&utm_source=mail", "'fbclid' in the address is left out"),
        ("cuont=3", "Did you mean 'count'"),
        ("friction=0.75&friction=0", "twice"),
        ("friction=7", "(0 to 1)"),
        ("preset=nothing", "unknown preset"),
        ("_colour=nothing", "unknown column"),
        ("_zoom=2", "unknown part of the view"),
        ("floor=plan.txt", "must be uploaded"),
        ("closed=nowhere", "closed is left out"),
        ("layers=A:wall", "layers is left out"),
        ("layers=A:wall&floor_unit=mm&closed=nowhere&delay_spread=1&delay=2", "floor_unit is left out"),
        ("changes=[3]", "changes is left out"),
    ],
)
def test_one_faulty_part_is_told_of_and_the_others_still_count(visit, faulty, words):
    visitor = visit(f"?{faulty}&scenario=evacuation&seed=5&count=40&_speed=2")
    p = visitor.model.parameters
    assert (p.count, visitor.model.seed, visitor.session.speed, p.delay_spread) == (40, 5, 2, "delay" in faulty)
    assert words in " ".join(visitor.page["notices"]) and "--" not in visitor.messages


@pytest.mark.parametrize(
    ("search", "words"),
    [
        ("", ""),
        ("?fbclid=IwAR0", "'fbclid'"),
        ("?senario=boids", "Did you mean 'scenario'"),
        ("?scenario=examples/vicsek.py:Vicsek", "unknown scenario"),
        ("?" + "x" * 30_000, "longer than"),
    ],
    ids=range(5),
)
def test_an_address_with_no_usable_scenario_opens_the_gallery(visit, search, words):
    visitor = visit(search)
    assert visitor.page["gallery"] and not visitor.session.is_open
    assert words in visitor.messages and bool(words) == bool(visitor.messages)


def test_a_released_address_with_values_and_no_scenario_still_opens_the_first(visit):
    visitor = visit("?count=12&seed=3")
    assert (visitor.page["scenario"], visitor.model.parameters.count) == ("ant-trail", 12)


@given(st.lists(st.tuples(st.sampled_from(NAMES), st.text('01a&=%+_-.,:"[]{}\0é'))))
def test_any_address_is_read_without_an_error_and_names_no_file(pairs):
    address = Address.split("?" + "&".join(map("=".join, pairs)))
    choices = address.read_for(Choices("evacuation", find_model("evacuation")))
    assert not choices.with_values(address.values).files()
