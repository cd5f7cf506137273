"""The ported examples against Mesa's own, and the flock against its kernel."""

import inspect
import shutil
from pathlib import Path

import numpy as np
import pytest
from mesa.examples import EpsteinCivilViolence, VirusOnNetwork
from scipy.spatial import cKDTree

import abm
from abm.mesa.plain_models import construct
from tests.manual import program_of

EXAMPLES = Path(__file__).parents[1] / "examples"


def finished(name, **keywords):
    model = abm.create(str(EXAMPLES / name), **keywords)
    model.run_model()
    return model


def last_row(model, steps):
    for _ in range(steps):
        model.step()
    return model.datacollector.get_model_vars_dataframe().iloc[-1]


def test_the_readmes_birds_align_with_their_neighbours(tmp_path):
    (tmp_path / "flock.py").write_text(program_of("README.md"))
    flock = finished(f"{tmp_path / 'flock.py'}:Flock", rng=1, duration=30)
    place, direction = (flock.agents.column(name) for name in ("position", "direction"))
    nearest = cKDTree(place).query(place, 2)[1][:, 1]
    assert np.mean(np.sum(direction * direction[nearest], axis=1)) > 0.8
    assert flock.series[0]["alignment"] < 0.1 < flock.series[-1]["alignment"] <= 1


def test_a_file_without_its_class_is_told_the_models_that_it_defines(command):
    said = command("run", str(EXAMPLES / "hungry_locusts.py"))
    assert said.returncode == 2 and said.stderr.endswith(f"as in {EXAMPLES / 'hungry_locusts.py'}:HungryBand.\n")


@pytest.mark.parametrize("name", ["vicsek.py:Vicsek", "civil_violence.py:Unrest", "virus_on_network.py:Outbreak"])
def test_the_engines_agree(name):
    states = [finished(name, rng=1, duration=3, engine=engine).state() for engine in ("python", "compiled")]
    np.testing.assert_equal(*states)


def test_the_virus_spreads_as_in_mesas_example(same_mean):
    values = {"num_nodes": 200, "initial_outbreak_size": 5}
    theirs = [last_row(construct(VirusOnNetwork, values, seed), 12) for seed in range(40)]
    ours = [finished("virus_on_network.py:Outbreak", rng=seed, duration=12).summary() for seed in range(200)]
    for name in ("Infected", "Resistant"):
        same_mean([row[name.lower()] for row in ours], [row[name] for row in theirs])


def test_as_many_are_arrested_as_in_mesas_example(same_mean):
    def theirs(seed):
        accepted = inspect.signature(EpsteinCivilViolence).parameters
        if "scenario" not in accepted:
            return EpsteinCivilViolence(width=24, height=24, legitimacy=0.4, seed=seed)
        from mesa.examples.advanced.epstein_civil_violence.model import EpsteinScenario

        return EpsteinCivilViolence(24, 24, EpsteinScenario(legitimacy=0.4, rng=seed))

    values = {"side": 24, "legitimacy": 0.4, "cops": 0.074, "longest_term": 1000, "duration": 4}
    ours = [finished("civil_violence.py:Unrest", rng=seed, **values) for seed in range(60)]
    rows = [last_row(theirs(seed), 4) for seed in range(16)]
    same_mean([model.summary()["arrested"] for model in ours], [row["arrested"] for row in rows])


def test_the_flock_orders_as_its_kernel_does(same_mean):
    values = {"count": 200, "side": 7, "noise": 2.5, "duration": 150, "sample_every": 150}
    orders = [
        [finished(f"{file}:Vicsek", rng=seed, **values).summary()["order"] for seed in range(25)]
        for file in ("vicsek.py", "vicsek_kernel.py")
    ]
    same_mean(*orders)


@pytest.mark.parametrize("engine", [None, "auto"])
def test_a_flock_stored_before_the_example_was_rewritten_resumes_under_its_kernel(engine, tmp_path):
    folder = Path(shutil.copytree(Path(__file__).parent / "stored" / "vicsek-stopped", tmp_path / "run"))
    record = folder / "run.json"
    record.write_text(record.read_text().replace("examples/", f"{EXAMPLES.as_posix()}/"))
    assert abm.load(folder).model().ticks == 4
    whole = finished("vicsek_kernel.py:Vicsek", rng=7, count=30, side=4, duration=10)
    assert abm.resume(folder, engine=engine).state()["x"] == pytest.approx(whole.state()["x"])


def test_hungry_locusts_draw_nearer_to_the_food_and_resume(command):
    name, settings = f"{EXAMPLES / 'hungry_locusts.py'}:HungryBand", ["--set", "count=200", "--set", "duration=1800"]
    for appetite in (0, 0.05):
        done = command("run", name, *settings, "--set", f"appetite={appetite}", "--seed", 1, "--out", appetite)
        assert (done.returncode, done.stderr.count("warning")) == (0, 0)
    sated, hungry = abm.load("0"), abm.load("0.05")
    assert hungry.summary()["to_food"] < sated.summary()["to_food"] - 1
    assert not hungry.model().uses_kernel
    np.testing.assert_equal(hungry.model().state(), hungry.state())


def test_walkers_keep_to_the_streets_of_a_real_map_at_their_speed(shared_data):
    streets = shared_data / "parks" / "slottsparken.osm"
    model = finished(
        "street_walkers.py:Streets", streets=streets, rng=1, count=20, pause=1, duration=20_000, sample_every=5000
    )
    metres = sum(data["length"] * data["walkers"] for *_, data in model.grid.G.edges(data=True))
    assert metres == pytest.approx(model.walked)
    assert 0.5 < metres / (20 * 1.3 * 20_000) < 1  # They also pause, often at goals that the map has no way to.
    assert model.picture().startswith(b"\x89PNG")


def test_the_middle_streets_of_a_city_carry_the_most():
    graph = finished("street_walkers.py:Streets", rng=1, sample_every=3600).grid.G
    use = {(data["x"], data["y"]): graph.degree(node, "walkers") for node, data in graph.nodes(data=True)}
    assert use[400, 320] > 2 * use[0, 640] > 0
