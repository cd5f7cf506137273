"""How graph files were read at first. Runs that began under it resume under it, so it must not change."""

import csv
import io
import logging
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

import networkx as nx

from abm.errors import InputError, brief
from abm.inputs.table import MOST_TITLE_ROWS
from abm.inputs.text import read_text

MOST_BYTES = 200_000_000
_SEPARATORS = "\t;,| "
_HEADERS = [
    *[("source", "target"), ("src", "dst"), ("from", "to"), ("fromnodeid", "tonodeid"), ("start", "end"), ("u", "v")],
    *[("i", "j"), ("tail", "head"), ("ego", "alter"), ("sender", "receiver"), ("origin", "destination")],
    *[
        (f"{word}{first}", f"{word}{second}")
        for word in ("node", "id", "person", "v")
        for first, second in ("12", "ab")
    ],
]

_log = logging.getLogger("abm")


def first_reading(path: Path) -> Any:
    """A networkx graph with each edge once and no loops. It is directed only where the file says so."""
    text = read_text(path, MOST_BYTES).strip()
    if text.startswith("<") or re.search(r"^\s*graph\s*\[", text[:10_000], re.M):
        graph = _structured(path, text)
    elif re.match(r"[{\[]|\*vertices|%%matrixmarket|(strict |di)?graph\b[^\n]*\{", text, re.I):
        raise InputError(f"{path}: this format is not read. Save it as an edge list, GraphML, GML or GEXF.")
    else:
        graph = _edge_list(path, text)
    if not len(graph):
        raise InputError(f"{path}: holds no nodes.")
    simple = nx.DiGraph(graph) if graph.is_directed() else nx.Graph(graph)
    repeats, loops = graph.number_of_edges() - simple.number_of_edges(), list(nx.selfloop_edges(simple))
    simple.remove_edges_from(loops)
    values = sorted({name for *_, data in graph.edges(data=True) for name in data} - {"id"})
    notes = [f"{repeats:,} repeated edges count once"] * bool(repeats)
    notes += [f"{len(loops):,} edges from a node to itself are left out"] * bool(loops)
    notes += [f"the edges' {', '.join(map(brief, values[:5]))} play no part"] * bool(values)
    notes += ["its edges are directed"] * graph.is_directed()
    spellings = {unicodedata.normalize("NFKC", node).casefold(): node for node in graph if isinstance(node, str)}
    if twins := {node for node in graph if isinstance(node, str)} - set(spellings.values()):
        notes.append(
            f"{len(twins):,} names, such as {brief(min(twins))}, differ from another only in case, and count apart"
        )
    if notes:
        _log.warning("%s: %s.", path, "; ".join(notes))
    return simple


def _structured(path: Path, text: str) -> Any:
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which are not read.")
    try:
        if not text.startswith("<"):
            return nx.parse_gml(re.sub(r"graph\s*\[", "graph [ multigraph 1", text, count=1), label="id")
        content = io.BytesIO(re.sub(r"^<\?xml.*?\?>", "", text, flags=re.S).strip().encode())
        return nx.read_gexf(content) if "<gexf" in text[:10_000] else nx.read_graphml(content)
    except Exception as error:  # The readers fail in many ways.
        raise InputError(f"{path}: is not a whole GraphML, GML or GEXF file: {str(error)[:200]}") from None


def _edge_list(path: Path, text: str) -> Any:
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(_SEPARATORS + '"\u200b')]
    lines = [(n, line) for n, line in lines if not re.match(r'"?[#%]|sep=.$', line)]
    if not lines:
        raise InputError(f"{path}: holds no edges. Write one on each line, such as `1,2`.")
    sample = [line for _, line in lines[-200:]]
    separator = next((s for s in _SEPARATORS if 2 * sum(s in line for line in sample) > len(sample)), ",")
    rows = [(number, _cells(path, number, line, separator)) for number, line in lines]
    header, places = None, (0, 1)
    for row, (_, cells) in enumerate(rows[:MOST_TITLE_ROWS]):
        titles = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
        if pair := next((pair for pair in _HEADERS if {*pair} <= {*titles}), None):
            if row:
                _log.warning("%s: the %d lines above the header are left out.", path, row)
            header, places, rows = cells, (titles.index(pair[0]), titles.index(pair[1])), rows[row + 1 :]
            break
    else:
        is_numbered = [all(re.fullmatch(r"-?\d+", cell) for cell in cells[:2]) for _, cells in rows]
        if len(rows) > 1 and not is_numbered[0] and all(is_numbered[1:]):
            _log.warning("%s: the first line, %s, is taken for a header.", path, brief(lines[0][1]))
            rows = rows[1:]
    graph, widths = nx.MultiGraph(), Counter(len(cells) for _, cells in rows)
    is_weighted = widths.keys() == {3} and any(cells[1] not in ("0", "1") for _, cells in rows[1:])
    if header is None and len(rows) > 3 and widths.most_common(1)[0][0] >= len(rows) - 1 and not is_weighted:
        raise InputError(f"{path}: looks like a matrix. Write one edge on each line, under the header `source,target`.")
    for number, cells in rows:
        if cells != header:
            ends = [cells[place] if place < len(cells) else "" for place in places]
            if not all(ends):
                raise InputError(f"{path}, line {number}: an edge needs two nodes, and this is {brief(cells)}.")
            graph.add_edge(*(int(end) if re.fullmatch(r"0|-?[1-9]\d{0,17}", end) else end for end in ends))
    if (further := max(widths, default=0) - 2) > 0:
        _log.warning("%s: %d further columns, such as weights, play no part.", path, further)
    return graph


def _cells(path: Path, number: int, line: str, separator: str) -> list[str]:
    try:
        cells = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: is not CSV: {error}.") from None
    cells = [cell.strip().strip("\u200b\ufeff") for cell in cells if cell or separator != " "]
    while cells and not cells[-1]:
        cells.pop()
    return cells
