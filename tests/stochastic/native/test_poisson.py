"""A draw is a function of one uniform number, so its distribution is checked with no sampling."""

import numpy as np
import pytest
from scipy import special, stats
from vectors import compiled

from stochepi.stochastic.native.poisson import normal_quantile, poisson

TAIL = np.geomspace(2.0**-53, 1e-3, 2000)
UNIFORM = np.concatenate([TAIL, np.linspace(1e-3, 1 - 1e-3, 40_000), 1 - TAIL])
MEANS = [1e-6, 1e-3, 0.1, 1, 5, 11.99, *np.arange(12, 16, 0.1), 40, 1e3, 1e5, 1e7, 1e9, 1e12]


def misfit(draws, mean):
    """How far each u lies outside the step of the distribution function at its draw."""
    values, which = np.unique(draws, return_inverse=True)
    if mean < 1e6:
        below, upto = (stats.poisson.cdf(values - k, mean)[which] for k in (1, 0))
    else:  # where scipy's tails are not to be trusted, and Wilson and Hilferty's cube root is
        shapes = (values + k for k in (0, 1))
        roots = (3 * n**0.5 * (1 - 1 / (9 * n) - np.cbrt(mean / n)) for n in shapes)
        below, upto = (special.ndtr(root)[which] for root in roots)
    return max((below - UNIFORM).max(), (UNIFORM - upto).max())


def test_draws_have_the_exact_distribution_function():
    # Every vector holds large and small means side by side.
    means, uniform = np.meshgrid(MEANS, UNIFORM)
    draws = compiled(poisson, means.ravel(), uniform.ravel()).reshape(means.shape)
    assert (draws == np.floor(draws)).all() and draws.min() == 0
    for mean, column in zip(MEANS, draws.T, strict=True):
        assert misfit(column, mean) < (1e-14 if mean < 12 else 4e-5 if mean < 1e3 else 1e-7), mean


def test_a_plain_normal_draw_is_rejected():
    assert misfit(np.round(1e3 + 1e3**0.5 * special.ndtri(UNIFORM)), 1e3) > 1e-3


@pytest.mark.parametrize("mean", [0, -1, np.nan])
def test_nothing_fires_without_a_positive_mean(mean):
    assert not compiled(poisson, np.full(len(UNIFORM), mean), UNIFORM).any()


def test_the_normal_quantile():
    assert compiled(normal_quantile, UNIFORM) == pytest.approx(special.ndtri(UNIFORM), abs=1e-7)
