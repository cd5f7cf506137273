"""Disks without locks, files that Windows holds, users' files with our packages' names, and numba switched off."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import abm
import batch
from abm.runs import files

HERE = Path(__file__).parent
NO_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/fcntl.h>
int flock(int file, int how) { errno = ENOSYS; return -1; }
int fcntl(int file, int what, void *value) {
    if (what == F_SETLK || what == F_SETLKW || what == F_GETLK) return flock(0, 0);
    return ((int (*)(int, int, void *)) dlsym(RTLD_NEXT, "fcntl"))(file, what, value);
}
int fcntl64(int file, int what, void *value) { return fcntl(file, what, value); }
"""
TINY = 'scenario = "locusts"\nreplicates = 2\n[set]\ncount = 8\nduration = 2\n'


def python(folder, *words, **env):
    return subprocess.run([sys.executable, *words], cwd=folder, env=os.environ | env, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler")
def test_a_disk_without_locks_takes_a_sweep_and_gives_a_geopackage(tmp_path):
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "no.so"], input=NO_LOCKS, text=True, check=True
    )
    shutil.copytree(HERE / "stored/format-1", tmp_path, dirs_exist_ok=True)
    script = f"""
import pathlib, sqlite3, abm.maps, batch, pytest
with pytest.raises(sqlite3.OperationalError):
    sqlite3.connect("plain.sqlite").execute("create table t (a)")
print(len(batch.sweep_file("sweep.toml", "sweep")))
print(len(batch.sweep("locusts", set=dict(count=8, duration=2), out="new")))
print(len(abm.maps.read_features(pathlib.Path({str(HERE / "scenarios/footpaths/cases/park.gpkg")!r}))) > 0)
"""
    done = python(tmp_path, "-c", script, LD_PRELOAD=str(tmp_path / "no.so"))
    assert done.stdout.split() == ["4", "1", "True"] and "has no locks" in done.stderr, done.stderr


@pytest.fixture
def held(monkeypatch):
    """Names of files that can be neither replaced nor removed, as on Windows while a spreadsheet has them open."""
    names = set()

    def guarded(action):
        def act(path, *others, **keywords):
            if any(Path(each).name in names and Path(each).exists() for each in (path, *others)):
                raise PermissionError(13, "Access is denied", str(path))
            return action(path, *others, **keywords)

        return act

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    monkeypatch.setattr(files, "_PAUSES", ())
    return names


def test_a_run_goes_on_while_its_series_is_open(held, tmp_path, caplog):
    held |= {"series.csv", "picture.png"}
    for duration in (3, 5):
        band = abm.create("locusts", count=8, duration=duration, sample_every=1)
        run = abm.run(band, tmp_path, checkpoint_every=0, overwrite=True)
        assert run.status == "complete" and run.series().time.tolist() == list(range(duration + 1))
    assert caplog.text.count("series.csv is open in another program") == 1 and "series.newer-1.csv" in caplog.text
    held.clear()
    abm.run(abm.create("locusts", count=8, duration=1), tmp_path, overwrite=True)
    assert not list(tmp_path.glob("*newer*")) and len(pd.read_csv(tmp_path / "series.csv")) == 2


def test_a_sweep_goes_on_while_its_tables_are_open(held, tmp_path):
    held |= {"results.csv", "results.newer-1.csv", "statistics.csv"}
    for runs, name in enumerate(["results.csv", "results.newer-1.csv", "results.newer-2.csv"], 1):
        table = batch.sweep(
            "locusts", set={"count": 8, "duration": 2}, replicates=min(runs, 2), out=tmp_path, workers=1
        )
        assert pd.read_csv(tmp_path / name).seed.tolist() == table.seed.tolist()


def test_on_windows_ffmpeg_gets_a_group_that_ctrl_c_does_not_reach(monkeypatch, tmp_path):
    from abm.runs import video

    video.imageio_ffmpeg.get_ffmpeg_exe()
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *words, **keywords: keywords)
    assert video._ffmpeg([], tmp_path / "film.mp4")["creationflags"] == 0x200


@pytest.fixture
def crowded(tmp_path):
    for name in ("batch.py", "scenarios.py"):
        (tmp_path / name).write_text("open('was run', 'w')\n")
    return tmp_path


def test_the_command_and_its_workers_step_round_files_with_our_names(crowded):
    (crowded / "own.py").write_text("from scenarios.locusts import Locusts\nclass Band(Locusts): pass\n")
    (crowded / "sweep.toml").write_text(TINY.replace("locusts", "own:Band"))
    done = python(
        crowded, "-m", "abm", "sweep", "sweep.toml", "--out", "out", "--workers", "1", PYTHONPATH=str(crowded)
    )
    assert (done.returncode, done.stderr) == (0, "") and not (crowded / "was run").exists()


def test_a_script_is_told_which_file_is_in_the_way(crowded):
    (crowded / "script.py").write_text("import abm\nabm.create('locusts')\n")
    told = python(crowded, "script.py").stderr
    assert (
        f"UserWarning: {crowded / 'batch.py'} hides" in told and f"InputError: {crowded / 'scenarios.py'} hides" in told
    )
    assert not (crowded / "was run").exists()


def test_a_model_that_imports_its_own_file_of_that_name_is_told(crowded, command):
    (crowded / "own.py").write_text("from scenarios import CASES\n")
    assert f"so {crowded / 'scenarios.py'} cannot be imported" in command("run", "own.py:Own").stderr


def test_with_numba_switched_off_a_model_points_to_the_python_engine(tmp_path):
    script = """
import pathlib, tomllib, abm, abm.registry
for name in abm.registry.scenarios():
    tiny = pathlib.Path(TESTS, "scenarios", name.replace("-", "_"), "tiny.toml")
    values = tomllib.loads(tiny.read_text()) if tiny.exists() else {}
    for engine in ({}, {"engine": "python"}):
        try:
            abm.create(name, **values, **engine).tick()
            print(name, "ran")
        except abm.InputError as error:
            print(name, "told" if "NUMBA_DISABLE_JIT" in str(error) and 'engine="python"' in str(error) else error)
"""
    done = python(tmp_path, "-c", script.replace("TESTS", repr(str(HERE))), NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0, done.stderr
    assert {line.split(maxsplit=1)[1] for line in done.stdout.splitlines()} == {"told"}
    of_kernel = "import abm; print(abm.kernel(lambda number: number + 1)(1))"
    assert python(tmp_path, "-c", of_kernel, NUMBA_DISABLE_JIT="1").stdout.split() == ["2"]


def test_mesa_3_4_is_refused_by_name(tmp_path):
    told = python(tmp_path, "-c", "import abm, mesa; mesa.__version__ = '3.4.2'; abm.create('robot-ring')").stderr
    assert "Mesa 3.4.2 is not supported" in told.splitlines()[-1]
