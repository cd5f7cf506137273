"""The classic models of this clone beside those of earlier commits.

python -m benchmarks.commits [COMMIT ...]

By default that is release 0.2.0.
"""

import statistics
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.timing import CLONE, RELEASE, Timer, checked_out, print_machine, print_table, timer_for

_TIMED = """
import time, abm

def run(name, preset, seed):
    model = abm.create(name, preset=None if preset == "default" else preset, rng=seed, threads=1)
    began = time.process_time()
    model.run_model()
    return time.process_time() - began
"""
_CASES = [(name, preset) for name in ("boids", "schelling", "wolf-sheep") for preset in ("small", "large")]
_CASES.append(("epidemic", "default"))
_ROUNDS = 150


def compared(timers: list[Timer], name: str, preset: str) -> list[str]:
    """The versions take turns with each seed. The first round compiles, and is left out."""
    rounds = [[timer(f"run{name, preset, seed}") for timer in timers] for seed in range(1 + _ROUNDS)][1:]
    ratios = [statistics.median(times[0] / times[place] for times in rounds) for place in range(1, len(timers))]
    ours = statistics.median(times[0] for times in rounds)
    return [f"`{name}`", preset, f"{1e3 * ours:.1f}", *(f"{ratio:.2f}" for ratio in ratios)]


def main(commits: list[str]) -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        codes = [CLONE, *(checked_out(commit, Path(folder, commit)) for commit in commits)]
        timers = [stack.enter_context(timer_for(code, _TIMED)) for code in codes]
        header = ["model", "preset", "now (ms)", *(f"time over {commit}'s" for commit in commits)]
        print_table(header, (compared(timers, *case) for case in _CASES))


if __name__ == "__main__":
    main(sys.argv[1:] or [RELEASE])
