"""The locust tick beside an earlier commit, SciPy, LAMMPS and Mesa's Boids, with its scaling, memory and start-up time.

The developed bands are run folders. They are made first, which takes about ten minutes, once.
"""

import argparse
import json
import math
import operator
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil
from mesa.examples.basic.boid_flockers.model import BoidFlockers
from scipy.spatial import cKDTree

import abm
from abm.mesa.plain_models import construct
from benchmarks import locust_peers as peers
from benchmarks.timing import RELEASE, checked_out, print_machine, print_table, race
from scenarios.locusts import Locusts
from scenarios.locusts.parameters import PAPER_COUNT, LocustParameters

TICKS = 20
_TURN = 10  # Ticks, about as many as `abm run` makes in one call. A shared machine changes its speed within seconds.
BANDS: dict[str, dict[str, Any]] = {
    "disc": {"preset": "frontal", "duration": 0},
    "front": {"preset": "frontal"},
    "columns": {"preset": "columnar", "duration": 7200},
    "clumps-0.01": {"preset": "columnar", "attraction": 0.01, "duration": 3600},
    "clumps-0.05": {"preset": "columnar", "attraction": 0.05, "duration": 3600},
}
_TO_ALIGN, _FOR_A_DIRECTION = 4, 9  # Multiplications: two for the distance, two for the sum, and five for 1 / sqrt.


def developed(name: str, folder: Path) -> Locusts:
    values, out = BANDS[name], folder / f"benchmark-{name}"
    run = abm.resume(out, progress=True) if out.exists() else abm.run(Locusts(rng=1, **values), out, progress=True)
    band: Locusts = run.model(2)
    band.running = True  # It has ended, and `advance` would stop after one tick.
    return band


def serial_seconds(band: Locusts) -> float:
    """What a tick spends outside the work that threads share."""
    share, shared = band.threads.share, []

    def timed(*arguments: Any) -> None:
        began = time.perf_counter()
        share(*arguments)
        shared.append(time.perf_counter() - began)

    with mock.patch.object(band.threads, "share", timed):
        began = time.perf_counter()
        band.advance(TICKS)
        return (time.perf_counter() - began - sum(shared)) / TICKS


def least_seconds(tree: Any, p: LocustParameters) -> tuple[float, float]:
    """For the multiplications that true neighbours need, with the radius that most locusts search."""
    ranges = p.repulsion_range, p.alignment_range, p.attraction_range
    close, near, far = (tree.query_ball_point(tree.data[::64], each, return_length=True) - 1 for each in ranges)
    sees_far = (near <= p.occlusion) & (p.attraction > 0)
    each = _TO_ALIGN * (near - close) + _FOR_A_DIRECTION * (close + sees_far * (far - near))
    return each.mean() * p.count / peers.multiplications_per_second(), ranges[2 if sees_far.mean() > 0.5 else 1]


def measure(name: str, band: Locusts, earlier: Path, lammps: str | None, scratch: Path) -> dict[str, str]:
    x, y = band.agents.column("position").T
    points = np.column_stack([x, y])[np.lexsort((x, y // band.parameters.alignment_range))]  # That helps the peers.
    least, radius = least_seconds(cKDTree(points), band.parameters)
    np.savez(columns := scratch / "band.npz", allow_pickle=False, **band.population)
    values = json.dumps(BANDS[name] | {"duration": 10**6, "forces": band.parameters.forces})
    with ExitStack() as stack:
        rivals = {
            f"{label}{threads}": stack.enter_context(peers.band_of(code, threads, values, columns, _TURN))
            for threads in (1, 2)
            for label, code in {"now": None, "then": earlier}.items()
        }
        twins = rivals["now1"], stack.enter_context(peers.band_of(None, 1, values, columns, _TURN))
        pool = stack.enter_context(ThreadPoolExecutor(2))
        rivals["twins"] = lambda: list(pool.map(operator.call, twins))  # All that this machine's second core can give.
        tick = {rival: seconds / _TURN for rival, seconds in race(rivals, rounds=15).items()}

    def pairs() -> int:
        return len(cKDTree(points).query_pairs(radius, output_type="ndarray"))

    scipy = race({"scipy": pairs}, rounds=2)["scipy"]
    listing = peers.lammps_seconds(lammps, points, radius, pairs(), scratch) if lammps else math.nan
    serial = serial_seconds(band) / tick["now1"]
    return {
        "band": name,
        "tick on one thread, two (ms)": f"{1e3 * tick['now1']:.1f}, {1e3 * tick['now2']:.1f}",
        "million locust-ticks/s": f"{len(points) / tick['now2'] / 1e6:.0f}",
        "over that commit, on one, two": f"{tick['then1'] / tick['now1']:.2f}, {tick['then2'] / tick['now2']:.2f}",
        "gain of the second thread": f"{tick['now1'] / tick['now2']:.2f}",
        "gain of a second, separate run": f"{2 * tick['now1'] / tick['twins']:.2f}",
        "serial share of one thread's tick": f"{serial:.1%}",
        "most that 16 cores could give": f"{1 / (serial + (1 - serial) / 16):.0f}",
        "radius (m)": f"{radius:g}",
        "one thread over cKDTree": f"{scipy / tick['now1']:.0f}",
        "one thread over LAMMPS": f"{listing / tick['now1']:.0f}",
        "share of the bound": f"{least / tick['now1']:.0%}",
    }


def memory() -> str:
    band, sizes = Locusts(preset="frontal", rng=1, threads=2, sample_every=60, line_time=60, line_every=60), []
    for _ in range(8):
        band.step()
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    return f"{sizes[0]:.0f} MB after 60 ticks, {sizes[-1]:.0f} MB after 480, at most {max(sizes):.0f} MB"


def ten_times_the_locusts() -> str:
    bands = {str(times): Locusts(preset="frontal", count=times * PAPER_COUNT, rng=1, threads=2) for times in (1, 10)}
    seconds = race({name: partial(band.advance, 4) for name, band in bands.items()})
    return f"{seconds['10'] / seconds['1'] / 10:.2f} times the cost a locust"


def beside_boids(count: int = 4000) -> str:
    side = math.sqrt(count / 750)
    flock = {"population_size": count, "width": side, "height": side, "vision": 0.135, "separation": 0.035}
    boids, band = construct(BoidFlockers, flock | {"speed": 0.0025}, 1), Locusts(count=count, rng=1, threads=1)
    seconds = race({"boids": boids.step, "band": partial(band.advance, TICKS)}, rounds=3)
    tick = seconds["band"] / TICKS
    return f"{seconds['boids'] / tick:,.0f} times faster ({1e3 * tick:.2f} ms against {1e3 * seconds['boids']:.0f} ms)"


def start_up() -> str:
    with tempfile.TemporaryDirectory() as folder:
        tiny = [
            "-m",
            "abm",
            "run",
            "locusts",
            "--set",
            "count=100",
            "--set",
            "duration=10",
            "--overwrite",
            "--out",
            folder,
        ]
        commands = {"run": tiny, "import": ["-c", "import mesa, numba, matplotlib.pyplot"]}
        launch = partial(subprocess.run, check=True, capture_output=True)
        seconds = race({name: partial(launch, [sys.executable, *words]) for name, words in commands.items()}, rounds=3)
    return f"{seconds['run'] / seconds['import']:.2f} times ({seconds['run']:.2f} s against {seconds['import']:.2f} s)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bands", nargs="*", metavar="BAND", help=f"only these of {', '.join(BANDS)}")
    parser.add_argument("--runs", type=Path, default=Path("runs"), metavar="DIR", help="where the bands are kept")
    parser.add_argument("--beside", default=RELEASE, metavar="COMMIT")
    parser.add_argument("--lammps", default=shutil.which("lmp"), metavar="PROGRAM")
    options = parser.parse_args()
    print_machine()
    checks: dict[str, Callable[[], str]] = {
        "memory at paper size": memory,
        "ten times the locusts": ten_times_the_locusts,
        "Mesa's Boids, 4,000 agents, one thread": beside_boids,
        "a tiny run over importing mesa, numba and pyplot": start_up,
        "multiplications a second on one core": lambda: f"{peers.multiplications_per_second() / 1e9:.0f} billion",
    }
    if not options.bands:
        print_table(["check", "result"], ([name, check()] for name, check in checks.items()))
    with tempfile.TemporaryDirectory() as folder:
        earlier = checked_out(options.beside, Path(folder, "earlier"))
        rows = [
            measure(name, developed(name, options.runs), earlier, options.lammps, Path(folder))
            for name in options.bands or BANDS
        ]
    print_table(["", *(row["band"] for row in rows)], ([key, *(row[key] for row in rows)] for key in [*rows[0]][1:]))


if __name__ == "__main__":
    main()
