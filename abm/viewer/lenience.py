"""Finding which of some values stand in the way of a run, so that the others can still count."""

from collections.abc import Callable, Mapping
from typing import Any

from abm.errors import InputError


def start_with_most(values: Mapping[str, Any], start: Callable[[Mapping[str, Any]], None]) -> dict[str, InputError]:
    """Call `start` until it takes as many as it can together. Give the others, each with its refusal.

    If it refuses to start even with none, the values are not the cause, and that refusal is raised.
    """

    def refusal_of(names: list[str]) -> InputError | None:
        try:
            start({name: values[name] for name in names})
        except InputError as error:
            return error
        return None

    if (refusal := refusal_of(list(values))) is None:
        return {}
    for suspect in reversed(list(values)):  # Mostly one is at fault, and a refusal is quicker than a start.
        if refusal_of([name for name in values if name != suspect]) is None:
            return {suspect: refusal}
    start({})
    taken, refused = list[str](), dict[str, InputError]()
    for name in [*values, *values]:  # One value may need another that comes after it.
        if name not in taken and (refusal := refusal_of([*taken, name])):
            refused[name] = refusal
        elif name not in taken:
            taken.append(name)
    return {name: refusal for name, refusal in refused.items() if name not in taken}
