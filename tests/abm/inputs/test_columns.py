"""The one way in which trajectories, edge lists and series find their columns."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.inputs import read_text, sheet_cells
from abm.inputs.columns import Column, find_columns, unit_in
from abm.inputs.sheet import parse_sheet

WANTED = [Column("time", ["t", "date"]), Column("infected", ["ill"]), Column("dead", optional=True)]


def test_a_header_names_columns_by_synonyms_in_any_case_and_with_units():
    found = find_columns(["notes", "ILL (people)", "T/s"], WANTED)
    assert (found.places, found.remarks()) == ({"time": 2, "infected": 1}, ["left out: 'notes'"])
    assert [unit_in(title) for title in ("T/s", "x [cm]", "x in metres", "pos_x_mm", "pos_x")] == [
        *("s", "cm", "metres", "mm", "")
    ]


@pytest.mark.parametrize(
    "given", [{"infected": "In bed"}, {"ill": 3}, ["t", "-", "infected"], "infected=in_bed", "t,,ill"]
)
def test_a_setting_goes_before_the_header(given):
    assert find_columns(["date", "ill", "in_bed"], WANTED, given).places == {"time": 0, "infected": 2}


def test_a_guess_by_position_is_checked_and_reported():
    orders = [("time", "infected"), ("infected", "time")]
    found = find_columns(["", ""], WANTED, orders=orders, check=lambda places: "time falls" * (places["time"] == 0))
    assert found.remarks() == ["by position, infected = column 1, time = column 2"]
    with pytest.raises(abm.InputError, match=r"infected = column 2, time falls.*columns = \{time = 2, infected = 1\}"):
        find_columns(["", ""], WANTED, orders=orders, check=lambda places: "time falls")


@pytest.mark.parametrize(
    ("titles", "given", "message"),
    [
        (["date", "in_bed"], {"infected": "in_bde"}, "unknown column 'in_bde'. Did you mean 'in_bed'"),
        (["date", "in_bed"], {"infectd": "in_bed"}, "Did you mean 'infected'"),
        (["date", "in_bed"], None, 'columns = {infected = "in_bed"}'),
        (["date", "in_bed"], {"infected": 3}, "has the columns 1 to 2"),
        (["date", "in_bed"], {"infected": 2, "dead": 2}, "gives column 2 twice"),
        (["date", "in_bed"], 7, "must be like"),
        (["", ""], {"infected": "in_bed"}, "has no header"),
        (["date", "ill", "Ill"], None, "two columns named"),
    ],
)
def test_columns_that_cannot_be_found_are_refused_with_what_to_do(titles, given, message):
    with pytest.raises(abm.InputError, match=message):
        find_columns(titles, WANTED, given)


@given(
    st.lists(st.tuples(st.integers(0, 999), st.integers(-9999, 9999)), min_size=3, max_size=30),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), ("   ", ","), (" | ", ".")]),
    st.sampled_from(["", "date{0}ill{0}k\n", "# t{0}infected{0}k\n", "The flu of 1978\n\n{0}\na{0}b{0}c\n"]),
    st.sampled_from(["{}", '"{}"']),
    st.sampled_from([40, 4_000_000]),
)
def test_a_sheet_holds_the_same_numbers_however_it_is_saved(rows, marks, header, cell, piece):
    separator, point = marks
    lines = [separator.join([cell.format(a), f"{b / 100:.2f}".replace(".", point), "7"]) for a, b in rows]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sheet_cells, "_PIECE", piece)
        found = parse_sheet(text := header.format(separator) + "\n\n# more\n".join(lines), WANTED)
    assert np.column_stack([found.numbers(0), found.numbers(1)]).tolist() == [[a, b / 100] for a, b in rows]
    assert [text.split("\n")[line - 1] for line in found.lines] == lines
    assert all(found.titles) == bool(header)


def test_a_sheet_has_gaps_and_names_the_line_of_a_word_among_numbers():
    found = parse_sheet("School\ndate,ill,notes\n1978-01-22,3,first\n1978-01-23,NA\n1978-01-24,8\n", WANTED)
    assert found.texts(2) == ["first", "", ""] and np.isnan(found.numbers(1)).tolist() == [False, True, False]
    assert "'School'" in found.remarks[0]
    with pytest.raises(abm.InputError, match="line 3: 'notes': 'first' is not a number"):
        found.numbers(2)


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_text_is_unpacked_up_to_the_limit(library, tmp_path):
    (path := tmp_path / "table").write_bytes(packed := library.compress(b"1,2\r\n" * 1000))
    assert read_text(path, 5000) == "1,2\n" * 1000
    with pytest.raises(abm.InputError, match="larger than the limit"):
        read_text(path, 4999)
    path.write_bytes(packed[:-9])
    with pytest.raises(abm.InputError, match="cut short"):
        read_text(path, 5000)


def test_a_spreadsheets_units_totals_and_notes_of_several_lines_are_no_rows():
    found = parse_sheet('t;ill;notes\n(h);-\n0;1.200,5;"shut,\nfor ""a"" day"\n1;2\n2;3\nTotal;1205,5\n', WANTED)
    assert (found.titles, found.lines.tolist()) == (["t (h)", "ill", "notes"], [3, 5, 6])
    assert (found.numbers(1).tolist(), found.texts(2)[0]) == ([1200.5, 2, 3], 'shut, for "a" day')
    assert found.remarks == ["the totals in line 7 are left out"]
