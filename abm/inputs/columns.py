"""Which column of a table is which. Trajectories, edge lists and observed series all find theirs here.

A `columns` setting decides first, then the header's names and their synonyms, and then position. A guess by position
is checked against the data and reported. Where the check fails, the table is refused with the setting to give.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from abm.errors import InputError, brief, unknown

Setting = Mapping[str, str | int] | Sequence[str] | str | None
"""For each name a title or a number from 1, or else the names in the file's order, with "-" for a column to pass over.

As text these are `source=caller,target=3` and `time,source,target`.
"""
Places = dict[str, int]
"""Where each column stands, from 0."""

_SKIPPED = ("", "-", "_")
_UNIT = re.compile(r"\s*(?:[(\[]\s*(?:in )?([^)\]]*?)\s*[)\]]|(?:/|\sin\s)\s*(\w+)|[_ ](m|cm|mm|px|s|ms|sec))\s*$")


class Column(NamedTuple):
    name: str
    synonyms: Sequence[str] = ()
    """The likeliest first. Case, spaces, punctuation and a unit play no part."""
    optional: bool = False


@dataclass(frozen=True)
class Columns:
    places: Places
    titles: Sequence[str]
    """One for each column of the table, and empty where it has none."""
    guessed: Sequence[str]
    """The names that were found by position."""

    def label(self, place: int) -> str:
        return brief(self.titles[place]) if self.titles[place] else f"column {place + 1}"

    def left_out(self) -> list[int]:
        return [place for place in range(len(self.titles)) if place not in self.places.values()]

    def described(self) -> str:
        """Such as `id = 'walker', frame = column 2`."""
        return ", ".join(f"{name} = {self.label(place)}" for name, place in self.places.items())

    def remarks(self) -> list[str]:
        """What the user must be told: the guesses, and the columns that play no part."""
        remarks = []
        if self.guessed:
            guesses = ", ".join(f"{name} = {self.label(self.places[name])}" for name in self.guessed)
            remarks.append(f"by position, {guesses}")
        if left_out := self.left_out():
            remarks.append(f"left out: {', '.join(map(self.label, left_out))}")
        return remarks


def find_columns(
    titles: Sequence[str],
    wanted: Sequence[Column],
    given: Setting = None,
    *,
    orders: Sequence[Sequence[str]] = (),
    check: Callable[[Places], str | None] = lambda places: None,
    setting: str = "columns",
) -> Columns:
    """`titles` has an entry for each column, which is empty if there is no header.

    Where a needed column is neither given nor named, each of `orders` is laid over the free columns in turn. The first
    in which `check` finds no fault is taken. `setting` is what the user calls `given`.
    """
    places = _given_places(titles, wanted, given, setting)
    places |= _named_places(titles, wanted, places)
    missing = [column.name for column in wanted if not column.optional and column.name not in places]
    if not missing:
        return Columns(_in_order(places, wanted), titles, ())
    faults, rejected = [], []
    for guess in _guesses(orders, places, len(titles)):
        if guess.keys() >= set(missing):
            found = Columns(_in_order(places | guess, wanted), titles, list(guess))
            if not (fault := check(found.places)):
                return found
            faults.append(f" With {found.described()}, {fault}.")
            rejected.append(guess)
    free = [place for place in range(len(titles)) if place not in places.values()]
    offered = missing if len(free) >= len(missing) else [column.name for column in wanted if not column.optional]
    free = free if offered is missing else list(range(len(titles)))
    if len(rejected) > 1:  # The first is the one that the message speaks against.
        free = [rejected[1][name] for name in missing]
    has = f" Its columns are {', '.join(map(brief, filter(None, titles)))}." if any(titles) else ""
    examples = [_example(name, titles, free) for name in offered if free]
    raise InputError(
        f"does not say which column is {' and which is '.join(missing)}.{has}{''.join(faults[:1])} "
        f"Name them in a header, or give their titles or numbers, as in {setting} = {{{', '.join(examples)}}}."
    )


def count_named(titles: Sequence[str], wanted: Sequence[Column], given: Setting = None) -> int:
    """How many of a row's cells are the titles of columns that are wanted. It tells a header from other rows."""
    known = {plain(name) for column in wanted for name in (column.name, *column.synonyms)}
    known |= {plain(title) for title in _as_mapping(given).values() if isinstance(title, str) and not title.isdigit()}
    return len({plain(title) for title in titles if _spellings(title) & known})


def plain(title: str) -> str:
    """A title without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", _folded(title))


def unit_in(title: str) -> str:
    """The `cm` of `x/cm`, `x (cm)`, `x [cm]`, `x in cm` or `x_cm`, or nothing."""
    found = _UNIT.search(_folded(title))
    return "".join(filter(None, found.groups())) if found else ""


def _folded(title: str) -> str:
    return unicodedata.normalize("NFKC", title).casefold()


def _spellings(title: str) -> set[str]:
    """With its unit and without. Vadere ends a title with the number of the processor that wrote it."""
    return {plain(title), plain(_UNIT.sub("", re.sub(r"-pid\d+$", "", _folded(title))))} - {""}


def _named_places(titles: Sequence[str], wanted: Sequence[Column], taken: Places) -> Places:
    """A column's own name goes before any other's synonym."""
    spellings = [_spellings(title) for title in titles]
    names = [(column.name, column.name) for column in wanted]
    names += [(column.name, synonym) for column in wanted for synonym in column.synonyms]
    places = dict(taken)
    for name, spelling in names:
        if name not in places:
            found = [k for k, own in enumerate(spellings) if plain(spelling) in own and k not in places.values()]
            found = [k for k in found if plain(titles[k]) == plain(spelling)] or found
            if len(found) > 1:
                raise InputError(f"has two columns named {brief(titles[found[0]])}. Remove one.")
            if found:
                places[name] = found[0]
    return places


def _given_places(titles: Sequence[str], wanted: Sequence[Column], given: Setting, setting: str) -> Places:
    places: Places = {}
    for key, title in _as_mapping(given, setting).items():
        own = [column.name for column in wanted if plain(key) == plain(column.name)]
        own += [column.name for column in wanted if plain(key) in map(plain, column.synonyms)]
        if not own:
            raise unknown(f"name in {setting}", key, [column.name for column in wanted])
        place = _place_of(title, titles, setting)
        if own[0] in places or place in places.values():
            raise InputError(f"{setting} gives {own[0] if own[0] in places else f'column {place + 1}'} twice.")
        places[own[0]] = place
    return places


def _place_of(title: object, titles: Sequence[str], setting: str) -> int:
    if isinstance(title, str):
        found = [place for place, own in enumerate(titles) if own == title]
        found = found or [place for place, own in enumerate(titles) if plain(title) in _spellings(own)]
        if len(found) > 1:
            raise InputError(f"has two columns named {brief(title)}. In {setting}, give the number of one.")
        if found:
            return found[0]
        if not title.isdecimal():
            if not any(titles):
                raise InputError(f"has no header that names {brief(title)}. In {setting}, give the column's number.")
            raise unknown("column", title, filter(None, titles))
        title = int(title[:18])
    if isinstance(title, bool) or not isinstance(title, int) or not 1 <= title <= len(titles):
        raise InputError(f"has the columns 1 to {len(titles)}, and {setting} asks for {brief(title)}.")
    return title - 1


def _as_mapping(given: Setting, setting: str = "columns") -> Mapping[str, str | int]:
    if isinstance(given, str):
        given = [part.strip(" \"'") for part in given.strip(" {}[]").split(",")]
        if all("=" in part for part in given):
            pairs = (part.partition("=") for part in given)
            return {name.strip(" \"'"): title.strip(" \"'") for name, _, title in pairs}
    if given is None or isinstance(given, Mapping):
        return given or {}
    if not isinstance(given, Sequence) or not all(isinstance(name, str) for name in given):
        raise InputError(f"{setting} must be like {{x = 3}}, or list names in the file's order, not {brief(given)}.")
    names = [name for name in given if name not in _SKIPPED]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{setting} gives {twice[0]} twice.")
    return {name: number for number, name in enumerate(given, 1) if name not in _SKIPPED}


def _guesses(orders: Sequence[Sequence[str]], places: Places, width: int) -> Iterator[Places]:
    free = [place for place in range(width) if place not in places.values()]
    for order in orders:
        yield dict(zip((name for name in order if name not in places), free, strict=False))


def _in_order(places: Places, wanted: Sequence[Column]) -> Places:
    return {column.name: places[column.name] for column in wanted if column.name in places}


def _example(name: str, titles: Sequence[str], free: list[int]) -> str:
    """It takes the column that it offers out of `free`."""
    nearest = get_close_matches(name, [titles[place] for place in free], n=1)
    free.remove(place := next(place for place in free if not nearest or titles[place] == nearest[0]))
    return f'{name} = "{titles[place][:60]}"' if titles[place] else f"{name} = {place + 1}"
