"""Duals, intervals and tables, against calculus and the ranges of simple functions."""

import math

import numpy as np
import pytest

from stochepi.algebra.dual import Dual
from stochepi.algebra.interval import Interval
from stochepi.algebra.latex import name_latex
from stochepi.algebra.number import apply, power, where
from stochepi.algebra.table import Table

KEYS, VALUES = np.array([1.0, 2, 4, 5, 8]), np.array([3.0, 7, 4, 4, 10])
LINES, STEPS = Table("interpolate", KEYS, VALUES), Table("steps", KEYS, VALUES)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: (x - y) * (x + 3 * y) / (x * y + 2),
        lambda x, y: power(x, y) + power(2.5, x) + power(y, -1.5),
        lambda x, y: apply("sin", 2 * x) * apply("cos", 3 * y),
        lambda x, y: apply("log", 3 * x) * apply("sqrt", 5 * y) - apply("exp", x / y),
        lambda x, y: apply("floor", 3 * x) * y + LINES(2 * x * y) + STEPS(2 * x),
        lambda x, y: where(x - y, x * x, 3 * y) + where(y - x, 5 * x, y * y),
    ],
)
def test_slopes_are_those_of_central_differences(function):
    x, y, h = 0.7, 1.9, 1e-6
    found = function(Dual(x, {0: 1.0}), Dual(y, {1: 1.0}))
    by_x, by_y = function(x + h, y) - function(x - h, y), function(x, y + h) - function(x, y - h)
    assert found.value == pytest.approx(function(x, y))
    assert found.slopes == pytest.approx({0: by_x / (2 * h), 1: by_y / (2 * h)}, rel=1e-7)


def test_on_a_switch_the_slope_is_that_of_growing_counts():
    x = Dual(2.0, {0: 1.0})
    assert where((x - 2) / 4, 3 * x, 5 * x).slopes == {0: 3}
    assert where((2 - x) / 4, 3 * x, 5 * x).slopes == {0: 5}


def test_a_power_has_a_slope_of_0_where_its_formula_gives_0_times_infinity():
    with np.errstate(all="ignore"):
        assert power(Dual(0.0, {0: 1.0}), 0.0).slopes == {0: 0}
        assert power(0.0, Dual(2.5, {0: 1.0})).slopes == {0: 0}


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (lambda x: x + Interval(1.0, 5.0), -1, 8),
        (lambda x: x - Interval(1.0, 5.0), -7, 2),
        (lambda x: x * Interval(-5.0, 1.0), -15, 10),
        (lambda x: x * x, 0, 9),
        (lambda x: x / Interval(2.0, 4.0), -1, 1.5),
        (lambda x: x / Interval(-4.0, -2.0), -1.5, 1),
        (lambda x: 1 / x, -math.inf, math.inf),
        (lambda x: power(x, 4.0), 0, 81),
        (lambda x: power(x - 4, 2.0), 1, 36),
        (lambda x: apply("sqrt", x + 1), 0, 2),
        (lambda x: apply("log", x / 10 + 0.5), math.log(0.3), math.log(0.8)),
        (lambda x: apply("exp", x), math.exp(-2), math.exp(3)),
        (lambda x: apply("cos", 2 * x), -1, 1),
        (lambda x: where(x + 2.5, x, 9.0), -2, 3),
        (lambda x: where(x - 3.5, x, 9.0), 9, 9),
        (lambda x: where(x - 2.5, x, 9.0), -2, 9),
        (lambda x: LINES(x / 10 + 2), 6.2, 7),
        (lambda x: LINES(x / 10 + 3), 5.05, 5.8),
        (lambda x: LINES(x + 3), 3, 10),
        (lambda x: LINES(x * 0.6 + 2.7), 3, 10),  # over two keys, the whole table's range
    ],
)
def test_bounds_are_no_wider_than_the_range(function, low, high):
    found = function(Interval(-2.0, 3.0))
    assert (found.low, found.high) == pytest.approx((low, high))


def test_bounds_on_a_sine_shrink_to_its_range():
    found = apply("sin", Interval(0.999, 1.001))
    assert (found.low, found.high) == pytest.approx((math.sin(0.999), math.sin(1.001)), abs=1e-6)


@pytest.mark.parametrize("offset", [0, 5e-9, 1e-8])
def test_bounds_on_a_cosine_hold_its_ends_where_it_is_all_but_flat(offset):
    found = apply("cos", Interval(offset - 1e-7, offset + 1e-7))
    assert found.low <= math.cos(offset + 1e-7) and found.high == 1


def test_a_table_reads_alike_at_one_time_and_at_many():
    times = np.arange(-1, 10, 0.5)
    held = [VALUES[max(np.sum(t >= KEYS) - 1, 0)] for t in times]
    for table, expected in ((LINES, np.interp(times, KEYS, VALUES)), (STEPS, held)):
        np.testing.assert_allclose(table(times), expected)
        np.testing.assert_allclose([table(t) for t in times], expected)
    assert LINES.slope(np.array([0.5, 1, 3, 6, 9])).tolist() == [0, 4, -1.5, 2, 0]
    assert STEPS.changing_keys.tolist() == [2, 4, 8]
    assert LINES.changing_keys.tolist() == KEYS.tolist()


def test_names_in_latex():
    names = ["beta_2", "I3", "Sh", "Xi", "λ", "Ω", "in_all_ways"]
    assert [name_latex(name) for name in names] == [
        *(r"\beta_{2}", "I_{3}", "S_{h}", r"\Xi", r"\lambda", r"\Omega"),
        r"\mathrm{in\_all\_ways}",
    ]
