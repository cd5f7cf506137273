"""Networks from files, with their names, weights and direction. What is guessed, merged or left out is reported."""

import os
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from abm.compat.graphs import first_reading
from abm.errors import InputError, brief
from abm.inputs.columns import Setting
from abm.inputs.edge_lists import read_edge_list, sheet_of
from abm.inputs.edge_merging import merged
from abm.inputs.edge_table import EdgeTable, table_of
from abm.inputs.graph_formats import format_of, guessed_format, read_as
from abm.inputs.reading import Reading, edition_in_force
from abm.inputs.text import given_file, read_text, suffix_of

__all__ = ["read_graph"]

MOST_BYTES = 1_000_000_000


def read_graph(
    path: str | os.PathLike[str], *, columns: Setting = None, directed: bool | None = None, edition: int | None = None
) -> Any:
    """A networkx graph with each edge once and no loops. It is directed where the file says so, or `directed` does.

    `columns` names those of an edge list, as in `{"source": 2, "target": "callee"}`. `edition=1` reads as the first
    release did, for a sweep that began under it. A stored run keeps its edition without that.
    """
    if (edition or edition_in_force.get()) == 1:
        return first_reading(Path(path))
    return read_edges(path, columns=columns, directed=directed).graph()


def read_edges(path: str | os.PathLike[str], *, columns: Setting = None, directed: bool | None = None) -> EdgeTable:
    """Read a graph file as `read_graph` does, and return it as an `EdgeTable` of arrays."""
    reading = Reading(given_file(path).name)
    table, says_direction = _listed(Path(path), columns or None, reading)
    pa.default_memory_pool().release_unused()
    if not table.nodes:
        raise InputError(f"{path}: holds no nodes.")
    if directed and says_direction and not table.is_directed:
        raise InputError(f"{path}: says that it is undirected, and directed = true. Leave that out.")
    if directed is not None or not says_direction:
        table = replace(table, is_directed=bool(directed))
    table = merged(table, says_direction or directed is not None)
    _describe(table, "as given" if directed is not None else "as it says" if says_direction else "as it does not say")
    reading.announce(table)
    return table


def _listed(path: Path, columns: Setting, reading: Reading) -> tuple[EdgeTable, bool]:
    """Its edges as they stand, and whether it says if they are directed."""
    text, suffix = read_text(path, MOST_BYTES), suffix_of(path)
    is_networkx = suffix in (".edgelist", ".weighted_edgelist")
    with reading.naming_errors():
        if not text or text.isspace():
            raise InputError("holds no edges. Write one on each line, such as `1,2`.")
        graph_format = format_of(text, suffix)
        if not (graph_format or columns or is_networkx) and (graph_format := guessed_format(text)):
            reading.note("guessed", f"by its shape, its format is {graph_format.name}")
        if graph_format and columns:
            raise InputError(f"is {graph_format.name}, which has no columns. Leave that setting out.")
        if graph_format:
            return table_of(read_as(graph_format, text, reading), reading), graph_format.says_direction
        sheet = sheet_of(text, columns)
        del text  # It is as large as the sheet.
        return read_edge_list(sheet, columns, is_networkx, reading)


def _describe(table: EdgeTable, why_directed: str) -> None:
    reading, degrees = table.reading, table.degrees()
    alone = int(np.count_nonzero(degrees == 0))
    examples = ", ".join(map(brief, table.nodes[:4])) + ", …" * (len(table.nodes) > 4)
    reading.facts |= {
        "nodes": f"{len(table.nodes):,}: {examples}" + f" ({alone:,} without an edge)" * bool(alone),
        "edges": f"{len(table.pairs):,}, {'directed' if table.is_directed else 'undirected'} {why_directed}",
        "degree": f"{degrees.min():,} to {degrees.max():,}, with a mean of {degrees.mean():.3g}",
    }
    if table.values:
        reading.facts["of edges"] = "; ".join(f"{name}: {_span(column)}" for name, column in table.values.items())
    if names := dict.fromkeys(name for data in table.node_values.values() for name in data):
        reading.facts["of nodes"] = ", ".join(map(str, names))
    texts = [node for node in table.nodes if isinstance(node, str)]
    spellings = {
        " ".join(unicodedata.normalize("NFKC", node).casefold().split()).removesuffix("."): node for node in texts
    }
    if twins := set(texts) - set(spellings.values()):
        what = f"names, such as {brief(min(twins))}, differ from another only in case or spelling, and count apart"
        reading.note("guessed", what, len(twins))
    if gaps := [spellings[gap] for gap in ("na", "nan", "n/a", "#n/a", "null", "none") if gap in spellings]:
        reading.note("guessed", f"{brief(gaps[0])} is taken for a node's name, and not for a gap")
    elif 0 < len(texts) <= len(table.nodes) / 4:
        reading.note(
            "guessed", f"nodes, such as {brief(texts[0])}, have names where the others have numbers", len(texts)
        )


def _span(column: Any) -> str:
    if column.dtype == object:
        return f"such as {brief(next((value for value in column if value is not None), None))}"
    known = column[~np.isnan(column)].astype(float)
    span = f"{known.min():.10g} to {known.max():.10g}" if len(known) else "none"
    return span + f" ({len(column) - len(known):,} have none)" * (0 < len(known) < len(column))
