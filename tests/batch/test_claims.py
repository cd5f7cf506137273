import json
import re
from pathlib import Path

import pytest

import abm
from abm.drawing import new_figure
from batch.claims import Evidence, Finding, Paper, Report, claim, study
from batch.claims import reproduce as reproducing
from batch.papers.locusts import forecast
from batch.papers.locusts.experiments import either_reading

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

    papers = {"broken": Paper("Other (2001)", [broken]), "toy": Paper("Author (2000)", [rises], [rounds])}
    monkeypatch.setattr(reproducing, "find_papers", lambda: papers)


def test_the_report_is_self_contained_resumable_and_survives_a_broken_claim(command, toy_paper):
    result = command("reproduce", "--out", "r", "--workers", 1)
    assert result.returncode == 1 and "the toy broke" in result.stderr
    claims, page = json.loads(Path("r/claims.json").read_text()), Path("r/report.html").read_text()
    assert [(entry["id"], entry["verdict"]) for entry in claims] == [
        ("broken.always", "not tested at this scale"),
        ("toy.rises", "reproduced"),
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


def test_a_misspelt_claim_is_refused(command):
    assert "Did you mean 'locusts.front'" in command("reproduce", "locusts.frnt", "--out", "r").stderr


def test_every_scenario_has_claims_with_rules_and_controls():
    from abm.registry import scenarios

    papers = reproducing.find_papers()
    assert papers.keys() == {name for name, point in scenarios().items() if ".classics." not in point.module}
    for name, paper in papers.items():
        assert all(c.id.startswith(f"{name}.") and c.paper and c.rule and c.control for c in paper.claims)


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


@pytest.mark.parametrize(
    ("unit", "sums", "verdict", "shown"),
    [
        ((True, False), None, "reproduced", "unit"),
        ((False, False), (True, False), "reproduced with a change", "sum"),
        ((True, True), (True, False), "reproduced with a change", "sum"),
        ((False, False), (True, True), "not reproduced", "sum"),
        ((False, False), (False, False), "not reproduced", "sum"),
    ],
)
def test_a_locust_claim_that_needs_raw_sums_names_the_change(unit, sums, verdict, shown):
    def test(lab, forces):
        holds, control_holds = unit if forces == "unit" else sums
        return Evidence(Finding(holds, forces), Finding(control_holds, "control"), "no runs")

    found = either_reading(test)(None)
    assert (found.verdict, found.result.measured) == (verdict, shown)
    assert (found.printed.measured.startswith("unit") and "sum" in found.change) if sums else not found.change
