"""Pajek's networks. networkx reads one section of links and needs every vertex listed, so a file is first made so."""

import re
import shlex
from collections.abc import Iterator
from typing import Any

import networkx as nx

from abm.errors import InputError, brief
from abm.inputs.edge_lists import name_of
from abm.inputs.reading import Reading
from abm.machine import require_memory

_NUMBER = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")


def read_pajek(text: str, reading: Reading) -> Any:
    count, vertices, arcs, edges = 0, list[list[str]](), list[list[str]](), list[list[str]]()
    for title, rows in _sections(text):
        kind = title[0].lower()
        if kind == "*vertices" and count:
            reading.note("ignored", "all from the second *Vertices on is left out")
            break
        if kind == "*vertices":
            count, vertices = int(title[1]), rows
        elif kind in ("*arcs", "*edges"):
            (arcs if kind == "*arcs" else edges).extend(rows)
        elif kind in ("*arcslist", "*edgeslist"):
            (arcs if kind == "*arcslist" else edges).extend([row[0], end] for row in rows for end in row[1:])
        elif kind == "*matrix" and all(len(row) == count for row in rows):
            cells = ((a, b, cell) for a, row in enumerate(rows, 1) for b, cell in enumerate(row, 1))
            arcs.extend([str(a), str(b), cell] for a, b, cell in cells if float(cell))
        elif kind != "*network":
            reading.note("ignored", f"lines of {title[0]} are left out", len(rows))
    require_memory(600 * count, f"a graph of {count:,} nodes")
    for row in (*arcs, *edges, *([row[0], row[0]] for row in vertices)):
        if len(row) < 2 or not all(end.isdecimal() and 1 <= int(end) <= count for end in row[:2]):
            raise InputError(f"has the vertices 1 to {count:,}, and a line with {brief(' '.join(row))}.")
    if arcs:
        reading.note("guessed", "undirected edges among directed ones lead both ways", len(edges))
        arcs += edges + [[target, source, *rest] for source, target, *rest in edges if source != target]
    is_directed = bool(arcs) or not (edges or re.search(r"(?im)^\*edges", text) or "*arcs" not in text.lower())
    lines = [f"*vertices {count}", *(f"{number} {number}" for number in range(1, count + 1))]
    lines += ["*arcs" if is_directed else "*edges", *map(shlex.join, arcs or edges)]
    return _named(nx.parse_pajek(lines), vertices, reading)


def _sections(text: str) -> Iterator[tuple[list[str], list[list[str]]]]:
    for section in re.split(r"(?m)^[ \t]*(?=\*)", text)[1:]:
        lines = (line for line in section.split("\n") if line.strip() and not line.lstrip().startswith(("%", "#")))
        title, *rows = ([word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)] for line in lines)
        yield title, rows


def _named(graph: Any, vertices: list[list[str]], reading: Reading) -> Any:
    """Vertices get their labels as names, and their coordinates unless all have the same."""
    labels = {row[0]: row[1] for row in vertices if len(row) > 1}
    names = {node: name_of(labels.get(node, node)) for node in graph}
    are_distinct = len(set(names.values())) == len(names)
    places = {row[0]: row[2:4] for row in vertices if len(row) > 3 and all(map(_NUMBER.fullmatch, row[2:4]))}
    are_placed = len(set(map(tuple, places.values()))) > 1
    for node, data in graph.nodes(data=True):
        data.clear()
        if not are_distinct:
            data["label"] = str(names[node])
        if are_placed and node in places:
            data["x"], data["y"] = map(float, places[node])
    is_coloured = any(len(row) > (5 if row[0] in places else 2) for row in vertices)
    if is_coloured:
        reading.note("ignored", "what follows the vertices' names and coordinates is left out")
    if not are_distinct:
        reading.note("guessed", "nodes go by their numbers, as their labels repeat")
    return nx.relabel_nodes(graph, names if are_distinct else int)
