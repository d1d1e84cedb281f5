"""How many runs are made, and how finely, for made-up costs and counts."""

from types import SimpleNamespace as Made

import numpy as np
import pytest
from scipy import stats

import stochepi as se
from stochepi.comparison import plan, sampling
from stochepi.comparison.claims import Claim, Kind
from stochepi.comparison.options import Options
from stochepi.stochastic.engines import LEAP
from stochepi.stochastic.job import Job


def engine(seconds, name="hybrid"):
    return Made(name=name, is_exact=name != "hybrid", seconds=lambda _: seconds)


@pytest.mark.parametrize(
    ("name", "seconds", "is_linked", "runs"),
    [
        ("native", 9, False, 1000),
        ("hybrid", 0.007, False, 800),
        ("sparse", 0.007, True, 800),
        ("hybrid", 0.007, True, 200),
        ("hybrid", 0.1, False, 200),
        ("hybrid", 0.3, False, 130),
        ("hybrid", 9, False, 30),
    ],
)
def test_slow_runs_fill_six_seconds_or_else_forty(name, seconds, is_linked, runs):
    workload = Made(system=Made(network=Made(is_linked=is_linked)))
    assert plan._affordable_runs(engine(seconds, name), workload) == runs


@pytest.mark.parametrize(("error", "halvings"), [(0.024, 0), (0.026, 1), (0.09, 1), (0.11, 2)])
def test_the_leap_is_halved_until_its_error_is_a_quarter_of_the_tolerance(error, halvings):
    workload = Made(leap_error=lambda _: error)
    assert plan._fine_enough(Options(tolerance=0.1), workload) == LEAP / 2**halvings
    assert plan._fine_enough(Options(leap=0.0123), workload) == 0.0123


def test_the_leap_stops_at_a_thousandth():
    assert 0.0005 < plan._fine_enough(Options(), Made(leap_error=lambda _: 1e9)) <= 0.001


def test_an_exact_run_is_refused_beyond_a_billion_events():
    plan._refuse_if_too_long(engine(1, "native"), Made(events=1e9))
    with pytest.raises(se.ModelError, match=r"about 1.5e\+09 events"):
        plan._refuse_if_too_long(engine(1, "native"), Made(events=1.5e9))


def wanted(early, runs, by=None, claim=Kind.TAKES_OFF, **options):
    tally = Made(outcomes=[early], runs=runs, found={Claim(claim)})
    made = Made(options=Options(**options), engine=by or engine(4e-4), workload=None)
    return sampling._runs_wanted(tally, made)


def test_a_precision_takes_the_runs_of_the_normal_formula():
    low, high = stats.binomtest(200, 1000).proportion_ci(method="wilson")
    p = (low + high) / 2
    assert 0 <= wanted(200, 1000, precision=0.01) - 1.959964**2 * p * (1 - p) / 1e-4 < 1
    assert wanted(200, 1000, precision=1.001 * (high - low) / 2) == 1000
    assert wanted(200, 1000, precision=0.999 * (high - low) / 2) == 1021
    assert wanted(200, 1000, precision=1e-4) == 30_000


@pytest.mark.parametrize(
    ("early", "changes", "runs"),
    [
        (50, {}, 10_000),
        (20, {}, 1000),
        (80, {}, 1000),
        (50, {"by": engine(6e-4)}, 1000),
        (50, {"by": engine(4e-4, "native")}, 1000),
        (50, {"engine": "hybrid"}, 1000),
        (50, {"claim": Kind.STAYS_SMALL}, 1000),
    ],
)
def test_cheap_runs_of_our_own_choice_are_added_to_settle_early_extinction(early, changes, runs):
    assert wanted(early, 1000, **changes) == runs


@pytest.mark.parametrize(
    ("follow", "name", "keep", "ends_suffice"),
    [
        (False, "native", 3, True),
        (True, "native", 3, False),
        (False, "hybrid", 3, False),  # whose leaps stop at the output times
        (False, "gillespy2", 3, False),  # whose times of extinction are read from them
        (False, "gillespy2", 0, True),
    ],
)
def test_runs_that_are_not_kept_may_be_read_at_their_ends_alone(follow, name, keep, ends_suffice):
    by = engine(1, name)
    by.exact_times, by.split = name != "gillespy2", lambda job, runs, workers: [runs]
    job = Job(se.load("sir"), np.array([5, 6, 7, 8]), 5, 1)
    made = Made(options=Options(follow=follow), job=job, engine=by, yardstick=None)
    first, rest = sampling._pieces(made, range(10), keep, 1)
    assert (first.runs, first.kept, first.job) == (range(keep), True, job)
    assert (rest.runs, rest.kept) == (range(keep, 10), False)
    assert rest.job.times.tolist() == ([5, 8] if ends_suffice else [5, 6, 7, 8])
