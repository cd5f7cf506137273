"""What programs did with the papers' models in release 0.2. Each of these tests passes on that release as well."""

import importlib

import numpy as np
import pytest

import abm
from scenarios.locusts import Locust, Locusts


@pytest.fixture(params=["auto", "compiled"])
def band(request):
    model = Locusts(rng=1, count=60, engine=request.param)
    model.work(2)
    return model


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("abm.compiled", "atan2"),
        ("abm.compiled.lanes", "splat"),
        ("abm.compiled.neighbours", "window"),
        ("abm.findings", "Findings"),
        ("abm.scene", "Scene"),
        ("abm.tuned.model", "TunedModel"),
    ],
)
def test_a_former_import_path_gives_the_same_things(path, name):
    found = getattr(importlib.import_module(path), name)
    assert found is getattr(importlib.import_module(found.__module__), name)


def test_writing_to_a_column_moves_the_agents(band):
    before = band.state()["x"]
    band.population["x"][:] += 5
    assert [agent.position.x for agent in band.agents] == pytest.approx(before + 5, abs=1e-4)
    band.work(1)
    assert band.state()["x"] == pytest.approx(before + 5, abs=0.11)  # A hop is 0.1 m.


def test_a_spare_column_is_swapped_in(band):
    before = band.state()["heading_x"]
    band.population.spare("heading_x")[:] = -band.population["heading_x"]
    np.testing.assert_equal(band.state()["heading_x"], before)
    band.population.swap("heading_x")
    np.testing.assert_equal(band.state()["heading_x"], -before)


def test_a_programs_own_sort_keeps_each_agents_values(band):
    before = band.state()
    abm.Space(60, 0.05).sort(band.population)
    ids = band.population["id"].copy()
    assert (np.diff(ids.astype(int)) < 0).any()
    np.testing.assert_equal(band.population["x"], before["x"][ids])
    band.population["activity"][:] = ids
    np.testing.assert_equal(band.state(), before | {"activity": np.arange(60)})


def test_the_cells_of_the_space_find_the_neighbours(band):
    found = np.empty(60, np.int32)
    band.space.sort(band.population)
    cells, x, y = band.space.cells, band.population["x"], band.population["y"]
    for one in range(60):
        near = np.flatnonzero(np.hypot(x - x[one], y - y[one]) <= 0.1)
        assert sorted(found[: abm.neighbours(cells, x, y, one, 0.1, found)]) == near[near != one].tolist()


def test_a_subclass_gives_a_column_another_start_value():
    class Tired(Locust):
        activity: int = 7

    class TiredBand(Locusts):
        agent_class = Tired

    assert set(TiredBand(rng=1, count=20).state()["activity"]) == {7}
