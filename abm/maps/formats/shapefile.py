"""Shapefiles, each of which is one layer."""

from collections.abc import Mapping
from pathlib import Path

from abm.drawing.findings import Findings
from abm.errors import InputError, brief
from abm.maps.features import (
    Map,
)
from abm.maps.formats.gdal import open_layers


def open_shapefiles(paths: Mapping[str, Path], findings: Findings) -> Map:
    for name, path in paths.items():
        with path.open("rb") as file:
            head = file.read(28)
        if not head.startswith(b"\0\0\x27\x0a") or 2 * int.from_bytes(head[24:], "big") > path.stat().st_size:
            raise InputError(f"its {brief(f'{name}.shp')} is cut short or no Shapefile.")
        if lacking := [suffix for suffix in (".shx", ".dbf") if not path.with_suffix(suffix).exists()]:
            raise InputError(
                f"the Shapefile {brief(name)} lacks its {' and '.join(lacking)}. Give a zip of all its parts."
            )
    return open_layers("Shapefile", [(name, str(path), 0) for name, path in paths.items()], findings)
