"""Agents' histories and tables: in memory, in a run folder, across a stop, and by Mesa's reporters."""

import copy
import json
import shutil
from enum import IntEnum
from types import SimpleNamespace

import mesa
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import abm
from abm.cli import main
from abm.model import recording
from abm.runs import checkpointer, records


class Mood(IntEnum):
    CALM = 1
    CROSS = 2


class Hen(abm.ContinuousSpaceAgent):
    energy: float
    mood: Mood
    friend: "Hen | None"
    meals: list[int]

    def live(self):
        self.position += abm.Vector(self.random.random(), 0.25)
        self.energy += self.random.random()
        self.mood = Mood.CROSS if self.energy > 2 else Mood.CALM
        self.meals.append(self.model.ticks)
        self.model.datacollector.add_table_row("meals/day", {"hen": self.unique_id, "energy": self.energy})
        if self.energy > 3:
            self.energy = 0.0
            Egg(self.model, weight=self.unique_id)


class Egg(abm.Agent):
    weight: int

    def live(self):
        self.weight += 1
        if self.weight > 8:
            self.remove()


class Yard(abm.Model):
    def setup(self):
        self.space = abm.ContinuousSpace([[0, 5], [0, 5]], torus=True)
        self.datacollector = mesa.DataCollector(tables={"meals/day": ["hen", "energy"]})
        hens = Hen.create_agents(self, 4)
        hens[0].friend = hens[2]

    def tick(self):
        self.agents.do("live")


class Secretive(Yard):
    """A checkpoint cannot hold its counter, so a resumed run is repeated from time 0."""

    def setup(self):
        super().setup()
        self.counter = SimpleNamespace(ticks=0)

    def tick(self):
        super().tick()
        self.counter.ticks += 1


ALL = ["position", "energy", "mood", "friend", "meals", "weight"]


def yard(kind=Yard, **keywords):
    return kind(**{"rng": 3, "duration": 30, "sample_every": 10, "engine": "python"} | keywords)


def looked_at_one_by_one(times):
    model, rows = yard(sample_every=1), []
    for time in range(max(times) + 1):
        for agent in model.agents if time in times else ():
            row = {"time": float(time), "unique_id": agent.unique_id, "kind": type(agent).__name__}
            if isinstance(agent, Hen):
                row |= {"position_x": agent.position.x, "position_y": agent.position.y, "energy": agent.energy}
                row |= {"mood": int(agent.mood), "friend": agent.friend.unique_id if agent.friend else 0}
                row |= {"meals": list(agent.meals)}
            else:
                row |= {"meals": None, "weight": agent.weight}
            rows.append(row)
        model.step()
    return pd.DataFrame(rows), model


@pytest.mark.parametrize(("every", "times"), [(None, [0, 10, 20, 30]), (4, [*range(0, 30, 4), 30])])
def test_a_history_is_what_one_sees_by_looking_at_each_agent(every, times, tmp_path):
    expected, unrecorded = looked_at_one_by_one(times)
    model = yard(record=ALL, record_every=every)
    stored = abm.run(model, tmp_path)
    frame = pd.read_parquet(tmp_path / "agents.parquet")
    assert set(expected.kind) == {"Hen", "Egg"}
    listed = frame.assign(kind=frame.kind.astype(str), meals=frame.meals.map(list, na_action="ignore"))
    assert_frame_equal(listed, expected, check_dtype=False, check_exact=True)
    assert_frame_equal(abm.load(tmp_path).agents(), frame)
    assert_frame_equal(model.recorded_agents(), frame)
    assert_frame_equal(stored.table("meals/day"), unrecorded.datacollector.get_table_dataframe("meals/day"))
    assert list(stored.agents(["position"])) == ["time", "unique_id", "kind", "position_x", "position_y"]
    assert sorted(path.name for path in (tmp_path / "tables").iterdir()) == ["meals%2Fday.parquet"]
    assert not (tmp_path / "recording-parts").exists()


def test_a_class_name_keeps_a_column_to_that_class_and_a_grid_gives_positions():
    model = abm.create("wolf-sheep", rng=1, duration=3, record=["position", "Wolf.energy"])
    model.run_model()
    last = model.recorded_agents().query("time == 3")
    state, wolves = model.state(), last[last.kind == "Wolf"]
    assert wolves.energy.tolist() == state["Wolf.energy"].tolist()
    assert wolves[["position_x", "position_y"]].to_numpy().tolist() == state["Wolf.cell"].tolist()
    assert last[last.kind == "Sheep"].energy.isna().sum() == len(state["Sheep.energy"]) > 0


@pytest.mark.parametrize("kind", [Yard, Secretive])
@pytest.mark.parametrize("harm", [None, "a damaged part", "no parts"])
def test_a_killed_and_resumed_run_has_each_row_once(kind, harm, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_BATCH_BYTES", 1)
    monkeypatch.setattr(records, "_LONG_TABLE", 6)
    monkeypatch.setattr(records, "_ROWS_KEPT", 3)
    monkeypatch.setattr(abm.runs.folder, "find_model", lambda name: kind)
    keywords = {"record": ALL, "record_every": 1, "sample_every": 2}
    plain = yard(kind, **keywords)
    plain.run_model()
    killed, save = tmp_path / "killed", checkpointer.Checkpointer.save

    def save_only_early(self):
        if self._model.ticks == 20:  # Rows of eight more ticks are on the disk than the last checkpoint knows of.
            self._model._recorder.flush()
            shutil.copytree(tmp_path / "whole", killed)
        if self._model.ticks <= 12 or not self._model.running:
            save(self)

    with monkeypatch.context() as patch:
        patch.setattr(checkpointer.Checkpointer, "save", save_only_early)
        abm.run(model := yard(kind, **keywords), tmp_path / "whole", checkpoint_every=0)
    assert abm.load(killed).agents().time.max() == 20
    part = killed / "recording-parts" / "agents" / "000000003.arrow"
    if harm == "a damaged part":
        part.write_bytes(part.read_bytes().replace(np.float64(3).tobytes(), np.float64(4).tobytes()))
    elif harm:
        shutil.rmtree(killed / "recording-parts")
    resumed, meals = abm.resume(killed), plain.datacollector.get_table_dataframe("meals/day")
    assert_frame_equal(resumed.agents(), plain.recorded_agents())
    assert_frame_equal(resumed.table("meals/day"), meals)
    for each in (model, resumed.model()):
        assert_frame_equal(each.datacollector.get_table_dataframe("meals/day"), meals)
    column, listed = model.datacollector.tables["meals/day"]["energy"], meals.energy.tolist()
    assert len(column.recent) < 12
    assert (column[-2:], column[1], column[5:100:7], copy.deepcopy(column)) == (
        listed[-2:],
        listed[1],
        listed[5:100:7],
        listed,
    )


@pytest.mark.parametrize("lost", ["agents.parquet", "picture.png"])
def test_resuming_writes_a_lost_result_again_and_overwriting_leaves_no_old_rows(lost, tmp_path, monkeypatch):
    monkeypatch.setattr(abm.runs.folder, "find_model", lambda name: Yard)
    before = abm.run(yard(record=ALL), tmp_path).agents()
    (tmp_path / lost).write_bytes(b"") if lost.endswith("parquet") else (tmp_path / lost).unlink()
    assert_frame_equal(abm.resume(tmp_path).agents(), before)
    replaced = abm.run(abm.create("boids", duration=0), tmp_path, overwrite=True)
    assert not list(tmp_path.rglob("*.parquet"))
    with pytest.raises(abm.InputError, match="--record"):
        replaced.agents()


def test_a_stored_model_takes_its_rows_into_a_new_folder_and_leaves_the_old_one_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_LONG_TABLE", 6)
    monkeypatch.setattr(records, "_ROWS_KEPT", 3)
    monkeypatch.setattr(abm.runs.folder, "find_model", lambda name: Yard)
    first = abm.run(yard(record=ALL), tmp_path / "first")
    with pytest.raises(abm.InputError, match="would be replaced"):
        abm.run(first.model(), first.folder, overwrite=True)
    second = abm.run(first.model(), tmp_path / "second")
    assert_frame_equal(second.agents(), first.agents())
    assert_frame_equal(second.table("meals/day"), first.table("meals/day"))
    assert len(second.table("meals/day")) == 4 * 30


def test_a_model_of_events_is_recorded_between_whole_times_and_is_not_changed_by_it():
    plain, recorded = (
        abm.create("queue", rng=1, duration=30, **more) for more in ({}, {"record": "arrived", "record_every": 0.5})
    )
    plain.run_model(), recorded.run_model()
    frame = recorded.recorded_agents()
    assert recorded.series == plain.series
    assert (frame.arrived <= frame.time).all()
    assert set(frame.time % 1) == {0, 0.5}


class Plain(mesa.Agent):
    wealth = 0


class OfPlainAgents(abm.Model):
    def setup(self):
        Plain.create_agents(self, 2)

    def tick(self):
        for agent in self.agents:
            agent.wealth += agent.unique_id


class OfKernels(abm.Model):
    def setup(self):
        self.population = abm.Population(x=np.zeros(2), y=np.zeros(2), wealth=np.zeros(2, int))

    def tick(self):
        self.population["wealth"][:] += self.population["id"] + 1


@pytest.mark.parametrize("kind", [OfPlainAgents, OfKernels])
def test_models_without_tables_are_recorded_too(kind, tmp_path):
    frame = abm.run(kind(duration=2, record=["wealth"]), tmp_path).agents()
    assert frame.wealth.tolist() == [0, 0, 1, 2, 2, 4] == (frame.time * frame.unique_id).tolist()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"record": ["enrgy"]}, "no column 'enrgy'. Did you mean 'energy'"),
        ({"record": ["Egg.energy"]}, "Egg has no column 'energy'. Choose from: weight"),
        ({"record": ["Hem.energy"]}, "Did you mean 'Hen'"),
        ({"record": [3]}, "names of columns"),
        ({"record_every": 2}, "needs columns"),
        ({"record": "energy", "record_every": 0.2}, "at least one tick"),
        ({"record": "energy", "record_every": float("nan")}, "record_every"),
    ],
)
def test_a_mistake_is_told_before_the_run(keywords, message):
    with pytest.raises(abm.InputError, match=message):
        yard(**keywords)


def test_a_recording_too_large_for_the_disk_is_refused_with_its_size(tmp_path):
    model = abm.create("boids", count=1000, duration=10**12, sample_every=10**11, record="position", record_every=1)
    with pytest.raises(abm.InputError, match=r"1,000,000,000,001,000 rows and need 66,\d{3},\d{3}\.\d GB"):
        abm.run(model, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_command_takes_a_flag_or_a_config_and_draws_the_trajectories(tmp_path):
    (tmp_path / "c.toml").write_text('record = ["velocity"]\nrecord-every = 2\ncount = 5\nduration = 4\n')
    common = ["run", "boids", "--config", str(tmp_path / "c.toml"), "--out"]
    assert (
        main([*common, str(tmp_path / "a")])
        == main([*common, str(tmp_path / "b"), "--record", "position,velocity"])
        == 0
    )
    assert list(abm.load(tmp_path / "a").agents())[3:] == ["velocity_x", "velocity_y"]
    assert abm.load(tmp_path / "b").agents().time.unique().tolist() == [0, 2, 4]
    assert [(tmp_path / name / "trajectories.png").exists() for name in "ab"] == [False, True]
    assert "record" not in json.loads((tmp_path / "b" / "run.json").read_text())["parameters"]


def test_a_drawn_trajectory_does_not_cross_the_torus_and_pedpy_finds_the_speed(tmp_path):
    pedpy = pytest.importorskip("pedpy")
    stored = abm.run(
        abm.create("boids", rng=1, count=8, side=60, duration=101, record="position", record_every=2), tmp_path
    )
    lines = [segment for each in stored.plot_trajectories().axes[0].collections for segment in each.get_segments()]
    assert len(lines) > 8
    assert sum(len(line) - 1 for line in lines) == len(stored.agents())
    assert max(np.hypot(*np.diff(line, axis=0).T).max() for line in lines) <= 2 + 1e-9  # A bird flies 1 a tick.
    data = stored.to_pedpy(metres=3, seconds=0.5)
    speeds = pedpy.compute_individual_speed(traj_data=data, frame_step=1).speed
    assert (data.frame_rate, data.data.frame.max()) == (1, 50)
    assert speeds.median() == pytest.approx(6, rel=0.01)


def test_recorded_people_are_where_the_evacuations_own_trajectories_have_them(tmp_path):
    pedpy = pytest.importorskip("pedpy")
    tick = abm.create("evacuation", count=10).parameters.tick_length
    stored = abm.run(abm.create("evacuation", rng=1, count=10, record="position", record_every=tick), tmp_path)
    ours, theirs = stored.to_pedpy(), pedpy.load_trajectory(trajectory_file=tmp_path / "trajectories.txt")
    both = ours.data.merge(theirs.data, on=["id", "frame"])
    assert ours.frame_rate == pytest.approx(theirs.frame_rate)
    assert len(both) == len(ours.data) >= len(theirs.data) - 2 * 10  # Those have each person's exit twice.
    assert np.allclose(both[["x_x", "y_x"]], both[["x_y", "y_y"]], atol=1e-3)


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (lambda **more: abm.create("wolf-sheep", rng=1, duration=3, **more), ["energy"]),
        (
            lambda **more: abm.create("wolf-sheep", rng=1, duration=1, side=3, sheep=3, wolves=2, **more),
            ["energy", "cell", "unique_id"],
        ),
        (lambda **more: abm.create("evacuation", rng=1, count=5, duration=9, **more), ["exit", "walked"]),
        (lambda **more: yard(duration=2, sample_every=1, **more), ["position", "mood", "energy"]),
    ],
)
def test_reporters_that_name_columns_give_the_frame_that_functions_give_and_make_no_objects(make, names):
    kind = next(iter(make().agents_by_type))
    named = {name.title(): name for name in names}
    called = {title: lambda agent, name=name: getattr(agent, name) for title, name in named.items()}
    models = [make(agent_reporters=each, agenttype_reporters={kind: each}) for each in (named, called)]
    for model in models:
        model.run_model()
    assert models[0].engine == "python" or not any(table.views for table in models[0]._world.kinds.values())
    for read in (lambda c: c.get_agent_vars_dataframe(), lambda c: c.get_agenttype_vars_dataframe(kind)):
        frames = [read(model.datacollector) for model in models]
        for frame in frames if "Cell" in named else ():
            frame["Cell"] = [cell.coordinate for cell in frame["Cell"]]
        assert_frame_equal(*frames, check_exact=True)


def test_a_stored_run_keeps_the_columns_of_its_reporters_and_says_which_it_cannot(tmp_path, caplog):
    model = yard(agenttype_reporters={Hen: {"Energy": "energy", "Twice": lambda hen: 2 * hen.energy}})
    frame = abm.run(model, tmp_path).agents()
    assert frame.energy.tolist() == model.datacollector.get_agenttype_vars_dataframe(Hen).Energy.tolist()
    assert "not the agent reporters Twice." in caplog.text


def test_a_recorded_moment_makes_the_same_agents_again():
    model = yard(record=ALL)
    model.run_model()
    hens = (
        model.recorded_agents()
        .query("time == 30 and kind == 'Hen'")
        .drop(columns=["time", "unique_id", "kind", "weight"])
    )
    hens["mood"] = pd.Categorical([Mood(each).name.lower() for each in hens.mood])
    made = Hen.from_dataframe(model, hens.astype({"friend": "Int32", "energy": "Float64"}))
    assert type(made) is type(Hen.create_agents(model, 0))
    for name in ALL[:-1]:
        assert made.get(name) == model.agents_by_type[Hen].get(name)[:4]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"enrgy": [1.0, 2.0]}, "Did you mean 'energy'"),
        ({"mood": ["calm", "cros"]}, "CROSS"),
        ({"mood": pd.array([1, None])}, "no value in 1 of the rows, first in row 1"),
        ({"friend": [1, 99]}, "no living agent has the unique_id 99"),
        ({"position_y": [1.0, 2.0]}, "lacks an axis"),
        ({"unique_id": [7, 8]}, "gives each agent its unique_id"),
    ],
)
def test_a_frame_that_does_not_fit_is_refused_and_makes_no_agent(columns, message):
    model = yard()
    with pytest.raises(abm.InputError, match=message):
        Hen.from_dataframe(model, pd.DataFrame(columns))
    assert len(model.agents) == 4
