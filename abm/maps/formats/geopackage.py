"""GeoPackage. Its tables are checked before GDAL sees it."""

import re
import sqlite3
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import pyogrio

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.locks import read_only_database
from abm.maps.features import (
    Map,
)
from abm.maps.formats.gdal import UNLOCKED, calling_gdal, open_layers


def open_geopackage(path: Path, findings: Findings) -> Map:
    """A view or a virtual table can run code or name another file, so only plain tables and their indexes pass."""
    try:
        with read_only_database(path) as database:
            schema = database.execute("select type, lower(name), sql from sqlite_master where sql not null").fetchall()
    except sqlite3.Error as error:
        raise InputError(f"is a damaged GeoPackage: {error}.") from None
    if not any(name == "gpkg_contents" for _, name, _ in schema):
        raise InputError(
            "is an SQLite database, such as SpatiaLite or MBTiles, which is not read. Export it as GeoPackage."
        )
    tables = {
        name for kind, name, sql in schema if kind == "table" and re.match(r"\s*create\s+table\b", sql, re.IGNORECASE)
    }
    for kind, name, sql in schema:
        is_index = re.fullmatch(r'CREATE VIRTUAL TABLE "?[^"]+"? USING rtree\([\w, ]*\)', sql, re.IGNORECASE)
        if kind in ("table", "view") and name not in tables and not is_index and not _is_harmless(name, sql):
            raise InputError(f"has {brief(name)}, a view or virtual table, which is not read. Export its layers anew.")
    with calling_gdal():
        names = list(_layer_names(f"GPKG:{path}"))
    return open_layers("GeoPackage", [(name, f"GPKG:{path}", index) for index, name in enumerate(names)], findings)


def _layer_names(source: str) -> Iterator[str]:
    """`list_layers` takes no options."""
    for index in count():
        try:
            yield pyogrio.read_info(source, layer=index, **UNLOCKED)["layer_name"]
        except pyogrio.errors.DataLayerError as error:
            if "could not be opened" not in str(error):
                raise
            return


def _is_harmless(name: str, sql: str) -> bool:
    """Older programs add views of the standard's own tables."""
    usual = name in ("st_spatial_ref_sys", "spatial_ref_sys", "st_geometry_columns", "geometry_columns")
    return usual and bool(re.fullmatch(r"(?is)create view (?:(?!from\b|join\b|union\b).)+from gpkg_\w+\s*", sql))
