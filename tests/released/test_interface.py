"""A program written against a release keeps working. Each folder here is one release's record, and never changes."""

import json
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import abm
from abm.registry import find_model
from batch.claims import Lab
from batch.sweeps.subject import Subject

HERE = Path(__file__).parent
RELEASE = HERE / "0.1.0"
RECORDS = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/interface.json"))}
describe = SimpleNamespace(**runpy.run_path(HERE / "describe.py"))


def recorded(release, kind):
    return {key.partition(" ")[2]: value for key, value in RECORDS[release].items() if key.startswith(f"{kind} ")}


@pytest.fixture(params=RECORDS)
def release(request):
    return request.param


def breaks(then, now):
    """The ways in which a call that fitted one signature does not fit the other."""
    kinds = {kind for _, kind, _ in now}
    places = [name for name, kind, _ in now if kind.startswith("POSITIONAL")]
    defaults = {name: default for name, kind, default in now if not kind.startswith("VAR")}
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR"):
            yield from [f"*{name} is gone"] * (kind not in kinds)
        elif kind.startswith("POSITIONAL") and places[place : place + 1] != [name]:
            yield f"{name} has moved"
        elif name not in defaults:
            yield f"{name} is gone"
        elif default is not None and defaults[name] != default:
            yield f"{name} has another default"
    known = {name for name, _, _ in then}
    yield from (f"{name} is needed" for name, default in defaults.items() if default is None and name not in known)


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, []),
        (lambda b=1, a=2, *, d=3: 0, ["a has moved", "b has moved"]),
        (lambda a, b=2, *, e: 0, ["b has another default", "d is gone", "e is needed"]),
    ],
)
def test_a_broken_signature_is_noticed(now, faults):
    assert list(breaks(describe.signature(lambda a, b=1, *, d=3: 0), describe.signature(now))) == faults


def test_every_name_is_there_and_takes_the_same_calls(release):
    faults = []
    for key, then in recorded(release, "name").items():
        module, _, names = key.partition(":")
        name, _, member = names.partition(".")
        thing = describe.find(module, name)
        if member and member not in describe.members(thing) and not hasattr(thing, member):
            faults.append(f"{key} is gone")
        elif hasattr(getattr(thing, member, None), "model_fields"):  # The test of the scenarios covers parameters.
            continue
        elif then is not None and not module.endswith(".reference"):  # Those were only shown, never called.
            faults += [f"{key}: {fault}" for fault in breaks(then, describe.signature(getattr(thing, member, thing)))]
    assert len(recorded(release, "name")) > 800
    faults = [
        fault for fault in faults if not re.match(r"abm:Network\.(add|remove)_connection", fault)
    ]  # They only raised.
    assert faults == (["batch.claims:Lab.run: seed has another default"] if release == "0.1.0" else [])
    assert Lab(Path(), "quick", None, threads=1, progress=False).seeds(1)[0] == 1  # Which is what that default takes.


def test_every_flag_is_there(release):
    now = describe.flags()
    for command, flags in recorded(release, "command").items():
        for flag, (count, required, choices, default) in flags.items():
            found = now[command][flag]
            assert (found[0], found[3]) == (count, default), (command, flag)
            assert found[1] <= required and {*found[2]} >= {*choices}, (command, flag)
        assert not [flag for flag, (_, required, *_) in now[command].items() if required and flag not in flags]


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RECORDS for name in recorded(each, "scenario")])
def test_a_scenario_keeps_its_parameters_presets_and_results(release, name):
    """A value may change only where the model knows the former one, under which a stored sweep goes on."""
    model, then = find_model(name), recorded(release, "scenario")[name]
    subject = Subject(name).as_stored(model.parameter_class.values_before(then["parameters"])).as_in_release_0_2()
    now, former = describe.scenario(model), subject.former
    for parameter, (default, unit, low, above, high, options, live) in then["parameters"].items():
        today, declared = now["parameters"][parameter][0], model.parameter_class.declarations()[parameter]
        assert (former.get(parameter, today), declared.unit) == (default, unit), parameter
        assert declared.live >= live and {*declared.options} >= {*options}, parameter
        for end in (low, high, above if above is None else above + 1e-9):
            if end is not None and not isinstance(default, list):
                declared.read(end)
        assert (low, above) != (None, None) or (declared.low, declared.above) == (None, None), parameter
        assert high is not None or declared.high is None, parameter
    for preset, values in then["presets"].items():
        kept = subject.resolve(preset, model.former_presets.get(preset, [{}])[0] if release == "0.1.0" else {})
        assert {key: kept[key] for key in values} == values, preset
    run = model(rng=1, duration=0)
    for part, found in {"series": run.series[0], "summary": run.summary(), "state": run.state()}.items():
        assert {*then[part]} <= {*found}, part


@pytest.fixture
def in_the_release(release, tmp_path, monkeypatch):
    shutil.copytree(HERE / release / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return HERE / release


only_the_first = pytest.mark.parametrize("release", ["0.1.0"])


def test_the_commands_of_its_manual_are_accepted(in_the_release, command, monkeypatch):
    """Each goes as far as its first run, or until it would serve."""
    root = HERE.parents[1] / "scenarios"
    shutil.copy(root / "footpaths/example-park.geojson", "park.geojson")
    shutil.copy(root / "evacuation/examples/hall.geojson", "hall.geojson")
    cases = HERE.parent / "scenarios"
    shutil.copy(cases / "evacuation/cases/room.dxf", "office.dxf")
    shutil.copy(cases / "footpaths/cases/export.osm", "park.osm")
    shutil.copy(HERE / "0.2.0/snippets/readme.py", "flock.py")
    shutil.copy(HERE / "0.2.0/snippets/writing_a_model.py", "pasture.py")
    Path("contacts.csv").write_text("source,target\n1,2\n")

    def stop(*arguments, **keywords):
        raise KeyboardInterrupt

    for target in (
        "abm.model.Model.__init__",
        "batch.sweeps.workers.open_workers",
        "batch.claims.reproduce.open_workers",
        "batch.fitting.runner.open_workers",
        "abm.viewer.server.serve",
    ):
        monkeypatch.setattr(target, stop)
    for line in (in_the_release / "commands.txt").read_text().splitlines():
        done = command(*shlex.split(line)[1:])
        assert done.returncode == (0 if line == "abm list" else 130), (line, done.stderr)


def run_snippet(name, *shorter):
    text = (RELEASE / name).read_text()
    for long, short in shorter:
        assert long in text
        text = text.replace(long, short)
    Path(file := Path(name).name).write_text(text)
    return runpy.run_path(file, run_name="__main__")


@pytest.mark.parametrize("release", ["0.2.0"])
@pytest.mark.parametrize(
    "name",
    [
        *("snippets/readme.py:Flock", "snippets/writing_a_model.py:Pasture", "snippets/changing_a_rule.py:TiringBand"),
        *("snippets/active_walkers.py:Herd", "examples/vicsek.py:Vicsek", "examples/vicsek_kernel.py:Vicsek"),
        *("examples/civil_violence.py:Unrest", "examples/virus_on_network.py:Outbreak"),
        "examples/hungry_locusts.py:HungryBand",
    ],
)
def test_the_models_of_its_manual_change_as_they_run(name, in_the_release):
    model = abm.create(f"{in_the_release}/{name}", rng=1)
    before = model.state()
    model.work(3)
    assert any(not np.array_equal(before[column], values) for column, values in model.state().items())


@only_the_first
def test_its_models_run(in_the_release, command):
    for name, order in (
        ("examples/vicsek.py:Vicsek", "order"),
        (f"{RELEASE}/snippets/active_walkers.py:Herd", "contrast"),
    ):
        assert command("run", name, "--set", "duration=20", "--seed", 1, "--out", order).returncode == 0
        assert abm.load(order).summary()[order] > 0


@only_the_first
@pytest.mark.filterwarnings("ignore")
def test_its_snippets_run(in_the_release, monkeypatch):
    assert run_snippet("snippets/ant_trail.py")["exclusion_flow"](density=0.3, hop=0.75) == pytest.approx(
        0.196, abs=1e-3
    )
    band = run_snippet("snippets/writing_a_model.py", ("count=20_000, duration=3600", "count=200, duration=600"))[
        "band"
    ]
    assert len(band.datacollector.get_agent_vars_dataframe()) == 600
    assert run_snippet("snippets/viewer.py")["page"]
    found = run_snippet(
        "snippets/locusts.py", ("runs=40, count=2048, duration=14_400", "runs=3, count=64, duration=3600, workers=1")
    )
    assert len(found["found"].turns) == 3
    monkeypatch.setattr(sys, "argv", ["gallery.py", "gallery.png"])
    run_snippet("examples/gallery.py", ("model.run_model()", "model.step()"))
    assert Path("gallery.png").stat().st_size > 50_000


def test_its_sweep_files_are_read(in_the_release):
    from batch.sweeps.design import read_design

    sizes = {path.stem: read_design(path).size for path in Path("examples").glob("sweep-*.toml")}
    assert sizes["sweep-locusts-paper"] == 576 and len(sizes) == 4
