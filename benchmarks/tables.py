"""Time and peak memory of reading long edge lists, beside networkx's readers. Each reading has a process of its own."""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import print_machine, print_table

# For each kind of list: a line of it, and the call by which networkx reads it.
_LISTS = {
    "two nodes": ("{0} {1}", "read_edgelist(path, nodetype=int)"),
    "with weights": ("{0} {1} {2:.6f}", "read_weighted_edgelist(path, nodetype=int)"),
    "networkx's dicts": ("{0} {1} {{'weight': {2:.6f}}}", "read_edgelist(path, nodetype=int)"),
    "SocioPatterns": ("{3}\t{0}\t{1}\tA\tB", ""),
}
_OURS = {"`read_graph`": "read_graph(path)", "and `abm.Network`": "Network(read_graph(path))._attributes()"}
_PROGRAM = """
import logging, resource, sys, time
from networkx import read_edgelist, read_weighted_edgelist
from abm import Network
from abm.inputs import read_graph

logging.disable()
path, began = sys.argv[1], time.process_time()
{call}
print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""


def write_list(path: Path, line: str, count: int) -> None:
    """Random pairs among a tenth as many nodes."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        for start in range(0, count, 100_000):
            size = min(100_000, count - start)
            columns = (
                *rng.integers(count // 10, size=(2, size)),
                rng.random(size),
                np.arange(start, start + size) // 5 * 20,
            )
            rows = zip(*(column.tolist() for column in columns), strict=True)
            file.writelines(line.format(*row) + "\n" for row in rows)


def measured(call: str, path: Path) -> str:
    done = subprocess.run([sys.executable, "-c", _PROGRAM.format(call=call), path], stdout=subprocess.PIPE, check=True)
    seconds, peak = map(float, done.stdout.split())
    return f"{seconds:.1f} s, {peak / 1e9:.2f} GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, nargs="+", default=[10**6, 10**7], help="networkx reads only the first")
    counts, rows = parser.parse_args().lines, []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        for count in counts:
            for name, (line, theirs) in _LISTS.items():
                write_list(path, line, count)
                rival = measured(theirs, path) if theirs and count == counts[0] else ""
                rows.append([f"{count:,}", name, *(measured(call, path) for call in _OURS.values()), rival])
    print_machine()
    print_table(["lines", "list", *_OURS, "networkx's reader"], rows)


if __name__ == "__main__":
    main()
