"""Observed series: a table with a column of times or dates, and one for each measure."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Array
from abm.errors import InputError, brief, match_name, suggestion, unknown
from abm.inputs.columns import Column, Columns, Places, find_columns, plain, unit_in
from abm.inputs.dates import DateError, has_year, naive, parse_clock, parse_dates
from abm.inputs.reading import Reading
from abm.inputs.sheet import Sheet, parse_sheet, sheet_of_frame
from abm.inputs.table import MOST_BYTES
from abm.inputs.text import read_text
from abm.inputs.values import parse_number

_DATE_TITLES = ("date", "datetime", "timestamp", "datum", "fecha")
_UNITS = {
    "seconds": (1, "s sec secs second seconds"),
    "minutes": (60, "min mins minute minutes"),
    "hours": (3600, "h hr hrs hour hours"),
    "days": (86_400, "d day days"),
    "weeks": (604_800, "week weeks"),
}
_TIME = Column("time", ["t", "step", "tick", *_DATE_TITLES, "steps", "ticks", *_UNITS, "day", "week", "hour", "minute"])
_REMARK = re.compile(r"(grand )?totals?:?|sum|summe|mean|average|[(\[].*[)\]]", re.IGNORECASE)
_LONGEST_DATE = 40  # Characters.
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (10_000, 80_000)  # From 1927 to 2119.


class SeriesSettings(NamedTuple):
    """What the user says of a table."""

    time: str | int | None = None
    start: object = None
    columns: Mapping[str, str | int] | None = None
    day_first: bool | None = None
    error_columns: Sequence[str] = ()


@dataclass(frozen=True)
class Series:
    times: Array
    """In the model's unit."""
    values: dict[str, Array]
    """By measure, with NaN for a gap."""
    errors: dict[str, Array]
    """By the titles of `error_columns`."""
    dates: list[datetime] | None
    timing: str
    """How the times were understood."""
    reading: Reading
    sheet: Sheet


def read_series(source: Path | pd.DataFrame, measures: Sequence[str], given: SeriesSettings, unit: str = "") -> Series:
    """`unit` is that of the model's time. Dates count days, unless it is a unit of the clock."""
    text = read_text(source, MOST_BYTES) if isinstance(source, Path) else ""
    reading = Reading(source.name if isinstance(source, Path) else "the DataFrame")
    with reading.naming_errors():
        wanted, setting = _wanted(measures, given)
        sheet = parse_sheet(text, wanted, setting) if isinstance(source, Path) else _of_frame(source, given)
        if not len(sheet):
            raise InputError("has no rows of observations.")
        _refuse_stray_cells(sheet)
        check = partial(_fault_of_time, sheet)
        found = find_columns(sheet.titles, wanted, setting, orders=[("time",)], check=check)
        reading.note_columns(found, sheet.remarks)
        places = {name: found.places[name] for name in sorted(found.places, key=found.places.__getitem__)}
        if not (places := {name: place for name, place in places.items() if name in measures}):
            raise _no_measure(sheet, found, measures)
        for title in [] if given.columns else [sheet.titles[place] for place in found.left_out()]:
            if offer := suggestion(title, [name for name in measures if name not in places]):
                reading.note("ignored", f"{brief(title)} is no measure ({offer})")

        sheet = _without_remarks(sheet, found.places["time"], list(places.values()), reading)
        times, dates, timing = _times(sheet, found.places["time"], given, _unit_named(unit))
        errors = {title: _numbers(sheet, found.places[f"error {title}"]) for title in given.error_columns}
        reading.facts |= {"rows": f"{len(sheet):,}", "times": timing}
        return Series(times, _values(sheet, places, reading), errors, dates, timing, reading, sheet)


def _values(sheet: Sheet, places: Places, reading: Reading) -> dict[str, Array]:
    values = {name: _numbers(sheet, place) for name, place in places.items()}
    for name in [name for name in values if np.isnan(values[name]).all()]:
        reading.note("ignored", f"the column of {name} has no values")
        del values[name]
    if not values:
        raise InputError(f"has no values of {', '.join(places)}.")
    return values


def _wanted(measures: Sequence[str], given: SeriesSettings) -> tuple[list[Column], dict[str, str | int]]:
    """Where `columns` names measures, no others are read."""
    named = given.columns or {}
    setting = {match_name("measure in columns", key, ["time", *measures]): title for key, title in named.items()}
    read = [name for name in measures if name in setting] or measures
    if given.time is not None and setting.setdefault("time", given.time) != given.time:
        raise InputError("time and columns name different columns for the time. Keep one.")
    errors: dict[str, str | int] = {f"error {title}": title for title in given.error_columns}
    is_dated = isinstance(given.start, date) and "time" not in setting
    time_column = Column("time", [*_DATE_TITLES, *_TIME.synonyms]) if is_dated else _TIME
    return [time_column, *(Column(name, optional=True) for name in [*read, *errors])], setting | errors


def _of_frame(frame: pd.DataFrame, given: SeriesSettings) -> Sheet:
    """An index is a column if it has a name, holds times, or is asked for as "index"."""
    is_timed = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    if frame.index.names == [None] and (is_timed or given.time == "index"):
        frame = frame.rename_axis("index" if given.time == "index" else "timestamp")
    frame = frame.reset_index([name for name in frame.index.names if name is not None and name not in frame.columns])
    return sheet_of_frame(frame.apply(lambda own: own if own.dtype.kind in "iuf" else own.astype(object).map(_as_text)))


def _as_text(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value.start_time if isinstance(value, pd.Period) else value).strip()


def _refuse_stray_cells(sheet: Sheet) -> None:
    """They are the sign of a decimal comma between commas, which shifts every cell after it."""
    if sheet.above and any(sheet.titles) and not sheet.titles[-1]:
        row = next(row for row, text in enumerate(sheet.texts(-1)) if text)
        raise sheet.error(row, "has more cells than the header. Put quotes round a value that holds the separator.")


def _fault_of_time(sheet: Sheet, places: Places) -> str | None:
    """Times rise, and no other column has a better claim to be them."""
    dated = [place for place in range(len(sheet.titles)) if not sheet.is_numeric(place) and _is_dated(sheet, place)]
    if places["time"] in dated:
        return None
    if dated:
        return f"the dates of column {dated[0] + 1} would be left out"
    rises = sheet.is_numeric(places["time"]) and (np.diff(sheet.numbers(places["time"])) > 0).all()
    return None if rises else "the times do not rise"


def _is_dated(sheet: Sheet, place: int) -> bool:
    try:
        has_year(sheet.texts(place)[0])
    except DateError:
        return False
    return True


def _no_measure(sheet: Sheet, found: Columns, measures: Sequence[str]) -> InputError:
    free = [place for place in found.left_out() if sheet.titles[place]] or found.left_out()
    names = ", ".join(measures) or "none"
    if not free or not measures:
        return InputError(f"needs a column for a measure of the model, which has: {names}.")
    place = next((place for place in free if suggestion(sheet.titles[place], measures)), None)
    place = next((place for place in free if sheet.is_numeric(place)), free[0]) if place is None else place
    title, is_below_header = sheet.titles[place], sheet.above and sheet.lines[0] == len(sheet.above) + 1
    header = f"line {len(sheet.above)}: " if is_below_header else ""
    cause = f"{header}{unknown('measure', title, measures)}" if title else f"has no header. The model has {names}."
    example = f'"{title[:60]}"' if title else place + 1
    return InputError(f"{cause} Say which measure a column holds, as in columns = {{MEASURE = {example}}}.")


def _without_remarks(sheet: Sheet, time_place: int, places: list[int], reading: Reading) -> Sheet:
    """Without rows of units or totals, and rows that have no observation, such as a footnote."""
    stamps = sheet.texts(time_place)
    is_remark = np.zeros(len(sheet), bool)
    for row, (first, stamp, *cells) in enumerate(zip(sheet.texts(0), stamps, *map(sheet.texts, places), strict=True)):
        is_footnote = not any(cells) and (len(stamp) > _LONGEST_DATE or ": " in stamp)
        has_digits = re.search(r"\d", "".join([stamp, *cells]))
        is_remark[row] = bool(_REMARK.fullmatch(stamp or first)) or is_footnote or not has_digits
    if is_remark.all():
        raise InputError("has no rows of observations.")
    first = brief(", ".join(sheet.row(int(is_remark.argmax()))))
    reading.note("ignored", f"of its rows are left out, from {first}", int(is_remark.sum()))
    return replace(sheet, lines=sheet.lines[~is_remark], cells=[column.filter(~is_remark) for column in sheet.cells])


def _numbers(sheet: Sheet, place: int) -> Array:
    numbers, texts = sheet.numbers(place), sheet.texts(place)
    if (is_wrong := abs(numbers) >= 1e300).any():
        raise sheet.error(row := int(is_wrong.argmax()), f"{brief(texts[row])} is not a finite number.")
    pointed = [row for row, text in enumerate(texts) if "." in text]
    may_be_thousands = all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", texts[row]) for row in pointed)
    if pointed and may_be_thousands and sheet.above and ";" in sheet.above[-1]:
        text = texts[pointed[0]]
        raise sheet.error(pointed[0], f"{brief(text)} is ambiguous. Write {text.replace('.', '')} or {text}0.")
    return numbers


def _times(
    sheet: Sheet, place: int, given: SeriesSettings, unit: str | None
) -> tuple[Array, list[datetime] | None, str]:
    """The model's times, the dates if there are any, and how the one came from the other."""
    texts = sheet.texts(place)
    if "" in texts:
        raise sheet.error(texts.index(""), "has an observation and no time.")
    has_dates = plain(sheet.titles[place]) in _DATE_TITLES or isinstance(given.start, date)
    if 2 * sum(map(_is_number, texts)) > len(texts):
        numbers = _numbers(sheet, place)
        if np.isnan(numbers).any():
            raise sheet.error(int(np.isnan(numbers).argmax()), "has an observation and no time.")
        if has_dates and ((numbers > _SPREADSHEET_DAYS[0]) & (numbers < _SPREADSHEET_DAYS[1])).all():
            texts = [str(_SPREADSHEET_EPOCH + timedelta(days=number)) for number in numbers]
        elif not all(re.fullmatch(r"(1[89]|20)\d\d[01]\d[0-3]\d", text) for text in texts):
            return _from_numbers(numbers, sheet.titles[place], given, unit)
    if all(parse_clock(text) is not None for text in texts):
        days = [k for k, title in enumerate(sheet.titles) if plain(title) in _DATE_TITLES and k != place]
        if not days:
            return _from_clock(texts, given, unit)
        raise InputError(f"has its dates and times of day in two columns. Join them, or give time = {days[0] + 1}.")
    try:
        return _from_dates(texts, given, unit or "days")
    except DateError as error:
        raise sheet.error(error.row, str(error)) from None


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[1-9]\d{0,2}([ ,']\d{3})+", text))


def _from_numbers(numbers: Array, title: str, given: SeriesSettings, unit: str | None) -> tuple[Array, None, str]:
    if given.day_first is not None:
        raise InputError("day_first is for dates, and its times are numbers.")
    if given.start is not None and not _is_number(str(given.start)):
        raise InputError(f"its times are numbers, so start must be one too, not {given.start}.")
    start = 0 if given.start is None else parse_number(str(given.start))
    own = _unit_named(unit_in(title)) or _unit_named(title)
    origin = f" from {start:g}" if start else ""
    if own and unit and own != unit:
        return (numbers - start) * _UNITS[own][0] / _UNITS[unit][0], None, f"in {own}{origin}, turned into {unit}"
    return numbers - start, None, origin.strip() or "as they stand"


def _from_clock(texts: list[str], given: SeriesSettings, unit: str | None) -> tuple[Array, None, str]:
    if unit is None:
        raise InputError("has times of the clock, and the model's time has no such unit. Give the model's own times.")
    if short := [text for text in texts if text.count(":") == 1 and "m" not in text.casefold()]:
        raise InputError(f"{brief(short[0])} is ambiguous: it may be hours or minutes. Write it as h:mm:ss.")
    clocks = [parse_clock(text) or timedelta() for text in texts]
    if given.start is None:  # A stopwatch starts at nought.
        start: timedelta | None = min(clocks) if min(clocks) >= timedelta(hours=1) else timedelta()
    else:
        start = parse_clock(str(given.start))
    if start is None:
        raise InputError(f"its times are of the clock, so start must be like 08:30:00, not {given.start}.")
    seconds = np.array([(clock - start).total_seconds() for clock in clocks])
    return seconds / _UNITS[unit][0], None, f"as {unit} from {start}"


def _from_dates(texts: list[str], given: SeriesSettings, unit: str) -> tuple[Array, list[datetime] | None, str]:
    start = _start(given, texts)
    dates = parse_dates(texts, given.day_first, start.year if start else None)
    is_known = start is not None or has_year(texts[0])
    if start and not has_year(texts[0]) and start.month - dates[0].month > 6:
        dates = parse_dates(texts, given.day_first, start.year + 1)
    if not is_known and min(dates) < datetime(max(dates).year, 3, 1) <= max(dates):
        raise InputError("its dates have no year, so it may or may not be a leap year. Give start, with the year.")
    start = start or min(dates)
    seconds = np.array([(each - start).total_seconds() for each in dates])
    style = "%d %B" + " %Y" * is_known + " %H:%M:%S" * any(each.time() != time() for each in [start, *dates])
    first, last, origin = (f"{each:{style}}".lstrip("0") for each in (min(dates), max(dates), start))
    return seconds / _UNITS[unit][0], dates if is_known else None, f"as {unit} from {origin}, for {first} to {last}"


def _start(given: SeriesSettings, texts: list[str]) -> datetime | None:
    """Where its day and month are in doubt, it is written as the table's dates are."""
    if isinstance(given.start, date):
        return naive(given.start) if isinstance(given.start, datetime) else datetime.combine(given.start, time())
    if given.start is None:
        return None
    try:
        if not has_year(text := str(given.start)):
            raise InputError(f"{brief(text)} needs its year.")
        with suppress(InputError):
            return parse_dates([text, *texts], given.day_first)[0]
        return parse_dates([text], given.day_first)[0]
    except InputError as error:
        raise InputError(f"start: {error}") from None


def _unit_named(word: str) -> str | None:
    return next((unit for unit, (_, names) in _UNITS.items() if word.strip().casefold() in names.split()), None)
