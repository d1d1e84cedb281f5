import math

import mpmath
import numpy as np
import pytest
from vectors import compiled

from stochepi.algebra.llvm import maths
from stochepi.algebra.number import apply, power

EDGES = [0, -0.0, 1, -1, np.inf, -np.inf, np.nan, 5e-324, 1.7e308, 709.78, 709.79, -745.1, -745.2]


@pytest.mark.parametrize("name", ["log", "exp"])
def test_log_and_exp_over_their_whole_domain(name):
    random = np.random.default_rng(0)
    any_float = random.integers(0, 2**64, 200_000, np.uint64).view(float)
    x = np.concatenate(
        [EDGES, any_float, random.uniform(-750, 712, 200_000), random.uniform(0.5, 2, 200_000)]
    )
    with np.errstate(all="ignore"):
        found, expected = compiled(lambda v: apply(name, v), x), getattr(np, name)(x)
    finite = np.isfinite(expected)
    np.testing.assert_equal(found[~finite], expected[~finite])
    np.testing.assert_array_max_ulp(found[finite], expected[finite], 4)


def test_pow_sin_and_cos():
    random = np.random.default_rng(0)
    x = np.append([0, 0, 0, -2, -2, -2, 1], 10 ** random.uniform(-9, 9, 10_000))
    y = np.append([0, 2, -1, 3, 2, 0.5, 9], random.uniform(-5, 5, 10_000))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(power, x, y), x**y, rtol=1e-13)
    angles = random.uniform(-1, 1, 10_000) * 10 ** random.uniform(-3, 7, 10_000)
    np.testing.assert_allclose(
        compiled(lambda v: apply("sin", v), angles), np.sin(angles), atol=1e-15, rtol=0
    )
    np.testing.assert_allclose(
        compiled(lambda v: apply("cos", v), angles), np.cos(angles), atol=1e-15, rtol=0
    )


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_a_wave_stays_within_1_even_where_its_angle_has_lost_every_digit(name):
    """Or a rate such as 1 + sin(t) could turn negative."""
    angles = 10 ** np.random.default_rng(0).uniform(15, 18, 400)
    found = compiled(lambda v: apply(name, v), angles)
    assert (found.min(), found.max()) == (-1, 1)


@pytest.mark.parametrize(
    ("constant", "exact", "bits"),
    [(math.log(2), lambda: mpmath.log(2), 32), (math.pi / 2, lambda: mpmath.pi / 2, 26)],
)
def test_a_split_constant_has_a_short_part_and_more_digits_than_a_float(constant, exact, bits):
    with mpmath.workdps(50):
        high, low = maths._split(constant, float(exact() - constant), bits)
        assert abs(exact() - high - low) < 2.0 ** -(bits + 52)
    assert (high * 2**bits).is_integer() and 0 < low < 2.0**-bits


@pytest.mark.parametrize(
    ("series", "function", "span"),
    [
        (maths._LOG_SERIES, lambda z: 2 * mpmath.atanh(z**0.5) / z**0.5, (0, 0.0295)),
        (maths._EXP_SERIES, lambda r: mpmath.expm1(r) / r, (-0.347, 0.347)),
    ],
)
def test_the_series_interpolate_at_chebyshev_nodes(series, function, span):
    count = len(series)
    with mpmath.workdps(80):
        low, high = map(mpmath.mpf, span)
        angles = [mpmath.pi * (k + 0.5) / count for k in range(count)]
        nodes = [(low + high + (high - low) * mpmath.cos(angle)) / 2 + 1e-60 for angle in angles]
        powers = mpmath.matrix([[x**n for n in range(count)] for x in nodes])
        fitted = mpmath.lu_solve(powers, [function(x) for x in nodes])
    assert series == [float(c) for c in fitted]
