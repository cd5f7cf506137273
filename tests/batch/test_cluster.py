"""Against a real scheduler and real workers on loopback, started as the manual says."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from importlib.metadata import version
from pathlib import Path

import pytest

import abm
import batch
from batch.sweeps.job import Job, run_job

distributed = pytest.importorskip("distributed")


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.card = folder / "scheduler.json"
        self.scheduler = self._start(
            "scheduler", "--port", "0", env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        )
        self.client = distributed.Client(scheduler_file=self.card, timeout=120, set_as_default=False)
        self.address = json.loads(self.card.read_text())["address"]

    def add_worker(self, *words, **versions):
        """With `versions`, it finds those for these packages."""
        for name, number in versions.items():
            (record := self.folder / f"site-{len(self.processes)}" / f"{name}-{number}.dist-info").mkdir(parents=True)
            (record / "METADATA").write_text(f"Name: {name}\nVersion: {number}\n")
        before = len(self.client.nthreads())
        worker = self._start("worker", *words, env={"PYTHONPATH": str(record.parent)} if versions else {})
        self.client.wait_for_workers(before + 1, timeout=120)
        return worker

    def remove(self, worker):
        before = len(self.client.nthreads())
        worker.kill()
        while len(self.client.nthreads()) == before:
            time.sleep(0.05)

    def close(self):
        self.client.close(timeout=2)
        for process in self.processes:
            process.kill()
            process.wait()

    def _start(self, *words, env):
        options = [
            "--scheduler-file",
            self.card,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command = [sys.executable, "-m", "dask", *words, *options]
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=os.environ | env, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """One worker with two threads, under a nanny that starts it again when it dies."""
    cluster = Dask(tmp_path_factory.mktemp("dask"))
    try:
        cluster.add_worker("--nthreads", "2")
        yield cluster
    finally:
        cluster.close()


def test_runs_on_the_threads_of_one_worker_do_not_share_the_global_generators(dask, toy):
    design = {"scenario": toy.replace(":Toy", ":Dice"), "steps": 10, "replicates": 6}
    local, remote = batch.sweep(**design, workers=1), batch.sweep(**design, scheduler=dask.address)
    assert remote.total.tolist() == local.total.tolist() and local.total.nunique() == 6
    assert "other_versions" not in remote


def test_a_killed_worker_on_another_mesa_and_lost_files_cost_no_run(dask, toy, tmp_path, caplog):
    victim = dask.add_worker("--nthreads", "1", "--no-nanny", mesa="3.99")
    private = tmp_path / "private"
    private.mkdir()
    shutil.copy(toy.rpartition(":")[0], private)
    (private / "extra.txt").write_text("100")
    design = {"set": {"table": private / "extra.txt", "wait": 0.1}, "vary": {"a": [1, 2]}, "replicates": 30}
    batch.sweep(f"{private}/toys.py:Toy", scheduler=dask.address, **design | {"replicates": 5})  # All have started.

    def kill_midway():
        while "mesa 3.99" not in caplog.text:
            time.sleep(0.02)
        shutil.rmtree(private)
        dask.remove(victim)

    caplog.clear()
    (killer := threading.Thread(target=kill_midway, daemon=True)).start()
    remote = batch.sweep(f"{private}/toys.py:Toy", scheduler=dask.address, **design)
    killer.join(30)
    assert victim.wait(1) != 0 and f"this process has mesa {version('mesa')}" in caplog.text
    assert set(remote.status) == {"complete"} and set(remote.value) == {101, 102}
    assert 0 < (remote.other_versions == "mesa 3.99").sum() == remote.other_versions.count() < 20
    assert remote.luck.tolist() == [abm.create(toy, rng=seed).summary()["luck"] for seed in remote.seed]


def test_a_worker_with_another_release_is_refused(dask, toy):
    stranger = dask.add_worker("--nthreads", "1", "--no-nanny", trailswarm="0.0.9")
    with pytest.raises(abm.InputError, match=r"the worker tcp://127.0.0.1:\d+ has trailswarm 0.0.9"):
        batch.sweep(toy, scheduler=dask.address)
    dask.remove(stranger)


@pytest.mark.parametrize(("mood", "words"), [("crash", "the process died"), ("kill", "alone died")])
def test_only_the_run_that_crashes_alone_is_blamed(dask, toy, mood, words):
    points = [{"a": 0}, {"mood": mood, "wait": 0.3}, *({"a": a, "wait": 0.6} for a in (1, 2))]
    before = dask.client.nthreads()
    table = batch.sweep(toy, vary={"case": points}, scheduler=dask.address)
    assert table.status.tolist() == ["complete", "crashed", "complete", "complete"] and words in table.error[1]
    assert (dask.client.nthreads() == before) == (mood == "crash")


@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])
def test_no_workers_are_told_of_and_a_lost_scheduler_stops_the_sweep_resumably(how, toy, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("batch.sweeps.cluster._SILENCE_SECONDS", 3)
    design, own = {"set": {"wait": 0.05}, "replicates": 40, "out": tmp_path / "out"}, Dask(tmp_path)
    worker = own.add_worker("--nthreads", "1", "--no-nanny") if how == "SIGKILL" else None

    def fail_midway():
        log = tmp_path / "out/runs.sqlite-wal"
        while worker and not (log.exists() and b"complete" in log.read_bytes()):
            time.sleep(0.01)
        if worker:
            worker.kill()
        while "has no workers" not in caplog.text:
            time.sleep(0.02)
        own.client.close()
        own.scheduler.send_signal(getattr(signal, how))

    threading.Thread(target=fail_midway, daemon=True).start()
    try:
        with pytest.raises(abm.SimulationError, match=r"was lost\. What had arrived is saved"):
            batch.sweep(toy, scheduler=own.address, **design)
    finally:
        own.close()
    if worker:
        before = batch.load_sweep(tmp_path / "out").results()
        after = batch.sweep(toy, workers=1, **design)
        assert 0 < len(before) < 40 == after.luck.nunique() and set(before.seconds) < set(after.seconds)


def test_a_job_needs_none_of_the_senders_files(toy):
    sent = {r"C:\far\toys.py": Path(toy.rpartition(":")[0]).read_bytes(), r"C:\far\extra.txt": b"7"}
    job = Job(r"C:\far\toys.py:Toy", {"table": r"C:\far\extra.txt"}, 1, None, 1, False, ("table",))
    assert run_job(job, sent).summary["value"] == 7
