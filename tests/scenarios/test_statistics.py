"""An experiment's summary against closed forms. Counts of arrivals are Poisson."""

import math

import numpy as np
import pytest
from scipy import stats
from support import model, near

import stochepi as se
from stochepi.scenarios.statistics import Gap, Measured

ARRIVALS = model("0 -> X @ rate(k * f) | k = 10 | f = 1 | measure n = final(X) | horizon: 1")
SCENARIOS = {"base": ARRIVALS, "fewer": ARRIVALS.replace(f=0.8)}
CHANGE = -2  # on average, since the mean of k is 10
TRIALS = 600


def gamma_rates(count, shape=5, seed=0):
    return {"k": np.random.default_rng(seed).gamma(shape, 10 / shape, count)}


def coverage(means, errors):
    return np.mean(np.abs(np.array(means) - CHANGE) < 1.96 * np.array(errors))


@pytest.mark.slow
@pytest.mark.parametrize("has_draws", [False, True])
def test_the_error_of_a_change_covers_it_at_its_stated_rate(has_draws):
    means, errors, naive = [], [], []
    for seed in range(TRIALS):
        size = {"draws": gamma_rates(100, seed=seed), "runs": 20} if has_draws else {"runs": 200}
        found = se.experiment(SCENARIOS, seed=seed, workers=1, **size)
        means.append(found.summary.change_mean[1].item())
        errors.append(found.summary.change_error[1].item())
        base, fewer = found.ensemble.n.values
        # Wrong with draws, which make runs alike; and wrong without, since it ignores the pairing.
        variance = (fewer - base).var() if has_draws else fewer.var() + base.var()
        naive.append(math.sqrt(variance / base.size))
    assert near(coverage(means, errors), TRIALS, 0.95)
    assert not near(coverage(means, naive), TRIALS, 0.95)


@pytest.mark.parametrize("runs", [2, 20])
@pytest.mark.parametrize("shape", [2, 10, 90])
def test_the_share_of_chance_for_a_poisson_count_with_a_gamma_rate(shape, runs):
    """Within draws the variance is the mean m; between them it is m^2 / shape."""
    found = se.experiment(SCENARIOS, draws=gamma_rates(20_000, shape), runs=runs, seed=1)
    mean = np.array([10, 8])
    expected = mean / (mean + mean**2 / shape)
    np.testing.assert_allclose(found.summary.chance_share[:, 0], expected, atol=0.025)


def test_the_summary_is_of_all_runs_and_draws():
    draws = gamma_rates(50)
    found = se.experiment(SCENARIOS, draws=draws, runs=40, seed=1)
    summary, counts = found.summary.sel(measure="n"), found.ensemble.n.values.reshape(2, -1)
    np.testing.assert_allclose(summary.ode, draws["k"].mean() * np.array([1, 0.8]))
    np.testing.assert_allclose(summary.change_ode, [0, -0.2 * draws["k"].mean()])
    np.testing.assert_allclose(summary.runs_mean, counts.mean(axis=1))
    for name, share in {"runs_low": 0.05, "runs_median": 0.5, "runs_high": 0.95}.items():
        point = summary[name].values[:, None]
        assert ((counts < point).mean(axis=1) < share).all()
        assert ((counts <= point).mean(axis=1) >= share).all()
    assert summary.ranking_holds == 1


def test_without_draws_all_is_chance():
    found = se.experiment(SCENARIOS, runs=50, seed=1)
    assert found.ensemble.n.dims == ("scenario", "run") and found.ode.n.dims == ("scenario",)
    assert (found.summary.chance_share == 1).all() and "sensitivity" not in found.summary


def test_sensitivity_is_the_partial_rank_correlation():
    random = np.random.default_rng(0)
    k = random.uniform(5, 15, 300)
    draws = {"k": k, "d": random.uniform(0.5, 2, 300), "idle": k + random.normal(0, 1, 300)}
    pool = model(
        "0 -> X @ rate(k) | X -> 0 @ d | 0 -> Y @ rate(idle) | k = 1 | d = 1 | idle = 1"
        "| measure n = final(X)"
    )
    found = se.experiment({"base": pool}, draws=draws, runs=20, horizon=5, seed=1)
    means = found.ensemble.n.mean("run")[0]
    inverse = np.linalg.inv(stats.spearmanr(np.column_stack([*draws.values(), means])).statistic)
    expected = -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * np.diag(inverse)[:-1])
    np.testing.assert_allclose(found.summary.sensitivity[0, 0], expected, atol=1e-9)
    assert expected[0] > 0.5 > abs(expected[2]) and expected[1] < -0.9


def test_equal_means_are_seldom_called_surely_different():
    random = np.random.default_rng(0)
    shapes = [(1, 200), (5, 40)] * 2000
    alarms = sum(Gap.of(*random.normal(size=(2, *shape))).is_sure for shape in shapes)
    assert near(alarms / len(shapes), len(shapes), 0.0027)


@pytest.mark.parametrize(
    ("runs", "ode", "holds"),
    [
        ([0, 5, 9], [1, 2, 3], 1),
        ([0, 5, 9], [1, 3, 2], 0),
        ([0, 5, 5], [1, 2, 3], math.nan),
        ([9, 5, 5], [1, 2, 3], 0),
    ],
)
def test_whether_a_ranking_holds(runs, ode, holds):
    values = np.random.default_rng(0).normal(np.reshape(runs, (3, 1, 1)), 1, (3, 1, 100))
    measure = Measured("n", "final", values, np.reshape(ode, (3, 1)))
    np.testing.assert_equal(measure.ranking_holds, holds)
