"""Recording the agents' histories while a model runs."""

import copy
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import pyarrow as pa

from abm.errors import InputError, SimulationError
from abm.inputs.recording import column_names
from abm.machine import fits
from abm.model.history_rows import Rows, Selection, table_of
from abm.parameters.declarations import Declaration
from abm.storage.arrow import stacked

_BATCH_BYTES = 8_000_000
_MOMENT_BYTES = 2000  # What one moment's rows take besides their values.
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
        self._moments: list[Rows] = []
        self._bytes = 0  # Of the moments.
        self._writing: Future[None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy of the model must not write into the original's folder."""
        self._wait()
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
            self._bytes += rows.size + _MOMENT_BYTES
        if self._bytes > _BATCH_BYTES:
            self.flush(wait=False)

    def flush(self, *, wait: bool = True) -> None:
        """Make a batch of the moments. Another thread stores it, while the model goes on."""
        self._wait()
        moments, self._moments, self._bytes = self._moments, [], 0
        if self.is_streaming:
            batches, self._batches, writer = self._batches, [], ThreadPoolExecutor(1)
            self._writing = writer.submit(self._store, batches, moments)
            writer.shutdown(wait=False)
        elif moments:
            self._batches.append(table_of(moments))
        if wait:
            self._wait()
        if self._batches and not fits(held := sum(batch.nbytes for batch in self._batches)):
            raise SimulationError(
                f"the recording holds {held / 1e9:,.1f} GB, and memory is running out. "
                "`abm.run` streams it to a folder. Or raise record_every."
            )

    def rows(self) -> pa.Table:
        self._wait()
        stored = self.store.listed_batches() if self.store else ()
        return stacked([*stored, *self._batches, table_of(self._moments)])

    def continue_from(self, tick: int, store: Any) -> None:
        """The moments up to this tick are in the store already."""
        self._latest, self.store, self.is_paused = tick, store, False
        self._batches, self._moments, self._bytes = [], [], 0

    def present(self, model: Any) -> pa.Table:
        """The rows of this moment."""
        return table_of(self.selection.rows(model))

    def expected_size(self, model: Any) -> tuple[int, int]:
        """The rows and bytes that are still to be stored, if the agents stay as many and the run lasts its duration."""
        now, left = self.present(model), max(0, model.parameters.total_ticks - model.ticks)
        moments = -(-left // self.interval) + 1
        return moments * len(now), moments * now.nbytes

    def stop_streaming(self) -> None:
        """A batch that is being stored now lies beyond the last checkpoint, so its failure does not matter."""
        self.is_streaming = False
        with suppress(OSError):
            self._wait()

    def _store(self, batches: list[pa.Table], moments: list[Rows]) -> None:
        for batch in [*batches, table_of(moments)] if moments else batches:
            self.store.append(batch)

    def _wait(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            writing.result()
