"""Speed against density in the recorded corridors, beside evacuation with and without `headway`."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

import batch
from abm.inputs.trajectories import read_trajectories
from benchmarks.timing import print_table

_MEASURES = ("density", "speed", "flow")


def case(recording: Path, folder: Path) -> dict[str, Any]:
    """Its name is uo-ENTRANCE-CORRIDOR-EXIT, in centimetres. The waiting area and the walls' thickness are assumed."""
    entrance, _, exit = (int(width) / 200 for width in recording.stem.split("-")[1:])
    parts = [(-3.1, -8, 4.9, -4.1), (0.9 - exit, -4.1, 0.9 + exit, -4), (0, -4, 1.8, 4), (-1.1, 4, 2.9, 8)]
    parts += [(0.9 - entrance, 8, 0.9 + entrance, 8.2), (-5.1, 8.2, 6.9, 20)]
    (floor := folder / f"{recording.stem}.wkt").write_text(shapely.union_all([shapely.box(*p) for p in parts]).wkt)
    count = len(np.unique(read_trajectories(recording, "cm", 16).person))
    areas = {"exits": shapely.box(-3.1, -8, 4.9, -7).wkt, "starts": shapely.box(-5.1, 8.2, 6.9, 15).wkt}
    gauge = {"line": [[0, -4], [1.8, -4]], "area": shapely.box(0, -2, 1.8, 0).wkt, "unit": "cm", "frame_rate": 16}
    return {
        "name": recording.stem,
        "set": {"floor": floor, "count": count, **areas},
        "trajectories": recording,
        **gauge,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="+", help="files such as uo-180-180-070.txt")
    with TemporaryDirectory() as scratch:
        study = {
            "scenario": "evacuation",
            "replicates": 10,
            "case": [case(each, Path(scratch)) for each in parser.parse_args().recordings],
        }
        tables = [batch.compare(study | {"set": {"headway": headway}}).comparison for headway in (0, 1.8)]
    columns = [tables[0].observed, *(table.predicted for table in tables)]
    wide = [
        tables[0].assign(value=column).pivot(index="case", columns="measure", values="value")[list(_MEASURES)]
        for column in columns
    ]
    rows = [
        [name, *(", ".join(f"{value:.2f}" for value in each.loc[name]) for each in wide)]
        for name in wide[0].sort_values("density").index
    ]
    errors = [", ".join(f"{value:.0%}" for value in (each / wide[0] - 1).abs().mean()) for each in wide[1:]]
    print_table(
        [", ".join(_MEASURES), "recorded", "`headway=0`", "`headway=1.8`"], [*rows, ["mean error", "", *errors]]
    )
