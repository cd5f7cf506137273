"""Measuring a crowd from its trajectories, alike for a recording and for a run."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from abm.errors import InputError
from abm.inputs.trajectories import Trajectories, parse_trajectories

EXPORT = "trajectories.txt"
_STEADY = (0.1, 0.9)  # The shares of the people between whose arrivals the crowd is measured.
_STRIDE = 1.0  # Seconds over which a speed is taken, so that neither sway nor a grid's zigzag counts.


class MeasurementSetup(NamedTuple):
    """A line gives `flow` in people a second. An area gives `density` per m² and `speed` in m/s."""

    line: Any
    area: Any

    def of_run(self, model: Any) -> dict[str, float]:
        if EXPORT not in (files := model.exports()):
            raise InputError(f"the run kept no {EXPORT}. Set trajectories = true.")
        return self.measure(parse_trajectories("".join(files[EXPORT])))

    def measure(self, paths: Trajectories) -> dict[str, float]:
        return (_at_line(paths, self.line) if self.line else {}) | (_in_area(paths, self.area) if self.area else {})


def _at_line(paths: Trajectories, line: Any) -> dict[str, float]:
    """Each person's first crossing counts."""
    start, end = shapely.get_coordinates(line)
    along, offsets = end - start, paths.place - start
    side = offsets @ (-along[1], along[0])
    steps = np.flatnonzero((paths.person[:-1] == paths.person[1:]) & ((side[:-1] > 0) != (side[1:] > 0)))
    share = side[steps] / (side[steps] - side[steps + 1])
    where = (offsets[steps] + share[:, None] * (offsets[steps + 1] - offsets[steps])) @ along / (along @ along)
    times = (paths.time[steps] + share * (paths.time[steps + 1] - paths.time[steps]))[
        on_line := abs(where - 0.5) <= 0.5
    ]
    times = np.sort(times[np.unique(paths.person[steps][on_line], return_index=True)[1]])
    first, last = (round(part * (len(times) - 1)) for part in _STEADY)
    return {
        "flow": (last - first) / (times[last] - times[first]) if len(times) and times[last] > times[first] else math.nan
    }


def _in_area(paths: Trajectories, area: Any) -> dict[str, float]:
    paths = _in_frames(paths)
    inside = shapely.contains_xy(area, *paths.place.T)
    entries = paths.time[inside][np.unique(paths.person[inside], return_index=True)[1]]
    if len(entries) < 2 or not np.ptp(entries):
        return {"density": math.nan, "speed": math.nan}
    begin, end = np.quantile(entries, _STEADY, method="nearest")
    frames = np.unique(paths.time)
    frame = np.diff(frames).min()
    rows = np.flatnonzero(inside & (paths.time >= begin) & (paths.time <= end))
    reach = max(1, round(_STRIDE / 2 / frame))
    before, after = np.maximum(rows - reach, 0), np.minimum(rows + reach, len(inside) - 1)
    whole = (paths.person[before] == paths.person[after]) & (after - before == 2 * reach)
    speeds = (
        np.hypot(*(paths.place[after] - paths.place[before])[whole].T) / (paths.time[after] - paths.time[before])[whole]
    )
    density = len(rows) / (1 + round((end - begin) / frame)) / area.area
    return {"density": density, "speed": float(speeds.mean()) if len(speeds) else math.nan}


def _in_frames(paths: Trajectories) -> Trajectories:
    """Everyone at the same, evenly spaced times. Footsteps and rounded times are interpolated to those."""
    steps = np.diff(paths.time)[paths.person[1:] == paths.person[:-1]]
    if not len(steps):
        return paths
    spacings = np.diff(np.unique(paths.time)) / np.median(steps)
    if np.allclose(spacings, np.maximum(np.round(spacings), 1), atol=1e-3):
        return paths
    frame, start = min(np.median(steps), _STRIDE / 10), paths.time.min()
    edges = np.flatnonzero(np.diff(paths.person, prepend=math.nan, append=math.nan))
    rows = []
    for own in map(slice, edges[:-1], edges[1:]):
        first, last = (paths.time[own][[0, -1]] - start) / frame
        times = start + frame * np.arange(math.ceil(first - 1e-6), math.floor(last + 1e-6) + 1)
        places = (np.interp(times, paths.time[own], axis) for axis in paths.place[own].T)
        rows.append(np.column_stack([np.full(len(times), paths.person[own][0]), times, *places]))
    table = np.concatenate(rows)
    return Trajectories(table[:, 0], table[:, 1], table[:, 2:])
