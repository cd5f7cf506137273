"""From an edited rule to its first tick, in a process that has run the model before, as the viewer or a notebook has.

Release 0.2.0 takes turns with this clone, each on its own copy of the model's file.
"""

import tempfile
from pathlib import Path

from benchmarks.timing import CLONE, RELEASE, Timer, checked_out, medians, print_machine, print_table, timer_for

_ROUNDS = 5
_TIMED = """
import pathlib, random, tempfile, time
from abm.registry import find_model

folder = tempfile.TemporaryDirectory()

def edit(module, name, old, new):
    source, number = pathlib.Path("scenarios/classics", module).read_text(encoding="utf-8"), random.randrange(10**9)
    assert old in source
    file = pathlib.Path(folder.name, f"edited_{number}.py")
    file.write_text(source.replace(old, new.format(number)), encoding="utf-8")
    began = time.process_time()
    find_model(f"{file}:{name}")(rng=1).advance(1)
    return time.process_time() - began
"""
EDITS = {
    "`boids`": ("boids.py", "Boids", "offset) < 1:", "offset) < 1.{}:"),
    "`schelling`": ("schelling.py", "Schelling", ">= p.wanted", ">= p.wanted - 0.{}"),
    "`wolf-sheep`, a rule of both animals": ("wolf_sheep.py", "WolfSheep", "energy -= 1", "energy -= 1.{}"),
}


def row(then: Timer, now: Timer, title: str) -> list[str]:
    before, after = medians([(timer, f"edit{EDITS[title]!r}") for timer in (then, now)], _ROUNDS)
    return [title, f"{before:.2f}", f"{after:.2f}", f"{before / after:.2f}"]


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        release = checked_out(RELEASE, Path(scratch, RELEASE))
        with timer_for(release, _TIMED) as then, timer_for(CLONE, _TIMED) as now:
            print_table(["edited", "0.2.0 (s)", "now", "times quicker"], (row(then, now, title) for title in EDITS))
