import http.client
import re
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import abm
from abm.drawing.projection import Camera, flattened
from abm.registry import scenarios
from benchmarks.browser import Tab, served

VICSEK = Path(__file__).parents[3] / "examples" / "vicsek.py"
TAB_LIMIT = 3


@pytest.fixture(scope="module")
def flock(tmp_path_factory):
    (path := tmp_path_factory.mktemp("served") / "flock.py").write_text(VICSEK.read_text())
    return path


@pytest.fixture(scope="module")
def server(flock):
    with served("-m", "abm", "serve", f"{flock}:Vicsek", "--port", "0", "--max-models", str(TAB_LIMIT)) as (address, _):
        yield address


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
    for panel in shared_tab.page.locator(".abm-panels [aria-pressed=true]").all()[::-1]:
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
    expect(tab.page.get_by_label("noise", exact=True)).to_have_value("1")
    tab.type("Seed", "abc")
    expect(tab.page.locator(".abm-error")).to_contain_text("seed")
    expect(tab.page.get_by_label("Seed")).to_have_value("1")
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
    expect(tab.page.locator(".abm-ghost")).to_contain_text("the run before: wolves = 160")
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
    tab = open_tab(f"/?scenario=footpaths&site={VICSEK}")
    expect(tab.page.locator(".abm-notice")).to_contain_text("site must be uploaded")
    expect(tab.page.locator(".abm-showing-footpaths")).to_be_visible()


def test_a_saved_file_is_loaded_again_and_its_errors_name_their_lines(tab, flock):
    tab.choose("Vicsek")
    tab.press("Rule")
    source, error = VICSEK.read_text(), tab.page.locator(".abm-error")
    line = source[: source.index("self.position +=")].count("\n") + 1
    try:
        flock.write_text(source.replace("self.position +=", "self.position += +="))
        expect(error).to_contain_text(f"flock.py, line {line}: SyntaxError")
        tab.press("Reset")
        play_for(tab, 3)
        expect(error).to_contain_text("this is the code from before")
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
    expect(late.page.get_by_role("button", name="Play")).to_be_enabled()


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


def test_a_tab_lives_through_slow_work_and_a_lost_connection_while_another_plays_on(tab, open_tab, flock):
    """The set-up holds the interpreter, as the compiler does, until a file lets it go on."""
    gate = flock.with_name("gate")
    slow = f"p = self.parameters\n        while p.count == 77 and not __import__('os').path.exists({str(gate)!r}): sum(range(10**5))\n        self.space"  # noqa: E501
    try:
        flock.write_text(VICSEK.read_text().replace("p = self.parameters\n        self.space", slow))
        other = open_tab()
        other.settle()
        other.type("count", 77)
        other.press("Step")
        expect(other.page.locator(".abm-wait")).to_contain_text(re.compile(r"Setting up\. \d+ s"))
        other.page.evaluate("solara.debug.dropConnection()")
        other.page.wait_for_function("solara.debug.reconnectCount > 0")
        play_for(tab, 5)
        gate.touch()
        expect(other.screen).to_have_attribute("data-time", re.compile("[12]"))
        expect(other.page.get_by_label("count", exact=True)).to_have_value("77")
        expect(other.page.get_by_text("Could not restore session")).to_be_hidden()
    finally:
        gate.touch()
        flock.write_text(VICSEK.read_text())


def test_a_model_with_no_measure_shows_no_chart(tab, flock):
    tab.choose("Vicsek")
    expect(tab.page.locator(".abm-chart")).to_be_visible()
    try:
        flock.write_text(VICSEK.read_text().partition("    def measure")[0])
        expect(tab.page.locator(".abm-chart")).to_be_hidden()
        expect(tab.page.get_by_role("button", name="Curves")).to_have_count(0)
        tab.press("Step")
        expect(tab.page.locator(".abm-clock")).to_have_text("now 2 ticks")
    finally:
        flock.write_text(VICSEK.read_text())


def test_with_the_keyboard_alone_one_can_pick_follow_and_pan(tab):
    def middle():
        return np.reshape(tab.box()["view"], (2, 2)).mean(axis=1)

    tab.choose("boids")
    keys, title = tab.page.keyboard, tab.page.locator(".abm-agent b")
    tab.page.get_by_role("button", name="Reset").focus()
    for key in ("Tab", "ArrowRight", "ArrowRight", "ArrowUp", "Enter"):
        keys.press(key)
    places, step = abm.create("boids", rng=1).state()["position"], 20 * 100 / tab.box()["width"]
    nearest = int(np.hypot(*(places - (50 + 2 * step, 50 + step)).T).argmin())
    expect(title).to_have_text(f"Bird {nearest + 1}")
    keys.press("n")
    expect(title).to_have_text(f"Bird {nearest + 2}")
    keys.press("f")
    expect(tab.page.get_by_role("button", name="Follow")).to_have_attribute("aria-pressed", "true")
    assert middle() == pytest.approx(places[nearest + 1], abs=0.01)
    keys.press("ArrowLeft")
    assert middle() == pytest.approx(places[nearest + 1] - (20 * np.ptp(tab.box()["view"][:2]) / tab.box()["width"], 0))
    keys.press("Escape")
    expect(title).to_have_count(0)
    keys.press("0")
    assert tab.box()["view"] == [0, 100, 0, 100]


@pytest.mark.parametrize(("width", "height", "least"), [(390, 844, 250), (768, 1024, 340), (844, 390, 200)])
def test_on_a_small_screen_the_picture_keeps_its_size_and_is_seen_with_any_slider(tab, width, height, least):
    tab.choose("wolf-sheep")
    usual = tab.page.viewport_size
    tab.page.set_viewport_size({"width": width, "height": height})
    try:
        side = tab.box()["width"]
        assert tab.screen.evaluate("canvas => canvas.getBoundingClientRect().height == canvas.height")  # Not resampled.
        assert side > least and tab.screen.bounding_box()["y"] < 60
        tab.stroke((25, 25))
        expect(tab.page.locator(".abm-agent")).to_be_in_viewport()
        tab.press("Rule")
        expect(tab.page.locator(".abm-rule")).to_be_in_viewport()
        (slider := tab.page.get_by_label("regrowth slider")).scroll_into_view_if_needed()
        for part in (slider, tab.screen, tab.page.locator(".abm-chart"), tab.page.get_by_role("button", name="Play")):
            expect(part).to_be_in_viewport(ratio=0.95)
        assert tab.box()["width"] == side
        assert tab.page.locator(".abm-page").evaluate("page => page.scrollWidth") <= width
    finally:
        tab.page.set_viewport_size(usual)


def test_two_fingers_zoom(tab):
    tab.choose("boids")
    (x, y), touch = tab.pixel(50, 50), tab.page.context.new_cdp_session(tab.page)
    for kind, apart in (("touchStart", 20), ("touchMove", 40), ("touchMove", 60), ("touchEnd", 0)):
        points = [{"x": x + side * apart, "y": y, "id": side + 1} for side in (-1, 1) if apart]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert np.ptp(tab.box()["view"][2:]) == pytest.approx(100 / 3, rel=0.05)
