"""Dates where times should be, and a start that events do not fit."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from support import NATIVE, model

import stochepi as se
from stochepi.deterministic.span import warn_of_late_tables, warn_of_restart

SIR = se.load("sir")
DATES = pd.date_range("2024-03-30", periods=3)


def with_lines(lines):
    return se.parse(SIR.to_text() + lines.replace("|", "\n"))


@pytest.mark.parametrize("first", [20200301, 43891, 2020])
@pytest.mark.parametrize(
    "call",
    [
        se.solve,
        se.compare,
        se.extinction_probability,
        lambda subject: se.simulate(subject, 100),
        lambda subject: se.compare(subject, horizon=100),
    ],
)
def test_a_table_on_dates_is_refused(first, call):
    with pytest.raises(se.ModelError, match=f"run from {first} to.*If they are dates"):
        call(SIR.replace(beta=pd.Series([0.5, 0.1], [first, first + 20])))


def test_a_late_table_serves_a_late_start_and_gets_a_warning_before_it():
    years = SIR.replace(beta=pd.Series([0.0, 0.1], [2020, 2040]))
    assert se.solve(years, [2021], start=2020).I.item() == pytest.approx(np.exp(-0.25))
    with pytest.warns(se.StochepiWarning, match="begins at t = 30, after the run ends"):
        se.solve(SIR.replace(beta="steps(t, 30: 0.5, 40: 0.2)"), 20)


@pytest.mark.parametrize(
    "index", [pd.CategoricalIndex(DATES), DATES.date, DATES - DATES[0], DATES.to_period("D")]
)
def test_a_series_on_dates_of_any_kind_is_refused(index):
    with pytest.raises(se.ModelError, match="has a date or a span, but there is no calendar"):
        SIR.replace(beta=pd.Series([0.5, 0.3, 0.1], index))


@pytest.mark.parametrize(
    "lines",
    [
        "at 2020-03-23: beta = 0.1",
        "at 15/11/2024: beta = 0.1",
        "at 11/15/24: beta = 0.1",
        "at 15.11.2024: beta = 0.1",
        "every 7 from 2021-1-4: beta = beta / 2",
        "horizon: 2020/12/31",
        "at T + 7: beta = 0.1|T = 2020-11-23",
        "I -> R @ where(t > 2020-11-23, 1, 0)",
        "I -> R @ where(t > T, 1, 0)|T = 15/11/2024",
        "I -> R @ steps(t, 2020-03-01: 0.5, 2020-04-01: 0.2)",
        "I -> R @ steps(t, 2020-11-12: 0.5, 2022-11-12: 0.2)",
    ],
)
def test_a_date_in_the_text_is_no_arithmetic(lines):
    with pytest.raises(se.ModelError, match="is a date"):
        with_lines(lines)


def test_arithmetic_that_looks_like_a_date_is_let_be():
    assert with_lines("I -> R @ k * (1 + cos(t))|k = 1/5/2000").parameters["k"] == 1e-4
    with pytest.raises(se.ModelError, match="is a date"):
        with_lines("at T: beta = 0.1|T = 30").replace(T="2020-11-23")


@pytest.mark.parametrize("times", [DATES, DATES.values, list(DATES), DATES - DATES[0], DATES[1]])
@pytest.mark.parametrize("call", [se.solve, se.simulate])
def test_dates_are_no_output_times(times, call):
    with pytest.raises(se.StochepiError, match="times has a date or a span.*calendar: 2020-03-01"):
        call(model("0 -> X @ 1"), times)


def test_a_span_is_no_number():
    with pytest.raises(se.StochepiError, match="start has a date or a span"):
        se.solve(SIR, 10, start=np.timedelta64(1, "ns"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("at 10: I = I + 5", "comes before the start"),
        ("every 10 from 10: S -> R @ chance(0.5)", "acts twice"),
        ("when I > 50: beta = 0.1", "taken not to have fired"),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        lambda subject: se.solve(subject, 25, start=20),
        lambda subject: se.simulate(subject, 25, start=20, runs=2, **NATIVE),
        lambda subject: se.compare(subject, horizon=25, start=20, runs=2, **NATIVE),
    ],
)
def test_a_start_that_events_may_not_fit_gets_a_warning(lines, message, call):
    with pytest.warns(se.StochepiWarning, match=message):
        call(with_lines(lines))


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ("at 10: beta = 0.1", 20),  # which is in force at the start
        ("at 20: beta = 0.1", 20),
        ("at 22: I = I + 5", 20),
        ("at 0: I = I + 5", 0),
        ("every 7 from 3: I = I + 5", 20),
        ("when I > 50: I = I - 5", 20),
        ("when I > 0.5: beta = 0.1", 20),  # which fires at the start
        ("when I > 50: beta = 0.1", -20),
    ],
)
def test_a_start_that_events_fit_gets_no_warning(lines, start):
    warn_of_restart(with_lines(lines)._system, start)


def test_an_event_is_doubted_if_any_of_its_targets_is():
    with pytest.warns(se.StochepiWarning, match="not to have fired before the start, t = 0.5"):
        warn_of_restart(with_lines("when I > 50: beta = 0.1, I = 3")._system, 0.5)


@pytest.mark.parametrize(
    ("table", "first"),
    [("t / 4, 8: 1, 9: 2, 11: 3", 32), ("t, 30: 1, 40: 2", None), ("90 - t, 8: 1, 9: 2", None)],
)
def test_a_table_is_late_if_it_runs_forwards_and_begins_after_the_end(table, first):
    system = model(f"0 -> A @ steps({table})")._system
    late = pytest.warns(se.StochepiWarning, match=f"begins at t = {first}, after .* t = 30,")
    with late if first else contextlib.nullcontext():
        warn_of_late_tables(system, 30.0)
