"""The limits of containers and of a cluster's jobs, from copies of the files that Linux shows."""

import pytest

import abm
from abm import machine

GB = 10**9
JOB = "slurm/uid_7/job_42"
VERSION_1 = {
    "cgroup": f"4:memory:/{JOB}/step_0\n2:cpu,cpuacct:/{JOB}/step_0\n0::/\n",
    "mountinfo": "1 0 0:1 / {root}/memory rw - cgroup cgroup rw,memory\n"
    "2 0 0:2 / {root}/cpu rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "3 0 0:3 / {root}/unified rw - cgroup2 cgroup2 rw\n",
    f"memory/{JOB}/step_0/memory.limit_in_bytes": 2**63 - 4096,
    f"memory/{JOB}/memory.limit_in_bytes": 2 * GB,
    f"memory/{JOB}/memory.usage_in_bytes": 19 * GB // 10,
    f"memory/{JOB}/memory.stat": f"inactive_file 5\ntotal_inactive_file {GB}\ntotal_active_file {4 * GB // 10}\n",
    f"cpu/{JOB}/step_0/cpu.cfs_quota_us": -1,
    f"cpu/{JOB}/step_0/cpu.cfs_period_us": 100_000,
    f"cpu/{JOB}/cpu.cfs_quota_us": 250_000,
    f"cpu/{JOB}/cpu.cfs_period_us": 100_000,
}
LIMITS_2 = {
    "memory.max": 2 * GB,
    "memory.current": 19 * GB // 10,
    "memory.stat": f"anon 1\ninactive_file {GB}\nactive_file {4 * GB // 10}\n",
    "cpu.max": "250000 100000",
}
VERSION_2 = {
    "cgroup": f"0::/{JOB}/step_0\n",
    "mountinfo": "1 0 0:1 / {root} rw - cgroup2 cgroup2 rw\n",
    f"{JOB}/step_0/memory.max": "max",
    f"{JOB}/step_0/cpu.max": "max 100000",
    **{f"{JOB}/{name}": value for name, value in LIMITS_2.items()},
}
CONTAINER = {
    "cgroup": "0::/docker/ab\n",
    "mountinfo": "1 0 0:1 /docker/ab {root} rw - cgroup2 cgroup2 rw\n",
    **LIMITS_2,
}


@pytest.fixture(autouse=True)
def large_machine(monkeypatch, tmp_path):
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: type("Memory", (), {"available": 500 * GB}))
    monkeypatch.setattr(machine, "_SELF", tmp_path / "a folder")
    for name in ("CPUS_ON_NODE", "MEM_PER_NODE", "MEM_PER_CPU"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2, CONTAINER], ids=["version 1", "version 2", "container"])
def test_the_limit_of_any_group_above_counts_less_what_its_processes_hold(files):
    for name, content in files.items():
        (path := machine._SELF / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(str(content).format(root=str(machine._SELF).replace(" ", r"\040")))
    assert (machine.free_memory(), machine.cores()) == (1.5 * GB, 3)
    with pytest.raises(abm.InputError, match=r"needs about 2.2 GB of memory, and 1.5 GB is free"):
        abm.create("locusts", count=10**7)


@pytest.mark.parametrize("granted", [{"MEM_PER_NODE": 8000}, {"MEM_PER_CPU": 2000}])
def test_what_slurm_grants_counts_without_a_group(granted, monkeypatch):
    assert (machine.free_memory(), machine.cores()) == (500 * GB, 64)
    for name, value in (granted | {"CPUS_ON_NODE": 4}).items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    held = machine.psutil.Process().memory_info().rss
    assert machine.free_memory() == pytest.approx(8000 * 2**20 - held, rel=0.01) and machine.cores() == 4
