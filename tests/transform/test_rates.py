"""Which columns and lines of a file are the times and the values of a parameter."""

from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

import stochepi as se
from stochepi.transform.rates import read_rates

BY_DAY = {3: 0.5, 7: 0.25}
BY_DATE = {datetime(2020, 3, 4): 0.5, datetime(2020, 3, 8): 0.25}
CALENDAR = {"has_calendar": True}


def read(text, column=None, order=None, has_calendar=False):
    """With | between lines."""
    Path("b.csv").write_text(text.replace("|", "\n"))
    return read_rates("b.csv", "beta", column, order, has_calendar)


@pytest.mark.parametrize(
    "text",
    [
        ",x,y|0,3,0.5|1,7,0.25",
        '"","x","y"|"1",3,0.5|"2",7,0.25',
        "y,day|1,0.5,3|2,0.25,7",
        "day,beta,note|3,0.5,open|7,0.25,shut",
        ",low,high,beta|3,0.1,0.9,0.5|7,0.1,0.9,0.25",
        "x,low,beta|3,0.1,0.5|7,0.1,0.25",
        "Day|3,0.5|7,0.25",
        "Fitted in,2020|x,low,beta|3,0.1,0.5|7,0.1,0.25",
        "day,beta,,|3,0.5,,|7,0.25,,",
        "BETA,beta,day|9,0.5,3|9,0.25,7",
        "week,t,beta|1,3,0.5|2,7,0.25",
        "date,day,beta|43894,3,0.5|43898,7,0.25",
        "date,day,y|2020-03-04,3,0.5|2020-03-08,7,0.25",
        "cases/day,day|0.5,3|0.25,7",
        "rate (a day),day|0.5,3|0.25,7",
    ],
)
def test_files_with_times(text):
    series = read(text)
    assert series.to_dict() == BY_DAY and series.index.name == "time"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("y,when|0.5,2020-03-04|0.25,2020-03-08", {}),
        ("date,y|20200304,0.5|20200308,0.25", {}),
        ("day,date,beta|3,2020-03-04,0.5|7,2020-03-08,0.25", CALENDAR),
        ("day,date,beta|3,4/3/2020,0.5|7,8/3/2020,0.25", {"order": "day-first"}),
        ("date,y|43894,0.5|43898,0.25", {"order": "serial"}),
        ("seen,onset date,y|2021-01-01,2020-03-04,0.5|2021-01-02,2020-03-08,0.25", CALENDAR),
        ("end date,Date,y|2021-01-01,2020-03-04,0.5|2021-01-02,2020-03-08,0.25", CALENDAR),
    ],
)
def test_files_with_dates(text, options):
    assert read(text, **options).to_dict() == BY_DATE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-7,0|3,0.5", {-7: 0, 3: 0.5}),
        ("2020-03-04,0|2020-03-08,0.5", {datetime(2020, 3, 4): 0, datetime(2020, 3, 8): 0.5}),
        ("d,y|Mar 4 2020,0|Mar 8 2020,0.5", {datetime(2020, 3, 4): 0, datetime(2020, 3, 8): 0.5}),
        ("day,0|3,0|7,0.5", {3: 0, 7: 0.5}),
    ],
)
def test_a_first_value_of_0_is_not_the_heading_of_a_series_with_no_name(text, expected):
    assert read(text).to_dict() == expected


def test_eight_digits_are_a_date_only_under_that_heading():
    assert read("x,y|20200304,0.5|20200308,0.25").index.tolist() == [20200304, 20200308]


@pytest.mark.parametrize(
    ("text", "times", "is_counted"),
    [
        (",beta|0,0.5|1,0.3|2,0.4", [0, 1, 2], True),
        ("X,beta|1,0.5|2,0.3|3,0.4", [1, 2, 3], True),
        (",beta|2,0.5|3,0.3|4,0.4", [2, 3, 4], False),
        ("day,beta|0,0.5|1,0.3|2,0.4", [0, 1, 2], False),
        ("0,0.5|1,0.3|2,0.4", [0, 1, 2], False),
    ],
)
def test_row_numbers_come_back_as_pandas_own_index(text, times, is_counted):
    index = read(text).index
    assert index.tolist() == times and isinstance(index, pd.RangeIndex) == is_counted


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("time,y|7,0.25|3,0.5", [7, 3]),
        ("0.25,3|0.5,7", [0.25, 0.5]),
        ("7,0.5|3,0.75|5,0.25", [7, 3, 5]),
    ],
)
def test_columns_are_not_thought_swapped_without_cause(text, times):
    assert read(text).index.tolist() == times


@pytest.mark.parametrize(
    ("text", "lines", "expected"),
    [
        ("day,beta|3,0.5|5,|7,0.25", "3", BY_DAY),
        ("day,beta,,|3,0.5,,|7,0.25,,|9,,,", "4", BY_DAY),
        ("date,y|2020-03-04,0.5|2020-03-08,0.25|2020-03-09,", "4", BY_DATE),
        ("day,note,beta|3,open,0.5|5,unknown,|7,shut,0.25", "3", BY_DAY),
        ("3,0.5|7,0.25|8,|9,|10,|11,|12,|13,|14,", "3, 4, 5, 6, 7 and 2 more", BY_DAY),
    ],
)
def test_lines_with_no_value_are_left_out_with_a_warning(text, lines, expected):
    with pytest.warns(se.StochepiWarning, match=f"no value on line {lines}, so the nearest"):
        assert read(text).to_dict() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,beta", "must have lines with a time and a value"),
        ("0.5|0.25", "must have lines with a time and a value"),
        ("3,0.5|5,0.4,9|7,0.25", "Line 2 .* has 3 cells, and the last has 2"),
        ("3|5,0.4|7,0.25", "Line 1 .* has 1 cells, and the last has 2"),
        ("day,week,beta|3,1,0.5|7,2,0.25", "several columns of times: day, week"),
        ("x,y,z,beta|3,1,1,0.5|7,2,2,0.25", "no column of times"),
        ("day,,y|3,1,0.5|7,2,0.25", "columns with no name, y beside its times"),
        ("7,0.25|3,0.5|5,0.75", "do not rise, and its values do"),
    ],
)
def test_files_that_are_refused(text, message):
    with pytest.raises(se.ModelError, match=message):
        read(text)
