"""A table that grows on disk during a run, in parts, and becomes one Parquet file at its end.

A checkpoint lists the parts that were written by then. A resumed run drops the later ones, so it has each row once.
"""

import io
import shutil
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import quote, unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.errors import InputError, match_name, unknown
from abm.inputs.config import check_format
from abm.inputs.recording import column_names
from abm.machine import require_memory
from abm.runs import files
from abm.storage.arrow import AXES, OWN_COLUMNS, common_schema, conformed, stacked

FORMAT = 1
AGENTS, TABLES, PARTS = "agents.parquet", "tables", "recording-parts"
_ROWS_AT_A_TIME = 2**18


class Part(NamedTuple):
    rows: int
    checksum: int


class _Checksummed(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.checksum = file, 0

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self.checksum = zlib.crc32(content, self.checksum)
        return self._file.write(content)


class StreamedTable:
    """`name` is the path of the Parquet file from the run's folder."""

    def __init__(self, folder: Path, name: str, parts: Sequence[Sequence[int]] = ()) -> None:
        self._folder = folder.resolve()
        self.path, self._parts_folder = self._folder / name, self._folder / PARTS / name.removesuffix(".parquet")
        self.parts = [Part(*part) for part in parts]

    @property
    def row_count(self) -> int:
        return sum(part.rows for part in self.parts)

    def append(self, rows: pa.Table) -> None:
        """A part is not forced to the disk, which is slow. One that a power cut spoils fails its checksum."""
        self._parts_folder.mkdir(parents=True, exist_ok=True)
        with files.replacing(self._part(len(self.parts)), sync=False) as file:
            summed = _Checksummed(file)
            with pa.ipc.new_file(summed, rows.schema) as writer:
                writer.write_table(rows)
        self.parts.append(Part(len(rows), summed.checksum))

    def copy(self, other: "StreamedTable") -> None:
        for rows in other.listed_batches():
            self.append(rows)

    def is_in(self, folder: Path) -> bool:
        return self._folder == folder.resolve()

    def has_parts(self) -> bool:
        """Whether all that are listed are on the disk, and whole."""
        try:
            return all(zlib.crc32(self._part(n).read_bytes()) == part.checksum for n, part in enumerate(self.parts))
        except OSError:
            return False

    def is_joined(self) -> bool:
        """Whether the Parquet file is whole, and has at least the rows of the parts."""
        try:
            with pq.ParquetFile(self.path, page_checksum_verification=True) as file:
                return sum(map(len, file.iter_batches(_ROWS_AT_A_TIME))) >= self.row_count
        except (OSError, pa.ArrowException):
            return False

    def drop_later_parts(self) -> None:
        for path in self._parts_on_disk()[len(self.parts) :]:
            path.unlink()

    def join(self, last: pa.Table, notes: Mapping[str, str]) -> None:
        """Write the Parquet file from the parts and then these rows. The notes become its metadata."""
        paths = [self._part(number) for number in range(len(self.parts))]
        schema = common_schema([*map(_schema_of, paths), last.schema]).with_metadata({"format": str(FORMAT), **notes})
        is_id = {each.name: each.name == "unique_id" and each.type == pa.int64() for each in schema}
        repeats = [each.name for each in schema if each.name == "time" or not pa.types.is_floating(each.type)]
        options = {  # Floats hardly repeat or compress, and trying would double the time.
            "compression": "none",
            "use_dictionary": [name for name in repeats if not is_id[name]],
            "column_encoding": {name: "DELTA_BINARY_PACKED" for name in is_id if is_id[name]},
            "write_statistics": [name for name in ("time",) if name in schema.names],
            "write_page_checksum": True,
        }
        self.path.parent.mkdir(exist_ok=True)
        with files.replacing(self.path) as file, pq.ParquetWriter(file, schema, **options) as writer:
            for path in paths:
                writer.write_table(conformed(_read_part(path), schema))
            writer.write_table(conformed(last, schema))

    def frame(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """With `time`, `unique_id` and `kind`, if it has those, and these columns. A vector's name gives its axes."""
        names = self.schema().names
        if columns is not None:
            vectors = [name.removesuffix(AXES[0]) for name in names if name.endswith(AXES[0])]
            asked = [match_name("column", name, [*names, *vectors]) for name in column_names(columns)]
            wanted = {*OWN_COLUMNS.names, *asked, *(name + axis for name in asked for axis in AXES)}
            names = [name for name in names if name in wanted]
        stored = [self.path] if self.path.exists() else self._parts_on_disk()
        require_memory(
            3 * sum(path.stat().st_size for path in stored) * len(names) / max(len(self.schema()), 1),
            f"opening {self.path}",
        )
        return stacked(list(self.batches(names))).to_pandas()

    def schema(self) -> pa.Schema:
        with self._reading():
            paths = self._parts_to_read()
            return common_schema(map(_schema_of, paths)) if paths else pq.read_schema(self.path)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """All rows so far, some at a time, with those of the columns that they have. There is always one batch."""
        with self._reading():
            if paths := self._parts_to_read():
                for rows in map(_read_part, paths):
                    yield rows.select([name for name in columns or rows.column_names if name in rows.column_names])
                return
            with pq.ParquetFile(self.path, page_checksum_verification=True) as file:
                names = [name for name in columns or file.schema_arrow.names if name in file.schema_arrow.names]
                for number in range(file.num_row_groups):
                    yield file.read_row_group(number, names)

    def listed_batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """Only the rows of its own parts. The disk may hold later ones."""
        left = self.row_count
        for rows in self.batches(columns) if left else ():
            yield rows.slice(0, left)
            if (left := left - len(rows)) <= 0:
                return

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            if self.path.exists():
                notes = pq.read_schema(self.path).metadata or {}
                check_format(int(notes.get(b"format", FORMAT)), FORMAT, self.path)
            yield
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{self.path}: is damaged or missing: {error}. `abm resume` writes it again.") from None

    def _parts_to_read(self) -> list[Path]:
        return [] if self.path.exists() else self._parts_on_disk()

    def _part(self, number: int) -> Path:
        return self._parts_folder / f"{number:09}.arrow"

    def _parts_on_disk(self) -> list[Path]:
        return sorted(self._parts_folder.glob("*.arrow"))


class StreamedColumn(Sequence[Any]):
    """Takes the place of a list in a collector's table, once the table is long. Only `recent` is in memory."""

    def __init__(self, table: StreamedTable, name: str, recent: list[Any]) -> None:
        self.table, self.recent, self._name = table, recent, name

    def append(self, value: Any) -> None:
        self.recent.append(value)

    def extend(self, values: Any) -> None:
        self.recent.extend(values)

    def __len__(self) -> int:
        return self.table.row_count + len(self.recent)

    def __iter__(self) -> Iterator[Any]:
        for rows in self.table.listed_batches([self._name]):
            yield from rows[self._name].to_pylist()
        yield from self.recent

    def __getitem__(self, item: Any) -> Any:
        places, stored = range(len(self))[item], self.table.row_count
        if isinstance(places, int):
            return self.recent[places - stored] if places >= stored else list(self)[places]
        if not places or min(places[0], places[-1]) >= stored:
            return [self.recent[place - stored] for place in places]
        return list(self)[item]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __reduce__(self) -> Any:
        """A copy of the model gets a list of its own."""
        return list, (list(self),)


def remove_parts(folder: Path) -> None:
    shutil.rmtree(folder / PARTS, ignore_errors=True)


def table_file(name: str) -> str:
    """Any name gives a file inside the folder."""
    return f"{TABLES}/{quote(str(name), safe=' ')}.parquet"


def find_table(folder: Path, name: str) -> StreamedTable:
    paths = [*(folder / TABLES).glob("*.parquet"), *(folder / PARTS / TABLES).glob("*")]
    if name not in (known := sorted({unquote(path.name.removesuffix(".parquet")) for path in paths})):
        raise InputError(f"{folder}: {unknown('table', name, known)}")
    return StreamedTable(folder, table_file(name))


def in_memory(columns: dict[str, Any]) -> dict[str, list[Any]]:
    """The rows of a collector's table that are not on the disk."""
    if not any(isinstance(values, StreamedColumn) for values in columns.values()):
        return columns
    return {name: getattr(values, "recent", values) for name, values in columns.items()}


def _read_part(path: Path) -> pa.Table:
    return pa.ipc.open_file(pa.py_buffer(path.read_bytes())).read_all()


def _schema_of(path: Path) -> pa.Schema:
    with pa.OSFile(str(path)) as file:
        return pa.ipc.open_file(file).schema
