"""Compiled expressions, against the same arithmetic in numpy."""

import math

import numpy as np
import pytest
import sympy

from stochepi.algebra.dual import Dual
from stochepi.algebra.interval import Interval
from stochepi.algebra.program import Program, evaluate
from stochepi.algebra.table import tabled

x, k = sympy.symbols("x k")
MANY = sympy.symbols("y:25")
WEIGHTS = np.random.default_rng(0).uniform(0.1, 0.9, (3, 25))


def long_sums():
    return Program([sympy.Add(*(row * MANY)) for row in WEIGHTS], MANY)


@pytest.mark.parametrize("exponent", [2, 3, 4])
def test_a_small_power_has_the_digits_of_its_products(exponent):
    values = np.linspace(-3.1, 2.9, 200)
    square = values * values
    (found,) = Program([x**exponent], [x]).run([values], ())
    assert found.tolist() == {2: square, 3: square * values, 4: square * square}[exponent].tolist()


def test_a_quotient_of_parameters_is_rounded_once():
    assert evaluate(x / k, {"x": 49, "k": 49}) == 1  # though 49 * (1 / 49) is less


def test_a_constant_divisor_is_inverted_beforehand():
    program = Program([x / k], [x])
    assert program.constants({"k": 8}) == (0.125,)
    assert program.run([6.0], [0.125]) == [0.75]


def test_each_of_several_tables_is_read():
    keys = np.array([0.0, 4])
    tables = [tabled("interpolate", keys, np.array([3.0, last])) for last in (7, 11, 23)]
    assert Program([table(x) for table in tables], [x]).run([1.0], ()) == [4, 5, 8]


@pytest.mark.parametrize("shape", [(25,), (25, 4), (25, 3, 4)])
def test_long_sums_are_a_product_with_their_matrix(shape):
    values = np.random.default_rng(1).uniform(1, 9, shape)
    np.testing.assert_allclose(long_sums().run(list(values), ()), np.tensordot(WEIGHTS, values, 1))


def test_a_long_sum_may_mix_floats_with_arrays():
    first, others = np.array([3.0, 5, 8]), np.arange(4.0, 28)
    expected = WEIGHTS[:, :1] * first + WEIGHTS[:, 1:] @ others[:, None]
    np.testing.assert_allclose(long_sums().run([first, *others], ()), expected)


def test_a_long_sum_may_mix_floats_with_other_numbers():
    values = np.arange(3.0, 28)
    mixed = [Dual(value, {i: 1.0}) if i % 7 == 2 else value for i, value in enumerate(values)]
    for found, row in zip(long_sums().run(mixed, ()), WEIGHTS, strict=True):
        assert found.value == pytest.approx(row @ values)
        assert found.slopes == pytest.approx({i: row[i] for i in (2, 9, 16, 23)})


def test_long_sums_take_few_lines_but_count_for_each_product_and_addition():
    program = long_sums()
    assert program.line_count < 10
    assert program.operation_count == pytest.approx(2 * WEIGHTS.size, abs=10)


def test_bounds_may_have_ends_of_another_kind_of_number():
    (found,) = Program([x * k], [x, k]).run([Dual(3.0, {0: 1.0}), Interval(-2.0, math.e)], ())
    assert (found.low.value, found.high.value) == pytest.approx((-6, 3 * math.e))
    assert found.low.slopes == {0: -2}
