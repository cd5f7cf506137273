import http.client
import json
import os
import re
import time
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

import abm
from abm.drawing.projection import Camera, flattened
from abm.registry import scenarios
from benchmarks.browser import PATIENCE, Tab, browser, chromium, served

pytestmark = pytest.mark.skipif(not chromium() and not os.environ.get("CI"), reason="needs Chromium on the PATH")
VICSEK = Path(__file__).parents[3] / "examples" / "vicsek.py"
GARDEN = Path(__file__).parents[2] / "scenarios" / "footpaths" / "garden.geojson"
HALL = "########\n#PP....E\n#PP....#\n########\n"
TAB_LIMIT = 3
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def flock(tmp_path_factory):
    (path := tmp_path_factory.mktemp("served") / "flock.py").write_text(VICSEK.read_text())
    return path


@pytest.fixture(scope="module")
def server(flock):
    with served("-m", "abm", "serve", f"{flock}:Vicsek", "--port", "0", "--max-models", str(TAB_LIMIT)) as (address, _):
        yield address


@pytest.fixture(scope="module")
def window():
    with browser() as opened:
        yield opened


@pytest.fixture
def open_tab(window, server, shared_tab):
    tabs = []

    def opened(search=""):
        tabs.append(Tab(window, server, search))
        return tabs[-1]

    yield opened
    for tab in tabs:
        if not tab.page.is_closed():
            tab.close()


@pytest.fixture(scope="module")
def shared_tab(window, server):
    return Tab(window, server)


@pytest.fixture
def tab(shared_tab):
    shared_tab.choose("robot-ring")  # So that whatever a test chooses starts afresh.
    yield shared_tab
    for panel in shared_tab.page.locator(".abm-stage > .abm-bar:first-child [aria-pressed=true]").all()[::-1]:
        panel.click()
    faults, shared_tab.faults[:] = shared_tab.faults[:], []
    assert not faults


def time_of(tab):
    return float(tab.screen.get_attribute("data-time"))


def play_for(tab, frames):
    tab.press("Play")
    tab.wait_for_frame(tab.frames() + frames)
    tab.press("Pause")
    expect(tab.page.get_by_role("button", name="Play")).to_be_visible()
    tab.settle()


def downloaded(tab, folder):
    tab.press("Run to the end")
    with tab.page.expect_download() as download:
        tab.press("Download results")
    zipfile.ZipFile(download.value.path()).extractall(folder)
    return abm.load(folder)


@pytest.mark.parametrize("name", ["Vicsek", *scenarios()])
def test_every_model_loads_plays_and_changes_with_no_internet(tab, name):
    tab.choose(name)
    before = tab.pixels()
    tab.press("Play")
    tab.wait_for_frame(tab.frames() + 4)
    assert tab.pixels() != before
    expect(tab.page.locator(".abm-error")).to_have_count(0)


def test_a_bad_value_shows_its_message_as_text_and_the_page_lives_on(tab):
    tab.choose("Vicsek")
    tab.type("noise", "<b>loud</b>")
    expect(tab.page.locator(".abm-error")).to_contain_text("'<b>loud</b>' is not a number")
    tab.page.get_by_label("noise slider").press("End")
    expect(tab.page.get_by_label("noise", exact=True)).to_have_value("4")
    expect(tab.page.locator(".abm-error")).to_have_count(0)


def test_the_answer_to_one_change_does_not_wipe_what_is_being_typed(tab):
    field = tab.page.get_by_label("pause", exact=True)
    field.fill("2.5")
    tab.page.get_by_label("evaporation slider").evaluate(
        "slider => { slider.value = 0; slider.dispatchEvent(new Event('change')); }"
    )
    expect(tab.page.get_by_label("evaporation", exact=True)).to_have_value("0")
    assert field.input_value() == "2.5"
    tab.type("pause", "2,50")
    expect(field).to_have_value("2.5")  # As the server has read it.
    tab.page.get_by_label("evaporation slider").press("ArrowRight")
    expect(tab.page.get_by_label("evaporation", exact=True)).not_to_have_value("0")


def test_two_tabs_have_their_own_models(tab, open_tab):
    tab.choose("Vicsek")
    other = open_tab()
    other.wait_for_frame(1)
    start = other.pixels()
    tab.press("Play")
    tab.wait_for_frame(tab.frames() + 5)
    assert other.pixels() == start
    other.press("Play")
    other.wait_for_frame(5)
    tab.wait_for_frame(tab.frames() + 2)
    other.press("Pause")
    other.settle()
    other.press("Reset")
    other.page.wait_for_function("start => document.querySelector('canvas').toDataURL() == start", arg=start)
    assert not other.faults


def test_a_floor_plan_goes_up_and_its_results_come_down(tab, tmp_path):
    def upload(content):
        file = {"name": "hall.txt", "mimeType": "text/plain", "buffer": content}
        tab.page.get_by_label("floor", exact=True).set_input_files(file)

    tab.choose("evacuation")
    error = tab.page.locator(".abm-error")
    upload(b"#" * 16_000_100)
    expect(error).to_contain_text("limit of 16 MB")
    upload(HALL.replace("....E", "..?.E").encode())
    expect(error).to_contain_text("line 2")
    assert error.inner_text().count("/") == 0
    upload(HALL.encode())
    expect(error).to_have_count(0)
    expect(tab.page.locator(".abm-findings")).to_contain_text("4, as marked")
    expect(tab.page.get_by_label("count", exact=True)).to_have_value("4")
    expect(tab.page.locator(".abm-speed")).to_contain_text("1 s a second")
    assert "hall" not in tab.page.url
    assert downloaded(tab, tmp_path).summary()["evacuated"] == 4


def test_a_park_goes_up_and_its_paths_come_down(tab, tmp_path):
    tab.choose("footpaths")
    tab.page.get_by_label("site", exact=True).set_input_files(GARDEN)
    expect(tab.page.locator(".abm-file").first).to_have_text(GARDEN.name)
    run = downloaded(tab, tmp_path)
    assert (tmp_path / run.parameters["site"]).read_bytes() == GARDEN.read_bytes()
    assert run.summary()["arrived"] > 0.99
    assert json.loads((tmp_path / "paths.geojson").read_bytes())["features"]


def test_the_wheel_zooms_about_the_pointer_and_a_drag_pans(tab):
    tab.choose("boids")
    pointer = tab.pixel(30, 60)
    tab.page.mouse.move(*pointer)
    tab.page.mouse.wheel(0, -700)
    expect(tab.page.get_by_label("Show all")).to_be_visible()
    left, right, bottom, top = tab.box()["view"]
    assert top - bottom < 30 and tab.pixel(30, 60) == pytest.approx(pointer, abs=5)
    tab.stroke((30, 60), (25, 62))
    assert tab.box()["view"] == pytest.approx([left + 5, right + 5, bottom - 2, top - 2], abs=0.2)
    tab.press("Show all")
    assert tab.box()["view"] == [0, 100, 0, 100]


def test_a_click_shows_an_agents_values_and_neighbours_and_the_view_follows_it(tab):
    tab.choose("boids")
    places = abm.create("boids", rng=1).state()["position"]
    apart = np.hypot(*((places - places[7] + 50) % 100 - 50).T)
    tab.stroke(tuple(places[7]))
    card = tab.page.locator(".abm-agent")
    expect(card).to_contain_text(f"{places[7, 0]:.5g}")
    expect(card).to_contain_text(f"Neighbours: {(apart <= 5).sum() - 1} within 5.")
    tab.press("Follow")
    play_for(tab, 10)
    now = [float(part) for part in re.search(r"position\s*\((.*?),\s*(.*?)\)", card.inner_text()).groups()]
    assert "Bird 8" in card.inner_text() and np.hypot(*(now - places[7])) > 3
    assert np.reshape(tab.box()["view"], (2, 2)).mean(axis=1) == pytest.approx(now, abs=0.01)


def test_agents_take_the_colours_of_a_column(tab):
    def colour_at(x, y):
        read = "(canvas, [x, y]) => { const at = canvas.getBoundingClientRect(); return [...canvas.getContext('2d').getImageData(x - at.x, y - at.y, 1, 1).data]; }"  # noqa: E501
        return "#{:02X}{:02X}{:02X}".format(*tab.screen.evaluate(read, tab.pixel(x, y)))

    tab.choose("schelling")
    red = next(one for one in abm.create("schelling", rng=1).agents if one.group == 1).cell.coordinate
    tab.press("Colours")
    assert colour_at(*red) == abm.drawing.scene.VERMILION
    tab.page.get_by_label("Colour agents by").select_option("happy")
    tab.page.wait_for_url(re.compile("_colour=happy"))
    tab.settle()
    assert colour_at(*red) == abm.drawing.scene.BLUE  # Nobody is happy yet.


def test_the_panel_shows_the_rule_that_runs(tab):
    tab.choose("locusts")
    tab.press("Rule")
    expect(tab.page.locator(".abm-rule")).to_contain_text("def march(self)")
    expect(tab.page.locator(".abm-rule")).to_contain_text("tuned kernel")
    tab.choose("wolf-sheep")
    expect(tab.page.locator(".abm-rule")).to_contain_text("self.random.choice(prey).remove()")


def test_the_slowest_speed_plays_a_tick_a_frame(tab):
    tab.page.get_by_label("Speed", exact=True).press("Home")
    expect(tab.page.locator(".abm-speed")).to_contain_text("0.16 s a second")
    began = time.monotonic()
    play_for(tab, 6)
    assert 0 < time_of(tab) <= 0.16 * (time.monotonic() - began) + 0.1


def test_curves_can_be_chosen_and_the_run_before_stays_as_a_ghost(tab):
    tab.choose("wolf-sheep")
    chart = tab.page.locator(".abm-chart")
    expect(chart).to_have_attribute("data-curves", "sheep,wolves,grass")
    tab.press("Curves")
    tab.page.get_by_label("curve grass").uncheck()
    expect(chart).to_have_attribute("data-curves", "sheep,wolves")
    play_for(tab, 8)
    expect(chart).to_have_attribute("data-ghost", "false")
    tab.type("wolves", 20)
    expect(chart).to_have_attribute("data-ghost", "true")
    tab.choose("boids")
    expect(chart).to_have_attribute("data-ghost", "false")


def test_the_address_brings_back_what_was_set(open_tab):
    tab = open_tab("/?scenario=army-ants&preset=lanes&seed=7")
    tab.type("count", 30)
    tab.type("goal_weight", "0,5")
    tab.page.wait_for_url(re.compile(r"scenario=army-ants&preset=lanes&seed=7&count=30&goal_weight=0.5$"))
    tab.settle()
    before = tab.pixels()
    tab.page.reload()
    expect(tab.page.get_by_label("goal_weight", exact=True)).to_have_value("0.5")
    tab.settle()
    assert tab.pixels() == before


def test_an_address_that_names_a_file_is_refused_and_the_page_opens(open_tab):
    tab = open_tab(f"/?scenario=footpaths&site={GARDEN}")
    expect(tab.page.locator(".abm-error")).to_contain_text("site must be uploaded")
    expect(tab.page.locator(".abm-showing-Vicsek")).to_be_visible()


def test_a_saved_file_is_loaded_again_and_its_errors_name_their_lines(tab, flock):
    tab.choose("Vicsek")
    tab.press("Rule")
    source, error = VICSEK.read_text(), tab.page.locator(".abm-error")
    line = source[: source.index("self.position +=")].count("\n") + 1
    try:
        flock.write_text(source.replace("self.position +=", "self.position += +="))
        expect(error).to_contain_text(f"flock.py, line {line}: SyntaxError")
        play_for(tab, 3)
        flock.write_text(source.replace("heading = self.rng", "heading = self.gnr"))
        expect(error).to_contain_text("AttributeError")
        assert re.search(r"flock.py, line \d+", error.inner_text()) and str(flock.parent) not in error.inner_text()
        flock.write_text(
            source.replace("+= p.speed *", f"+= 0 * {time.time_ns() % 10**9} *")
        )  # No cache has this rule.
        expect(tab.page.locator(".abm-rule")).to_contain_text("self.position += 0 *")
        expect(error).to_have_count(0)
        tab.stroke((8, 8))
        place = re.search(r"position\s*\(.*?\)", tab.page.locator(".abm-agent").inner_text(), re.S)[0]
        tab.press("Step")
        expect(tab.page.locator(".abm-wait")).to_contain_text("Compiling")
        expect(tab.screen).to_have_attribute("data-time", re.compile("[12]"))
        assert place in tab.page.locator(".abm-agent").inner_text()
    finally:
        flock.write_text(source)


def drawn(tab, path):
    with tab.page.expect_download() as download:
        tab.press("Download GeoJSON")
    download.value.save_as(path)
    return path


def test_walls_and_exits_are_drawn_erased_and_downloaded(tab, tmp_path):
    tab.choose("evacuation")
    tab.press("Draw")
    tab.press("wall")
    tab.stroke((13, 8), (13, 16))
    tab.press("exit")
    tab.stroke((14, 18.2), (17, 17.8))
    tab.press("erase")
    tab.stroke((5.4, -0.3))
    tab.stroke((13, 11), (13, 12))
    tab.stroke((7.5, 18.3))
    tab.press("Undo")
    tab.press("wall")
    tab.stroke((5, 17), (9, 13)), tab.stroke((9, 13), (12.9, 15))
    expect(tab.page.locator(".abm-error")).to_have_count(0)
    plan = abm.create("evacuation", floor=drawn(tab, tmp_path / "hall.geojson")).floor.plan
    assert {exit.name: exit.width for exit in plan.exits} == pytest.approx(
        {"main": 2, "north": 1, "drawn 1": 3}, abs=0.1
    )
    assert shapely.contains_xy(plan.floor, 13, [7, 9, 11.5, 14, 17]).tolist() == [True, False, True, False, True]


def test_an_entrance_and_a_wall_are_drawn_in_a_park(tab, tmp_path):
    tab.choose("footpaths")
    tab.press("Draw")
    tab.press("entrance")
    tab.stroke((122, 72))
    expect(tab.page.locator(".abm-error")).to_contain_text("water")
    tab.stroke((60, 20))
    tab.press("wall")
    tab.stroke((30, 10), (30, 40))
    tab.press("erase")
    tab.stroke((50, 78))
    site = abm.create("footpaths", site=drawn(tab, tmp_path / "park.geojson")).terrain.site
    assert site.buildings.is_empty and site.fences.bounds[0] == pytest.approx(30, abs=0.5)
    assert [tuple(each.point.coords[0]) for each in site.entrances if "drawn" in each.name] == [
        pytest.approx((60, 20), abs=0.5)
    ]


def test_a_full_server_says_so_and_has_room_again_when_a_tab_closes(open_tab):
    others = [open_tab() for _ in range(TAB_LIMIT - 1)]
    for other in others:
        other.settle()
    late = open_tab()
    expect(late.page.locator(".abm-error")).to_contain_text(f"at most {TAB_LIMIT} models")
    others[0].close()
    for _ in range(50):
        if not late.page.locator(".abm-error").count():
            break
        late.page.get_by_role("button", name="Try again").evaluate_all("found => found.forEach(one => one.click())")
        late.page.wait_for_timeout(200)
    expect(late.page.locator(".abm-showing-Vicsek")).to_be_visible()


def test_the_server_refuses_other_names_and_other_sites(server):
    def status(**headers):
        connection = http.client.HTTPConnection(server.removeprefix("http://"))
        connection.request(
            "GET", "/jupyter/api/kernels/k/channels?session_id=s" if "Upgrade" in headers else "/", headers=headers
        )
        with closing(connection):
            return connection.getresponse().status

    socket = {
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
    }
    assert (status(), status(Host="localhost:1"), status(Host="rebound.example")) == (200, 200, 403)
    assert [status(Origin=origin, **socket) for origin in (server, "http://other.example", "null")] == [101, 403, 403]


def test_a_view_in_three_dimensions_turns_with_the_mouse_and_its_agents_can_be_picked(tab):
    tab.choose("school")
    before, (x, y) = tab.pixels(), tab.pixel(0, 0)
    tab.page.mouse.move(x, y)
    tab.page.mouse.down()
    tab.page.mouse.move(x + 75, y + 20, steps=5)
    tab.page.mouse.up()
    tab.settle()
    assert tab.pixels() != before
    scene = flattened(abm.create("school", rng=1).scene(), Camera(0, 30))
    outermost = int(np.argmax(scene.places[0]))
    tab.stroke([along[outermost] for along in scene.places])
    expect(tab.page.locator(".abm-agent b")).to_have_text(f"Fish {outermost + 1}")


def test_a_reference_and_a_member_of_a_group_can_be_followed(tab):
    tab.choose("town")
    town = abm.create("town", rng=1)
    person = town.agents[-1]
    tab.stroke([along[-1] for along in town.scene().places])
    for title in (f"Household {person.home.unique_id}", f"Person {person.home.members[0].unique_id}"):
        tab.press(title)
        expect(tab.page.locator(".abm-agent b")).to_have_text(title)
