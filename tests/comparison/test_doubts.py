"""When a check stays open, and whether what the report suggests would settle it."""

import re

import pytest
from support import NATIVE, model, prose

import stochepi as se
from stochepi.comparison.checks.finding import Doubt, Finding, Status
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plans
from stochepi.comparison.statistics import Share, wilson
from stochepi.comparison.wording.numbers import percent


@pytest.mark.parametrize(
    ("found", "undecided", "status", "doubt"),
    [
        (100, 0, Status.NAMED, None),
        (10, 10, Status.CLEARED, None),
        (50, 0, Status.UNRESOLVED, Doubt.TOO_FEW_RUNS),
        (50, 5, Status.UNRESOLVED, Doubt.TOO_FEW_RUNS),
        (30, 20, Status.UNRESOLVED, Doubt.TOO_SOON),  # but for them, it would be cleared
        (50, 200, Status.UNRESOLVED, Doubt.TOO_SOON),
    ],
)
def test_a_share_of_1000_runs_against_5_percent(found, undecided, status, doubt):
    finding = Finding.of(Share(found, 1000), 0.05, undecided)
    assert (finding.status, finding.doubt) == (status, doubt)


def test_the_suggested_runs_would_part_the_share_from_its_limit_and_are_not_far_more():
    result = se.compare(se.load("sir").replace(I=3), runs=200, tolerance=0.12, **NATIVE)
    suggested = re.search(r"About ([\d,]+) runs may settle it", prose(result))[1]
    runs, share = int(suggested.replace(",", "")), result.summary.p_early.item()

    def straddles(trials):
        low, high = wilson(share * trials, trials)
        return low < 0.12 < high

    assert straddles(runs / 4) and not straddles(runs)


@pytest.mark.slow
@pytest.mark.parametrize(("cycles", "is_open"), [(2000, True), (20, False)])
def test_a_mean_that_the_output_times_would_alias_is_not_held_against_the_runs(cycles, is_open):
    """Each of 2,001 times meets the same phase of 2,000 cycles."""
    pulsing = model(
        f"S + I -> 2 I @ (2 + 2 * cos(2 * pi * t * {cycles} / 4000)) / 1000 | I -> S @ 1 | "
        "S(0) = 500 | I(0) = 500"
    )
    (plan,) = make_plans(pulsing, Options.of(horizon=4000, engine="native"), seed=0)
    assert plan.yardstick.size_is_firm != is_open


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (0.125, "12.5%"), (0.002, "0.2%"), (2e-4, "0.02%"), (1 - 2e-6, "99.9998%")],
)
def test_a_share_near_0_or_1_does_not_read_as_exactly_so(share, text):
    assert percent(share) == text
