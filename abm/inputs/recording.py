"""The settings `record` and `record_every`, which ask for agents' histories. They are no parameters of a model."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from abm.errors import InputError, brief

KEYS = ("record", "record_every")


def column_names(record: object) -> list[str]:
    """From a list of names, or from one text with commas between them."""
    if isinstance(record, str):
        record = [name for name in re.split(r"""[\s,;\[\]"']+""", record) if name]
    names = list(record) if isinstance(record, Iterable) and not isinstance(record, Mapping) else []
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f'record needs the names of columns, as in ["position", "Wolf.energy"], not {brief(record)}.')
    return list(dict.fromkeys(name.strip() for name in names))


def split_off(values: Mapping[str, Any], parameters: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the values that ask for a recording, and the rest. A parameter of the same name wins."""
    asked, rest = {}, {}
    for given, value in values.items():
        name = str(given).strip().lower().replace("-", "_")
        if name not in KEYS or name in parameters:
            rest[given] = value
        elif name in asked:
            raise InputError(f"{name} is given twice.")
        else:
            asked[name] = value
    return asked, rest
