"""Dates as people write them. A whole column decides whether the day or the month comes first."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from abm.errors import InputError, brief

_MONTHS = (
    "january januar janner janvier enero ene gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|\b(of|de|at)\b")
_CLOCK = re.compile(
    r"(?:(?<=\d)t|\b)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEK = re.compile(r"(\d{4})-?w(\d\d?)(?:-?([1-7]))?")
_LEAP_YEAR = 2000  # For dates without a year, if one of them is the 29th of February.
_CENTURY_TURN = 69  # As in POSIX, the year 69 is 1969 and 68 is 2068.


class DateError(InputError):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


class _Written(NamedTuple):
    """A date's parts. `numbers` are those whose meaning depends on the order."""

    numbers: list[str]
    month: int | None
    clock: timedelta
    is_dotted: bool


def parse_dates(texts: Sequence[str], day_first: bool | None = None, year: int | None = None) -> list[datetime]:
    """Those with a time zone come in UTC. Dates without a year begin in `year`, and run forwards."""
    written = [_cut(row, text) for row, text in enumerate(texts)]
    readings: dict[str, list[datetime]] = {}
    failures = []
    for order in {None: ("dmy", "mdy"), True: ("dmy",), False: ("mdy",)}[day_first]:
        try:
            readings[order] = _read(written, texts, order, year)
        except DateError as error:
            failures.append(error)
    with suppress(DateError):
        year_first = _read(written, texts, "ymd", year)
        if not readings and day_first is None:
            return year_first
        if day_first is None and all(_span(year_first) < _span(dates) for dates in readings.values()):
            raise InputError(f"{brief(texts[0])} is ambiguous: the year may come first. Write it with four digits.")
    if not readings:
        raise max(failures, key=lambda error: error.row)
    first, *others = readings.values()
    for row, (one, other) in enumerate(zip(first, others[0] if others else first, strict=True)):
        if one != other and not written[row].is_dotted:  # Wherever dates have points, the day comes first.
            raise DateError(
                row,
                f"day and month are ambiguous: {brief(texts[row])} may be {one.day} {one:%B} or "
                f"{other.day} {other:%B}. Give day_first = true or false, or write dates like {one:%Y-%m-%d}.",
            )
    return first


def parse_clock(text: str) -> timedelta | None:
    """A time of day, or a duration, with no date. None if it is something else."""
    found = _CLOCK.fullmatch(text.strip().casefold())
    return _clock(found) if found else None


def has_year(text: str) -> bool:
    written = _cut(0, text)
    return len(written.numbers) + bool(written.month) == 3 or any(len(number) == 4 for number in written.numbers)


def _cut(row: int, text: str) -> _Written:
    rest = unicodedata.normalize("NFKD", text.casefold().replace("–", "-")).strip(" '")
    rest, clock = "".join(letter for letter in rest if not unicodedata.combining(letter)), timedelta()
    with suppress(ValueError):
        if found := _CLOCK.search(rest):
            rest, clock = rest[: found.start()], _clock(found)
        if week := _WEEK.fullmatch(rest.strip()):
            rest = f"{datetime.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1)):%Y-%m-%d}"
        rest = re.sub(r"^\s*(\d{4})(\d\d)(\d\d)\s*$", r"\1-\2-\3", re.sub("[年月日]", " ", rest))
        rest = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", _WEEKDAY.sub("", rest))
        numbers, months = re.findall(r"[0-9]+", rest), [_month(word) for word in re.findall(r"[^\W0-9]+", rest)]
        is_clean = not re.search(r"[^\w\s/.,'-]", rest) and all(len(number) in (1, 2, 4) for number in numbers)
        if is_clean and len(months) <= 1 and 2 <= len(numbers) + len(months) <= 3:
            return _Written(numbers, months[0] if months else None, clock, bool(re.search(r"\d\. ?\d", rest)))
    raise _not_a_date(row, text)


def _month(word: str) -> int:
    """Raises a ValueError unless the word begins the name of exactly one."""
    (month,) = (k for k, names in enumerate(_MONTHS, 1) if len(word) > 2 and f" {word}" in f" {names}")
    return month


def _clock(found: re.Match[str]) -> timedelta:
    hours, minutes, seconds = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "p")
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if found[5] and found[5][0] in "+-":
        clock -= datetime.fromisoformat(f"2000-01-01T00:00{found[5]}").utcoffset() or timedelta()
    return clock


def _read(written: Sequence[_Written], texts: Sequence[str], order: str, year: int | None) -> list[datetime]:
    dates: list[datetime] = []
    parts = [_parts(each, order) for each in written]
    if year is None:
        year = _LEAP_YEAR + all((each.get("d"), each.get("m")) != (29, 2) for each in parts)
    for row, (own, each) in enumerate(zip(parts, written, strict=True)):
        if dates and "y" not in own:
            year = dates[-1].year + (dates[-1].month - own.get("m", 0) > 6)  # From December to January.
        try:
            dates.append(datetime(own.get("y", year), own["m"], own.get("d", 1)) + each.clock)
        except (KeyError, ValueError, OverflowError):
            raise _not_a_date(row, texts[row]) from None
    return dates


def _parts(written: _Written, order: str) -> dict[str, int]:
    """By the letters d, m and y. A year of four digits and a month's name say for themselves what they are."""
    numbers, lengths = written.numbers, [len(number) for number in written.numbers]
    if lengths[0] == 4:
        order = "ymd"
    elif order == "ymd" and (4 in lengths or written.month or len(numbers) < 3):
        order = "dmy"
    if written.month:
        order = order.replace("m", "")
    if len(numbers) < len(order):
        order = order.replace("d" if 4 in lengths else "y", "")
    parts = dict(zip(order, map(int, numbers), strict=True)) | ({"m": written.month} if written.month else {})
    if "y" in parts and 4 not in lengths:
        parts["y"] += 1900 if parts["y"] >= _CENTURY_TURN else 2000
    return parts


def _span(dates: Sequence[datetime]) -> timedelta:
    return max(dates) - min(dates)


def _not_a_date(row: int, text: str) -> DateError:
    return DateError(row, f"{brief(text)} is not a date, or not one like those above it. Write dates like 1978-01-22.")


def naive(moment: datetime) -> datetime:
    """In UTC if it has a time zone, as `parse_dates` gives it."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
