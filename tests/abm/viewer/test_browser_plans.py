"""A first visit and a planner's work, in a browser, on a server that was started with no model's name."""

import json
import re
import zipfile
from pathlib import Path

import pytest
import shapely
from playwright.sync_api import expect

import abm
from abm.registry import scenarios
from benchmarks.browser import Tab, served

CASES = Path(__file__).parents[2] / "scenarios" / "evacuation" / "cases"
GARDEN = Path(__file__).parents[2] / "scenarios" / "footpaths" / "garden.geojson"
HALL = "########\n#PP....E\n#PP....#\n########\n"
_NOTE_PROGRESS = """window.told = "";
    new MutationObserver(() => told += document.querySelector(".abm-wait")?.textContent)
    .observe(document.body, {subtree: true, childList: true, characterData: true})"""


@pytest.fixture(scope="module")
def server():
    with served("-m", "abm", "serve", "--port", "0") as (address, _):
        yield address


@pytest.fixture(scope="module")
def shared_tab(window, server):
    return Tab(window, server, size=(1280, 800))


@pytest.fixture
def tab_on(shared_tab, server):
    """Each test has a new visit in one tab, whose browser has the scripts already."""

    def opened(scenario):
        shared_tab.page.goto(f"{server}/?scenario={scenario}")
        shared_tab.settle()
        return shared_tab

    yield opened
    faults, shared_tab.faults[:] = shared_tab.faults[:], []
    assert not faults


def result_of(tab, name):
    tab.press("Run to the end")
    found = tab.page.locator(f".abm-summary dt:text-is('{name}') + dd")
    expect(found).to_be_in_viewport(ratio=1)
    return found.inner_text()


def downloaded(tab, folder):
    if not tab.page.locator(".abm-summary").count():
        tab.press("Run to the end")
    with tab.page.expect_download() as download:
        tab.press("Download results")
    zipfile.ZipFile(download.value.path()).extractall(folder)
    return abm.load(folder)


def test_a_first_visit_opens_on_the_gallery_and_back_leads_there_again(shared_tab, server):
    if (tab := shared_tab).page.url != f"{server}/":
        tab.page.goto(server)
    pictures = tab.page.locator(".abm-tile img")
    expect(pictures).to_have_count(len(scenarios()))
    widths = pictures.evaluate_all("all => Promise.all(all.map(one => one.decode().then(() => one.naturalWidth)))")
    assert set(widths) == {320}
    expect(pictures.last).to_be_in_viewport(ratio=1)
    tab.page.get_by_role("link", name="schelling").press("Enter")
    tab.page.wait_for_url(re.compile("scenario=schelling"))
    tab.press("Step")
    expect(tab.screen).to_have_attribute("data-time", "1")
    tab.page.go_back()
    expect(pictures.first).to_be_visible()
    tab.page.go_forward()
    expect(tab.page.locator(".abm-clock")).to_be_visible()
    assert tab.screen.get_attribute("data-time") == "1" and not tab.faults


def test_a_floor_plan_goes_up_and_its_results_come_down(tab_on, tmp_path):
    def upload(content):
        file = {"name": "hall.txt", "mimeType": "text/plain", "buffer": content}
        tab.page.get_by_label("floor", exact=True).set_input_files(file)

    tab = tab_on("evacuation")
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
    assert tab.page.url.endswith("&_floor=hall.txt")
    assert downloaded(tab, tmp_path).summary()["evacuated"] == 4


def test_a_park_goes_up_and_its_paths_come_down(tab_on, tmp_path):
    tab = tab_on("footpaths")
    tab.page.get_by_label("site", exact=True).set_input_files(GARDEN)
    expect(tab.page.locator(".abm-file").first).to_have_text(GARDEN.name)
    assert result_of(tab, "new_length").endswith(" m")
    rows, shapes = tab.page.locator(".abm-table tr:has(td)"), json.loads(tab.screen.get_attribute("data-legend"))
    expect(rows.first).to_be_in_viewport()
    shape_of = {key["text"]: key["shape"] for key in shapes}
    assert [shape_of[text] for text in ("fence", "entrance", "new path, numbered by worth")] == ["line", "s", "line"]
    tab.page.evaluate(_NOTE_PROGRESS)
    run = downloaded(tab, tmp_path)
    assert "step 2 of 3" in tab.page.evaluate("told")
    assert rows.count() == len((tmp_path / "new_paths.csv").read_text().splitlines()) - 1
    assert (tmp_path / run.parameters["site"]).read_bytes() == GARDEN.read_bytes()
    assert run.summary()["arrived"] > 0.99
    assert json.loads((tmp_path / "paths.geojson").read_bytes())["features"]


def drawn(tab, path):
    with tab.page.expect_download() as download:
        tab.press("Download GeoJSON")
    download.value.save_as(path)
    return path


def test_walls_and_exits_are_drawn_erased_and_downloaded(tab_on, tmp_path):
    tab = tab_on("evacuation")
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


def test_an_entrance_and_a_wall_are_drawn_in_a_park(tab_on, tmp_path):
    tab = tab_on("footpaths")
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


def test_after_a_stroke_an_exit_still_has_its_declared_width(tab_on):
    tab = tab_on("evacuation")
    tab.upload("floor", CASES / "declared_width.geojson")
    tab.press("Draw")
    tab.press("wall")
    tab.stroke((2, 2), (2, 4))
    tab.page.get_by_label("Preset").select_option("calibrated")
    tab.page.wait_for_url(re.compile("preset=calibrated.*strokes="))
    seconds, unit = result_of(tab, "evacuation_time").split()
    assert (float(seconds), unit) == (pytest.approx(500 / (1.66 * 0.8 + 0.34), rel=0.02), "s")
    tab.page.locator(".abm-more").click()
    tab.type("duration", 10)
    assert result_of(tab, "remaining").endswith("people")
    expect(tab.page.locator(".abm-warning", has_text="still inside after 10 s")).to_be_in_viewport(ratio=1)


def test_a_file_with_its_own_layer_names_is_given_roles_in_the_page(tab_on):
    tab = tab_on("evacuation")
    tab.upload("floor", CASES / "own_layer_names.dxf")
    error = tab.page.locator(".abm-error")
    expect(error).to_contain_text("has no floor. Under Layers, give")
    assert all(name in tab.screen.get_attribute("data-legend") for name in ("PLATTE", "AUSGANG"))
    tab.page.get_by_label("role of PLATTE").select_option("floor")
    expect(error).to_contain_text("has no exit")
    assert "--" not in tab.page.locator(".abm-model").inner_text()
    tab.page.get_by_label("role of AUSGANG").select_option("exit")
    expect(error).to_have_count(0)
    assert result_of(tab, "evacuated") == "500 people"


def test_a_floor_with_no_exit_is_given_one_with_the_keyboard(tab_on):
    tab = tab_on("evacuation")
    room = {"name": "room.wkt", "mimeType": "text/plain", "buffer": b"POLYGON ((0 0, 20 0, 20 12, 0 12, 0 0))"}
    tab.upload("floor", room)
    tab.page.get_by_role("button", name="exit", exact=True).press("Enter")
    box = tab.box()
    pixels = round(10 * box["width"] / (box["view"][1] - box["view"][0]))  # From the middle to the east wall.
    to_the_wall = ["ArrowRight"] * (pixels // 20) + ["Shift+ArrowRight"] * (pixels % 20 // 2)
    tab.screen.focus()
    for key in [*to_the_wall, "Enter", "ArrowUp", "ArrowUp", "Enter"]:
        tab.page.keyboard.press(key)
    assert result_of(tab, "exit_drawn 1").startswith("500")


def test_a_real_arena_with_no_exit_is_given_one_with_the_mouse(shared_data, tab_on):
    tab = tab_on("evacuation")
    tab.upload("floor", shared_data / "plans" / "arena.wkt")
    expect(tab.page.locator(".abm-error")).to_contain_text("Choose exit under Draw")
    tab.type("count", 100)
    tab.press("exit")
    tab.stroke((48.3, 65.4), (49.4, 65.4))
    assert result_of(tab, "evacuated") == "100 people"
