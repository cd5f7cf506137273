"""Writing a sweep's tables a slice at a time, so that memory does not grow with the number of runs."""

import csv
import io
import itertools
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from abm.runs.files import inert, replacing
from abm.runs.folder import differences
from batch.sweeps.store import Row, Store

RESULTS, RESULTS_CSV, SERIES = "results.parquet", "results.csv", "series.parquet"
_SLICE = 2000
_NUMBERS = (float, int)
_OWN = ("run", "replicate", "seed", "status", "error", "seconds")

Rows = Callable[[], Iterable[dict[str, Any]]]


def write_results(store: Store, folder: Path, varied: list[str]) -> list[str]:
    """Write the results in both forms, and return the names of the measures' columns."""
    measures: dict[str, None] = {}
    others = {text: differences(json.loads(text), store.versions) for text in store.origins()}
    own_names = (*_OWN, "other_versions") if any(others.values()) else _OWN

    def flat(row: Row) -> dict[str, Any]:
        parameters = {name: row.parameters.get(name) for name in varied} | row.parameters
        settings = {
            f"parameter_{name}" if name in own_names else name: v for name, v in (row.labels | parameters).items()
        }
        summary = {
            f"measured_{name}" if name in settings or name in own_names else name: v for name, v in row.summary.items()
        }
        measures.update(dict.fromkeys(summary))
        own = {name: getattr(row, name) if name in _OWN else others[row.versions] or None for name in own_names}
        return {"run": row.run} | settings | own | summary

    def rows() -> Iterator[dict[str, Any]]:
        return map(flat, store.rows())

    names = _write_parquet(folder / RESULTS, rows).names
    with replacing(folder / RESULTS_CSV) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(inert, names))
        for row in rows():
            writer.writerow([v if type(v) in _NUMBERS else inert(_cell(v)) for v in map(row.get, names)])
        text.detach()
    return list(measures)


def write_series(store: Store, folder: Path) -> None:
    def rows() -> Iterator[dict[str, Any]]:
        for run, columns in store.series():
            names = [f"measured_{name}" if name in ("run", "sample") else name for name in columns]
            for sample, values in enumerate(itertools.zip_longest(*columns.values())):
                yield {"run": run, "sample": sample} | dict(zip(names, values, strict=True))

    _write_parquet(folder / SERIES, rows)


def _write_parquet(path: Path, rows: Rows) -> Any:
    kinds: dict[str, set[type]] = {"run": {int}}
    for row in rows():
        for name, value in row.items():
            huge = type(value) is int and not -(2**53) <= value <= 2**53
            kinds.setdefault(name, set()).add(str if huge else type(value))
    schema = pa.schema({name: _arrow_type(name, found - {type(None)}) for name, found in kinds.items()})
    remaining = iter(rows())
    with replacing(path) as file, pq.ParquetWriter(file, schema) as writer:
        while part := list(itertools.islice(remaining, _SLICE)):
            columns = {field.name: _column(part, field) for field in schema}
            writer.write_table(pa.table(columns, schema=schema))
    return schema


def _arrow_type(name: str, kinds: set[type]) -> Any:
    if name == "error" or not kinds <= {bool, int, float}:
        return pa.string()
    return pa.bool_() if kinds == {bool} else pa.int64() if kinds == {int} else pa.float64()


def _column(rows: list[dict[str, Any]], field: Any) -> list[Any]:
    convert: Any = {pa.string(): lambda value: str(_cell(value)), pa.float64(): float}.get(field.type)
    values = [row.get(field.name) for row in rows]
    return [None if value is None else convert(value) for value in values] if convert else values


def _cell(value: Any) -> Any:
    """Lists and tables become JSON, which `--set` reads too."""
    return json.dumps(value) if isinstance(value, list | dict) else value
