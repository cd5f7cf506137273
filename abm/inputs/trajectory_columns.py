"""Which columns of a table of trajectories hold the person, the frame or time, x and y."""

from functools import partial

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.errors import InputError
from abm.inputs.columns import Column, Columns, Places, Setting, find_columns
from abm.inputs.sheet import Sheet

_WHO = ["unique", "pers", "person", "pedestrian", "ped", "agent", "track", "trajectory", "particle", "walker", "object"]
_PLACES = ["position {}", "pos {}", "{} position", "{} pos", "{} coordinate", "{} coord", "start {}", "cell {}"]
ID = Column("id", [*(f"{who} id" for who in _WHO), "pid", *_WHO[2:], "individual", "animal", "name"])
FRAME = Column(
    "frame", ["fr", "frame id", "frame number", "frame no", "frame index", "frames", "time step", "step", "tick"]
)
TIME = Column("time", ["t", "sim time", "seconds", "sec", "timestamp", "datetime"])
X, Y = (Column(axis, [place.format(axis) for place in _PLACES]) for axis in "xy")
STEP_ENDS = [Column(name, optional=True) for name in ("end time", "end x", "end y")]
"""Vadere has a row for each footstep."""
WANTED = [ID, FRAME._replace(optional=True), TIME._replace(optional=True), X, Y, *STEP_ENDS]

_ORDERS = ("id {} x y", "{} id x y")
_RARE_ORDERS = ("id x y {}", "{} x y id", "x y id {}", "x y {} id")  # Only for a table with no further columns.
_SAMPLE = 200_000  # Rows on which a guess is checked.


def trajectory_columns(sheet: Sheet, given: Setting) -> Columns:
    named = find_columns(sheet.titles, [column._replace(optional=True) for column in WANTED], given).places
    clocks = [clock for clock in ("frame", "time") if clock in named]
    check = partial(_fault, sheet.rows_from(0, _SAMPLE))
    errors = []
    for clock in ("frame", "time"):
        if clock in clocks or not clocks:
            wanted = [column._replace(optional=False) if column.name == clock else column for column in WANTED]
            try:
                orders = [order.format(clock).split() for order in _ORDERS + _RARE_ORDERS * (len(sheet.titles) == 4)]
                return find_columns(sheet.titles, wanted, given, orders=orders, check=check)
            except InputError as error:
                errors.append(error)
    raise errors[0]


def _numbers(sheet: Sheet, place: int) -> Array | None:
    """None for a column of words, or past the last."""
    return sheet.numbers(place, decimal_comma=True) if place < len(sheet.titles) and sheet.is_numeric(place) else None


def _fault(sheet: Sheet, places: Places) -> str | None:
    clock = "frame" if "frame" in places else "time"
    person, when, x, y = (_numbers(sheet, places[name]) for name in ("id", clock, "x", "y"))
    if when is None or x is None or y is None:
        return f"{clock}, x and y are not all numbers"
    if person is not None and not _is_whole(person):
        return "the ids are not whole numbers"
    if clock == "frame" and not _is_whole(when):
        return "the frames are not whole numbers"
    is_named = person is None
    if person is None:
        person = pd.factorize(np.array(sheet.texts(places["id"]), object))[0]
    steps = _within(person, when)
    if (steps == 0).any() or ((steps < 0).any() and (steps > 0).any()):
        return f"a person's {clock}s do not rise"
    if not len(steps) and len(person) > 1:
        return "nobody has a second row"
    if clock == "time" and len(steps) and np.mean(np.isclose(steps, np.median(steps), rtol=0.4)) < 0.8:
        return f"the {clock}s are not evenly spaced"
    if not y.any() and (after := _numbers(sheet, places["y"] + 1)) is not None and np.ptp(after):
        return "y is 0 throughout, and the next column is not"
    if (
        clock == "time"
        and len(steps)
        and any(_is_whole(axis) and (_within(person, axis) == 1).all() for axis in (x, y))
    ):
        return "a position counts like a frame"
    return _doubt_of_swap(person, when, x + 1j * y) if _is_whole(when) and len(steps) and not is_named else None


def _doubt_of_swap(person: Array, when: Array, place: Array) -> str | None:
    """Ids also rise within a frame. But people move little between frames, and there are more frames than people."""
    strides = [each[np.isfinite(each)] for each in (abs(_within(group, place)) for group in (person, when))]
    if not all(map(len, strides)):
        return None
    own, swapped = (each.mean() for each in strides)
    people, frames = (len(np.unique(each)) for each in (person, when))
    if swapped > 4 * own or (swapped > own and frames > people / 2) or (swapped > own / 2 and frames > 2 * people):
        return None
    return "people jump about, so id and frame may be the other way round"


def _within(group: Array, values: Array) -> Array:
    """The changes from each row to the next of its group."""
    order = np.argsort(pd.factorize(group)[0], kind="stable")
    return np.asarray(np.diff(values[order])[group[order][1:] == group[order][:-1]])


def _is_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all())
