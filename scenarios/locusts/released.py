"""The locusts as release 0.2 showed them, for the programs and stored runs of that time."""

from typing import Any

import numpy as np

import abm
from abm.arrays import Array
from abm.compat.released import Layout, keep_released
from abm.geometry import NeighborSearch
from scenarios.locusts.line import Line
from scenarios.locusts.model import Locusts


class SearchableSpace(abm.ContinuousSpace):
    """Subclasses' own kernels found their neighbours by its `cells`."""

    @property
    def cells(self) -> abm.Cells:
        model = self._world.model
        cells = NeighborSearch(len(model.agents), model.parameters.alignment_range).cells
        abm.index_cells(cells, model.population["x"], model.population["y"])
        return cells

    def sort(self, population: Any) -> None:
        """`cells` is always up to date."""


class Band(Layout):
    def records(self) -> dict[str, Array]:
        return {"line": np.array(self.model.measure_line or ()), "line_counts": self.model.line_counts}

    def restore(self, columns: dict[str, Array], fields: dict[str, Array], records: dict[str, Array]) -> None:
        model, line = self.model, records.pop("line")
        model.measure_line = Line(*line.tolist()) if len(line) else None
        model.line_counts = records.pop("line_counts")
        vars(model)["_kept_by_kernel"] = {"order": columns["id"]}
        super().restore(columns, fields, records)

    def complete(self) -> None:
        if type(self.model.space) is abm.ContinuousSpace:
            self.model.space.__class__ = SearchableSpace


keep_released(Locusts, Band)
