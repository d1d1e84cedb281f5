"""Output times, and whether a span fits a model's tables."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic import span
from stochepi.deterministic.setting import output_times, time_grid
from stochepi.model.model import system_of


def test_an_end_time_gives_a_hundred_even_steps_from_the_start():
    assert time_grid(207, 7.0).tolist() == list(range(7, 208, 2))
    assert time_grid([7, 7.25], 7.0).tolist() == [7, 7.25]


@pytest.mark.parametrize("times", [[], [[8, 9]], [8, 8, 9], [8, 10, 9], [8, np.inf]])
def test_output_times_must_be_flat_finite_and_rising(times):
    with pytest.raises(se.StochepiError, match="a flat array of finite times that increase"):
        time_grid(times, 7.0)


def test_output_times_must_lie_between_the_start_and_the_horizon():
    system = system_of(model("0 -> A @ 1"))
    with pytest.raises(se.StochepiError, match="begin at 6, before the start at 7"):
        output_times(system, [6, 8, 9], 7.0)
    with pytest.raises(se.StochepiError, match="go on to 10, beyond the horizon at 9"):
        output_times(system, [7, 8, 10], 7.0, 9.0)


@pytest.mark.parametrize(
    ("table", "end", "is_refused"),
    [
        ("t, 2001: 1, 2010: 2", None, True),
        ("t, 2001: 1, 2010: 2", 2005, False),
        ("t, 1999: 1, 2010: 2", None, False),
        ("t, 2001: 1, 3000: 3, 4000: 2", None, False),
        ("t / 2, 1001: 1, 1010: 2", 500, True),
        ("mod(t, 3000), 2001: 1, 2010: 2", None, False),
    ],
)
def test_a_short_table_far_after_the_run_holds_dates(table, end, is_refused):
    system = system_of(model(f"0 -> A @ steps({table})"))
    if is_refused:
        with pytest.raises(
            se.ModelError, match="from 200. to 20.0, long after the start at t = 100"
        ):
            span.refuse_dates_in_tables(system, 100.0, end)
    else:
        span.refuse_dates_in_tables(system, 100.0, end)


def test_with_draws_the_default_end_is_the_latest_of_their_horizons():
    found = se.solve(model("0 -> A @ T | T = 1 | horizon: 2 * T"), draws={"T": [3, 8, 5]})
    assert found.time[-1] == 16


def test_draws_that_leave_the_horizon_alone_end_there():
    subject = model("0 -> A @ T | T = 1 | horizon: 9")
    assert se.solve(subject, draws={"T": [3, 8]}).time[-1] == 9
    assert se.solve(subject, [4], draws={"T": [3, 8]}).time.values.tolist() == [4]


@pytest.fixture(scope="module")
def earlier():
    return se.solve(model("0 -> A @ 3"), [2, 7])


@pytest.mark.parametrize(
    ("times", "start", "expected"),
    [([7, 9], 0, [7, 9]), ([8], 7, [8]), (107, 0, range(7, 108)), (None, 0, range(7, 208, 2))],
)
def test_a_later_leg_goes_on_from_the_end_of_the_earlier(earlier, times, start, expected):
    found = se.solve(model("0 -> A @ 3 | horizon: 207"), times, start=start, after=earlier)
    assert found.time.values.tolist() == list(expected)
    np.testing.assert_allclose(found.A, 3 * found.time)


@pytest.mark.parametrize(
    ("times", "start", "message"),
    [
        (9, 1, "goes on from t = 7, so start=1 cannot hold"),
        ([6, 9], 0, "earlier result ends at t = 7"),
        (7, 0, "earlier result ends at t = 7"),
        (None, 0, "earlier result ends at t = 7"),
        ("soon", 0, "times"),
    ],
)
def test_a_later_leg_cannot_start_the_clock_again(earlier, times, start, message):
    with pytest.raises(se.StochepiError, match=message):
        se.solve(model("0 -> A @ 3"), times, start=start, after=earlier)


def test_the_tables_of_a_later_leg_are_held_against_its_last_time(earlier):
    far = model("0 -> A @ steps(t, 2001: 1, 2010: 2)")
    assert se.solve(far, [8, 9, 2005], after=earlier).A[-1] == pytest.approx(21 + 1998)
    with pytest.raises(se.ModelError, match="long after the start at t = 7"):
        se.solve(far, [8, 9, 10], after=earlier)
