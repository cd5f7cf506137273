"""Recorded or simulated people's paths, in the formats that PedPy reads."""

import io
import re
import sqlite3
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.inputs.text import read_text
from abm.locks import read_only_database

MOST_BYTES = 1_000_000_000
UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001}

_FIRST_ROW = re.compile(r"^[ \t]*[-+]?\d+[ \t,;]+[-+]?\d+[ \t,;]+[-+]?[\d.].*", re.MULTILINE)
_UNIT = re.compile(r"(?:\bx ?[/\[(] ?|\bin )(m|cm|mm)\b", re.IGNORECASE)
_RATE = re.compile(r"(?:frame ?rate|fps)\D{0,5}(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?) ?fps", re.IGNORECASE)


class Trajectories(NamedTuple):
    """Rows by person and then by time."""

    person: Array
    time: Array
    """Seconds."""
    place: Array
    """x and y in metres."""


def read_trajectories(path: Path, unit: str | None = None, frame_rate: float | None = None) -> Trajectories:
    """Text with the columns id, frame, x and y; JuPedSim's SQLite; or the HDF5 of the Jülich archive."""
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    text = None if head.startswith((b"SQLite format 3", b"\x89HDF")) else read_text(path, MOST_BYTES)
    try:
        if text is not None:
            return parse_trajectories(text, unit, frame_rate)
        rows, rate = (_sqlite if head.startswith(b"SQL") else _hdf5)(path)
        return _ordered(rows, _agreed("unit", "m", unit), _agreed("frame_rate", rate, frame_rate))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_trajectories(text: str, unit: str | None = None, frame_rate: float | None = None) -> Trajectories:
    if not (first := _FIRST_ROW.search(text)):
        raise InputError("has no rows of id, frame, x and y.")
    head, row = text[: first.start()], first[0]
    own_unit, own_rate = _UNIT.search(head), _RATE.search(head)
    unit = _agreed("unit", own_unit and own_unit[1].lower(), unit)
    frame_rate = _agreed("frame_rate", own_rate and float((own_rate[1] or own_rate[2]).replace(",", ".")), frame_rate)
    separator = ";" if ";" in row else "," if re.match(r"\s*[-+]?\d+ ?,", row) else r"\s+"
    titles = re.split(
        r"[\s,;]+", re.sub(r"[/\[(] ?\w+[\])]?", "", head.rstrip().rpartition("\n")[2].lower()).strip("# ")
    )
    titles = ["id" if title in ("persid", "person", "pid") else title for title in titles]
    columns = (
        [titles.index(name) for name in ("id", "frame", "x", "y")]
        if {"id", "frame", "x", "y"} <= {*titles}
        else [0, 1, 2, 3]
    )
    body = text[first.start() :] if separator == "," else text[first.start() :].replace(",", ".")
    try:
        table = pd.read_csv(io.StringIO(body), sep=separator, header=None, comment="#", usecols=columns, dtype=float)
    except ValueError as error:
        raise InputError(f"must hold numbers in the columns id, frame, x and y: {brief(str(error))}.") from None
    return _ordered(table.dropna(how="all")[columns].to_numpy(), unit, frame_rate)


def _agreed(name: str, own: Any, given: Any) -> Any:
    if not own and not given:
        example = '"cm"' if name == "unit" else "16"
        raise InputError(f"does not say its {name.replace('_', ' ')}. Give it, as in {name} = {example}.")
    if own and given and own != given:
        raise InputError(f"says that its {name.replace('_', ' ')} is {own}, and {name} says {given}. Leave that out.")
    return own or given


def _ordered(rows: Array, unit: Any, frame_rate: Any) -> Trajectories:
    if not len(rows) or not np.isfinite(rows).all():
        raise InputError("must have rows, each with a number for id, frame, x and y.")
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    if len(twice := np.flatnonzero(~np.diff(rows[:, :2], axis=0).any(axis=1))):
        raise InputError(f"has person {rows[twice[0], 0]:g} twice in frame {rows[twice[0], 1]:g}.")
    return Trajectories(rows[:, 0], rows[:, 1] / frame_rate, rows[:, 2:] * UNITS[unit])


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
