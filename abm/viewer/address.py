"""The page's address, which says what is shown: `?scenario=locusts&preset=columnar&seed=3&count=2000`.

Names that begin with an underscore are about the view. A file is never part of it.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from abm.errors import InputError

_LONGEST = 20_000


def write(values: Mapping[str, Any]) -> str:
    kept = {name: value for name, value in values.items() if not isinstance(value, Path)}
    return "?" + urlencode({name: _text(value) for name, value in kept.items()}, safe=",:[]")


def read(search: object) -> dict[str, str]:
    if not isinstance(search, str) or len(search) > _LONGEST:
        raise InputError(f"the address is longer than {_LONGEST:,} characters.")
    pairs = parse_qsl(search.removeprefix("?"), keep_blank_values=True)
    if len(values := dict(pairs)) < len(pairs):
        raise InputError("the address gives one name twice.")
    return values


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value)
