"""The verdict is sound and invariant, on random models.

What plain `simulate` shows is a binomial count on runs of its own, which must not contradict the
verdict at the false-alarm rate ALARM.
"""

import functools

import numpy as np
import pytest
from epidemics import Epidemic
from scipy import stats
from support import ALARM, NATIVE

import stochepi as se
from stochepi.comparison.checks import FAILURES

RUNS = 300
TOLERANCE = 0.05
QUICK = [0, 1, 3, 8, 13, 15, 21, 26, 28, 30, 31, 47, 65, 75]
SEEDS = [
    pytest.param(seed, marks=[] if seed in QUICK else [pytest.mark.slow])
    for seed in sorted({*QUICK, *range(24)})
]


def compare(model, **options):
    return se.compare(model, runs=RUNS, exact=False, **NATIVE, **options)


@functools.cache
def verdict(seed):
    return compare(Epidemic.random(seed).model())


def may_exceed(happens, share):
    return stats.binomtest(int(happens.sum()), len(happens), share, "less").pvalue > ALARM


def may_be_within(happens, share):
    return stats.binomtest(int(happens.sum()), len(happens), share, "greater").pvalue > ALARM


class Plain:
    """The ODE and fresh runs, measured with no help from `compare`."""

    def __init__(self, epidemic, horizon):
        model, times = epidemic.model(), np.linspace(0, horizon, 401)
        ode = se.solve(model, times)
        runs = se.simulate(model, times, runs=RUNS, seed=2, engine="native")
        self.curve = sum(ode[name].values for name in model.infected)
        self.ode_total = ode.cumulative_infections.values[-1]
        self.totals = runs.cumulative_infections.values[:, -1]
        self.new = self.totals - epidemic.first_cases
        self.ends = runs.extinction_time.values
        # The last time at which the ODE has a case and is rising, or the horizon if it persists.
        rising = times[1:][(np.diff(self.curve) > 0) & (self.curve[1:] >= 1)]
        self.goes_on_to = rising.max(initial=0)
        self.misses = np.zeros(RUNS, bool)
        if self.curve[self.curve.argmax() :].min() < self.curve.max() / 2:
            peak = se.solve(model, np.linspace(0, horizon, 4001))
            peak = sum(peak[name].values for name in model.infected).max()
            self.misses |= np.abs(runs.peak_infected.values / peak - 1) > TOLERANCE
        if epidemic.waning and self.curve[-1] > 0.05:
            self.goes_on_to = horizon
            level = sum(runs[name].values[:, 200:] for name in model.infected).mean(axis=1)
            self.misses |= np.abs(level / self.curve[200:].mean() - 1) > TOLERANCE
        else:
            self.misses |= np.abs(self.totals / self.ode_total - 1) > TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_sound(seed):
    epidemic, result = Epidemic.random(seed), verdict(seed)
    plain = Plain(epidemic, float(result.summary.horizon))
    reached = plain.new >= int(result.summary.threshold)
    faded = plain.ends <= plain.goes_on_to
    assert result.summary.total_ode == pytest.approx(plain.ode_total, rel=1e-5)
    if result.holds and plain.curve.max() > 1.1 * plain.curve[0]:
        assert may_be_within(faded | (plain.totals < plain.ode_total / 5), 2 * TOLERANCE)
        assert may_be_within(plain.misses, 0.5)
    elif result.holds:
        assert may_be_within(plain.totals > 2 * plain.ode_total + epidemic.people / 10, TOLERANCE)
    if "early_extinction" in result.failures:
        assert may_exceed(np.isfinite(plain.ends) & (plain.new < plain.ode_total / 2), TOLERANCE)
    if "fade_out" in result.failures:
        assert may_exceed(faded[reached], TOLERANCE)
    if "below_one_case" in result.failures:
        first_peak = np.argmax(np.diff(plain.curve) < 0)
        assert (plain.curve[first_peak:] < 1).any() and plain.curve[-1] > 0
    if "path_differs" in result.failures:
        assert may_exceed(plain.misses[reached & ~faded], 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed in range(40) if not Epidemic.random(seed).waning])
def test_the_default_horizon_leaves_out_no_wave_of_a_closed_epidemic(seed):
    model = Epidemic.random(seed).model()
    ode = se.solve(model)
    later = se.solve(model, [4 * float(ode.time[-1])]).cumulative_infections.item()
    assert later - ode.cumulative_infections[-1] < max(1e-3 * later, 1)


REWRITES = {
    "years": (lambda epidemic: epidemic.in_unit(365).model(), 365),
    "hours": (lambda epidemic: epidemic.in_unit(1 / 24).model(), 1 / 24),
    "names and order": (Epidemic.renamed_and_shuffled, 1),
    "counters": (Epidemic.with_counters, 1),
    "identical groups": (lambda epidemic: epidemic.model().stratify(2), 1),
}


def assert_same_verdict(one, other):
    """A check near its limit may be open in one; named against cleared is a chance of 6e-4."""
    assert [name for name in FAILURES if one[name] + other[name] == 1] == []
    for name in ("below_one_case", "r0_misleads"):
        assert one[name] == other[name]
    for name in ("r0", "peak_ode", "total_ode", "threshold"):
        assert float(other[name]) == pytest.approx(float(one[name]), rel=0.03), name


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_invariant(seed):
    """Each model is rewritten in two ways, and each way serves several models."""
    summary = verdict(seed).summary
    for k in (seed, seed + 2):
        rewrite, days = list(REWRITES.values())[k % len(REWRITES)]
        other = compare(rewrite(Epidemic.random(seed))).summary
        assert_same_verdict(summary, other)
        assert other.horizon * days == pytest.approx(float(summary.horizon), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed in QUICK if not Epidemic.random(seed).waning])
def test_a_longer_horizon_changes_nothing_once_the_epidemic_is_over(seed):
    result = verdict(seed)
    longer = compare(Epidemic.random(seed).model(), horizon=10 * float(result.summary.horizon))
    assert (longer.failures, longer.unresolved) == (result.failures, result.unresolved)
    for name in ("peak_median", "peak_time_median", "total_median", "end_time_median"):
        assert longer.summary[name] == result.summary[name]
