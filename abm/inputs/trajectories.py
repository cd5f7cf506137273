"""Recorded or simulated people's paths: from a table, a run, JuPedSim's SQLite, or the Jülich archive's HDF5."""

import math
import os
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.arrays import Array
from abm.errors import InputError, brief, match_name
from abm.inputs.columns import Columns, Setting, plain, unit_in
from abm.inputs.reading import Reading
from abm.inputs.sheet import Sheet, parse_sheet, sheet_of_frame
from abm.inputs.text import given_file, read_bytes, read_text
from abm.inputs.trajectory_columns import STEP_ENDS, WANTED, trajectory_columns
from abm.inputs.trajectory_units import UNITS as UNITS
from abm.inputs.trajectory_units import agreed, seconds_in, stated_rates, stated_units
from abm.locks import read_only_database

MOST_BYTES = 1_000_000_000
BINARY_MARKS = (b"SQLite format 3", b"\x89HDF", b"PAR1")

_SPRINT = 12  # Metres a second.


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Rows by person and then by time."""

    person: Array
    """Their ids. People who have names are numbered from 1, and `names` has those."""
    time: Array
    """Seconds."""
    place: Array
    """x and y in metres."""
    reading: Reading = field(default_factory=lambda: Reading("trajectories"))
    names: Sequence[str] = ()
    units: tuple[str, str] = ("m", "s")
    """Other than these only in `abm check`, which also shows a file that does not state them."""

    def speeds(self) -> Array:
        """From each row to the same person's next."""
        is_step = self.person[1:] == self.person[:-1]
        return np.asarray(np.hypot(*np.diff(self.place, axis=0)[is_step].T) / np.diff(self.time)[is_step])


def read_trajectories(
    source: str | os.PathLike[str] | pd.DataFrame,
    unit: str | None = None,
    frame_rate: float | None = None,
    columns: Setting = None,
) -> Trajectories:
    """`unit` and `frame_rate` are needed where the file does not say. `columns` names id, frame or time, x and y."""
    paths = preview_trajectories(source, unit, frame_rate, columns)
    with paths.reading.naming_errors():
        require_units(paths)
    paths.reading.announce(paths)
    return paths


def parse_trajectories(text: str, unit: str | None = None, frame_rate: float | None = None) -> Trajectories:
    """For the text that a run exports, so it warns of nothing."""
    require_units(paths := _of_sheet(parse_sheet(text, WANTED), unit, frame_rate, None, Reading("trajectories")))
    return paths


def preview_trajectories(source: Any, unit: Any, frame_rate: Any, columns: Setting) -> Trajectories:
    """Without a unit or a frame rate, it keeps the file's own numbers."""
    unit = None if unit is None else match_name("unit", unit, UNITS)
    if frame_rate is not None and not (isinstance(frame_rate, int | float | np.number) and 0 < frame_rate < math.inf):
        raise InputError(f"frame_rate must be a number above 0, not {brief(frame_rate)}.")
    frame_rate = None if frame_rate is None else float(frame_rate)
    if isinstance(source, pd.DataFrame):
        reading, content = Reading("the DataFrame"), source
    else:
        reading, mark = Reading(given_file(source).name), read_bytes(Path(source), 16)
        content = mark if mark.startswith(BINARY_MARKS) else read_text(Path(source), MOST_BYTES)
    with reading.naming_errors():
        if isinstance(content, str):
            return _of_sheet(parse_sheet(content, WANTED, columns), unit, frame_rate, columns, reading)
        if isinstance(content, bytes) and not content.startswith(b"PAR1"):
            is_sqlite = content.startswith(b"SQL")
            reading.facts["format"] = "JuPedSim's SQLite" if is_sqlite else "the Jülich archive's HDF5"
            rows, rate = (_sqlite if is_sqlite else _hdf5)(Path(source))
            frame = pd.DataFrame(rows.reshape(-1, 4), columns=["id", "frame", "x", "y"])
            sheet = sheet_of_frame(frame, ["unit: m", f"framerate: {rate}"])
        else:
            sheet = sheet_of_frame(_parquet(Path(source)) if isinstance(content, bytes) else content)
        return _of_sheet(sheet, unit, frame_rate, columns, reading)


def require_units(paths: Trajectories) -> None:
    if paths.units[0] != "m":
        raise InputError('does not say its unit. Give it, as in unit = "cm".')
    if paths.units[1] != "s":
        raise InputError("does not say its frame rate. Give it, as in frame_rate = 16.")


def _of_sheet(sheet: Sheet, unit: str | None, rate: float | None, given: Setting, reading: Reading) -> Trajectories:
    if not len(sheet):
        raise InputError("has no rows of id, frame, x and y.")
    columns = trajectory_columns(sheet, given)
    places = columns.places
    is_vadere = "-pid" in sheet.titles[places["x"]].lower() or plain(sheet.titles[places["x"]]) == "startx"
    reading.facts.setdefault("format", "Vadere's output" if is_vadere else "table of trajectories")
    reading.note_columns(columns, sheet.remarks)
    stated = stated_units([sheet.titles[places[axis]] for axis in "xy"], sheet.above) or ["m"] * is_vadere
    unit = agreed("unit", stated, unit)
    why = "as it says" if stated else "as given"
    if unit is None and sheet.titles[places["id"]] == "unique_id":
        unit, why = "m", "as a guess"
        reading.note("guessed", "a run's lengths are taken for metres and its times for seconds")
    reading.facts["unit"] = f"{unit}, {why}" if unit else "not stated"
    person, names = _people(sheet, places["id"])
    time, is_in_seconds = _times(sheet, columns, agreed("frame_rate", stated_rates(sheet.above), rate), reading)
    rows = np.column_stack([person, time, *(sheet.numbers(places[axis], decimal_comma=True) for axis in "xy")])
    rows = _ordered(sheet, columns, rows, reading)
    rows[:, 2:] *= UNITS[unit or "m"]
    units = ("m" if unit else "the file's unit", "s" if is_in_seconds else "frames")
    paths = Trajectories(rows[:, 0], rows[:, 1], rows[:, 2:], reading, names, units)
    _describe(paths)
    return paths


def _people(sheet: Sheet, place: int) -> tuple[Array, list[str]]:
    if sheet.is_numeric(place) and not (abs(numbers := sheet.numbers(place)) >= 2**53).any():
        return numbers, []
    codes, names = pd.factorize(np.array([text or None for text in sheet.texts(place)], object))
    return np.where(codes < 0, np.nan, codes + 1), names.tolist()


def _times(sheet: Sheet, columns: Columns, rate: float | None, reading: Reading) -> tuple[Array, bool]:
    """With them comes whether they are seconds. Frames at a known rate go before times, which are often rounded."""
    places = columns.places
    frames = sheet.numbers(places["frame"]) if "frame" in places else None
    if "time" not in places:
        assert frames is not None
        reading.facts["frame rate"] = f"{rate:g} a second" if rate else "not stated"
        return frames / (rate or 1), bool(rate)
    title = sheet.titles[places["time"]]
    seconds = _seconds(sheet, places["time"])
    if rate and frames is not None:
        span, own_span = (np.nanmax(each) - np.nanmin(each) for each in (frames / rate, seconds))
        if abs(span - own_span) > 0.02 * span + 1 / rate:
            raise InputError(f"at {rate:g} a second its frames span {span:g} s, and its times span {own_span:g} s.")
        reading.facts["frame rate"] = f"{rate:g} a second"
        return frames / rate, True
    is_counted = not unit_in(title) and sheet.is_numeric(places["time"]) and not np.modf(seconds)[0].any()
    if rate and rate != 1 and is_counted:
        raise InputError(
            f"{columns.label(places['time'])} holds whole numbers, which may be frames or seconds. For frames give "
            f"columns = {{frame = {places['time'] + 1}}}, and for seconds leave the frame rate out."
        )
    if rate:
        reading.note("ignored", f"its times are in seconds, so the frame rate of {rate:g} plays no part")
    elif is_counted and sheet.titles[places["id"]] != "unique_id":
        reading.note("guessed", f"the whole numbers of {columns.label(places['time'])} are seconds, and not frames")
    return seconds, True


def _seconds(sheet: Sheet, place: int) -> Array:
    first = sheet.cells[place][0].as_py()
    if not isinstance(first, str) or ":" not in first:
        return sheet.numbers(place, decimal_comma=True) * seconds_in(sheet.titles[place])
    texts = pd.Series(sheet.texts(place))
    if "-" in first:
        times = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    else:
        times = pd.to_timedelta(texts, errors="coerce")
    if times.isna().any():
        row = int(times.isna().argmax())
        raise sheet.error(row, f"{brief(texts[row])} is not a time like 2024-03-01 12:00:00.5 or 00:01:30.5.")
    return np.asarray((times - times.min()).dt.total_seconds())


def _ordered(sheet: Sheet, columns: Columns, rows: Array, reading: Reading) -> Array:
    """Rows of person, time, x and y. The end of a footstep is added, unless the next begins there."""
    if len(faulty := np.flatnonzero(np.isinf(rows).any(axis=1) | np.isnan(rows[:, :2]).any(axis=1))):
        raise sheet.error(faulty[0], f"needs a number for id, frame, x and y, and is {brief(sheet.row(faulty[0]))}.")
    order = np.flatnonzero(~np.isnan(rows).any(axis=1))
    reading.note("ignored", "rows without a position are left out", len(rows) - len(order))
    if not len(order):
        raise InputError("has no row with a position.")
    order = order[np.lexsort((rows[order, 1], rows[order, 0]))]
    rows = rows[order]
    if len(twice := np.flatnonzero(~np.diff(rows[:, :2], axis=0).any(axis=1))):
        clock = "frame" if "frame" in columns.places else "time"
        who, when = (sheet.cells[columns.places[name]][order[twice[0]]].as_py() for name in ("id", clock))
        raise sheet.error(order[twice[0] + 1], f"has person {who} twice in {clock} {when}.")
    if not all(column.name in columns.places for column in (*STEP_ENDS, WANTED[2])):
        return rows
    ends = np.column_stack([rows[:, 0], *(sheet.numbers(columns.places[each.name])[order] for each in STEP_ENDS)])
    next_start = np.append(np.where(rows[1:, 0] == rows[:-1, 0], rows[1:, 1], math.inf), math.inf)
    is_new = (rows[:, 1] < ends[:, 1]) & (ends[:, 1] < next_start - 1e-6) & np.isfinite(ends).all(axis=1)
    rows = np.concatenate([rows, ends[is_new]])
    return rows[np.lexsort((rows[:, 1], rows[:, 0]))]


def _describe(paths: Trajectories) -> None:
    reading, (length, time), speeds = paths.reading, paths.units, paths.speeds()
    low, high = paths.place.min(axis=0), paths.place.max(axis=0)
    reading.facts |= {
        "people": f"{len(paths.person) - len(speeds):,}, in {len(paths.person):,} rows",
        "time": f"{paths.time.min():.6g} to {paths.time.max():.6g} {time}",
        "extent": f"x from {low[0]:.4g} to {high[0]:.4g}, y from {low[1]:.4g} to {high[1]:.4g}"
        + " m" * (length == "m"),
    }
    if len(speeds) and paths.units == ("m", "s"):
        reading.facts["speed"] = f"{(speed := np.median(speeds)):.3g} m/s from row to row, at the median"
        if speed > _SPRINT:
            reading.note("guessed", f"at {speed:.3g} m/s they outrun any person, so check the units and the columns")


def _parquet(path: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is not a whole Parquet file: {brief(str(error))}.") from None


def _sqlite(path: Path) -> tuple[Array, float]:
    try:
        with read_only_database(path) as database:
            rows = database.execute("select id, frame, pos_x, pos_y from trajectory_data").fetchall()
            return np.array(rows, float), float(dict(database.execute("select key, value from metadata"))["fps"])
    except (sqlite3.Error, KeyError, ValueError) as error:
        raise InputError(f"is not a trajectory file of JuPedSim: {error}.") from None


def _hdf5(path: Path) -> tuple[Array, float]:
    try:
        import pedpy
    except ImportError:
        raise InputError('is HDF5, which needs the fit extra. In the clone: pip install ".[fit]"') from None
    try:
        found = pedpy.load_trajectory_from_ped_data_archive_hdf5(trajectory_file=path)
    except Exception as error:  # PedPy's own, and h5py's.
        raise InputError(f"is not a trajectory file of the Jülich archive: {brief(str(error))}.") from None
    return found.data[["id", "frame", "x", "y"]].to_numpy(float), float(found.frame_rate)
