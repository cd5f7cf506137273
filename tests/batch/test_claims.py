import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
from abm.drawing import new_figure
from batch.claims import Evidence, Finding, Lab, Paper, Report, claim, study
from batch.claims import reproduce as reproducing
from batch.papers import ant_trail
from batch.papers.daphnia import transitions
from batch.papers.evacuation.variants import Herding
from batch.papers.locusts import forecast
from batch.sweeps.workers import open_workers
from scenarios.evacuation import Evacuation

YES, NO = Finding(True, "yes"), Finding(False, "no")


@pytest.mark.parametrize(
    ("evidence", "verdict"),
    [
        (Evidence(YES, NO, ""), "reproduced"),
        (Evidence(NO, NO, ""), "not reproduced"),
        (Evidence(YES, YES, ""), "not reproduced"),
        (Evidence(YES, NO, "", change="less noise", printed=NO), "reproduced with a change"),
        (Evidence(YES, NO, "", change="less noise", printed=YES), "reproduced"),
        (Evidence(NO, NO, "", change="less noise", printed=NO), "not reproduced"),
        (Evidence(YES, NO, "", untested="too small"), "not tested at this scale"),
    ],
)
def test_the_verdict_follows_from_the_findings(evidence, verdict):
    assert evidence.verdict == verdict


@pytest.fixture
def toy_paper(toy, monkeypatch):
    @claim("toy.rises", paper="Value <script>rises</script> with a.", rule="It ends higher.", control="Luck.")
    def rises(lab):
        table = lab.sweep("rise", toy, vary={"a": [0, 1]})
        figure = new_figure(2, 2)
        figure.subplots().plot(table.a, table.value)
        return Evidence(Finding(table.value[1] > table.value[0], "0 to 1"), NO, "2 runs", figure)

    @study("toy.rounds", question="What does it round to?")
    def rounds(lab):
        return Report(str(lab.map("round", round, [{"number": 2.7}, {"number": 1.2}])), "2 numbers")

    @claim("broken.always", paper="It runs.", rule="It does.", control="None.")
    def broken(lab):
        lab.sweep("broken", toy, set={"mood": "fail"})

    @claim(
        "toy.ours", paper="It falls.", rule="It does.", control="Luck.", source="project", hindsight="The threshold."
    )
    def ours(lab):
        return Evidence(NO, NO, "no runs")

    own = Paper("Author (2000)", [rises, ours], [rounds], reading="As it stands.", minutes=(2.5, 150))
    papers = {"broken": Paper("Other (2001)", [broken]), "toy": own}
    monkeypatch.setattr(reproducing, "find_papers", lambda: papers)


def test_the_report_is_self_contained_resumable_and_survives_a_broken_claim(command, toy_paper):
    result = command("reproduce", "--out", "r", "--workers", 1)
    assert result.returncode == 1 and "the toy broke" in result.stderr
    claims, page = json.loads(Path("r/claims.json").read_text()), Path("r/report.html").read_text()
    assert [(entry["id"], entry["verdict"]) for entry in claims] == [
        ("broken.always", "not tested at this scale"),
        ("toy.rises", "reproduced"),
        ("toy.ours", "not reproduced"),
    ]
    assert claims[1]["measured"] == "0 to 1" and "<script>" in claims[1]["paper"]
    assert "<script>" not in page and "[3, 1]" in page
    assert [link[:10] for link in re.findall('src="(.*?)"', page)] == ["data:image"]
    (results,) = Path("r/data/toy").glob("rise-*/results.csv")
    before = results.read_text()
    assert command("reproduce", "toy.rises", "--out", "r").returncode == 0
    assert results.read_text() == before
    assert json.loads(Path("r/claims.json").read_text()) == claims
    assert "quick scale" in command("reproduce", "toy", "--scale", "full", "--out", "r").stderr


def test_the_user_is_told_first_how_long_it_will_take(command, toy_paper):
    def first_line(*arguments):
        return command("reproduce", *arguments, "--workers", 1).stderr.splitlines()[0]

    assert "take about 3 min on 1 free core." in first_line("toy", "--out", "r")
    assert "take up to about 3 min" in first_line("toy", "--out", "r")
    assert "take up to about 2.5 h" in first_line("toy.ours", "--scale", "full", "--out", "full")
    assert "not known how long broken will take" in first_line("--out", "r")


def test_a_misspelt_claim_is_refused(command):
    assert "Did you mean 'locusts.front'" in command("reproduce", "locusts.frnt", "--out", "r").stderr


def test_every_scenario_has_claims_with_rules_and_controls():
    from abm.registry import scenarios

    papers = reproducing.find_papers()
    assert papers.keys() == {name for name, point in scenarios().items() if ".classics." not in point.module}
    for name, paper in papers.items():
        assert all(c.id.startswith(f"{name}.") and c.paper and c.rule and c.control for c in paper.claims)
    ours = [c.id for paper in papers.values() for c in paper.claims if c.source == "project"]
    assert ours == [
        "evacuation.recorded-bottleneck",
        "evacuation.standard-tests",
        "locusts.perimeter-area",
        "trunk-trails.trails-help",
    ]


def test_a_band_that_cannot_stray_is_forecast_to_pass_its_own_lane():
    straight = {
        "noise": 0,
        "start_spread": 0,
        "repulsion": 0,
        "hop_speed": 0,
        "speed": 0.01,
        "min_rest": 0,
        "resume": 1,
    }
    found = forecast(3, count=2000, duration=1000, sample_every=50, workers=1, **straight)
    left, right, bottom, top = found.extent
    assert (right - left, top - bottom) == pytest.approx((10 + 1.84, 1.84), abs=0.7)
    assert found.chance[len(found.chance) // 2].min() == 1
    assert found.chance_of_turning(1).value == 0
    with pytest.raises(abm.InputError, match="Did you mean"):
        forecast(3, cuont=5)


def test_the_projects_own_claims_are_counted_apart(command, toy_paper):
    printed = command("reproduce", "toy", "--out", "r", "--workers", 1).stdout
    page = Path("r/report.html").read_text()
    for sentence in ("From the papers, 1 claim: 1 reproduced.", "own, 1 claim: 1 not reproduced."):
        assert sentence in printed and sentence in page
    assert "As it stands." in page and "The threshold." in page


def test_another_seed_of_a_paper_gives_other_runs(toy, tmp_path):
    with open_workers(1, 1, None) as pool:
        labs = [Lab(tmp_path, "quick", pool, threads=1, progress=False, seed=seed) for seed in (0, 2)]
        first, second = (
            {*lab.sweep("toy", toy, replicates=3).seed, *lab.seeds(100), *lab.seeds(100, 1)} for lab in labs
        )
    assert len(first) == len(second) == 203 and not first & second


@pytest.mark.parametrize(("bump", "holds"), [(0, True), (0.01, False)])
def test_the_control_of_the_exclusion_limits_can_pass(bump, holds):
    density = ant_trail.DENSITIES
    exact = (1 - np.sqrt(1 - 4 * 0.6 * density * (1 - density))) / 2
    table = pd.DataFrame({"count": range(19), "flow": exact + bump * (density > 0.7)})
    assert ant_trail.is_exclusion(table, ant_trail.ANY_CHANCE).holds == holds


def test_only_an_order_that_breaks_down_is_sharper_than_an_exponential_decay():
    noise = np.array(transitions.NOISES)
    curves = [np.sqrt(np.maximum(0, 1 - noise / 0.06)), np.exp(-noise / 0.04), 1 / (1 + noise / 0.02), 1 - noise]
    critical, exponential, hyperbolic, slight = map(transitions.sharpness, curves)
    assert critical < 4 and exponential == pytest.approx(10.3, rel=0.12) and 25 < hyperbolic < slight == np.inf


def test_the_mean_field_speed_has_the_exclusion_process_at_both_limits():
    exact = [(1 - np.sqrt(1 - 4 * hop * 0.3 * 0.7)) / 0.6 for hop in (0.75, 0.25)]
    assert [ant_trail.mean_field_speed(0.3, f) for f in (0, 1)] == pytest.approx(exact)


def test_someone_who_senses_only_others_walks_alone_as_if_there_were_no_footprints():
    def ticks(model_class, **values):
        model = model_class(preset="paper", count=1, rng=1, **values)
        model.run_model()
        return model.ticks

    assert ticks(Herding, k_dynamic=3) == ticks(Evacuation, k_dynamic=0) < ticks(Evacuation, k_dynamic=3) / 1.5


def test_each_footprint_keeps_its_owner_in_a_crowd():
    model = Herding(preset="paper", side=12, count=60, diffusion=0, decay=0.1, rng=1)
    trodden = set()
    for _ in range(30):
        trodden |= set(enumerate(model.floor_cells().tolist(), 1))
        model.advance(1)
        cells = model.footprints[: model.footprint_count]
        assert set(zip(model.owners.tolist(), cells.tolist(), strict=True)) <= trodden
    assert len(set(model.owners)) > 30
