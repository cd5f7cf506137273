"""The ways in which agents' rules can run."""

from typing import Any

ENGINES = ("auto", "compiled", "python")


def engine_keyword(engine: str | None) -> dict[str, Any]:
    """Nothing for the default, since a model's own `__init__` may not know the keyword."""
    return {} if engine in (None, "auto") else {"engine": engine}
