import base64
import io
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest

import abm
from abm.registry import find_model, scenarios
from abm.viewer.messages import for_page
from abm.viewer.sliders import slider_stops
from abm.viewer.tab_limit import TabLimit

TOYS = Path(__file__).parents[2] / "batch" / "toys.py"


@pytest.fixture
def visitor(visit):
    return visit("?count=300", {"locusts": "locusts", "toy": f"{TOYS}:Toy"})


def test_a_live_change_keeps_the_run_and_another_starts_it_again(visitor):
    visitor.ask("step")
    model = visitor.model
    visitor.set("min_rest", "2700")
    assert visitor.model is model and model.ticks > 0 and model.parameters.min_rest == 2700
    visitor.set("count", 200)
    assert (visitor.model.ticks, visitor.model.population.count, visitor.model.parameters.min_rest) == (0, 200, 2700)


def test_a_live_change_to_a_finished_run_starts_it_again(visitor):
    visitor.set("duration", 50)
    visitor.finish()
    assert visitor.page["outcome"]["measures"]
    visitor.set("noise", 0.5)
    assert (visitor.page["outcome"], visitor.model.ticks, visitor.model.initial_parameters.noise) == (None, 0, 0.5)
    assert visitor.page["view"]["ghost"] == "noise = 0.05"


def test_a_live_change_before_the_first_tick_also_counts_in_the_set_up(visit):
    visitor = visit("?scenario=wolf-sheep")
    visitor.set("regrowth", 3)
    np.testing.assert_equal(visitor.model.state(), abm.create("wolf-sheep", rng=1, regrowth=3).state())


@pytest.mark.parametrize(("button", "first", "changes"), [("reset", 0.5, 0), ("replay", 0.05, 1), ("forget", 0.05, 0)])
def test_a_run_with_live_changes_starts_again_in_three_ways(visitor, button, first, changes):
    visitor.ask("step")
    visitor.set("noise", 0.5)
    visitor.ask(button)
    assert (visitor.model.ticks, visitor.controls["noise"], len(visitor.page["changes"])) == (0, str(first), changes)
    visitor.ask("step")
    assert visitor.controls["noise"] == ("0.05" if button == "forget" else "0.5")


def test_a_value_can_be_taken_back(visitor):
    visitor.set("noise", 0.5)
    visitor.ask("unset", name="noise")
    assert visitor.model.parameters.noise == 0.05 and "noise" not in visitor.page["address"]


def test_the_download_is_a_run_that_repeats_with_its_live_changes(visitor, tmp_path):
    visitor.set("duration", 200)
    visitor.ask("step")
    visitor.set("hop_speed", 0.5)
    visitor.finish()
    visitor.ask("results")
    zipfile.ZipFile(io.BytesIO(visitor.answer.buffers[-1])).extractall(tmp_path)
    stored = abm.load(tmp_path)
    again = abm.create("locusts", rng=stored.seed, **stored.parameters)
    again.run_model()
    np.testing.assert_equal(again.state(), visitor.model.state())


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"do": "set", "name": "noise", "value": "7"}, "(0 to 1)"),
        ({"do": "set", "name": "count", "value": 20_000_000}, "GB of memory"),
        ({"do": "set", "name": "repulsion_range", "value": 5}, "must nest"),
        ({"do": "set", "name": "threads", "value": 500}, "unknown parameter"),
        ({"do": "seed", "value": "abc"}, "seed"),
        ({"do": "scenario", "value": f"{TOYS}:Toy"}, "unknown scenario"),
        ({"do": "upload", "name": "count", "file": "a.txt", "value": ""}, "unknown file"),
    ],
)
def test_a_refusal_leaves_the_model_as_it_was(visitor, request_, words):
    model = visitor.model
    visitor.ask(**request_)
    assert words in visitor.page["error"] and visitor.model is model
    visitor.ask("reset")
    assert not visitor.messages and visitor.model.parameters == model.parameters


def test_a_file_comes_only_by_upload_and_stays_in_the_tabs_folder(visitor, tmp_path):
    visitor.ask("scenario", "toy")
    (tmp_path / "secret.txt").write_text("5")
    visitor.set("table", str(tmp_path / "secret.txt"))
    assert "must be uploaded" in visitor.messages
    visitor.ask("upload", "A" * 22_000_000, name="table", file="big.txt")
    assert "limit of 16 MB" in visitor.messages
    visitor.ask("upload", base64.b64encode(b"42").decode(), name="table", file="../../mine.txt")
    path = visitor.model.parameters.table
    assert visitor.model.summary()["value"] == 42 and path.parents[1].name.startswith("trailswarm-")
    visitor.session.close()
    assert not path.exists()


def test_a_tab_keeps_its_last_eight_uploads_and_deletes_the_others(visitor):
    visitor.ask("scenario", "toy")
    for number in range(10):
        visitor.ask("upload", base64.b64encode(b"42").decode(), name="table", file=f"{number}.txt")
    assert sorted(int(path.stem) for path in visitor.session.uploads.folder.glob("*/*")) == list(range(2, 10))


def test_on_a_network_all_tabs_together_fit_in_memory(visit, monkeypatch):
    monkeypatch.setattr("abm.viewer.tab_limit.free_memory", lambda: 8e9)
    visitor = visit("?scenario=footpaths", tab_limit=TabLimit(30, shared=True))
    assert not visitor.messages
    visitor.set("cell", 0.1)
    assert "0.20 GB is free" in visitor.messages


def test_a_tab_that_found_the_server_full_keeps_its_address_for_the_next_try(visit):
    limit = TabLimit(1)
    first, late = (visit("?scenario=boids&count=7", tab_limit=limit) for _ in range(2))
    assert "at most 1 models" in late.page["fault"]
    first.session.close()
    late.ask("reset")
    assert (late.messages, len(late.model.agents)) == ("", 7)


@pytest.mark.parametrize(
    ("text", "on_page"),
    [
        ('Name it, as in --set "layers=A-WALL: wall".', 'Name it, as in "A-WALL: wall" in the field layers.'),
        ("Choose one with --set ground=all.", 'Choose one with "all" in the field ground.'),
        ("Set coordinates=metres to confirm.", "Set coordinates to metres to confirm."),
    ],
)
def test_a_message_names_a_control_and_no_flag(text, on_page):
    assert for_page(text, []) == on_page


def test_two_threaded_models_run_at_once_without_disturbing_each_other():
    alone, *pair = (abm.create("locusts", count=40_000, duration=15, rng=1, threads=2) for _ in range(3))
    alone.run_model()
    threads = [threading.Thread(target=model.run_model) for model in pair]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    np.testing.assert_equal([model.state() for model in pair], [alone.state()] * 2)


@pytest.mark.parametrize("name", scenarios())
def test_every_slider_stop_is_in_range(name):
    for item in find_model(name).parameter_class.declarations().values():
        stops = slider_stops(item, [item.default])
        assert [item.read(stop) for stop in stops] == stops and len(stops) < 80
        assert item.default in stops or not stops


def test_mesas_own_page_steps_and_resets_a_model():
    import ipyvuetify
    import solara
    from mesa.visualization import SolaraViz

    from abm.viewer import SceneView

    model = solara.reactive(abm.create("locusts", count=50, sample_every=5))
    sliders = {"count": {"type": "SliderInt", "value": 70, "min": 1, "max": 99}, "sample_every": 5}
    page = solara.AppLayout(children=[SolaraViz(model, components=[SceneView], model_params=sliders)])
    _, context = solara.render(page, handle_error=False)
    for label in ("Reset", "Step"):
        context.find(ipyvuetify.Btn, children=[label]).widget.click()
    assert (model.value.population.count, model.value.elapsed) == (70, 5)
    context.close()
