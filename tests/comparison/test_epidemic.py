"""Waves and troughs of ODEs that grow and fall exponentially, or settle at known levels."""

import math
from dataclasses import astuple

import pytest
from support import model

from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan

WAVES = model(
    "I -> 2 I @ b | I -> 0 @ 1 | b = 2 | I(0) = 5 | infected: I | at 3: b = 0 | at 5: b = 2"
    "| at 9: b = 0 | at 13.5: b = again | at 17: b = 0 | again = 2"
)
# With the rate b, it settles at 1000 (1 - 1 / b) cases.
TOWN = model(
    "S + I -> 2 I @ b / 1000 | I -> S @ 1 | b = 2 | I(0) = 10 | S(0) = 1000 - I(0)"
    "| at change: b = later | change = 30 | later = 2"
)
IMPORTED = model("0 -> I @ 3 | I -> 2 I @ 0.5 | I -> 0 @ 1 | I(0) = 6 | infected: I")


def epidemic_of(subject, horizon):
    return make_plan(subject, Options.of(engine="native", horizon=horizon, threshold=9), 1).whole


@pytest.mark.parametrize(
    ("again", "waves", "last_peak", "trough", "power"), [(2, 3, 17, 13.5, 0.5), (0, 2, 9, 5, 1)]
)
def test_runs_must_last_to_the_last_peak_through_the_lowest_trough(
    again, waves, last_peak, trough, power
):
    ode = epidemic_of(WAVES.replace(again=again), 25)
    assert ode.goes_on and not ode.persists
    assert (ode.waves, ode.lasts_until) == pytest.approx((waves, last_peak))
    depth = 5 * math.exp(power)
    assert astuple(ode.trough) == pytest.approx((trough, depth, depth, True), rel=1e-5)


def test_the_total_in_mid_growth_has_the_first_cases_and_all_since():
    ode = epidemic_of(WAVES, 2)
    assert ode.total == pytest.approx(5 + 2 * 5 * (math.exp(2) - 1))
    assert ode.invades and not ode.has_peak


@pytest.mark.parametrize(("level", "is_a_fall"), [(496, False), (494, True)])
def test_a_fall_by_under_a_hundredth_is_only_settling(level, is_a_fall):
    ode = epidemic_of(TOWN.replace(later=1000 / (1000 - level)), 100)
    assert ode.persists and ode.lasts_until == 100
    assert ode.trough.individuals == pytest.approx(level, abs=0.01)
    assert ode.trough.is_a_fall == is_a_fall


@pytest.mark.parametrize(("cases", "lowest"), [(2, 2 * math.exp(-3)), (1, 500)])
def test_a_decline_from_the_start_is_a_trough_unless_it_is_of_one_case(cases, lowest):
    ode = epidemic_of(TOWN.replace(b=0, I=cases, change=3), 100)
    assert ode.trough.individuals == pytest.approx(lowest, rel=0.01)


def test_a_decline_to_nothing_has_no_peak_to_judge():
    ode = epidemic_of(TOWN.replace(b=0.5), 20)
    assert not (ode.takes_off or ode.has_peak or ode.invades or ode.goes_on)


def test_imports_keep_an_infection_going_that_does_not_invade():
    ode = epidemic_of(IMPORTED, 20)
    assert ode.goes_on and not ode.invades and ode.trough is None
