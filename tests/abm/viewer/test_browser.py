import json
import os
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

import abm
from abm.registry import scenarios
from benchmarks.browser import PATIENCE, Tab, browser, chromium, served

pytestmark = [
    pytest.mark.skipif(not chromium() and not os.environ.get("CI"), reason="needs Chromium on the PATH"),
    pytest.mark.xdist_group("browser"),
]
VICSEK = Path(__file__).parents[3] / "examples" / "vicsek.py"
GARDEN = Path(__file__).parents[2] / "scenarios" / "footpaths" / "garden.geojson"
HALL = "########\n#PP....E\n#PP....#\n########\n"


@pytest.fixture(scope="module")
def open_tab():
    with browser() as window, served("-m", "abm", "serve", f"{VICSEK}:Vicsek", "--port", "0") as (address, _):
        yield lambda: Tab(window, address)


@pytest.fixture(scope="module")
def shared_tab(open_tab):
    return open_tab()


@pytest.fixture
def tab(shared_tab):
    yield shared_tab
    faults, shared_tab.faults[:] = shared_tab.faults[:], []
    assert not faults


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
    expect(tab.page.locator(".abm-error")).to_contain_text("'<b>loud</b>' is not a number", timeout=PATIENCE)
    tab.page.get_by_label("noise slider").press("End")
    expect(tab.page.get_by_label("noise", exact=True)).to_have_value("4", timeout=PATIENCE)
    expect(tab.page.locator(".abm-error")).to_have_count(0)


def test_the_answer_to_one_change_does_not_wipe_what_is_being_typed(tab):
    tab.choose("robot-ring")
    field = tab.page.get_by_label("pause", exact=True)
    field.fill("2.5")
    tab.page.get_by_label("evaporation slider").evaluate(
        "slider => { slider.value = 0; slider.dispatchEvent(new Event('change')); }"
    )
    expect(tab.page.get_by_label("evaporation", exact=True)).to_have_value("0", timeout=PATIENCE)
    assert field.input_value() == "2.5"
    tab.type("pause", "2,50")
    expect(field).to_have_value("2.5", timeout=PATIENCE)  # As the server has read it.
    tab.page.get_by_label("evaporation slider").press("ArrowRight")
    expect(tab.page.get_by_label("evaporation", exact=True)).not_to_have_value("0", timeout=PATIENCE)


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
    other.press("Reset")
    other.page.wait_for_function("start => document.querySelector('canvas').toDataURL() == start", arg=start)
    assert not other.faults
    other.page.close()


def test_a_floor_plan_goes_up_and_its_results_come_down(tab, tmp_path):
    def upload(content):
        file = {"name": "hall.txt", "mimeType": "text/plain", "buffer": content}
        tab.page.get_by_label("floor", exact=True).set_input_files(file)

    tab.choose("evacuation")
    error = tab.page.locator(".abm-error")
    upload(b"#" * 16_000_100)
    expect(error).to_contain_text("limit of 16 MB", timeout=PATIENCE)
    upload(HALL.replace("....E", "..?.E").encode())
    expect(error).to_contain_text("line 2", timeout=PATIENCE)
    assert error.inner_text().count("/") == 0
    upload(HALL.encode())
    expect(error).to_have_count(0, timeout=PATIENCE)
    expect(tab.page.locator(".abm-findings")).to_contain_text("4, as marked")
    assert downloaded(tab, tmp_path).summary()["evacuated"] == 4


def test_a_park_goes_up_and_its_paths_come_down(tab, tmp_path):
    tab.choose("footpaths")
    tab.page.get_by_label("site", exact=True).set_input_files(GARDEN)
    expect(tab.page.locator(".abm-file").first).to_have_text(GARDEN.name, timeout=PATIENCE)
    run = downloaded(tab, tmp_path)
    assert (tmp_path / run.parameters["site"]).read_bytes() == GARDEN.read_bytes()
    assert run.summary()["arrived"] > 0.99
    assert json.loads((tmp_path / "paths.geojson").read_bytes())["features"]
