"""What a run records besides its series: the agents' histories, and the tables of its collector."""

import json
import logging
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from abm.errors import InputError
from abm.mesa.collectors import named_attributes
from abm.model.history_rows import from_objects
from abm.model.recording import Recorder
from abm.runs.streams import AGENTS, StreamedColumn, StreamedTable, in_memory, table_file
from abm.runs.trajectories import frame_of_reference
from abm.storage.arrow import OWN_COLUMNS

_LONG_TABLE, _ROWS_KEPT = 100_000, 10_000  # A longer table goes to the disk, but for so many of its latest rows.
_ROUND_TRIP = ({int, float}, {bool}, {str})  # The values of one column that come back from the disk as they were.

_log = logging.getLogger("abm")


class Records:
    """Streams a model's rows into a folder."""

    def __init__(self, model: Any, folder: Path) -> None:
        self._model, self._folder = model, folder
        self._agents, self._is_joined = StreamedTable(folder, AGENTS), False

    def begin(self) -> None:
        """From now on the folder holds what this model has recorded, and nothing of a later time."""
        recorder = self._model._recorder
        self._copy_from_other_folders()
        for table in () if self._is_joined else (self._agents, *map(self._stream_of, self._tables())):
            table.path.unlink(missing_ok=True)
            table.drop_later_parts()
        if recorder:
            recorder.store, recorder.is_streaming = self._agents, True

    def is_stored_here(self) -> bool:
        """Whether the model has rows that only this folder holds."""
        earlier = [getattr(self._model._recorder, "store", None), *self._streamed().values()]
        return any(table and table.parts and table.is_in(self._folder) for table in earlier)

    def flush(self) -> dict[str, Any]:
        """Store what is in memory, and return the entry for a checkpoint."""
        if self._model._recorder:
            self._model._recorder.flush()
        tables = {name: table.parts for name, table in self._streamed().items()}
        return {"agents": self._agents.parts, "tables": tables}

    def store_long_tables(self) -> None:
        for name, columns in self._tables().items():
            recent = in_memory(columns)
            count = min(map(len, recent.values()), default=0) - _ROWS_KEPT
            if count < _LONG_TABLE or not all(map(_comes_back, recent.values())):
                continue
            table = self._stream_of(name)
            table.drop_later_parts()
            table.append(_arrow_table({column: values[:count] for column, values in recent.items()}))
            for column, values in recent.items():
                if isinstance(columns[column], StreamedColumn):
                    del values[:count]
                else:
                    columns[column] = StreamedColumn(table, column, values[count:])

    def holds(self, header: Mapping[str, Any]) -> bool:
        """Whether the rows from before a checkpoint are all there."""
        entry = _parts_in(header)
        tables = [StreamedTable(self._folder, table_file(name), parts) for name, parts in entry["tables"].items()]
        agents = StreamedTable(self._folder, AGENTS, entry["agents"])
        if all(table.has_parts() for table in (agents, *tables)):
            return True
        self._is_joined = not header["running"] and all(each.is_joined() for each in (agents, *tables) if each.parts)
        return self._is_joined

    def continue_from(self, header: Mapping[str, Any], *, is_repeated: bool) -> None:
        """The model has been brought to this checkpoint. If it was repeated up to it, its tables are whole."""
        entry = _parts_in(header)
        self._agents = StreamedTable(self._folder, AGENTS, entry["agents"])
        if self._model._recorder:
            self._model._recorder.continue_from(self._model.ticks, self._agents)
        for name, parts in entry["tables"].items():
            if name in self._tables() and not is_repeated:
                table, columns = StreamedTable(self._folder, table_file(name), parts), self._tables()[name]
                columns.update({column: StreamedColumn(table, column, recent) for column, recent in columns.items()})

    def finish(self) -> list[str]:
        """Write the Parquet files, and return their names."""
        written = []
        if recorder := self._model._recorder:
            written.append(AGENTS)
            if not self._is_joined:
                recorder.flush()
                notes = {"frame_of_reference": json.dumps(frame_of_reference(self._model))}
                self._agents.join(OWN_COLUMNS.empty_table(), notes)
        for name, columns in self._tables().items():
            written.append(table_file(name))
            if name not in self._streamed() or not self._is_joined:
                self._stream_of(name).join(_arrow_table(in_memory(columns)), {})
        return written

    def end(self) -> None:
        if self._model._recorder:
            self._model._recorder.stop_streaming()

    def _copy_from_other_folders(self) -> None:
        """For a model that was taken from a stored run, and goes on in a new one."""
        recorder = self._model._recorder
        if recorder and recorder.store and not recorder.store.is_in(self._folder):
            self._agents.copy(recorder.store)
        for name, earlier in self._streamed().items():
            if not earlier.is_in(self._folder):
                table = StreamedTable(self._folder, table_file(name))
                table.copy(earlier)
                for column in self._tables()[name].values():
                    column.table = table

    def _stream_of(self, name: str) -> StreamedTable:
        return self._streamed().get(name) or StreamedTable(self._folder, table_file(name))

    def _tables(self) -> dict[str, dict[str, Any]]:
        tables: dict[str, dict[str, Any]] = self._model.datacollector.tables
        return tables

    def _streamed(self) -> dict[str, StreamedTable]:
        columns = {name: next(iter(table.values()), None) for name, table in self._tables().items()}
        return {name: first.table for name, first in columns.items() if isinstance(first, StreamedColumn)}


def record_reporters(model: Any) -> None:
    """A stored run also keeps the columns that Mesa's agent reporters name."""
    collector = model.datacollector
    named = {("", title): column for title, column in named_attributes(collector.agent_reporters).items()}
    for kind, reporters in collector.agenttype_reporters.items():
        named |= {(f"{kind.__name__}.", title): column for title, column in named_attributes(reporters).items()}
    names, lost = [], []
    for (owner, title), column in named.items():
        try:
            names += Recorder(model, [owner + (column or "")], None).selection.names
        except InputError:
            lost.append(title)
    before = model._recorder
    if before and set(names) <= set(before.selection.names):
        names = []
    if names and model.ticks and before:
        lost, names = lost + names, []
    if names:
        model._recorder = Recorder(
            model, [*(before.selection.names if before else ()), *names], before and before.every
        )
        model._recorder.take(model)
    if lost:
        _log.warning("the run folder keeps only columns, so not the agent reporters %s.", ", ".join(map(str, lost)))


def require_disk_space(model: Any, folder: Path) -> None:
    """At its end a run holds its rows twice: in the parts, and in the Parquet file."""
    if model._recorder:
        rows, size = model._recorder.expected_size(model)
        require_room(folder, rows, 2 * size)


def require_room(folder: Path, rows: int, size: int) -> None:
    free = shutil.disk_usage(next(place for place in (folder, *folder.resolve().parents) if place.exists())).free
    if size > free:
        raise InputError(
            f"the recording would have {rows:,} rows and need {_in_bytes(size)} while it is written, and the disk "
            f"of {folder} has {_in_bytes(free)} free. "
            "Raise record_every, record fewer columns, or shorten the duration."
        )


def _parts_in(header: Mapping[str, Any]) -> Any:
    """An earlier checkpoint has no such entry."""
    return header.get("records") or {"agents": [], "tables": {}}


def _comes_back(values: list[Any]) -> bool:
    kinds = set(map(type, values)) - {type(None)}
    return any(kinds <= allowed for allowed in _ROUND_TRIP)


def _arrow_table(columns: Mapping[str, list[Any]]) -> pa.Table:
    """Mesa leaves the columns uneven if it refuses a row halfway, and those ends are no rows."""
    count = min(map(len, columns.values()), default=0)
    parts = (from_objects(str(name), values[:count]) for name, values in columns.items())
    return pa.table({name: values for part in parts for name, values in part.items()})


def _in_bytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
