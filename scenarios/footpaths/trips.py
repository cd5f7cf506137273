"""The trips file: how many people walk between each pair of entrances."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from abm import Findings, InputError, brief
from abm.arrays import Array
from abm.inputs import Row, read_matrix, read_table
from abm.maps import plain_name

COLUMNS = {"from": ["origin", "start"], "to": ["destination", "end"], "trips": ["count", "people", "weight"]}
_MOST_TRIPS = 1e15


def read_trips(path: Path, names: Sequence[str], all_names: Sequence[str], findings: Findings) -> Array:
    """Trips by origin and destination, in the order of `names`. Half of a row's trips go each way."""
    places = {plain_name(name): place for place, name in enumerate(names)}

    def entrance(row: Row, column: str) -> int:
        name = row.text(column)
        if plain_name(name) in places:
            return places[plain_name(name)]
        if plain_name(name) in map(plain_name, all_names):
            raise row.error(f"entrance {brief(name)} cannot be reached. Remove its trips.")
        nearest = get_close_matches(plain_name(name), places, n=1)
        hint = f"Did you mean {brief(names[places[nearest[0]]])}?" if nearest else f"The map has {brief(list(names))}."
        raise row.error(f"unknown entrance {brief(name)}. {hint}")

    trips = np.zeros((len(names), len(names)))
    try:
        rows, matrix = read_table(path, COLUMNS), None
    except InputError as error:
        if "needs a header row" not in str(error) or (matrix := read_matrix(path)) is None:
            raise
        rows = matrix
    for row in rows:
        origin, goal, count = entrance(row, "from"), entrance(row, "to"), row.number("trips", 0, _MOST_TRIPS)
        if origin == goal and matrix:
            findings.note(
                "ignored", "trips from an entrance to itself", brief(names[origin]), count=count > 0, doubt=True
            )
            continue
        if origin == goal and count:
            raise row.error(f"a trip must end at another entrance than {brief(names[origin])}, where it starts.")
        trips[origin, goal] += count
    if not trips.sum() > 1e-300:
        raise InputError(f"{path}: holds no trips. Add rows such as: {names[0]},{names[1]},100")
    findings.facts["trips"] = f"{trips.sum():,.6g} from {path.name}, read as a {'matrix' if matrix else 'list'}"
    return (trips + trips.T) / 2
