"""Dates as times, and times as dates."""

import numpy as np
import pytest

import stochepi as se
from stochepi.base.calendar import Calendar, as_time, stated

DAYS = Calendar.of("2020-02-20")
WEEKS = Calendar.of("2020-02-20, Week")


def test_a_calendar_names_its_unit_unless_that_is_days():
    assert (str(DAYS), str(WEEKS)) == ("2020-02-20", "2020-02-20, weeks")


@pytest.mark.parametrize(
    ("calendar", "time", "date"),
    [
        (DAYS, 10.25, "2020-03-01T06:00:00"),
        (DAYS, -3, "2020-02-17T00:00:00"),
        (WEEKS, 2.5, "2020-03-08T12:00:00"),
    ],
)
def test_a_time_and_its_date_give_each_other(calendar, time, date):
    assert str(calendar.dates_of(time)) == date
    assert calendar.times_of(date) == time
    assert stated(time, calendar) == date[:10]


@pytest.mark.parametrize(("edge", "beyond"), [("0001-01-01", -1), ("9999-12-31", 1)])
def test_dates_run_from_the_year_1_to_the_year_9999(edge, beyond):
    time = float(DAYS.times_of(edge))
    assert DAYS.day_of(time) == edge
    assert DAYS.day_of(time + beyond) is None


def test_a_time_with_no_date_is_stated_as_a_number():
    assert (stated(np.inf, DAYS), stated(3.5, None)) == ("t = inf", "t = 3.5")


def test_a_date_must_come_after_the_start():
    assert as_time("end", "2020-02-26", DAYS, above=5) == 6
    with pytest.raises(se.ModelError, match="after the start, 2020-02-25, not 2020-02-25"):
        as_time("end", "2020-02-25", DAYS, above=5)
