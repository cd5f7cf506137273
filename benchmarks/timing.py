"""What every benchmark shares: timing rivals in turn, and printing a table that names the machine."""

import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from abm.machine import cores

CLONE = Path(__file__).parents[1]
RELEASE = "e8b30b7"  # 0.2.0
Timer = Callable[[str], float]
_PEAK = """
import re, sys, abm
abm.create(sys.argv[1], rng=1, **eval(sys.argv[2])).run_model()
print(1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))  # Linux only.
"""


def race(rivals: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Each rival's median seconds. After one untimed call they take turns, so a drifting machine slows all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds + 1):
        for name, rival in rivals.items():
            began = time.perf_counter()
            rival()
            seconds[name].append(time.perf_counter() - began)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def peak_memory(scenario: str, values: Mapping[str, object]) -> int:
    """The most bytes that a process holds in one whole run."""
    return int(subprocess.check_output([sys.executable, "-c", _PEAK, scenario, repr(values)]))


def checked_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=CLONE, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


@contextmanager
def timer_for(code: Path, functions: str, python: Path | str = sys.executable) -> Iterator[Timer]:
    """A process that imports the code in that folder. The timer takes a call of one of the functions, as text."""
    script = f"{functions}\nimport sys\nfor line in sys.stdin:\n    print(eval(line), flush=True)"
    process: Any
    with subprocess.Popen([python, "-c", script], cwd=code, stdin=-1, stdout=-1, text=True) as process:

        def seconds(call: str) -> float:
            print(call, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def medians(calls: list[tuple[Timer, str]], rounds: int) -> list[float]:
    """They take turns. The first round compiles, and is left out."""
    times = [[timer(call) for timer, call in calls] for _ in range(1 + rounds)][1:]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, printed row by row as the figures arrive."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def print_machine() -> None:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip(":\t ")
    packages = ", ".join(f"{name} {version(name)}" for name in ("mesa", "numba", "numpy", "scipy"))
    print(f"{processor}, {cores()} cores, Python {platform.python_version()}, {packages}\n")
