import gc
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline because the first example compiles.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Compiling leaves millions of objects that live on, and Python would go through them again and again.
gc.set_threshold(50_000, 20, 20)

LONG_FILES = [
    "abm/compiler/test_table.py",
    "scenarios/test_contract.py",
    "test_notebooks.py",
    "abm/viewer/test_browser.py",
    "test_examples.py",
    "test_manual.py",
    "released/test_interface.py",
    "test_stored.py",
    "scenarios/test_own_rules.py",
    "scenarios/test_ranges.py",
]


def pytest_collection_modifyitems(items):
    """Workers take whole files. The long ones go first, so that none is left to run alone at the end."""
    ranks = {Path(__file__).parent / name: rank for rank, name in enumerate(LONG_FILES)}
    items.sort(key=lambda item: ranks.get(item.path, len(ranks)))


def pytest_runtest_logstart():
    """Later collections skip what has survived so far. The viewer asks for one with each model, which took seconds."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real maps and recordings that lies beside the clone."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data in ../shared/data is absent")
    return folder


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `abm` in this process, in an empty folder, and give its status, stdout and stderr."""
    from abm.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return subprocess.CompletedProcess(arguments, status, printed.out, printed.err)

    return run


@pytest.fixture
def launch(tmp_path):
    """Start `abm` as a process of its own, which is ended with the test."""
    started = []

    def start(*arguments, **options):
        words = [sys.executable, "-m", "abm", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(words, cwd=tmp_path, **pipes, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def under_way(launch, tmp_path):
    """Start `abm run` into a folder, and give its process once it has saved a checkpoint past time 0."""
    from abm.runs import checkpoint

    def start(folder, *arguments):
        process = launch("run", *arguments, "--out", folder, "--checkpoint-every", 0)
        while process.poll() is None and not (tmp_path / folder / checkpoint.PREVIOUS).exists():
            time.sleep(0.001)
        return process

    return start


@pytest.fixture(scope="session")
def same_mean():
    """Two samples must agree within their standard error, which must be small enough for that to mean something."""

    def check(ours, theirs, precision=0.1):
        error = np.hypot(*(np.std(values, ddof=1) / len(values) ** 0.5 for values in (ours, theirs)))
        assert np.mean(ours) == pytest.approx(np.mean(theirs), abs=3.5 * error)
        assert error < precision * np.mean(theirs)

    return check
