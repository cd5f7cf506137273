"""What a finished run has come to, as the page shows it."""

from collections.abc import Mapping
from typing import Any

from abm.model import Model

_MOST_ROWS = 200


def outcome_of(model: Model[Any]) -> dict[str, Any]:
    """The final measures with their units, and the model's tables. A measure that is undefined is left out."""
    units = declared if isinstance(declared := getattr(type(model), "units", None), Mapping) else {}
    measures = [
        {"name": name, "text": f"{_text(value)} {units.get(name, '')}".strip()}
        for name, value in model.summary().items()
        if value is not None
    ]
    tables = [
        {
            "title": title + f" (the first {_MOST_ROWS} of {len(rows):,})" * (len(rows) > _MOST_ROWS),
            "columns": list(rows[0]),
            "rows": [[_text(value) for value in row.values()] for row in rows[:_MOST_ROWS]],
        }
        for title, rows in model.final_tables().items()
        if rows
    ]
    return {"measures": measures, "tables": tables}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) or (isinstance(value, float) and 1000 <= abs(value) < 1e15):
        return f"{value:,.0f}"
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)
