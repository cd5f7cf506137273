"""What every scenario promises, checked on the small case in its `tiny.toml`."""

import copy
import json
import pickle
import re
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest

import abm
from abm.cli.catalogue import parameter_table
from abm.runs import checkpoint


def assert_same_outcome(one, other):
    np.testing.assert_equal(one.state(), other.state())
    assert one.summary() == other.summary()


def test_sampling_never_changes_the_outcome(case):
    usual = case.finished()
    for ticks in (7, usual.parameters.total_ticks):
        assert_same_outcome(usual, case.finished(sample_every=ticks * usual.parameters.tick_length))


def test_a_checkpoint_between_samples_continues_bit_for_bit(case, tmp_path, caplog):
    whole, stopped, resumed = case.finished(), case.model(), case.model()
    stopped.step()
    stopped.work(3)
    checkpoint.save(stopped, tmp_path)
    checkpoint.restore(resumed, tmp_path)
    assert "cannot hold" not in caplog.text
    resumed.run_model()
    assert_same_outcome(whole, resumed)
    assert resumed.steps == whole.steps
    tables = [model.datacollector.get_model_vars_dataframe() for model in (whole, resumed)]
    pd.testing.assert_frame_equal(*tables)


def test_a_killed_run_resumes_bit_for_bit(case, under_way, command):
    whole = case.finished()  # This also compiles, so that the process below need not.
    process = under_way("run", case.name, "--config", case.path, "--seed", 1)
    process.kill()
    process.wait()
    assert abm.load("run").status == "running"
    assert command("resume", "run").returncode == 0
    assert_same_outcome(abm.load("run"), whole)
    assert abm.load("run").series().time.tolist() == [row["time"] for row in whole.series]


def test_looking_at_a_model_does_not_change_it(case):
    watched = case.model()
    while watched.running:
        watched.scene(), watched.summary(), watched.state()
        watched.step()
    assert_same_outcome(watched, case.finished())


def test_a_copy_and_a_pickle_go_on_like_the_original(case):
    model = case.model()
    model.step()
    list(model.agents)  # So that the agents' objects are copied too.
    twins = [copy.deepcopy(model), pickle.loads(pickle.dumps(model))]
    for each in (*twins, model):
        each.run_model()
    for twin in twins:
        assert_same_outcome(twin, model)


def test_a_tick_of_a_subclass_is_called_for_every_tick(case):
    called = []

    class Counting(case.model_class):
        def tick(self):
            called.append(self.ticks)
            super().tick()

    model = Counting(rng=1, **case.values)
    model.run_model()
    assert called == list(range(model.ticks))
    assert_same_outcome(model, case.finished(engine="compiled" if model.accelerator else None))


def test_setting_a_position_takes_effect_or_raises(case):
    usual, moved = case.model(), case.model()
    if not moved.population.count:
        pytest.skip("it has no population")
    try:
        moved.agents.select(at_most=1).do(lambda agent: setattr(agent, "x", agent.x + 0.25))
    except AttributeError as refusal:
        assert "cannot be set" in str(refusal)
    else:
        usual.work(1), moved.work(1)
        assert moved.state()["x"][0] != usual.state()["x"][0]


def test_stock_batch_run_reports_the_last_sample(case):
    seeded = {"rng": [5]} if "rng" in mesa.batch_run.__code__.co_varnames else {}
    values = {name: [value] for name, value in case.values.items()} | {"rng": 5}
    (row,) = mesa.batch_run(case.model_class, values, max_steps=10**6, display_progress=False, **seeded)
    last = case.finished(rng=5).series[-1]
    assert {name: row[name] for name in last} == last


def test_the_command_writes_a_folder_that_opens(case, command):
    result = command("run", case.name, "--config", case.path, "--seed", 1, "--out", "a run")
    assert result.returncode == 0, result.stderr
    stored = abm.load("a run")
    assert_same_outcome(stored, case.finished())
    assert_same_outcome(stored, stored.model())
    assert stored.series()["time"].iloc[0] == 0
    assert Path("a run/picture.png").read_bytes().startswith(b"\x89PNG")
    json.loads(Path("a run/summary.json").read_text(), parse_constant=pytest.fail)


def test_every_preset_is_valid(case):
    for preset, values in case.model_class.presets.items():
        parameters = case.model_class.resolve(preset)
        assert all(getattr(parameters, name) is not None for name in values if values[name] is not None)


def test_the_viewer_has_what_it_needs(case):
    assert case.model_class.order_parameter in case.model().series[0]
    assert len(re.findall(r"[.?](?: |$)", case.model_class.look_for)) == 2
    case.model_class.resolve(None, case.model_class.for_viewing)


def test_the_manual_lists_the_declared_parameters(case):
    title = "classics" if ".classics." in case.model_class.__module__ else case.name
    page = (Path(__file__).parents[2] / "docs" / f"{title}.md").read_text(encoding="utf-8")
    assert parameter_table(case.model_class) in page, f"paste the output of: abm describe {case.name} --markdown"
