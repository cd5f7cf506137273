"""What `compare` and `fit` return."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.errors import InputError
from batch.fitting import figures


@dataclass(frozen=True)
class Fit:
    """What `compare` and `fit` found. A comparison has no parameters and no posterior."""

    comparison: pd.DataFrame
    parameters: dict[str, dict[str, Any]]
    """For each name its `median`, `low` and `high`, and whether it is `undetermined` or `at_edge`."""
    posterior: pd.DataFrame | None
    errors: dict[str, float | None]
    """The mean relative miss of the `fitted` and of the `held_out` cases."""
    remarks: list[str]
    runs: int
    series: list[dict[str, Any]] = field(default_factory=list)
    """For each fitted series, its `case` and `measure`, and the `correlation` and size (`error`) of its errors."""

    def draw_comparison(self) -> Figure:
        """A figure of the observed values beside the predicted ones."""
        return figures.draw_comparison(self.comparison)

    def draw_posterior(self) -> Figure:
        """A figure of the posterior distribution of the fitted parameters."""
        if self.posterior is None:
            raise InputError("a comparison has no posterior.")
        return figures.draw_posterior(self.posterior, self.parameters)
