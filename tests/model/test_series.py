"""Columns of dates as people write them, and a series as a table of model text."""

import pandas as pd
import pytest
import xarray as xr

import stochepi as se
from stochepi.base.calendar import Calendar
from stochepi.model.date_columns import read_dates
from stochepi.model.series import steps_through

CALENDAR = Calendar.of("2020-03-01")


def dates(*cells, **options):
    return read_dates(cells, lambda k: f"Row {k}", "give the order", **options)


@pytest.mark.parametrize(
    ("cell", "options", "expected"),
    [
        ("2020-03-23", {}, "2020-03-23 00:00:00"),
        ("2020-03-23 17:45", {}, "2020-03-23 17:45:00"),
        ("2020-03-23T17:45:09.5+02:00", {}, "2020-03-23 17:45:09"),
        ("3/23/2020 5:45 pm", {}, "2020-03-23 17:45:00"),
        ("3/23/2020 5:45 AM", {}, "2020-03-23 05:45:00"),
        ("3/23/2020 12:10 AM", {}, "2020-03-23 00:10:00"),
        ("3/23/2020 12:10 PM", {}, "2020-03-23 12:10:00"),
        ("23.03.69", {}, "1969-03-23 00:00:00"),
        ("5/5/68", {}, "2068-05-05 00:00:00"),
        ("2020-W13", {}, "2020-03-23 00:00:00"),
        ("2020-W13-5", {}, "2020-03-27 00:00:00"),
        ("2020-13", {}, "2020-03-23 00:00:00"),
        ("2020-04", {"heading": "Month"}, "2020-04-01 00:00:00"),
        ("2020-04", {"heading": "ISO week"}, "2020-01-20 00:00:00"),
        ("Monday, 23 March 2020", {}, "2020-03-23 00:00:00"),
        ("Sept. 7, 2020", {}, "2020-09-07 00:00:00"),
        ("43913,25", {"order": "serial"}, "2020-03-23 06:00:00"),
        ("04-05-06", {"order": "month-first"}, "2006-04-05 00:00:00"),
    ],
)
def test_a_date_in_each_form(cell, options, expected):
    assert str(*dates(cell, **options)) == expected


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["5/5/2020", "5/6/2020"], "Row 1: .* 2020-06-05 or 2020-05-06, .* Say which: give the"),
        (["2020-04"], "Row 0: .* 2020-04-01 or 2020-01-20, .* Write each as"),
        (["20-03-23"], "Row 0: .* 2023-03-20 or 2020-03-23, .* Write each as"),
        (["2020-02-30", "2020-03-01"], "Row 0: '2020-02-30' is not a date"),
        (["13/3/2020", "14/3/2020", "total"], "Row 2: 'total' is not a date"),
    ],
)
def test_a_column_that_does_not_settle_its_dates_names_the_row(cells, words):
    with pytest.raises(se.ModelError, match=words):
        dates(*cells)


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        ([9, 3], "3: 0.25, 9: 0.5"),
        (["9", "3"], "3: 0.25, 9: 0.5"),
        ([" 2020-03-04", "2020-03-09 06:00"], "2020-03-04: 0.5, 8.25: 0.25"),
    ],
)
def test_a_time_is_written_as_a_date_only_if_it_was_given_as_the_start_of_one(index, rows):
    assert steps_through("k", pd.Series([0.5, 0.25], index), CALENDAR) == f"steps(t, {rows})"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (pd.DataFrame({"k": [3]}), "must have one dimension"),
        (pd.Series([], dtype=float), "no values for 'k'"),
        (pd.Series(["fast"], [3]), "must be numbers"),
        (pd.Series([3, 4, None], [5, 6, 7]), "'k' is nan at the time 7"),
        (pd.Series([3, 4, 5], [7, 5, 7]), "several values for the time 7"),
        (pd.Series([3, 4, 5, 6], [7, 5, 9, 7]), "several values for the time 7"),
        (pd.Series([3, 4], ["2020-03-04"] * 2), "several values for the time 2020-03-04"),
    ],
)
def test_a_series_that_is_no_table_says_why(source, words):
    with pytest.raises(se.ModelError, match=words):
        steps_through("k", source, CALENDAR)


VALUES = [0.5, 0.3, 0.4]


@pytest.mark.parametrize(
    ("source", "span"),
    [
        (pd.Series(VALUES), "0 to 2"),
        (pd.Series(VALUES[:2]), "0 to 1"),
        (pd.Series(VALUES, [8, 3, 5]), "3 to 8"),  # a random sample of the rows
        (pd.Series(VALUES, [3, 5, 8]).rename_axis(".Draw"), "3 to 8"),
        (xr.DataArray(VALUES, dims="row"), "0 to 2"),
    ],
)
def test_an_index_that_only_numbers_the_rows_gets_a_warning(source, span):
    with pytest.warns(se.StochepiWarning, match=f"values at t = {span}.*draws="):
        steps_through("k", source, None)


@pytest.mark.parametrize(
    "source",
    [
        pd.Series(VALUES[:1]),
        pd.Series(VALUES, [3, 5, 8]),
        pd.Series(VALUES, [14, 7, 0]),
        pd.Series(VALUES, [8.0, 3, 5]),
        pd.Series(VALUES, range(0, 21, 7)),
        pd.Series(VALUES).rename_axis("day"),
        xr.DataArray(VALUES, dims="Time"),
        xr.DataArray(VALUES, {"day": [3, 5, 8]}),
    ],
)
def test_an_index_that_looks_like_times_gets_none(source):
    assert steps_through("k", source, None).count(":") == len(source)
