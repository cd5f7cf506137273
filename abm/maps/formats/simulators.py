"""What the readers of other crowd simulators' scenarios share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import shapely

from abm.errors import InputError
from abm.maps.formats.geojson import json_documents

GRADUAL_ARRIVALS = "people who come in over time. All start at once"


def table_of(value: Any) -> dict[str, Any]:
    value = json_documents(value)[0] if isinstance(value, str) and value.strip() else value
    return dict(value or {})


@contextmanager
def expecting(part: str, program: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{part}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError, shapely.errors.ShapelyError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a value is of the wrong kind"
        raise InputError(f"{part} is not as {program} writes it: {cause}.") from None
