"""Edge lists, as networkx, Gephi, SNAP, KONECT, SocioPatterns and spreadsheets write them."""

import ast
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from abm.arrays import Array
from abm.errors import InputError, brief
from abm.inputs.columns import Columns, Setting, plain
from abm.inputs.edge_columns import WANTED, edge_columns
from abm.inputs.edge_merging import WEIGHT, both_ways
from abm.inputs.edge_table import EdgeTable, columns_of
from abm.inputs.reading import Reading
from abm.inputs.sheet import Sheet, parse_sheet

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")
_FLOAT = re.compile(r"-?\d+(\.0+|(\.\d+)?[eE]\+\d+)")
_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_DIRECTION = re.compile(r"\W*(?:an? |this is an? |type\W+)?(un)?directed\b(?!\W+(?:false|no)\b)", re.IGNORECASE)
_STATED_EDGES = re.compile(r"\bNodes: *\d+\s+Edges: *(\d{1,18})|^% (\d{1,18}) \d+ \d+$", re.MULTILINE)
_ONE_NUMBER = r"^\{'(?P<name>\w+)': (?:np\.\w+\()?(?P<value>-?\d[\d.e+-]*)\)?\}$"
_DIRECTED = {"directed": True, "true": True, "undirected": False, "false": False, "mutual": False, "": False}
_BLANKS_ADVICE = "Names with blanks need quotes, or commas between them."


def name_of(text: str) -> int | str:
    """A node that is written as a whole number is one."""
    return int(text) if _WHOLE.fullmatch(text) else text


def sheet_of(text: str, given: Setting) -> Sheet:
    if text.startswith("("):  # networkx writes a grid's nodes as (0, 1), with no quotes.
        text = re.sub(r"(?m)^(\([^()\n]*\))(.)(\([^()\n]*\))", r'"\1"\2"\3"', text)
    return parse_sheet(text, WANTED, given)


def read_edge_list(sheet: Sheet, given: Setting, is_networkx: bool, reading: Reading) -> tuple[EdgeTable, bool]:
    """With it comes whether the file says if it is directed."""
    if not len(sheet):
        raise InputError("holds no nodes." if any(sheet.titles) else "holds no edges. Write one a line, such as `1,2`.")
    if matrix := _named_matrix(sheet, reading):
        return matrix, True
    konect = _KONECT.match(sheet.above[0]) if sheet.above else None
    sheet, mappings = _without_mappings(sheet)
    is_in_order = bool(konect) or mappings is not None
    node_count = None
    if not (is_in_order or given or any(sheet.titles)):
        _require_no_matrix(sheet)
        _require_whole_names(sheet)
        if not is_networkx and (node_count := _counts_in_first_line(sheet, reading)):
            sheet = sheet.rows_from(1)
    if len(sheet.titles) < 2:
        raise sheet.error(0, f"an edge needs two nodes, and this is {brief(sheet.row(0))}.")
    columns = edge_columns(sheet, given, is_in_order)
    reading.facts["format"] = "KONECT's edge list" if konect else "edge list"
    nodes, pairs = _numbered(sheet, columns, bool(konect and konect[1] == "bip"), reading)
    nodes += _without_edges(nodes, node_count) if node_count else []
    columns, values, is_directed = _values(sheet, columns)
    values |= _mapped_values(sheet, mappings) if mappings is not None else {}
    reading.note_columns(columns, sheet.remarks)
    _compare_with_stated_count(sheet, reading)
    if not is_in_order:
        _note_doubt_of_header(sheet, columns, pairs, reading)
    table = EdgeTable(nodes, pairs, values, False, reading)
    if is_directed is not None:
        return both_ways(table, ~is_directed) if is_directed.any() else table, True
    if konect:
        return replace(table, is_directed=konect[1] == "asym"), True
    said = next(filter(None, map(_DIRECTION.match, sheet.above)), None)
    return replace(table, is_directed=bool(said and not said[1])), bool(said)


def _numbered(sheet: Sheet, columns: Columns, is_bipartite: bool, reading: Reading) -> tuple[list[Any], Array]:
    """The nodes in the order of their first mention, and each edge's two."""
    ends = [sheet.cells[columns.places[name]] for name in ("source", "target")]
    if gaps := [row for end in ends if (row := pc.index(end, "").as_py()) >= 0]:
        raise sheet.error(min(gaps), f"an edge needs two nodes, and this is {brief(sheet.row(min(gaps)))}.")
    if is_bipartite:
        reading.note("guessed", "the two sides are numbered apart, so their nodes are named 'left 1' and 'right 1'")
        ends = [pc.binary_join_element_wise(side, end, " ") for side, end in zip(("left", "right"), ends, strict=True)]
    encoded = pc.dictionary_encode(pa.chunked_array([*ends[0].chunks, *ends[1].chunks])).combine_chunks()
    texts, codes = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
    if (whole := _whole_floats(texts)) is not None:
        same, distinct = pd.factorize(whole)
        texts, codes = list(map(str, distinct.tolist())), same.astype(np.int32)[codes]
    codes = codes.reshape(2, -1).T.ravel()
    order = pd.unique(codes)
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return [name_of(texts[code]) for code in order.tolist()], ranks[codes].reshape(-1, 2)


def _whole_floats(texts: list[str]) -> Array | None:
    """The nodes as integers, if a table of floats was saved, with 1.0 or 1.000e+00 for 1."""
    if not any(_FLOAT.fullmatch(text) for text in texts[:1000]):
        return None
    try:
        numbers = np.array(texts, float)
    except ValueError:
        return None
    return numbers.astype(np.int64) if (abs(numbers) < 2**53).all() and not (numbers % 1).any() else None


def _values(sheet: Sheet, columns: Columns) -> tuple[Columns, dict[str, Array], Array | None]:
    """Every further column that has a title is an attribute, but for one that tells each edge's direction."""
    places, values, is_directed = dict(columns.places), {}, None
    for place in columns.left_out():
        title = sheet.titles[place]
        may_tell = plain(title) in ("type", "directed", "direction") and is_directed is None
        if may_tell and (is_directed := _directions(sheet, place)) is not None:
            places["direction"] = place
            continue
        if title and title not in places:
            places[title] = place
    for name, place in places.items():
        if name not in ("source", "target") and (name != "direction" or is_directed is None):
            values[name] = _attribute(sheet, place, name == WEIGHT and name in columns.places)
    return replace(columns, places=places), values, is_directed


def _directions(sheet: Sheet, place: int) -> Array | None:
    """Whether each edge is directed, or None if the column tells something else."""
    encoded = pc.dictionary_encode(sheet.cells[place]).combine_chunks()
    words, codes = list(map(plain, encoded.dictionary.to_pylist())), np.asarray(encoded.indices)
    unknown = [code for code, word in enumerate(words) if word not in _DIRECTED]
    if unknown and {"directed", "undirected"} & {*words}:
        row = int(np.argmax(codes == unknown[0]))
        raise sheet.error(
            row, f"{sheet.titles[place]} must be Directed or Undirected, not {brief(sheet.row(row)[place])}."
        )
    return None if unknown or not any(words) else np.array([_DIRECTED[word] for word in words])[codes]


def _attribute(sheet: Sheet, place: int, needs_numbers: bool) -> Array:
    if needs_numbers or sheet.is_numeric(place):
        numbers = sheet.numbers(place, decimal_comma=not needs_numbers)
        is_whole = pc.all(pc.match_substring_regex(sheet.cells[place], r"^-?\d{1,15}$")).as_py()
        return numbers.astype(np.int64) if is_whole else numbers
    encoded = pc.dictionary_encode(sheet.cells[place]).combine_chunks()
    texts = np.array([text or None for text in encoded.dictionary.to_pylist()], object)
    return np.asarray(texts[np.asarray(encoded.indices)])


def _without_mappings(sheet: Sheet) -> tuple[Sheet, Any]:
    """The sheet without the dicts that networkx writes after the two nodes, and those."""
    if not sheet.row(0)[-1].startswith("{") or any(sheet.titles[2:]):
        return sheet, None
    mappings = sheet.cells[min(2, len(sheet.cells) - 1)]
    is_right = pc.or_(pc.starts_with(mappings, "{"), pc.equal(mappings, ""))
    if len(sheet.cells) != 3 or not pc.all(is_right).as_py():
        row = max(0, pc.index(is_right, False).as_py())
        raise sheet.error(row, f"{brief(sheet.row(row))} is not two nodes and their data. {_BLANKS_ADVICE}")
    return replace(sheet, titles=sheet.titles[:2], cells=sheet.cells[:2]), mappings


def _mapped_values(sheet: Sheet, mappings: Any) -> dict[str, Array]:
    if first := re.match(_ONE_NUMBER, mappings[0].as_py()):  # The usual case needs no Python for each line.
        names, texts = pc.extract_regex(mappings, _ONE_NUMBER).flatten()
        if not names.null_count and pc.unique(names).to_pylist() == [first["name"]]:
            return {first["name"]: _attribute(replace(sheet, titles=[first["name"]], cells=[texts]), 0, True)}
    encoded = pc.dictionary_encode(mappings).combine_chunks()
    codes, rows = np.asarray(encoded.indices), list[dict[Any, Any]]()
    for text in encoded.dictionary.to_pylist():
        try:
            rows.append(parse_mapping(text))
        except InputError as error:
            raise sheet.error(int(np.argmax(codes == len(rows))), str(error)) from None
    return {name: column[codes] for name, column in columns_of(rows).items()}


def parse_mapping(text: str) -> dict[Any, Any]:
    """An edge's data as networkx writes it, which may hold NumPy's numbers."""
    literal = re.sub(r"(?<=: )np\.\w+\(([^()]*)\)", r"\1", text or "{}")
    for name, value in {"nan": "None", "inf": "1e999", r"np\.True_": "True", r"np\.False_": "False"}.items():
        literal = re.sub(rf"(?<=': )(-?){name}(?=[,}}])", rf"\g<1>{value}", literal)
    try:
        if isinstance(found := ast.literal_eval(literal), dict):
            return found
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        pass
    raise InputError(f"{brief(text)} is not an edge's data, such as {{'weight': 2}}.")


def _counts_in_first_line(sheet: Sheet, reading: Reading) -> int | None:
    """The number of nodes, if the first line gives it and that of the edges, and both fit the rest."""
    first = sheet.row(0)
    if len(first) not in (2, 3) or not all(re.fullmatch(r"\d{1,9}", cell) for cell in first) or len(sheet) < 3:
        return None
    count, edges = int(first[0]), int(first[-1])
    if edges != len(sheet) - 1 or first[0] != first[-2]:
        return None
    names = pc.unique(pa.chunked_array([chunk for end in sheet.cells[:2] for chunk in end[1:].chunks])).to_pylist()
    numbers = [int(name) if name.isdecimal() else -1 for name in names]
    is_in_range = min(numbers) >= 0 and max(numbers) < count + (min(numbers) > 0)
    if not (len(names) == count or (is_in_range and len(names) > count / 2)):
        return None
    advice = "If it is an edge, put the header `source target` above it"
    reading.note("guessed", f"the first line gives the numbers of nodes and edges, {count:,} and {edges:,}. {advice}")
    return count


def _without_edges(nodes: list[Any], count: int) -> list[int]:
    known = set(nodes)
    first = 0 if 0 in known else 1
    return [node for node in range(first, first + count) if node not in known] if len(nodes) < count else []


def _note_doubt_of_header(sheet: Sheet, columns: Columns, pairs: Array, reading: Reading) -> None:
    """Titles that are not known look like the names of two people who meet nobody else."""
    if any(sheet.titles):
        if "source" in columns.guessed:
            reading.note("guessed", f"{brief(sheet.above[-1])} is taken for a header")
        return
    source, target = (sheet.row(0)[columns.places[name]] for name in ("source", "target"))
    if len(pairs) > 1 and source[0].isalpha() and target[0].isalpha() and pairs[1:].min() > 1:
        advice = f'If it is a header, give columns = {{source = "{source[:60]}", target = "{target[:60]}"}}'
        reading.note("guessed", f"line {sheet.lines[0]} is taken for an edge. {advice}")


def _compare_with_stated_count(sheet: Sheet, reading: Reading) -> None:
    if stated := _STATED_EDGES.search("\n".join(sheet.above)):
        count = int(stated[1] or stated[2])
        if len(sheet) not in (count, 2 * count):
            reading.note("guessed", f"it says that it has {count:,} edges, and lists {len(sheet):,}")


def _named_matrix(sheet: Sheet, reading: Reading) -> EdgeTable | None:
    """An adjacency matrix with the same names along its top and its side."""
    if len(sheet.titles) - len(sheet) not in (0, 1) or len(sheet) < 2:
        return None
    top = 0 if any(sheet.titles) else 1  # Numbers as names are not taken for a header.
    names = sheet.texts(0)[top:]
    if names != (sheet.row(0) if top else sheet.titles)[1:] or len(set(names)) < len(names):
        return None
    if top and sheet.row(0)[0]:
        return None
    body = sheet.rows_from(top)
    matrix = np.nan_to_num(np.column_stack([body.numbers(place) for place in range(1, len(names) + 1)]))
    is_directed = not np.array_equal(matrix, matrix.T)
    pairs = np.argwhere(matrix if is_directed else np.triu(matrix)).astype(np.int32)
    weights = matrix[*pairs.T]
    reading.facts["format"] = "adjacency matrix"
    for remark in sheet.remarks:
        reading.note("ignored", remark)
    values = {WEIGHT: weights} if (weights != 1).any() else {}
    return EdgeTable(list(map(name_of, names)), pairs, values, is_directed, reading)


def _require_no_matrix(sheet: Sheet) -> None:
    width = len(sheet.titles)
    if width == len(sheet) > 2 and all(map(sheet.is_numeric, range(width))):
        matrix = np.column_stack([sheet.numbers(place) for place in range(width)])
        if width > 5 or not matrix.diagonal().any() or np.isin(matrix, (0, 1)).all() or (matrix == matrix.T).all():
            raise InputError(
                "looks like a matrix. Put the nodes' names along its top and its side, "
                "or write one edge on each line, under the header `source,target`."
            )


def _require_whole_names(sheet: Sheet) -> None:
    """Rows of uneven length come from names with blanks, or from lists of neighbours."""
    if len(sheet.titles) < 3 or not (is_short := np.asarray(pc.equal(sheet.cells[-1], ""))).any():
        return
    if len(sheet.titles) > 4 or not sheet.is_numeric(2):
        if is_short[0] and not is_short[1:].any():
            return
        row = int(np.argmin(is_short))
        raise sheet.error(
            row,
            f"has {len(sheet.titles)} cells, and others have fewer. {_BLANKS_ADVICE} "
            "A file of each node's neighbours must end in .adjlist. Otherwise give columns = {source = 1, target = 2}.",
        )
