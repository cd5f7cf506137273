"""A file that `abm check` is given alone: whether it holds a graph or trajectories, and what is understood of it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from abm.errors import InputError, brief, match_name
from abm.inputs import edge_columns, trajectory_columns
from abm.inputs.columns import Column, count_named
from abm.inputs.edge_table import EdgeTable
from abm.inputs.graph_formats import format_of
from abm.inputs.graphs import read_edges
from abm.inputs.sheet import parse_sheet
from abm.inputs.text import decoded, read_bytes, suffix_of
from abm.inputs.trajectories import BINARY_MARKS, Trajectories, preview_trajectories
from abm.inputs.trajectory_units import stated_rates
from abm.inputs.values import parse_number

_OF_MODELS = ".toml .geojson .osm .pbf .wkt .dxf .shp .gpkg .kml .kmz .gpx .svg .png .zip"
_SETTINGS = {"graph": ("columns", "directed"), "trajectories": ("columns", "unit", "frame_rate")}
_HEAD = 200_000  # Bytes by which the kind is known.


def preview(path: Path, given: Mapping[str, str]) -> EdgeTable | Trajectories:
    """The settings are text: `kind`, and those of that kind's reader."""
    if suffix_of(path) in _OF_MODELS.split():
        flag = "--config FILE" if suffix_of(path) == ".toml" else "--set PARAMETER=FILE"
        raise InputError(f"{path}: is no graph, trajectories or study. Name its model: abm check NAME {flag}")
    known = ("kind", *dict.fromkeys(name for names in _SETTINGS.values() for name in names))
    settings = {match_name("setting", name, known): value for name, value in given.items()}
    kind = match_name("kind", settings.pop("kind"), _SETTINGS) if "kind" in settings else _kind_of(path, settings)
    if stray := settings.keys() - {*_SETTINGS[kind]}:
        raise InputError(f"{path} is read as {kind}, which has no setting {min(stray)}. Leave it out, or set kind.")
    if kind == "trajectories":
        rate = parse_number(settings["frame_rate"]) if "frame_rate" in settings else None
        return preview_trajectories(path, settings.get("unit"), rate, settings.get("columns"))
    if (directed := settings.get("directed", "").lower()) not in ("", "true", "false"):
        raise InputError(f"directed must be true or false, not {brief(directed)}.")
    return read_edges(path, columns=settings.get("columns"), directed=directed == "true" if directed else None)


def _kind_of(path: Path, settings: Mapping[str, str]) -> str:
    head = read_bytes(path, _HEAD)
    if head.startswith(BINARY_MARKS) or settings.keys() & {"unit", "frame_rate"}:
        return "trajectories"
    text = decoded(head) or ""
    text = text.rpartition("\n")[0] if len(head) == _HEAD else text
    if "directed" in settings or not text or format_of(text, suffix_of(path)):
        return "graph"
    ends: list[Column] = edge_columns.WANTED[:2]
    axes = [trajectory_columns.X, trajectory_columns.Y]
    try:
        sheet = parse_sheet(text, [*trajectory_columns.WANTED, *ends])
    except InputError:
        return "graph"
    for titles in (settings.get("columns", "").replace("=", ",").strip("{}[]").split(","), sheet.titles):
        if count_named(titles, ends) == 2:
            return "graph"
        if count_named(titles, axes) == 2:
            return "trajectories"
    if stated_rates(sheet.above):
        return "trajectories"
    numeric = [place for place in range(len(sheet.titles)) if sheet.is_numeric(place)]
    fractional = [place for place in numeric if np.modf(sheet.numbers(place, decimal_comma=True))[0].any()]
    return "trajectories" if len(sheet.titles) >= 4 and len(fractional) >= 2 else "graph"
