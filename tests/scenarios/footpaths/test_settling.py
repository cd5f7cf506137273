import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import sparse
from scipy.sparse.linalg import spsolve

import abm
from abm.runs import checkpoint
from scenarios.footpaths import Footpaths, stationary, wear
from scenarios.footpaths.parameters import EAST, NORTH

# With no tolerance, these trails never count as settled.
RESTLESS = {"layout": "triangle", "size": 30, "damping": 0.5, "tolerance": 0, "settle_within": 6, "alternatives": []}


def finished(**values):
    (model := Footpaths(rng=1, **RESTLESS | values)).run_model()
    return model


def test_the_sweep_solves_the_markov_chain_where_trails_lead_people_back(monkeypatch):
    model = Footpaths(preset="triangle", attractiveness=1.5)
    model.advance(30)
    monkeypatch.setattr(stationary, "_NEGLIGIBLE", 1e-8)
    terrain, p, routes = model.terrain, model.parameters, model.terrain.routes
    pull, gait = wear.pull_of(model.by_rows("ground"), terrain, p), wear.gait_of(terrain, p)
    cells, expected, led_back = np.arange(pull.size), np.zeros(pull.size), 0.0
    offsets, spread = np.array(NORTH) * pull.shape[1] + EAST, np.float32(p.noise * p.sight / p.cell)
    for goal, distance in enumerate(routes.distance.reshape(3, -1)):
        steps, out = np.empty((pull.size, 4), np.float32), cells[np.isfinite(distance) & (distance > p.entrance_radius)]
        wish = routes.wish[goal].ravel().view(np.float32)
        stationary.choose_steps(wish, pull.ravel().view(np.float32), np.float32(np.inf), spread, steps.ravel())
        nearest, right, left, forward = steps[out].astype(float).T
        turns = (nearest.astype(int) + np.array([[-1], [0], [1]])) % 8
        shares = np.array([right, 1 - right - left, left])
        is_open, downhill = terrain.sweeps.exits[out] >> turns & 1, routes.downhill[goal].ravel()[out]
        targets = out + offsets[np.where(is_open, turns, downhill)]
        chain = sparse.csc_array((shares.ravel(), (targets.ravel(), np.tile(out, 3))), (pull.size, pull.size))
        starts = np.bincount(np.ravel_multi_index(routes.doors.T, pull.shape), terrain.trips[:, goal], pull.size)
        passing = spsolve(sparse.identity(pull.size, format="csc") - chain, starts)[out]
        expected[out] += passing * (shares * np.where(is_open, forward, np.where(downhill % 2, 2**0.5, 1))).sum(axis=0)
        led_back += (passing * shares)[distance[targets] > distance[out]].sum()
    walked = stationary.flow(routes, terrain.sweeps, gait, terrain.trips, pull, model.threads, with_net=False)[0]
    assert led_back > 0.1
    assert walked.ravel() == approx(expected, abs=1e-5)


def test_threads_never_change_a_bit():
    one, three = (Footpaths(threads=count, cell=0.7) for count in (1, 3))
    assert three.threads.pieces(three.routes.distance.size // stationary._CELLS_AN_AGENT) >= 3
    for model in (one, three):
        model.advance(2)
    np.testing.assert_equal((one.state(), one.measure()), (three.state(), three.measure()))


@pytest.mark.parametrize(("changes", "end"), [([], 12), ([{"time": 2, "attractiveness": 1}], 16)])
def test_trails_that_do_not_settle_give_the_mean_of_their_last_third(changes, end, caplog):
    plain, states, detours = (
        Footpaths(**RESTLESS | {"settle_within": 0, "changes": changes, "sample_every": 0.5}),
        [],
        [],
    )
    for _ in range(end):
        plain.step()
        states.append(plain.state())
        detours.append(plain.measure()["detour"])
    model = finished(changes=changes)
    assert (model.ticks, model.summary()["averaged_over"], model.summary()["converged"]) == (end, 2, False)
    for name in ("ground", "traffic"):
        assert model.state()[name] == approx(np.mean([state[name] for state in states[-4:]], axis=0))
    assert model.summary()["detour"] == approx(np.mean(detours[-4:]))
    assert "mean over the last 2" in caplog.text


def test_trails_that_settle_late_or_are_cut_short_are_not_averaged():
    settled = finished(tolerance=0.01, settle_within=0)
    late = finished(tolerance=0.01, settle_within=settled.elapsed)
    assert late.summary() == settled.summary() and late.summary()["converged"]
    assert finished(duration=4).summary()["averaged_over"] == 0


@pytest.mark.parametrize("values", [{}, {"tolerance": 0.05, "settle_within": 60}], ids=["averaged", "settled"])
def test_an_alternative_is_the_run_at_its_attractiveness_and_the_picture_says_which_kind(values):
    model, own = finished(alternatives=[1], **values), finished(attractiveness=1, **values).summary()
    (row,) = model.tradeoff()
    assert row == {"attractiveness": 1} | {name: own[name] for name in row.keys() & own.keys()}
    model.draw(figure := Figure())
    assert ("have settled" if values else "mean over the last 2") in figure.get_suptitle()
    assert ("settled" if values else "averaged") in figure.axes[-1].get_legend_handles_labels()[1]


@pytest.mark.parametrize("stored_before", [False, True])
def test_a_run_resumes_within_its_mean_and_one_stored_without_gets_none(stored_before, tmp_path, monkeypatch):
    monkeypatch.setattr(Footpaths, "picture", lambda model: b"")
    values = {"duration": 8} | ({"settle_within": 0} if stored_before else {})
    whole = abm.run(Footpaths(rng=1, **RESTLESS | values), tmp_path / "run").state()
    (stopped := Footpaths(rng=1, **RESTLESS | values)).work(10)
    checkpoint.save(stopped, tmp_path / "run")
    record = json.loads((path := tmp_path / "run" / "run.json").read_text())
    if stored_before:
        del record["parameters"]["settle_within"]
    path.write_text(json.dumps(record | {"status": "interrupted"}))
    resumed = abm.resume(tmp_path / "run")
    np.testing.assert_equal(resumed.state(), whole)
    assert resumed.summary()["averaged_over"] == (0 if stored_before else 2)
