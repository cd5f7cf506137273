"""What a second worker gains, and whether a sweep's memory grows with its runs. Both go through `abm sweep`."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import batch
from benchmarks.timing import print_machine, print_table


def sweep(count: int, duration: int, replicates: int, workers: int) -> tuple[float, float, float]:
    """The command's seconds, its peak megabytes with the workers', and the mean seconds of a run."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        design = f'scenario = "locusts"\nreplicates = {replicates}\n[set]\ncount = {count}\nduration = {duration}\n'
        (folder / "sweep.toml").write_text(design)
        words = [sys.executable, "-m", "abm", "sweep", "sweep.toml", "--out", "out", "--workers", str(workers)]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(words, cwd=folder, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(member.memory_info().rss for member in [process, *process.children(True)]))
            time.sleep(0.2)
        seconds = time.perf_counter() - began
        return seconds, peak / 1e6, float(batch.load_sweep(folder / "out").results().seconds.mean())


def main() -> None:
    print_machine()
    sweep(16, 2, 1, 1)  # Compiles.
    if "memory" not in sys.argv:
        (one, _, alone), (two, _, paired) = (sweep(8192, 3600, 60, workers) for workers in (1, 2))
        print_table(
            ["workers", "60 runs (s)", "one run (s)", "gain"],
            [[1, f"{one:.1f}", f"{alone:.2f}", ""], [2, f"{two:.1f}", f"{paired:.2f}", f"{one / two:.2f}"]],
        )
    if "speed" not in sys.argv:
        sizes = ((runs, *sweep(16, 2, runs, 2)) for runs in (2880, 28_800))
        rows = ([f"{runs:,}", f"{seconds:.0f}", f"{peak:.0f}"] for runs, seconds, peak, _ in sizes)
        print_table(["tiny runs", "time (s)", "peak memory of all processes (MB)"], rows)


if __name__ == "__main__":
    main()
