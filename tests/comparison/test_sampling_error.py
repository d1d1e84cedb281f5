"""A check whose share is at its limit must seldom be decided either way."""

import dataclasses

import numpy as np
import pytest
from scipy import stats
from support import ALARM, model

import stochepi as se
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.comparison.sampling import sample
from stochepi.comparison.statistics import Distribution, Share
from stochepi.comparison.verdict import Status, findings_of, worst
from stochepi.execution.scheduling import Workers

SIR = se.load("sir").replace(N=200)
SIS = se.load("sis").replace(N=20, I=10)
SPORADIC = model("0 -> I @ 1 | I -> 0 @ 1 | I(0) = 1 | infected: I")
REPEATS = 40


def by_master_equation(subject, **options):
    return float(
        se.compare(subject, runs=1, engine="native", exact=True, **options).summary.p_exact
    )


def early_extinction():
    return SIR, {"tolerance": by_master_equation(SIR, threshold=10), "threshold": 10}


def unexpected_outbreak():
    subject, options = SIR.with_r0(0.9), {"threshold": 3, "horizon": 500}
    return subject, {"tolerance": 1 - by_master_equation(subject, **options), **options}


def fade_out():
    return SIS, {"tolerance": se.exact.extinction_by(SIS, [100]).item(), "horizon": 100}


def fade_out_with_imports():
    times = np.linspace(0, 20, 2001)
    none_left = (1 - np.exp(-times)) * np.exp(np.exp(-times) - 1)
    return SPORADIC, {"tolerance": np.trapezoid(none_left, times) / 20, "horizon": 20}


def path_differs():
    """The tolerance is the median miss of many runs."""
    subject = SIR.replace(N=2000, I=100)
    ode = se.solve(subject, np.linspace(0, 200, 4001))
    runs = se.simulate(subject, [200], runs=20_000, seed=0, engine="native")
    peaks = np.abs(runs.peak_infected / ode.I.max() - 1)
    totals = np.abs(runs.cumulative_infections[:, 0] / ode.cumulative_infections[-1].item() - 1)
    return subject, {"tolerance": float(max(peaks.median(), totals.median()))}


def is_seldom_decided(at_limit):
    """A 95% interval misses the limit one time in twenty, or a little more for a discrete count."""
    subject, options = at_limit()
    plan = make_plan(subject, Options.of(runs=200, engine="native", **options), seed=0)
    name, decided = at_limit.__name__.removesuffix("_with_imports"), 0
    for seed in range(REPEATS):
        seeded = dataclasses.replace(plan, job=dataclasses.replace(plan.job, seed=seed))
        tally, _ = sample(seeded, Workers(1))
        own = [x for x in findings_of(seeded, tally) if x.claim.kind.failure == name]
        decided += worst(own) is not Status.UNRESOLVED
    return stats.binomtest(decided, REPEATS, 0.08, "greater").pvalue > ALARM


@pytest.mark.parametrize(
    "at_limit",
    [early_extinction, unexpected_outbreak, fade_out, fade_out_with_imports, path_differs],
)
@pytest.mark.slow
def test_each_check_allows_for_sampling_error(at_limit, monkeypatch):
    assert is_seldom_decided(at_limit)
    monkeypatch.setattr(Share, "_edge", lambda share, z: share.value)
    assert not is_seldom_decided(at_limit)


@pytest.mark.parametrize("successes", [0, 3, 50])
def test_wilson_against_scipy(successes):
    expected = stats.binomtest(successes, 50).proportion_ci(method="wilson")
    share = Share(successes, 50)
    assert (share.low, share.high) == pytest.approx(expected)


def test_a_distribution_has_numpys_quantiles_in_bounded_memory():
    values = np.append(np.random.default_rng(0).uniform(1e3, 2e3, 200_000), [np.inf] * 15_000)
    merged = Distribution()
    for part in np.array_split(values, 7):
        merged += Distribution(part, digits=4)
    for share in (0.05, 0.5, 0.95):
        expected = np.quantile(values, share, method="inverted_cdf")
        assert merged.quantile(share) == pytest.approx(expected, abs=0.5)
    assert len(merged._counts) == 1002
