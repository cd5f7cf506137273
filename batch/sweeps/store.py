"""`runs.sqlite`: the plan of a sweep, and every result from the moment that it arrives."""

import json
import sqlite3
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from abm.errors import InputError, SimulationError
from abm.locks import has_locks, sqlite_uri
from batch.sweeps.design import Design
from batch.sweeps.job import Outcome
from batch.sweeps.tasks import Done

NAME = "runs.sqlite"

_TABLES = """
create table if not exists results (key text primary key, status, error, seconds, summary, series, picture);
create table if not exists points (point integer primary key, parameters, labels);
create table if not exists plan (run integer primary key, point, replicate, seed, key text);
create table if not exists origins (key text primary key, versions);
"""
_PLANNED = "from plan join points using (point) left join results using (key)"


class Row(NamedTuple):
    run: int
    replicate: int
    seed: int
    parameters: dict[str, Any]
    labels: dict[str, str]
    status: str
    error: str | None
    seconds: float | None
    summary: dict[str, Any]
    versions: str  # As JSON.


class Store:
    def __init__(self, connection: sqlite3.Connection, versions: Mapping[str, str]) -> None:
        self._db, self.versions = connection, dict(versions)

    def credit(self, versions: Mapping[str, str]) -> None:
        """The versions of the results that were stored without any."""
        with self._db:
            self._db.execute("insert or ignore into origins select key, ? from results", (json.dumps(versions),))

    def origins(self) -> list[str]:
        """The versions that the planned runs were made with, as in `Row`."""
        return [text for (text,) in self._db.execute("select distinct versions from plan join origins using (key)")]

    def plan(self, design: Design) -> None:
        """Replace the plan. Results of runs that it no longer names are kept, in case they are asked for again."""
        with self._db:
            self._db.execute("delete from plan")
            self._db.execute("delete from points")
            for number, point in enumerate(design.points()):
                described = number, json.dumps(point.parameters), json.dumps(point.labels)
                self._db.execute("insert into points values (?, ?, ?)", described)
                runs = (
                    (number * design.replicates + r, number, r, design.seed_of(point, r), f"{point.identity[:32]}-{r}")
                    for r in range(design.replicates)
                )
                self._db.executemany("insert into plan values (?, ?, ?, ?, ?)", runs)

    def forget_failures(self) -> None:
        with self._db:
            self._db.execute("delete from results where status != 'complete'")

    def keys(self) -> Iterator[tuple[int, str]]:
        """Of each planned run, with its number."""
        return self._db.execute("select run, key from plan order by run")

    def count_missing(self) -> int:
        return int(self._db.execute(f"select count(distinct key) {_PLANNED} where status is null").fetchone()[0])

    def missing(self) -> Iterator[tuple[str, int, int, dict[str, Any]]]:
        """Key, replicate, seed and parameters of what is still to run. A stopped sweep has covered the most points."""
        self._db.execute("drop table if exists temp.missing")
        self._db.execute(
            "create temp table missing as select key, replicate, seed, point "
            f"{_PLANNED} where status is null group by key order by replicate, min(run)"
        )
        query = "select key, replicate, seed, parameters from missing join points using (point) where missing.rowid = ?"
        for number in range(1, self._db.execute("select count(*) from missing").fetchone()[0] + 1):
            key, replicate, seed, parameters = self._db.execute(query, (number,)).fetchone()
            yield key, replicate, seed, json.loads(parameters)

    def add(self, done: Done) -> None:
        row: tuple[Any, ...] = (done.value, None, None, None, None)
        if done.status == "complete":
            series = zlib.compress(json.dumps(done.value.series).encode())
            row = (None, done.value.seconds, json.dumps(done.value.summary), series, done.value.picture)
        with self._db:
            self._db.execute(
                "insert or replace into results values (?, ?, ?, ?, ?, ?, ?)", (done.key, done.status, *row)
            )
            origin = done.key, json.dumps(self.versions | done.versions)
            self._db.execute("insert or replace into origins values (?, ?)", origin)

    def has(self, key: str) -> bool:
        return bool(self._db.execute("select 1 from results where key = ?", (key,)).fetchone())

    def outcome(self, key: str) -> tuple[Outcome | None, str]:
        """Or else the error."""
        query = "select summary, series, seconds, error from results where key = ?"
        summary, series, seconds, error = self._db.execute(query, (key,)).fetchone()
        return Outcome(
            json.loads(summary), json.loads(zlib.decompress(series)), None, seconds
        ) if summary else None, error

    def rows(self) -> Iterator[Row]:
        """The planned runs that have an outcome, in the order of the plan."""
        columns = "run, replicate, seed, parameters, labels, status, error, seconds, summary, versions"
        query = f"select {columns} {_PLANNED} join origins using (key) where status not null order by run"
        for row in map(Row._make, self._db.execute(query)):
            texts: Any = row.parameters, row.labels, row.summary or "{}"
            yield row._replace(**dict(zip(("parameters", "labels", "summary"), map(json.loads, texts), strict=True)))

    def series(self) -> Iterator[tuple[int, dict[str, list[Any]]]]:
        for run, series in self._db.execute(f"select run, series {_PLANNED} where series not null order by run"):
            yield run, json.loads(zlib.decompress(series))

    def picture(self, run: int) -> bytes | None:
        found = self._db.execute(f"select picture {_PLANNED} where run = ?", (run,)).fetchone()
        return found[0] if found else None

    def failures(self) -> tuple[int, str]:
        """How many planned runs failed or crashed, and the error of the first."""
        query = f"select count(*), min(run), error {_PLANNED} where status != 'complete'"
        count, run, error = self._db.execute(query).fetchone()
        return count, f"Run {run}: {error}"


@contextmanager
def open_store(folder: Path, versions: Mapping[str, str]) -> Iterator[Store]:
    """`versions` are those of this process and its model. A result is stored with them, under its worker's own."""
    path = folder / NAME
    access = "" if has_locks(folder) else f"?vfs={'win32' if sys.platform == 'win32' else 'unix'}-none"
    try:
        with closing(sqlite3.connect(sqlite_uri(path) + access, uri=True)) as connection:
            # One writer holds the folder's lock, so the log needs no shared memory, which network disks lack.
            connection.executescript(
                f"pragma locking_mode = exclusive; pragma journal_mode = wal; pragma synchronous = normal; {_TABLES}"
            )
            yield Store(connection, versions)
    except sqlite3.OperationalError as error:
        raise SimulationError(
            f"cannot write {path}: {error}. Earlier results are whole; repeat the command."
        ) from error
    except (sqlite3.DatabaseError, zlib.error) as error:
        raise InputError(f"{path}: is damaged: {error}. Move it away, and the runs are made again.") from error
