"""The formats of graphs other than edge lists. networkx reads them, after what it would pass over has been mended."""

import io
import json
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from abm.errors import InputError, brief
from abm.inputs.edge_lists import name_of, parse_mapping
from abm.inputs.edge_merging import WEIGHT
from abm.inputs.pajek import read_pajek
from abm.inputs.reading import Reading
from abm.machine import require_memory

MOST_CHARACTERS = 200_000_000

_HEAD = 100_000  # Characters by which a format is known.
_NODE_BYTES = 600
_GML_START = r'(?m)^(Creator "[^"]*")?[ \t]*graph\s*\[(?!\s*\w+ *=)'


class GraphFormat(NamedTuple):
    name: str
    read: Callable[[str, Reading], Any]
    says_direction: bool = True


def format_of(text: str, suffix: str) -> GraphFormat | None:
    """None for an edge list. The suffix only decides where the content cannot."""
    head = text[:_HEAD].lstrip()
    body = re.sub(r"(?m)^[ \t]*(?:[#%]|//).*\n?", "", head).lstrip()
    if re.match(r"<(\?xml|!|graphml|gexf)", head):
        return GraphFormat("GEXF", _gexf) if "<gexf" in head else GraphFormat("GraphML", _graphml)
    if re.search(_GML_START, body) and not re.match(r"(strict )?(di)?graph\b[^[]*\{", body):
        return GraphFormat("GML", _gml)
    if re.match(r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{(?!['}].*\}?\n\S+ \S+ \{)", body, re.IGNORECASE):
        return GraphFormat("DOT", _dot)
    if re.match(r"\{|\[\s*[\[{\]]", body):
        return GraphFormat("JSON", _json, says_direction=bool(re.search(r'"(directed|children)"\s*:', text)))
    if re.match(r"\*(vertices|network)", body, re.IGNORECASE):
        return GraphFormat("Pajek", read_pajek)
    if re.match(r"%+ ?MatrixMarket", head, re.IGNORECASE):
        return GraphFormat("Matrix Market", _matrix_market)
    if body.startswith("LEDA.GRAPH"):
        return GraphFormat("LEDA", _leda)
    if re.match(r"(c\b.*\n+)*p \w+ \d+ \d+\s*\n", head):
        return GraphFormat("DIMACS", _dimacs)
    if suffix in (".g6", ".s6") or re.match(r">>(graph|sparse)6<<", head):
        return GraphFormat("sparse6" if re.match(r":|>>s", head) else "graph6", _six_bits)
    if _is_multiline(head, suffix):
        return GraphFormat("multiline adjacency list", _multiline, says_direction=False)
    if suffix in (".adjlist", ".adj") or re.match(r"#.*\n# GMT ", head):
        return GraphFormat("adjacency list", _adjacency, says_direction=False)
    return None


def read_as(graph_format: GraphFormat, text: str, reading: Reading) -> Any:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"is larger than the limit of {MOST_CHARACTERS / 1e6:g} MB. Save it as an edge list.")
    reading.facts["format"] = graph_format.name
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = graph_format.read(text.strip(), reading)
    except InputError:
        raise
    except Exception as error:  # The readers fail in many ways.
        cause = f"{'it lacks ' * isinstance(error, KeyError)}{str(error)[:200] or 'it ends early'}"
        raise InputError(f"is not a whole {graph_format.name} file: {cause.rstrip('.')}.") from None
    for *_, data in graph.edges(data=True):  # OSMnx and yEd write numbers as text.
        data.update({name: _typed(data[name]) for name in (WEIGHT, "length") if isinstance(data.get(name), str)})
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is UserWarning):
        reading.note("ignored", f"networkx says: {message[:200].rstrip('.')}")
    return graph


def _xml(text: str) -> io.BytesIO:
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which are not read.")
    return io.BytesIO(re.sub(r"^<\?xml.*?\?>", "", text, flags=re.DOTALL).strip().encode())


def _graphml(text: str, reading: Reading) -> Any:
    graph = nx.read_graphml(_xml(text), force_multigraph=True)
    for name, default in graph.graph.get("edge_default", {}).items():
        for *_, data in graph.edges(data=True):
            data.setdefault(name, default)
    _note_lost_edges(graph, text, reading)
    return graph


def _gexf(text: str, reading: Reading) -> Any:
    if not re.search(r"gexf\.net/1\.[12]draft", text[:_HEAD]):  # Gephi writes 1.3, which older networkx refuses.
        text = re.sub(r"https?://(www\.)?gexf\.net/1\.\d(draft)?", "http://www.gexf.net/1.2draft", text)
    graph = nx.read_gexf(_xml(text))
    for *_, data in graph.edges(data=True):
        data.pop("id", None)
    _note_lost_edges(graph, text, reading)
    return graph


def _note_lost_edges(graph: Any, text: str, reading: Reading) -> None:
    written = len(re.findall(r"<edge\s", re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)))
    lost = max(0, written - graph.number_of_edges())
    reading.note("ignored", "edges are left out, which are in a further graph or repeat an id", lost)


def _gml(text: str, reading: Reading) -> Any:
    text = re.sub(r"\bmultigraph\s+[01]\b", "", text, count=1)
    text = re.sub(_GML_START, "graph [ multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    labels = {node: name_of(str(label)) for node, label in graph.nodes(data="label") if label is not None}
    if len(set(labels.values())) == len(graph):
        for _, data in graph.nodes(data=True):
            del data["label"]
        return nx.relabel_nodes(graph, labels)
    if labels:
        reading.note("guessed", "nodes go by their ids, as their labels repeat or are missing")
    return graph


def _dot(text: str, reading: Reading) -> Any:
    from pydot.dot_parser import GraphParser

    whole, *others = GraphParser.parser.parse_string(text, parse_all=True)  # pydot's own function prints its errors.
    reading.note("ignored", "further graphs in the file are left out", len(others))
    parts = whole.get_subgraph_list()
    for part in parts:  # networkx does not look into subgraphs.
        parts += part.get_subgraph_list()
        for node in part.get_node_list():
            whole.add_node(node)
        for edge in part.get_edge_list():
            whole.add_edge(edge)
    whole.get_strict = lambda *_: False  # Repeats are merged later, and older networkx calls it with an argument.
    graph = nx.nx_pydot.from_pydot(whole)
    for *_, data in (*graph.nodes(data=True), *graph.edges(data=True)):
        data.pop("key", None)
        data.update({name: _typed(str(value).strip('"')) for name, value in data.items()})
    return nx.relabel_nodes(graph, name_of)


def _typed(text: str) -> int | float | str:
    return float(text) if re.fullmatch(r"-?(\d+\.\d*|\.\d+|\d+(?=e))(e[-+]?\d+)?", text) else name_of(text)


def _json(text: str, reading: Reading) -> Any:
    """The four forms of `networkx.json_graph`, each node's neighbours, or a list of edges.

    Where the file does not say if it is directed, its edges keep their way round until that is decided.
    """
    data = json.loads(text)
    if isinstance(data, list):
        links = [each if isinstance(each, dict) else _link(*each) for each in data]
        return _node_link({"nodes": [], "links": links}, reading)
    if "elements" in data:
        parts = {name: [each["data"] for each in data["elements"].get(name, [])] for name in ("nodes", "edges")}
        parts["nodes"] = [node | {"id": node.get("value", node["id"])} for node in parts["nodes"]]
        return _node_link({"directed": data.get("directed", True), **parts}, reading)
    if "adjacency" in data and "nodes" in data:
        return nx.adjacency_graph(data, multigraph=False)
    if "links" in data or "edges" in data:
        return _node_link(data, reading)
    if "children" in data and "id" in data:
        return nx.tree_graph(data)
    if not all(isinstance(near, list | dict) for near in data.values()) or "nodes" in data:
        raise InputError(
            "is JSON, but no graph. It needs `nodes` and `edges`, as networkx's node_link_data gives them."
        )
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(map(name_of, data))
    for node, near in data.items():
        for other in near:
            own = near[other] if isinstance(near, dict) else {}
            graph.add_edges_from(
                [(name_of(node), name_of(str(other)), own if isinstance(own, dict) else {WEIGHT: own})]
            )
    return graph


def _link(source: Any, target: Any, data: Any = None) -> dict[str, Any]:
    further = data if isinstance(data, dict) else {} if data is None else {WEIGHT: data}
    return further | {"source": source, "target": target}


def _node_link(data: dict[str, Any], reading: Reading) -> Any:
    nodes = [node if isinstance(node, dict) else {"id": node} for node in data.get("nodes", [])]
    links = [each if isinstance(each, dict) else _link(*each) for each in data.get("links", data.get("edges", []))]
    ends = [link[end] for link in links for end in ("source", "target")]
    if nodes and "id" not in nodes[0] and "name" in nodes[0] and all(isinstance(end, str) for end in ends):
        nodes = [node | {"id": node["name"]} for node in nodes]
    is_named = bool(nodes) and all(isinstance(node.get("id"), str) for node in nodes)
    if is_named and ends and all(isinstance(end, int) and 0 <= end < len(nodes) for end in ends):
        reading.note("guessed", "its edges give their nodes by their places in the list of nodes")
        links = [link | {end: nodes[link[end]]["id"] for end in ("source", "target")} for link in links]
    both = {"links": links, "edges": links}  # networkx has changed the name that it looks for.
    graph_values = dict(data.get("graph", {}))
    whole = {"directed": data.get("directed", True), "multigraph": True, "graph": graph_values, "nodes": nodes} | both
    graph = nx.node_link_graph(whole)
    if nodes:
        reading.note("guessed", "nodes are named by edges, and are not in the list", max(0, len(graph) - len(nodes)))
    return graph


def _matrix_market(text: str, reading: Reading) -> Any:
    """Nodes are numbered from 1, as in the file. A symmetric matrix is undirected."""
    import scipy.io
    import scipy.sparse

    content = (re.sub(r"^%+ ?MatrixMarket", "%%MatrixMarket", text, flags=re.IGNORECASE) + "\n").encode()
    rows, columns, entries, _, field, _ = scipy.io.mminfo(io.BytesIO(content))
    if rows != columns or field == "complex":
        raise InputError(f"is a {field} matrix of {rows:,} × {columns:,}. A graph's is square and real.")
    require_memory(_NODE_BYTES * (rows + entries), f"a graph of {rows:,} nodes and {entries:,} edges")
    matrix = scipy.sparse.csr_array(scipy.io.mmread(io.BytesIO(content), spmatrix=False))
    is_directed = bool((matrix != matrix.T).nnz)
    listed = (matrix if is_directed else scipy.sparse.triu(matrix)).tocoo()
    graph = nx.empty_graph(range(1, rows + 1), nx.DiGraph if is_directed else nx.Graph)
    ends = (listed.row + 1).tolist(), (listed.col + 1).tolist()
    if np.all(listed.data == 1):
        graph.add_edges_from(zip(*ends, strict=True))
    else:
        graph.add_weighted_edges_from(zip(*ends, listed.data.tolist(), strict=True))
    return graph


def _leda(text: str, reading: Reading) -> Any:
    return nx.relabel_nodes(nx.parse_leda(text), lambda node: name_of(str(node)))


def _dimacs(text: str, reading: Reading) -> Any:
    lines = [line.split() for line in text.split("\n") if line.strip() and not line.startswith("c")]
    count, edges = int(lines[0][2]), [line for line in lines if line[0] in ("a", "e")]
    require_memory(_NODE_BYTES * count, f"a graph of {count:,} nodes")
    reading.note("ignored", "lines that are no edges are left out", len(lines) - 1 - len(edges))
    graph = nx.empty_graph(range(1, count + 1), nx.MultiDiGraph if edges and edges[0][0] == "a" else nx.MultiGraph)
    for _, source, target, *weight in edges:
        graph.add_edge(int(source), int(target), **({WEIGHT: float(weight[0])} if weight else {}))
    return graph


def _six_bits(text: str, reading: Reading) -> Any:
    first, *others = text.split()
    reading.note("ignored", "further graphs in the file are left out", len(others))
    content = re.sub(r"^>>\w+<<", "", first).encode()
    count, _ = nx.readwrite.graph6.data_to_n([code - 63 for code in content.lstrip(b":")[:8]])
    require_memory(_NODE_BYTES * count, f"a graph of {count:,} nodes")
    return nx.from_sparse6_bytes(content) if content.startswith(b":") else nx.from_graph6_bytes(content)


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")]


def _is_multiline(head: str, suffix: str) -> bool:
    """A node and its number of neighbours, and then that many lines with a neighbour and its data."""
    lines, index = _lines(head)[:1000], 0
    while index < len(lines) - (len(head) == _HEAD):
        if not (found := re.fullmatch(r"[^{]+?[\s,;|]+(\d{1,9})", lines[index])):
            return False
        near = lines[index + 1 : min(index + 1 + int(found[1]), len(lines) - (len(head) == _HEAD))]
        if not all(line.endswith("}") for line in near):
            return False
        index += 1 + int(found[1])
    has_no_edges = all(line.endswith(" 0") and line != "0 0" for line in lines[1:]) and "# GMT " in head
    return bool(lines) and (any(line.endswith("}") for line in lines) or has_no_edges or "multiline" in suffix)


def _multiline(text: str, reading: Reading) -> Any:
    """networkx would drop data that it cannot read, and the blanks in names and texts."""
    lines = []
    for line in _lines(text):
        found = re.fullmatch(r"(.+?)[\s,;|]+(\d+|\{.*\})", line)
        if not found:
            raise InputError(f"{brief(line)} is not a node with its number of neighbours, or with an edge's data.")
        data = found[2] if found[2].isdigit() else repr(parse_mapping(found[2])).replace(": inf", ": 1e999")
        lines.append(f"{found[1]}\t{data}")
    return nx.parse_multiline_adjlist(iter(lines), "\0", "\t", nx.MultiDiGraph, name_of)


def _adjacency(text: str, reading: Reading) -> Any:
    lines = _lines(text)
    sample = re.sub(r"\([^()]*\)", "", "".join(lines[:1000]))  # A grid's nodes are like (0, 1).
    separator = next((each for each in "\t;,|" if each in sample), " ")
    lines = [re.sub(r"^(\S+):(?=\s|$)", rf"\1{separator}", line) for line in lines]
    name = re.compile(rf"(?:\([^()]*\)|[^{separator}])+")
    cut = [[cell.strip() for cell in name.findall(line) if cell.strip()] for line in lines]
    owners = {cells[0] for cells in cut if cells}
    if "\n# GMT " in text[:_HEAD] and (strays := {cell for cells in cut for cell in cells} - owners):
        advice = 'If names have blanks, write it with delimiter=",". Otherwise it is cut short.'
        raise InputError(f"has no line for the node {brief(min(strays))}. {advice}")
    return nx.parse_adjlist(("\t".join(cells) for cells in cut if cells), "\0", "\t", nx.MultiDiGraph, name_of)


def guessed_format(text: str) -> GraphFormat | None:
    """The formats that have no mark, for a small file that does not look like an edge list."""
    lines = _lines(text) if len(text) < 10_000_000 else []
    if len(lines) == 1 and re.fullmatch(r":?[?-~]+", lines[0]) and not re.fullmatch(r"[a-z].*\|.*", lines[0]):
        return GraphFormat("sparse6" if lines[0].startswith(":") else "graph6", _six_bits)
    rows = [line.split() for line in lines]
    owners = {row[0] for row in rows}
    if len(owners) == len(rows) and len(set(map(len, rows))) > 1 and all(owners.issuperset(row) for row in rows):
        return GraphFormat("adjacency list", _adjacency, says_direction=False)
    return None
