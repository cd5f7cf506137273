import base64
import io
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest

import abm
from abm.registry import find_model, scenarios
from abm.viewer.session import Session
from abm.viewer.sliders import slider_stops

TOYS = Path(__file__).parents[2] / "batch" / "toys.py"


@pytest.fixture
def session():
    opened = Session({"locusts": "locusts", "toy": f"{TOYS}:Toy"})
    opened.choose("locusts")
    opened.set("count", "300")
    yield opened
    opened.close()


def test_a_live_change_keeps_the_run_and_another_starts_it_again(session):
    session.step()
    model = session.model
    session.set("min_rest", "2700")
    assert session.model is model and model.ticks > 0 and model.parameters.min_rest == 2700
    session.set("count", 200)
    assert (session.model.ticks, session.model.population.count, session.model.parameters.min_rest) == (0, 200, 2700)


def test_the_download_is_a_run_that_repeats_with_its_live_changes(session, tmp_path):
    session.set("duration", 200)
    session.step()
    session.set("hop_speed", 0.5)
    session.play(True, hurry=True)
    while session.playing:
        session.advance()
    zipfile.ZipFile(io.BytesIO(session.results())).extractall(tmp_path)
    stored = abm.load(tmp_path)
    again = abm.create("locusts", rng=stored.seed, **stored.parameters)
    again.run_model()
    np.testing.assert_equal(again.state(), session.model.state())


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda session: session.set("noise", "7"), "(0 to 1)"),
        (lambda session: session.set("count", 20_000_000), "GB of memory"),
        (lambda session: session.set("repulsion_range", 5), "must nest"),
        (lambda session: session.set("threads", 500), "unknown parameter"),
        (lambda session: session.reseed("abc"), "seed"),
        (lambda session: session.choose(f"{TOYS}:Toy"), "unknown scenario"),
        (lambda session: session.upload("count", "a.txt", ""), "unknown file"),
    ],
)
def test_a_refusal_leaves_the_model_as_it_was(session, act, words):
    model = session.model
    act(session)
    assert words in session.error and session.model is model
    session.reset()
    assert not session.error and session.model.parameters == model.parameters


def test_a_file_comes_only_by_upload_and_stays_in_the_tabs_folder(session, tmp_path):
    session.choose("toy")
    (tmp_path / "secret.txt").write_text("5")
    session.set("table", str(tmp_path / "secret.txt"))
    assert "must be uploaded" in session.error
    session.upload("table", "big.txt", "A" * 22_000_000)
    assert "limit of 16 MB" in session.error
    session.upload("table", "../../mine.txt", base64.b64encode(b"42").decode())
    path = session.model.parameters.table
    assert session.model.summary()["value"] == 42 and path.parents[1].name.startswith("trailswarm-")
    session.close()
    assert not path.exists()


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
