"""The draws of releases before 0.3, under which a run that they stored goes on.

There an agent's `rng` was the model's, and a grid drew cells until it met an empty one, however full it was.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

keeps_former_draws: ContextVar[bool] = ContextVar("keeps_former_draws", default=False)
"""For the models that are being made."""


@contextmanager
def draws_of(release: str) -> Iterator[None]:
    token = keeps_former_draws.set(release.startswith(("0.1.", "0.2.")))
    try:
        yield
    finally:
        keeps_former_draws.reset(token)
