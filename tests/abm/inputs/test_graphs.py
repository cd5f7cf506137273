import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.inputs.graphs import read_graph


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


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_edgelist])
def test_networkxs_formats_are_read_and_weights_are_reported(write, tmp_path, caplog):
    write(graph := nx.karate_club_graph(), tmp_path / "club")
    assert edges(read_graph(tmp_path / "club")) == edges(graph)
    assert "play no part" in caplog.text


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
        ('{"nodes": []}', "format is not read"),
    ],
)
def test_a_bad_file_is_refused(text, message, tmp_path):
    (tmp_path / "edges").write_text(text)
    with pytest.raises(abm.InputError, match=message):
        read_graph(tmp_path / "edges")
