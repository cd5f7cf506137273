"""Recording the agents' histories while a model runs."""

import copy
from typing import Any

import pyarrow as pa

from abm.errors import InputError, SimulationError
from abm.inputs.recording import column_names
from abm.machine import fits
from abm.model.history_rows import Selection
from abm.parameters.declarations import Declaration
from abm.storage.arrow import OWN_COLUMNS, stacked

_BATCH_BYTES = 8_000_000
_TABLE_BYTES = 4000  # What one moment's table takes besides its values.
_INTERVAL = Declaration("record_every", float, optional=False, default=1.0, doc="", above=0)


def read_interval(record: object, every: object) -> float | None:
    """`record_every`, checked."""
    if every is not None and record is None:
        raise InputError('record_every needs columns to record, as in record = ["position"].')
    return None if every is None else float(_INTERVAL.read(every))


class Recorder:
    """It gathers the rows of each moment into batches. They stay in memory unless it streams to a `store`."""

    def __init__(self, model: Any, record: object, every: float | None) -> None:
        p = model.parameters
        if every is not None and every < p.tick_length * (1 - 1e-9):
            raise InputError(f"record_every must be at least one tick ({p.tick_length:g}), not {every:g}.")
        self.selection, self.every = Selection(model, column_names(record)), every
        self.interval: int = p.ticks_in(p.sample_every if every is None else every)  # In ticks.
        self.store: Any = None  # A `runs.streams.StreamedTable`, with the rows from before those in memory.
        self.is_streaming = self.is_paused = False
        self._latest = -1  # The tick of the last moment.
        self._batches: list[pa.Table] = []
        self._moments: list[pa.Table] = []
        self._bytes = 0  # Of the moments.

    def __getstate__(self) -> dict[str, Any]:
        """A copy of the model must not write into the original's folder."""
        return vars(self) | {"is_streaming": False, "store": copy.deepcopy(self.store)}

    def next_after(self, tick: int) -> int:
        return (tick // self.interval + 1) * self.interval

    def take(self, model: Any) -> None:
        """Record this moment, if it is due. The end of the run always is."""
        is_end = not model.running or model.ticks >= model.parameters.total_ticks
        if self.is_paused or model.ticks == self._latest or (model.ticks % self.interval and not is_end):
            return
        self._latest = model.ticks
        for rows in self.selection.rows(model):
            self._moments.append(rows)
            self._bytes += rows.get_total_buffer_size() + _TABLE_BYTES
        if self._bytes > _BATCH_BYTES:
            self.flush()

    def flush(self) -> None:
        if self._moments:
            self._batches.append(stacked(self._moments).combine_chunks())
            self._moments, self._bytes = [], 0
        while self.is_streaming and self._batches:
            self.store.append(self._batches[0])
            del self._batches[0]
        if self._batches and not fits(held := sum(batch.nbytes for batch in self._batches)):
            raise SimulationError(
                f"the recording holds {held / 1e9:,.1f} GB, and memory is running out. "
                "`abm.run` streams it to a folder. Or raise record_every."
            )

    def rows(self) -> pa.Table:
        stored = [self.store.read().slice(0, self.store.row_count)] if self.store and self.store.parts else []
        return stacked([OWN_COLUMNS.empty_table(), *stored, *self._batches, *self._moments])

    def continue_from(self, tick: int, store: Any) -> None:
        """The moments up to this tick are in the store already."""
        self._latest, self.store, self.is_paused = tick, store, False
        self._batches, self._moments, self._bytes = [], [], 0

    def expected_size(self, model: Any) -> tuple[int, int]:
        """The rows and bytes that are still to be stored, if the agents stay as many and the run lasts its duration."""
        now, left = list(self.selection.rows(model)), max(0, model.parameters.total_ticks - model.ticks)
        moments = -(-left // self.interval) + 1
        count = sum(map(len, now))
        width = sum(values.nbytes for values in stacked(now).columns) if now else 0
        return moments * count, moments * width
