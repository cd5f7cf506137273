"""Observed series, and dates as people write them."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import InputError
from abm.inputs.dates import parse_dates
from abm.inputs.series import SeriesSettings, read_series

MEASURES = ["susceptible", "infected", "recovered"]
STYLES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ", "%G-W%V-%u", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"),
    *("%d %B %Y", "%b %d, %Y", "%d-%b-%y", "%A, %d %B %Y", "%m/%d/%Y %I:%M %p"),
]


@pytest.fixture
def read(tmp_path):
    def read(text, unit="", **given):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        return read_series(tmp_path / "s.csv", MEASURES, SeriesSettings(**given), unit)

    return read


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dates(date(1970, 1, 1), date(2060, 1, 1)), st.sampled_from(STYLES))
def test_a_fortnight_of_dates_is_read_as_strftime_wrote_it(first, style):
    dates = [datetime(first.year, first.month, first.day) + timedelta(days) for days in range(14)]
    assert parse_dates([f"{each:{style}}" for each in dates]) == dates


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.text("0123456789/.-: +TWjanmr", max_size=18), min_size=1, max_size=3))
def test_any_text_is_dates_or_is_refused(texts):
    try:
        assert len(parse_dates(texts)) == len(texts)
    except InputError as error:
        assert "not a date" in str(error) or "ambiguous" in str(error)


@pytest.mark.parametrize(
    ("stamps", "given", "times"),
    [
        (["January 22nd 1978", "1st of February 1978"], {"start": date(1978, 1, 21)}, [1, 11]),
        (["28. Februar 2024", "1. März 2024"], {}, [0, 2]),
        (["30 Dec", "2 Jan"], {}, [0, 3]),
        (["28 Feb", "1 Mar"], {"start": "27 Feb 2024"}, [1, 3]),
        (["1 Jan", "2 Jan"], {"start": date(2023, 12, 30)}, [2, 3]),
        (["01/03/2024", "02/03/2024"], {"day_first": True}, [0, 1]),
        (["01/03/2024", "02/03/2024"], {"day_first": False}, [0, 31]),
        (["22/01/78", "01/02/78"], {"start": "01/01/1978"}, [21, 31]),
        (["22/01/1978", "01/02/1978"], {"start": "02/01/1978"}, [20, 30]),
        (["2024-03-02", "2024-03-01"], {}, [1, 0]),
        (["2024-02", "2024-03"], {}, [0, 29]),
        (["2024-03-01T12:00+02:00", "2024-03-01T16:00Z"], {}, [0, 0.25]),
        (["45352", "45354"], {"start": date(2024, 3, 1)}, [0, 2]),  # As a spreadsheet counts days.
        (["1978", "1980"], {"start": 1977}, [1, 3]),
        (["2024-03-01 08:00", "2024-03-01 08:01:30"], {"unit": "s"}, [0, 90]),
        (["08:00:30", "08:02:00"], {"unit": "minutes", "start": "08:00:00"}, [0.5, 2]),
        (["0:00:10", "0:01:00"], {"unit": "s"}, [10, 60]),
    ],
)
def test_dates_count_from_the_start(read, stamps, given, times):
    series = read("date,infected\n" + "".join(f"{stamp},1\n" for stamp in stamps), **given)
    assert series.times.tolist() == times


def test_times_in_another_unit_of_the_clock_are_turned_into_the_models(read):
    series = read("time (min),infected\n0,1\n1.5,2\n", unit="s")
    assert (series.times.tolist(), series.timing) == ([0, 90], "in minutes, turned into seconds")


def test_what_is_left_out_of_a_table_is_reported(read):
    series = read("Cases\nday;infected;recoverd;notes\n;people\n0;1,5;0;first\n2;;1\n3;4;2\nTotal;5,5\nSource: us\n")
    assert series.times.tolist() == [0, 2, 3]
    np.testing.assert_array_equal(series.values["infected"], [1.5, np.nan, 4])
    remarks = " ".join(map(str, series.reading.notes))
    assert all(text in remarks for text in ("'Cases'", "'recoverd', 'notes'", "3 of its rows", "mean 'recovered'"))


def test_columns_chooses_the_measures_and_a_time_by_position_is_reported(read):
    series = read("Tag,ill,recovered\n1,5,0\n2,6,1\n", columns={"infected": "ILL"})
    assert (list(series.values), [note.what for note in series.reading.notes]) == (
        ["infected"],
        ["by position, time = 'Tag'", "left out: 'recovered'"],
    )


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"date": ["2024-03-01", "2024-03-02", "2024-03-03"], "infected": [1, None, 3]}),
        pd.DataFrame({"infected": pd.array([1, None, 3], "Int64")}, pd.date_range("2024-03-01", periods=3, tz="CET")),
        pd.DataFrame({"infected": [1, None, 3]}, pd.period_range("2024-03-01", periods=3, freq="D")),
        pd.DataFrame({"infected": [1, None, 3]}, pd.RangeIndex(3, name="Step")),
        pd.DataFrame({"time": pd.to_timedelta([0, 1, 2], "D"), "infected": [1, None, 3]}, [7, 8, 9]),
    ],
)
def test_a_dataframe_is_read_as_a_file_is(frame):
    series = read_series(frame, MEASURES, SeriesSettings(), "days")
    np.testing.assert_array_equal([series.times, series.values["infected"]], [[0, 1, 2], [1, np.nan, 3]])


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("date,infected\n01/03/2024,1\n02/03/2024,2\n", {}, "line 2: day and month are ambiguous.*day_first"),
        ("date,infected\n24-03-01,1\n24-03-02,2\n", {}, "the year may come first"),
        ("date,infected\n13/03/2024,1\n03/14/2024,2\n", {}, "line 3: '03/14/2024' is not a date"),
        ("date,infected\n2023-02-28,1\n2023-02-29,2\n", {}, "line 3: '2023-02-29' is not a date"),
        ("date,infected\n28 Feb,1\n1 Mar,2\n", {}, "leap year"),
        ("date,infected\n2024-03-01,1\n", {"start": "02/03/2024"}, "start: day and month are ambiguous"),
        ("date,ill\n2024-03-01,1\n", {}, 'columns = {MEASURE = "ill"}'),
        ("date,in_bed\n2024-03-01,1\n", {"columns": {"infected": "inbd"}}, "Did you mean 'in_bed'"),
        ("date,in_bed\n2024-03-01,1\n", {"columns": {"infectd": "in_bed"}}, "Did you mean 'infected'"),
        (",onset,infected\n1,2024-03-01,1\n2,2024-03-03,1\n", {}, "the dates of column 2 would be left out"),
        ("ward,infected\n2,1\n1,1\n", {}, "the times do not rise"),
        ("time,infected\n0,1,5\n", {}, "line 2: has more cells than the header"),
        ("time;infected\n0;1.500\n", {}, "'1.500' is ambiguous"),
        ("time,infected\n0,1\n,2\n", {}, "line 3: has an observation and no time"),
        ("time,infected\n0,1\n1,inf\n", {}, "line 3: 'inf' is not a finite number"),
        ("time,infected\n0,1\n1,<5\n2,3\n", {}, "line 3: 'infected': '<5' is not a number"),
        ("time,infected\n0,1\n", {"start": date(2024, 3, 1)}, "start must be one too"),
        ("time,infected\n1:30,1\n", {"unit": "s"}, "hours or minutes"),
        ("time,infected\n", {}, "has no rows"),
    ],
)
def test_a_series_in_doubt_is_refused_with_the_cause(read, text, given, message):
    with pytest.raises(InputError, match=message):
        read(text, **given)
