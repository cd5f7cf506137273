import gzip
import json
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.inputs import edge_table, read_edges, read_graph

CASES = Path(__file__).parent / "cases"


def edges(graph):
    return {frozenset(map(str, edge)) for edge in graph.edges}


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(10, 19)), min_size=1, max_size=12),
    st.sampled_from([",", ";", "\t", " ", "   ", " , "]),
    st.sampled_from(["", "Source{0}Target\n", "# FromNodeId\tToNodeId\n", "Contacts of 2020\n\nfrom{0}to\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["{}", "Zoë{}", '"Dr {}"']),
)
def test_an_edge_list_reads_the_same_however_it_is_saved(tmp_path_factory, pairs, separator, header, encoding, name):
    path = tmp_path_factory.mktemp("graph") / "edges.csv"
    rows = "".join(f"{name.format(a)}{separator}{name.format(b)}\n\n" for a, b in pairs)
    path.write_bytes((header.format(separator) + rows).replace("\n", "\r\n").encode(encoding))
    assert edges(read_graph(path)) == {frozenset(name.strip('"').format(end) for end in pair) for pair in pairs}


def test_repeats_and_loops_are_reported(tmp_path, caplog):
    (tmp_path / "edges").write_text("weight,target,source\n9,1,2\n9,2,1\n9,3,3\n")
    graph = read_graph(tmp_path / "edges")
    assert (sorted(graph), graph.number_of_edges()) == ([1, 2, 3], 1)
    assert "1 repeated edges" in caplog.text and "1 edges from a node to itself" in caplog.text


def test_four_weighted_edges_are_not_taken_for_a_matrix(tmp_path):
    (tmp_path / "edges").write_text("1,2,0.5\n2,3,1\n3,4,2\n4,1,1\n")
    assert edges(read_graph(tmp_path / "edges")) == edges(nx.cycle_graph([1, 2, 3, 4]))


def test_names_that_differ_only_in_case_are_reported(tmp_path, caplog):
    (tmp_path / "edges").write_text("Bob,Anna\nBOB,Carl\n")
    assert len(read_graph(tmp_path / "edges")) == 4
    assert "'Bob', differ from another only in case" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no edges"),
        ("source,target\n", "holds no nodes"),
        ("1,2\n2,3\n4\n", "line 3: an edge needs two nodes"),
        ("0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n", "looks like a matrix"),
        ("source,target\nAnna\0,Bob\n", "not a text file"),
        ("<graphml><graph>", "not a whole GraphML"),
        ('{"nodes": []}', "is JSON, but no graph"),
        ('{"nodes": [], "links": [{"from": 1}]}', "not a whole JSON file: it lacks 'source'"),
        ("graph [\n node [ id 1 ]\n edge [ source 1 target 2 ]\n]", "not a whole GML"),
        ("digraph { a -> b;\n c -> ", "not a whole DOT"),
        ("*Vertices 2\n*Edges\n1 3\n", "has the vertices 1 to 2"),
        ("*Vertices 99999999999999\n", "memory"),
        (">>sparse6<<:~~~~~~~~", "memory"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 1\n", "A graph's is square"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 3 1\n", "not a whole Matrix Market"),
        ("Ann Lee Bo {}\nBo Cy {}\n", "line 1: .* Names with blanks need quotes"),
        ("Bo Cy\nAnn Lee Bo\nCy Di\n", "line 2: .* Names with blanks need quotes"),
        ("1 2 {'weight': 1}\n2 3 {weight}\n", "line 2: '{weight}' is not an edge's data"),
        ("source,target,weight\n1,2,3\n2,3,heavy\n", "line 3: 'weight': 'heavy' is not a number"),
        ("0.5 a b\n0.2 b c\n0.7 c a\n", r"source holds fractions.*columns = \{source = 2, target = 3\}"),
        ("source,target,type\n1,2,Directed\n2,3,Drected\n", "line 3: type must be Directed or Undirected"),
        ("a -> b\nb -> c\n", "column 3 shares names with source"),
        ("Ann Lee a\nAnn Lee b\nAnn Lee c\n", "as if a blank had cut a name in two"),
        ("#x.py\n# GMT now\n# \nAnn Lee Bo\nBo\n", "has no line for the node 'Lee'"),
        ("1 1700000000 2\n2 1700000020 3\n", "target holds times"),
    ],
)
def test_a_bad_file_is_refused(text, message, tmp_path):
    (tmp_path / "edges").write_text(text)
    with pytest.raises(abm.InputError, match=message):
        read_graph(tmp_path / "edges")


@pytest.fixture
def read(tmp_path):
    def read(text, name="edges", **settings):
        (tmp_path / name).write_text(text)
        return read_graph(tmp_path / name, **settings)

    return read


def weights(graph):
    return {ends if graph.is_directed() else frozenset(ends): graph.edges[ends].get("weight") for ends in graph.edges}


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def as_table(graph, path):
    nx.to_pandas_edgelist(graph).to_csv(path)


# Each writer, with whether its file keeps weights, direction, and nodes without edges.
WRITERS = {
    "edge list": (nx.write_edgelist, True, False, False),
    "edge list with commas": (lambda graph, path: nx.write_edgelist(graph, path, delimiter=","), True, False, False),
    "bare edge list": (lambda graph, path: nx.write_edgelist(graph, path, data=False), False, False, False),
    "weighted edge list": (nx.write_weighted_edgelist, True, False, False),
    "pandas": (as_table, True, False, False),
    "adjacency list": (nx.write_adjlist, False, False, True),
    "multiline adjacency list": (nx.write_multiline_adjlist, True, False, True),
    "GML": (nx.write_gml, True, True, True),
    "GraphML": (nx.write_graphml, True, True, True),
    "GEXF": (nx.write_gexf, True, True, True),
    "Pajek": (nx.write_pajek, True, True, True),
    "DOT": (nx.nx_pydot.write_dot, True, True, True),
    "node-link JSON": (as_json(nx.node_link_data), True, True, True),
    "adjacency JSON": (as_json(nx.adjacency_data), True, True, True),
    "Cytoscape": (as_json(nx.cytoscape_data), True, True, True),
    "dict of dicts": (as_json(nx.to_dict_of_dicts), True, False, True),
}


@st.composite
def graphs(draw):
    names = draw(st.sampled_from([range(12), range(1001, 1013), [f"Zoë{letter}" for letter in "abcdefghijkl"]]))
    graph = nx.DiGraph() if draw(st.booleans()) else nx.Graph()
    node, weight = st.sampled_from(names), st.integers(1, 999).map(lambda number: number / 8)
    links = st.tuples(node, node, weight).filter(lambda link: link[0] != link[1])
    graph.add_nodes_from(draw(st.lists(node, max_size=3)))
    graph.add_weighted_edges_from(
        draw(st.lists(links, min_size=4, max_size=20, unique_by=lambda link: frozenset(link[:2])))
    )
    return graph


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=15)
@given(graphs(), st.booleans())
def test_what_networkx_writes_is_read_back(tmp_path_factory, name, graph, is_packed):
    write, has_weights, has_direction, has_loners = WRITERS[name]
    write(graph, path := tmp_path_factory.mktemp("graph") / "graph")
    if is_packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    found = read_graph(path, directed=None if has_direction else graph.is_directed())
    if name in ("GraphML", "GEXF"):
        graph = nx.relabel_nodes(graph, str)
    assert found.is_directed() == graph.is_directed()
    assert weights(found) == (weights(graph) if has_weights else dict.fromkeys(weights(graph)))
    assert set(found) == {node for node in graph if has_loners or graph.degree(node)}


@pytest.mark.parametrize("write", [nx.write_graph6, nx.write_sparse6])
@pytest.mark.parametrize("header", [True, False])
def test_graph6_and_sparse6_are_read(write, header, tmp_path):
    write(graph := nx.gnm_random_graph(70, 90, seed=1), str(tmp_path / "g"), header=header)
    assert nx.utils.graphs_equal(read_graph(tmp_path / "g"), graph)


@pytest.mark.parametrize("directed", [False, True])
def test_a_matrix_is_read_from_matrix_market_and_with_names_at_its_sides(directed, tmp_path):
    graph = nx.relabel_nodes(nx.gnm_random_graph(9, 14, 1, directed), lambda node: node + 1)
    nx.set_edge_attributes(graph, {ends: sum(ends) / 4 for ends in graph.edges}, "weight")
    scipy.io.mmwrite(tmp_path / "g.mtx", nx.to_scipy_sparse_array(graph))
    assert weights(read_graph(tmp_path / "g.mtx")) == weights(graph)
    for each in (graph, nx.relabel_nodes(graph, "P{}".format)):
        nx.to_pandas_adjacency(each).to_csv(tmp_path / "g.csv")
        assert weights(read_graph(tmp_path / "g.csv")) == weights(each)


def test_the_nodes_of_a_grid_and_numpys_numbers_survive_an_edge_list(tmp_path):
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, np.float64(0.5), "weight")
    nx.set_edge_attributes(graph, "a, b", "kind")
    for write in (nx.write_edgelist, nx.write_multiline_adjlist):
        write(graph, tmp_path / "g")
        assert nx.utils.edges_equal(
            read_graph(tmp_path / "g").edges(data=True), nx.relabel_nodes(graph, str).edges(data=True)
        )


@pytest.mark.parametrize(
    ("name", "nodes", "count", "is_directed"),
    [
        ("contacts_time_first.dat", range(101, 106), 6, False),
        ("counts_first_line.txt", range(6), 7, False),
        ("two_attributes.edgelist", range(4), 4, False),
        ("directed.csv", [1, 2, 3], 2, True),
        ("labels.gml", [1, 2, 3, 4], 3, False),
        ("named_people.csv.gz", ["al", "bo", "kit", "mo", "quin", "zed"], 5, False),
        ("three.net", "abc", 2, False),
    ],
)
def test_files_of_other_programs_have_their_own_people_and_links(name, nodes, count, is_directed):
    graph = read_graph(CASES / name)
    assert (sorted(graph), graph.number_of_edges(), graph.is_directed()) == (list(nodes), count, is_directed)


def test_an_edge_keeps_all_its_attributes():
    assert read_graph(CASES / "two_attributes.edgelist").edges[1, 2] == {"weight": 3, "kind": "kin"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "# Directed graph (each pair once): a.txt\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n3\t2\n",
            {(1, 2): None, (3, 2): None},
        ),
        ("% asym positive\n% 3 3 3\n1 2 4 1200000000\n3 2 1 1200000001\n1 2 1 1200000009\n", {(1, 2): 5, (3, 2): 1}),
        ("Source;Target;Type;Weight\n1;2;Directed;0,5\n2;3;Undirected;2\n", {(1, 2): 0.5, (2, 3): 2, (3, 2): 2}),
        (
            '*Network n\n*Vertices 3\n1 "Al B" 0.1 0.2 0.5\n*Arcs\n1 2 3\n*Edgeslist\n2 3\n',
            {("Al B", 2): 3, (2, 3): None, (3, 2): None},
        ),
        ("c roads\np sp 3 2\na 1 2 7\na 2 3 8\n", {(1, 2): 7, (2, 3): 8}),
        ("digraph { subgraph s { a -> b [weight=2] } b -> c }", {("a", "b"): 2, ("b", "c"): None}),
        ("LEDA.GRAPH\nstring\nint\n-1\n2\n|{a}|\n|{b}|\n1\n1 2 0 |{}|\n", {("a", "b"): None}),
    ],
)
def test_a_file_that_says_it_is_directed_is(read, text, expected):
    assert weights(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("% bip unweighted\n1 1\n2 1\n", [("left 1", "right 1", None), ("left 2", "right 1", None)]),
        ("1 2 1082040961\n2 3 1082155839\n", [(1, 2, None), (2, 3, None)]),
        ("2024-03-01 09:00,al,bo\n2024-03-01 08:00,bo,cy\n", [("al", "bo", None), ("bo", "cy", None)]),
        (
            '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n"3" "b" "d"\n',
            [("a", "b", None), ("b", "c", None), ("b", "d", None)],
        ),
        ("1 2 0.5\n2 1 0.5\n2 3 1\n2 3 2\n", [(1, 2, 0.5), (2, 3, 3)]),
        ("1.000000e+00 2.000000e+01 5.000000e-01\n", [(1, 20, 0.5)]),
        ('from,to,weight\n"#a","#b","1,200.5"\n', [("#a", "#b", 1200.5)]),
        ("31220\t1558\t1567\t3B\t3B\n31220\t1560\t1570\t3B\t3B\n", [(1558, 1567, None), (1560, 1570, None)]),
        ("#x.py\n# GMT now\n# \n(0, 0) (0, 1)\n(0, 1)\n", [("(0, 0)", "(0, 1)", None)]),
        ("1.0,2.0\n2.0,3\n", [(1, 2, None), (2, 3, None)]),
        ("a b\nu v\nb u\n", [("a", "b", None), ("u", "v", None), ("b", "u", None)]),
        ("1 2 3 4\n2 3\n3\n4\n", [(1, 2, None), (1, 3, None), (1, 4, None), (2, 3, None)]),
        ("*Vertices 2\n*Arcs\n*Edges\n1 2 4\n", [(1, 2, 4)]),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}', [("a", "b", None)]),
    ],
)
def test_lists_of_other_shapes_give_their_edges(read, text, expected):
    assert weights(read(text)) == {frozenset(link[:2]): link[2] for link in expected}


def contacts(times):
    rng = np.random.default_rng(0)
    pairs = [rng.choice(75, 2, replace=False) + 1100 for _ in times]
    return "".join(f"{time}\t{a}\t{b}\n" for time, (a, b) in zip(times, pairs, strict=True))


def test_a_timestamp_is_no_node(read):
    assert len(read(contacts(range(7, 9000, 3)))) == 75
    with pytest.raises(abm.InputError, match="the columns 2 and 3 share more names"):
        read(text := contacts([*range(7, 3000, 3)] * 2))
    assert len(read(text, columns="time,source,target")) == 75


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("boss,worker\nal,bo\nbo,cy\n", 'If it is a header, give columns = {source = "boss", target = "worker"}'),
        ("boss,worker\n1,2\n2,3\n", "'boss,worker' is taken for a header"),
        ("1 2\n2 1\n2 3\n", "1 edges are listed both ways and others one way"),
        ("# Nodes: 9 Edges: 7\n1 2\n", "it says that it has 7 edges, and lists 1"),
        ("source,target\nal,NA\n", "'NA' is taken for a node's name"),
        ("source,target\n#python,#java\nc,d\n", "1 lines among the rows are taken for comments, from line 2"),
        ("source,target\n1,2\n#REF!,3\n", "1 nodes, such as '#REF!', have names where the others have numbers"),
        ("1 2 x\n2 3 y\n", "left out: column 3"),
        (">>graph6<<A_\n>>graph6<<A_\n", "1 further graphs"),
    ],
)
def test_what_is_in_doubt_or_left_out_is_reported(read, text, told, caplog):
    read(text)
    assert told in caplog.text


def test_settings_take_effect_or_are_refused(read):
    graph = read(
        "boss,worker,hours\nal,bo,3\n", columns={"source": "worker", "target": "boss", "weight": 3}, directed=True
    )
    assert weights(graph) == {("bo", "al"): 3}
    with pytest.raises(abm.InputError, match="has no columns"):
        read_graph(CASES / "three.net", columns="source,target")
    with pytest.raises(abm.InputError, match="says that it is undirected"):
        read_graph(CASES / "three.net", directed=True)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=30))
def test_a_plain_list_keeps_the_order_of_the_first_edition_and_so_its_results(tmp_path_factory, pairs):
    (path := tmp_path_factory.mktemp("graph") / "g").write_text("u,v\n" + "".join(f"{a},{b}\n" for a, b in pairs))
    now, before = ([(node, list(near)) for node, near in read_graph(path, edition=each).adjacency()] for each in (2, 1))
    assert now == before


@pytest.mark.parametrize("directed", [False, True])
def test_a_large_graph_makes_its_edges_only_when_networkx_needs_them(directed, tmp_path, monkeypatch):
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "club")
    table = read_edges(tmp_path / "club", directed=directed).reversed()
    plain = table.graph()
    monkeypatch.setattr(edge_table, "_MOST_AT_ONCE", 0)
    networks = [abm.Network(plain), abm.Network(deferred := table.graph())]
    assert networks[0]._attributes() == networks[1]._attributes() == {"weight": int}
    assert all(map(np.array_equal, *(network._entries() for network in networks)))
    assert (len(deferred), deferred.number_of_edges()) == (34, 78) and edge_table.deferred_table(deferred)
    for use in (lambda graph: graph.copy(), lambda graph: pickle.loads(pickle.dumps(graph)), nx.subgraph_view):
        assert nx.utils.graphs_equal(use(table.graph()), plain)
    assert nx.utils.graphs_equal(networks[1].G, plain) and type(deferred) is type(plain)
    networks[1]._require_unchanged()
