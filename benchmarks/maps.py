"""`abm check` on a made-up town as an OpenStreetMap export of 5 MB, and of ten times that."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import osmium

from benchmarks.timing import print_machine, print_table

_BLOCK = 100  # Metres.
_STAMP = 'visible="true" version="3" changeset="71234567" timestamp="2021-05-26T12:59:33Z" user="mapper" uid="123456"'


def town(blocks: int) -> Iterator[str]:
    """Streets round blocks of sixteen houses. Four blocks in one corner are a park with a ring, a cross and a hedge."""
    nodes: dict[tuple[float, float], int] = {}
    ways: list[str] = []

    def way(points: list[tuple[float, float]], **tags: str) -> None:
        inner = [f'<nd ref="{nodes.setdefault(point, len(nodes) + 1)}"/>' for point in points]
        inner += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        ways.append(f'<way id="{len(ways) + 1}" {_STAMP}>\n  ' + "\n  ".join(inner) + "\n</way>\n")

    def square(x: float, y: float, side: float) -> list[tuple[float, float]]:
        return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]

    way(square(105, 105, 190), leisure="park", name="Town Park")
    way(square(150, 150, 100), highway="footway")
    way([(120, 130), (190, 130)], barrier="hedge")
    for x, y in ((_BLOCK * i, _BLOCK * j) for i in range(blocks) for j in range(blocks)):
        way([(x, y + _BLOCK), (x, y), (x + _BLOCK, y)], highway="residential")
        for k in range(0 if x in (100, 200) and y in (100, 200) else 16):
            way(square(x + 10 + 21 * (k % 4), y + 10 + 21 * (k // 4), 15), building="house")
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
    for (east, north), id in nodes.items():
        yield f'<node id="{id}" {_STAMP} lat="{50 + north / 111_200:.7f}" lon="{10 + east / 71_700:.7f}"/>\n'
    yield from ways
    yield "</osm>\n"


def check(path: Path) -> tuple[float, float]:
    """The whole command's seconds and peak MB."""
    words = [sys.executable, "-m", "abm", "check", "footpaths", "--set", f"site={path}", "--out", f"{path}-check"]
    began, process = time.perf_counter(), subprocess.Popen(words, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"the check of {path.name} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def rows(folder: Path) -> Iterator[list[str]]:
    for blocks in (4, 18, 57):
        with (xml := folder / f"{blocks}.osm").open("w") as file:
            file.writelines(town(blocks))
        with osmium.SimpleWriter(str(pbf := folder / f"{blocks}.osm.pbf")) as writer:
            for element in osmium.FileProcessor(str(xml)):
                writer.add(element)
        figures = [min(check(path) for _ in range(2)) for path in (xml, pbf)]
        yield [f"{xml.stat().st_size / 1e6:.1f}", *(f"{s:.1f} s, {size:.0f} MB" for s, size in figures)]


if __name__ == "__main__":
    print_machine()
    with TemporaryDirectory() as scratch:
        print_table(["export (MB)", "`.osm`", "the same as `.osm.pbf`"], rows(Path(scratch)))
