"""A file's names, weights and direction in `epidemic`, and runs that were stored under the first reading."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
import batch

TESTS = Path(__file__).parents[2]


@pytest.fixture
def outbreak(tmp_path):
    def run(text, **values):
        (tmp_path / "contacts.csv").write_text(text)
        model = abm.create("epidemic", graph=tmp_path / "contacts.csv", **{"seeds": 0, "rng": 1} | values)
        for person in model.agents:
            if str(person.cell.coordinate).startswith("ill"):
                person.health = 1
        model.run_model()
        return {person.cell.coordinate for person in model.agents if person.health}

    return run


def test_a_run_says_by_name_who_was_infected(tmp_path):
    (tmp_path / "people.csv").write_text('source,target\nzed,bo\nbo,"Quin, Jr"\n=al,kit\n')
    model = abm.create("epidemic", graph=tmp_path / "people.csv", seeds=1, infection=1, rng=1)
    people = pd.read_csv(abm.run(model, tmp_path / "run").folder / "people.csv")
    assert people.name.tolist() == ["zed", "bo", "Quin, Jr", "'=al", "kit"]
    assert people.name[people.was_infected].tolist() in (["zed", "bo", "Quin, Jr"], ["'=al", "kit"])
    assert (people.health == "recovered").equals(people.was_infected)
    assert people.unique_id.tolist() == [person.unique_id for person in model.agents]
    assert "5: 'zed', 'bo'" in (tmp_path / "run" / "check.txt").read_text()


def test_numbered_nodes_go_by_their_labels_in_the_results(tmp_path):
    (tmp_path / "g.json").write_text('{"nodes": [{"id": 7, "name": "Al"}, {"id": 3, "name": "Bo"}], "edges": []}')
    text = "".join(abm.create("epidemic", graph=tmp_path / "g.json", seeds=0).exports()["people.csv"])
    assert text.splitlines()[1:] == ["1,Al,susceptible,False", "2,Bo,susceptible,False"]


@pytest.mark.parametrize(("values", "chances"), [({}, [0, 0.2, 1 - 0.8**5, 0.2]), ({"weight": "off"}, [0.2] * 4)])
def test_an_edge_of_weight_w_is_w_contacts(outbreak, values, chances):
    weights = ["0", "1", "5", ""]
    rows = "".join(f"ill,w{weight}-{k},{weight}\n" for weight in weights for k in range(2000))
    infected = outbreak(f"source,target,weight\n{rows}", infection=0.2, illness=1, **values)
    shares = [sum(name.startswith(f"w{weight}-") for name in infected) / 2000 for weight in weights]
    assert shares == pytest.approx(chances, abs=0.035)  # At least 3.3 standard errors.


def test_an_infection_keeps_to_one_way_along_directed_edges(outbreak):
    text = "source,target,type\na,ill,directed\nill,b,directed\n"
    assert outbreak(text, infection=1) == {"ill", "a"}
    assert outbreak(text, infection=1, spread="to-target") == {"ill", "b"}
    assert outbreak(text, infection=1, directed=False) == {"ill", "a", "b"}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "as low as -1"),
        ({"weight": "hour"}, "Set weight to weight or hours or off"),
        ({"weight": "off", "spread": "to-target"}, "needs a directed graph"),
        ({"edition": 1, "directed": True}, "directed needs a graph file that is read under edition 2"),
    ],
)
def test_a_setting_that_cannot_take_effect_is_refused(outbreak, values, message):
    with pytest.raises(abm.InputError, match=message):
        outbreak("source,target,weight,hours\na,b,-1,2\n", **values)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Their graph is directed and weighted, and was read as neither."""
    monkeypatch.chdir(shutil.copytree(TESTS / "stored" / "graphs", tmp_path / "stored"))


@pytest.mark.parametrize("name", ["epidemic", "own"])
def test_a_stored_run_resumes_under_the_reading_that_it_began_with(stored, name):
    whole, resumed = abm.load(f"{name}/run"), abm.resume(f"{name}/stopped")
    pd.testing.assert_frame_equal(resumed.series(), whole.series())
    assert all(np.array_equal(resumed.state()[column], values) for column, values in whole.state().items())
    assert not resumed.model().grid.G.is_directed()
    today = abm.run(abm.create(whole.scenario, graph="club.csv", rng=whole.seed, duration=1), "today")
    assert abm.load(today.folder).model().grid.G.is_directed()


def test_a_stored_sweep_goes_on_under_the_reading_that_it_began_with(stored):
    before = pd.read_csv("sweep/statistics.csv").set_index("measure")["mean"].final_size
    assert batch.sweep_file("sweep.toml", "sweep", workers=1).final_size.mean() == pytest.approx(before)
    assert batch.sweep_file("sweep.toml", workers=1).final_size.mean() != pytest.approx(before)
