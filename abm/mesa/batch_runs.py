"""Running a model to its end through `batch_run`, or step by step on Mesa 4, which has none."""

from collections.abc import Callable
from typing import Any

import mesa

from abm.mesa.versions import HAS_BATCH_RUN, ROWS_KNOW_THEIR_STEP


def run_to_end(make: Callable[[], Any], most_steps: int) -> Any:
    """Make a model and step it until it stops running, or has taken so many steps. Give the model."""
    if not HAS_BATCH_RUN:
        model = make()
        for _ in range(most_steps):
            if not model.running:
                break
            model.step()
        return model

    made = []

    # `batch_run` would sweep over list values and replace the seed, so it is handed a maker that needs neither.
    def make_and_keep(**ignored: object) -> Any:
        made.append(make())
        return made[0]

    limit = most_steps if ROWS_KNOW_THEIR_STEP else most_steps - 1  # Mesa 3.3 takes one more than it is told.
    mesa.batch_run(make_and_keep, {}, number_processes=1, max_steps=limit, display_progress=False)
    return made.pop()


def show_last_row_to_batch_run(model: mesa.Model) -> None:
    """Call once, when a model has collected its last row.

    Mesa 3.3's `batch_run` takes row `steps - 1` for the last. With a row for time 0 that is the one before the last,
    so there the end of the run counts as one more step.
    """
    if not ROWS_KNOW_THEIR_STEP:
        model.steps += 1
