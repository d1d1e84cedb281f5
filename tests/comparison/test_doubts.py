"""When a check stays open, and whether what the report suggests would settle it."""

import math
import re

import pytest
from support import NATIVE, model, prose

import stochepi as se
from stochepi.comparison.statistics import Share
from stochepi.comparison.wording.numbers import percent


@pytest.mark.parametrize(("tolerance", "flag"), [(0.4, 1), (0.5, math.nan), (0.6, 0)])
def test_a_failure_is_named_or_cleared_only_if_its_whole_interval_is(tolerance, flag):
    summary = se.compare(se.load("sir"), tolerance=tolerance, follow=False, **NATIVE).summary
    assert 0.4 < summary.p_early_low < 0.5 < summary.p_early_high < 0.6
    assert float(summary.early_extinction) == pytest.approx(flag, nan_ok=True)


def test_the_suggested_runs_would_part_the_share_from_its_limit_and_are_not_far_more():
    result = se.compare(se.load("sir").replace(I=3), runs=200, tolerance=0.12, **NATIVE)
    suggested = re.search(r"About ([\d,]+) runs may settle it", prose(result))[1]
    runs, share = int(suggested.replace(",", "")), result.summary.p_early.item()

    def straddles(trials):
        found = Share(share * trials, trials)
        low, high = found.low, found.high
        return low < 0.12 < high

    assert straddles(runs / 4) and not straddles(runs)


@pytest.mark.slow
def test_a_mean_that_the_output_times_would_alias_is_not_held_against_the_runs():
    """Each of the 201 times meets the low point of one of 200 cycles, 8% under the mean."""
    pulsing = model(
        "S + I -> 2 I @ (2 + 2 * sin(4 * pi * t)) / 4000 | I -> S @ 0.999 | "
        "S(0) = 2000 | I(0) = 2000"
    )
    result = se.compare(pulsing, horizon=100, runs=100, **NATIVE)
    assert result.ode.sizes["time"] == 201 and result.holds and "Level" in str(result)


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (0.125, "12.5%"), (0.002, "0.2%"), (2e-4, "0.02%"), (1 - 2e-6, "99.9998%")],
)
def test_a_share_near_0_or_1_does_not_read_as_exactly_so(share, text):
    assert percent(share) == text
