import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import abm
from scenarios.army_ants import ArmyAntParameters, ArmyAnts

EXACT = {"sensor_noise": 0, "turn_noise": 0}


def placed(x, y, heading, **values):
    model = ArmyAnts(count=len(x), rng=1, **values)
    model.population.fill({"x": x, "y": y, "heading": heading})
    return model


def finished(rng=1, **values):
    model = ArmyAnts(rng=rng, sample_every=1000, **values)
    model.run_model()
    return model


@given(
    st.fixed_dictionaries(
        {
            "rng": st.integers(0, 10**6),
            "count": st.integers(1, 30),
            "length": st.sampled_from([2.5, 7, 50, 5000]),
            "mode": st.sampled_from(["traffic", "traffic", "lone"]),
            "perception_angle": st.sampled_from([0, 30, 90, 200, 360]),
            "contact_range": st.sampled_from([0, 0.4, 1.24]),
            "avoid_turn_rate": st.sampled_from([0, 1000, 9000]),
            "turn_asymmetry": st.sampled_from([0, 1400]),
            "goal_weight": st.sampled_from([0, 0.5, 3]),
            "turn_bias": st.sampled_from([0, 40, -90]),
            "sensor_noise": st.sampled_from([0.01, 0.5]),
            "noise_on": st.sampled_from(["stimulus", "concentration"]),
            "scent_pull": st.sampled_from(["antenna", "step"]),
            "crowd_pull": st.sampled_from(["sum", "unit"]),
            "turn_noise": st.sampled_from([0.5, 28.6]),
        }
    )
)
def test_the_kernels_equal_the_rules(both_ways, values):
    model = ArmyAnts(**values, trail_age=30)
    for _ in range(5):
        by_kernel, by_rules = both_ways(model)
        headings = [np.exp(1j * np.radians(state.pop("heading"))) for state in (by_kernel, by_rules)]
        assert headings[0] == approx(headings[1], abs=2e-4)
        for name, found in by_kernel.items():
            assert found == approx(by_rules[name], abs=1e-4), name
        model.advance(9)


def test_ants_meeting_across_the_seam_slow_down_and_turn_apart_at_their_own_rates():
    model = placed([49.6, 0.4], [0.1, 0], [0, 180], avoid_turn_rate=200, turn_asymmetry=1400, **EXACT)
    model.advance(1)
    assert model.state()["heading"] == approx([32, -176], abs=1e-3)
    assert model.state()["speed"] == approx([12, 12])


def test_an_ant_feels_one_ahead_but_not_one_as_far_behind():
    model = placed([10, 11], [0, 0], [0, 0], **EXACT)
    model.advance(1)
    assert model.state()["speed"] == approx([12, 13])


def test_without_error_an_ant_returns_to_the_centre_and_follows_it():
    model = placed([0], [2], [0], **EXACT)
    model.advance(1000)
    assert abs(model.state()["y"][0]) < 0.1
    assert model.state()["distance"][0] == approx(13 * 20, rel=0.02)


def test_the_turning_error_is_normal_with_the_declared_spread():
    model = ArmyAnts(mode="lone", count=50_000, trail_turn_rate=0, turn_noise=3, rng=1)
    before = model.state()["heading"]
    model.advance(1)
    assert stats.kstest(model.state()["heading"] - before, stats.norm(0, 3).cdf).pvalue > 0.001


def test_an_ant_turns_the_right_way_as_often_as_two_independent_antennae_allow():
    count, tips = 50_000, 1 + np.array([1, -1]) * 0.4 * math.sqrt(0.5)
    left, right = np.arctan(100 * np.exp(-(tips**2) / 12) / (2 * math.pi * 3)) / (math.pi / 2)
    model = placed(np.zeros(count), np.ones(count), np.zeros(count), mode="lone", sensor_noise=0.01, turn_noise=0)
    model.advance(1)
    inwards = stats.norm.cdf((right - left) / (0.01 * math.sqrt(2)))
    assert np.mean(model.state()["heading"] < 0) == approx(inwards, abs=0.007)


def test_lone_ants_that_never_turn_are_lost_where_geometry_says_and_the_run_ends():
    model = finished(mode="lone", count=18, trail_turn_rate=0, **EXACT)
    edge = math.sqrt(12 * math.log(100 / (2 * math.pi * 3) / math.tan(0.01 * math.pi / 2)))
    assert model.state()["distance"] == approx((2 * edge + 1.2) / np.tan(np.radians(np.arange(5, 91, 5))), abs=0.27)
    assert model.summary()["lost"] == 1
    assert model.elapsed == approx((2 * edge + 1.2) / math.sin(math.radians(5)) / 13, abs=0.021)


def test_deflections_are_those_that_the_recorded_tracks_show():
    model = ArmyAnts(preset="lanes", count=12, length=15, warmup=2, duration=6, rng=3)
    p, tracks, meetings = model.parameters, [], []
    for _ in range(p.total_ticks + 1):
        state = model.state()
        x, goal = state["x"], state["goal"]
        gaps = (x - x[:, None] + 7.5) % 15 - 7.5 + 1j * (state["y"] - state["y"][:, None])
        ahead = abs(np.angle(gaps / np.exp(1j * np.radians(state["heading"][:, None])), deg=True)) <= 45
        meetings.append(((goal != goal[:, None]) & (abs(gaps) <= np.where(ahead, 1.2, 0.4))).any(axis=1))
        tracks.append(model.state()["distance"] + 1j * model.state()["y"])
        if model.ticks < p.total_ticks:
            model.advance(1)
    angles = [[], []]
    for ant, (track, met) in enumerate(zip(np.transpose(tracks), np.transpose(meetings), strict=True)):
        for tick in range(100, p.total_ticks - 47):
            before, after = track[tick] - track[tick - 48 : tick][::-1], track[tick + 1 : tick + 49] - track[tick]
            before, after = before[abs(before) > 1.2], after[abs(after) > 1.2]
            if met[tick] and not met[tick - 1] and len(before) and len(after):
                angles[ant % 2].append(abs(np.angle(after[0] / before[0], deg=True)))
    edges, counts = model.histograms()["deflections"]
    assert min(map(len, angles)) > 50
    np.testing.assert_equal(counts, [np.histogram(group, edges)[0] for group in angles])
    assert model.summary()["outbound_deflection"] == approx(np.mean(angles[0]), abs=0.01)


def test_the_contacts_of_the_others_are_judged_alike_when_an_ant_far_off_goes_and_another_comes():
    usual, changed = (
        ArmyAnts(preset="lanes", count=13, length=15, warmup=0, rng=3, engine="compiled") for _ in range(2)
    )
    for model in (usual, changed):
        model.agents[0].position = (0, 1000)
        model.advance(120)
    changed.agents[0].remove()
    changed.advance(30)
    changed.agent_class(changed, position=(0, 1000), goal=1, speed=13)
    usual.advance(180), changed.advance(150)
    assert usual.summary()["contacts"] > 50
    np.testing.assert_equal(changed.histograms()["deflections"], usual.histograms()["deflections"])


@pytest.mark.parametrize("values", [{}, {"goal_weight": 1}, {"mode": "lone"}])
def test_a_trail_without_ants_runs_to_its_end_and_is_drawn(values):
    model = ArmyAnts(rng=1, duration=2, **values)
    model.step()
    model.remove_all_agents()
    model.run_model()
    assert model.summary()["flow"] is None and model.picture() and model.exports()


@pytest.mark.parametrize("goal_weight", [0, 1])
def test_time_means_are_the_means_of_the_moments(goal_weight):
    model, offsets = ArmyAnts(goal_weight=goal_weight, warmup=1, duration=4, sample_every=0.2, rng=1), []
    while model.running:
        model.step()
        offsets.append(model.state()["y"])
    offsets, (edges, counts) = np.array(offsets[5:]), model.histograms()["offsets"]
    assert model.summary()["mean_flow"] == approx(np.mean([row["flow"] for row in model.series[6:]]), abs=1e-5)
    assert model.summary()["mean_offset"] == approx(abs(offsets).mean(), rel=1e-5)
    np.testing.assert_equal(counts[1], np.histogram(offsets[:, 1::2].clip(-5, 5), edges)[0])


def test_a_mill_forms_in_either_direction_but_not_with_the_printed_turning_error():
    flows = [finished(rng=seed, preset="mill").summary()["net_flow"] for seed in range(10)]
    assert min(np.abs(flows)) > 0.5 and min(flows) < 0 < max(flows)
    assert finished(preset="mill", turn_noise=28.6).summary()["mean_flow"] < 0.2


def test_returning_ants_take_the_centre():
    summary = finished(preset="lanes").summary()
    assert summary["returning_offset"] < 0.4 < summary["outbound_offset"]


@pytest.mark.parametrize("side", [1, -1])
def test_handed_ants_keep_to_their_side(side):
    assert side * finished(preset="two-lanes", turn_bias=45 * side).summary()["lane_separation"] > 0.3


_LIMITS = {
    name: st.sampled_from([declared.low, declared.high])
    for name, declared in ArmyAntParameters.declarations().items()
    if declared.high is not None and name not in ("count", "warmup", "duration")
}


@given(st.fixed_dictionaries({"mode": st.sampled_from(["traffic", "lone"])}, optional=_LIMITS))
def test_the_ends_of_every_range_give_finite_results_or_a_refusal(values):
    try:
        model = finished(count=21, duration=2.5, **values)
    except abm.InputError:
        return
    assert all(np.isfinite(column).all() for column in model.state().values())
    assert 0 <= model.state()["x"].min() <= model.state()["x"].max() <= model.parameters.length
    assert abs(model.summary()["flow"]) <= 1 + 1e-6
    model.scene()


def test_ants_on_one_spot_come_apart():
    model = placed(np.zeros(40), np.zeros(40), np.zeros(40))
    model.advance(100)
    assert np.ptp(model.state()["y"]) > 1


def test_an_ant_put_beyond_the_trail_wraps_round_and_one_put_nowhere_stops_the_run():
    model = ArmyAnts(rng=1)
    model.agents[0].x = -1020
    model.advance(1)
    assert model.agents[0].x == approx(30, abs=0.3)
    with pytest.raises(abm.SimulationError, match="must be finite"):
        model.agents[0].y = math.nan
    model.agents[0].heading = math.nan
    with pytest.raises(abm.SimulationError, match="not a finite number"):
        model.step()


@pytest.mark.parametrize(
    ("values", "words"),
    [({"length": 2}, "both sides"), ({"min_speed": 14}, "not be above speed"), ({"count": 5001}, "raise length")],
)
def test_impossible_trails_are_refused(values, words):
    with pytest.raises(abm.InputError, match=words):
        ArmyAnts(**values)
