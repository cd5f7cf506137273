"""Programs and stored runs of release 0.2, in which a cell went by its number."""

import copy
import shutil
from pathlib import Path

import numpy as np
import pytest

import abm
from scenarios.evacuation import Evacuation

STORED = Path(__file__).parents[2] / "stored" / "0.2.0-evacuation"


def test_a_users_own_crowd_resumes_to_its_stored_result(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    whole, resumed = abm.load("run"), abm.resume("stopped")
    assert resumed.state().keys() == whole.state().keys()
    for name, values in whole.state().items():
        np.testing.assert_allclose(resumed.state()[name], values, rtol=1e-6, err_msg=name)
    np.testing.assert_allclose(resumed.series(), whole.series())
    assert Path("stopped/trajectories.txt").read_text() == Path("run/trajectories.txt").read_text()
    assert "repeated" not in caplog.text and "as Python" not in caplog.text


def test_a_persons_cell_is_also_its_number():
    model = Evacuation(layout="room", side=5, count=1, rng=1)
    person, width = model.agents[0], model.grid.width
    person.cell = 3 * width + 4
    assert person.cell.coordinate == (4, 3)
    assert person.cell == person.number() == model.population["cell"][0] == 3 * width + 4
    assert person.pos == (person.x, person.y) == tuple(model.floor.spots[person.cell])
    model.population["cell"][0] += 1
    assert model.state()["x"][0] == pytest.approx(model.floor.spots[3 * width + 5, 0])
    with pytest.raises(AttributeError, match="middle of the person's cell"):
        person.x = 1
    with pytest.raises(abm.SimulationError, match="whole number from 0"):
        person.cell = -1


def test_the_former_arrays_are_views_of_the_state_in_a_copy_too():
    model = copy.deepcopy(Evacuation(layout="room", side=5, count=2, rng=1))
    model.advance(1)
    model.traits.pace[1], model.allowance[0] = 4, -7
    assert (model.agents[1].slowness, model.passages[0, 0]) == (4, -7)
    model.lattice = model.lattice._replace()
    with pytest.raises(abm.SimulationError, match="cannot be replaced"):
        model.advance(1)


def test_time_stands_still_once_everyone_is_out(evacuate):
    model = evacuate(layout="room", side=5, count=2)
    ticks = model.ticks
    model.advance(5)
    assert model.ticks == ticks
