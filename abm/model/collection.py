"""A model's rows: measuring, the series, the agents' histories, and Mesa's collector."""

from functools import partial
from typing import Any

import mesa
import pandas as pd

from abm.errors import InputError
from abm.mesa import collectors
from abm.mesa.batch_runs import show_last_row_to_batch_run
from abm.model.measures import Measures, plain
from abm.model.recording import Recorder
from abm.model.reporters import Collector


class DataCollection(mesa.Model):  # type: ignore[misc]
    running: bool
    series: list[Measures]
    _recorder: Recorder | None = None

    def recorded_agents(self) -> pd.DataFrame:
        """What `record` has asked for so far: one row an agent and time, as in a run's `agents.parquet`."""
        if self._recorder is None:
            raise InputError('this model records no agents. Make it with a keyword such as record=["position"].')
        return self._recorder.rows().to_pandas()

    def _measured(self) -> Measures:
        """What a measure draws is forgotten, so that `sample_every` cannot change the outcome."""
        state = self.__dict__
        world, state["_borrowed"] = state.get("_world"), {}
        counters = (world.passes, world.worker.stream) if world else (0, 0)
        try:
            return plain(self.measure())
        finally:
            del state["_borrowed"]
            if world and counters != (world.passes, world.worker.stream):
                world.passes, world.worker.stream = counters

    def _sample(self) -> None:
        self.series.append({"time": self.elapsed, **self._measured()})

    def _make_collector(self, options: dict[str, Any]) -> None:
        """It collects the series, what the keywords ask for, and what a collector that `setup` made was to."""
        own = vars(self).get("datacollector")
        asked = collectors.collector_options(own) if own else {}
        options = {name: {**asked.get(name, {}), **(options.get(name) or {})} for name in {*options, *asked}}
        reporters = options.pop("model_reporters", {})
        if taken := sorted(reporters.keys() & self.series[0].keys()):
            raise InputError(f"the model reporter {taken[0]!r} has the name of a measure. Choose another.")
        self.datacollector = Collector({name: partial(_latest, name) for name in self.series[0]} | reporters, **options)
        if own:
            collectors.keep_rows(own, self.datacollector)

    def _collect(self) -> None:
        collectors.collect(self, self.series[-1])
        if self._recorder:
            self._recorder.take(self)
        if not self.running or self.ticks >= self.parameters.total_ticks:
            self.running = False
            show_last_row_to_batch_run(self)

    def _continue_from(self, ticks: int, series: list[Measures], running: bool) -> None:
        """Set the clocks and the collected rows to those of a checkpoint."""
        self._replaying = True
        for _ in series[1:]:
            self.step()  # Only stepping moves Mesa's clock and its event queue together.
        self._replaying = False
        if self.running and not running:
            show_last_row_to_batch_run(self)
        self.ticks, self.series, self.running = ticks, series, running
        collectors.refill(self.datacollector, series)


def _latest(name: str, model: DataCollection) -> Any:
    return model.series[-1][name]
