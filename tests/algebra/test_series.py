import math

import numpy as np
import pytest

from stochepi.algebra.number import apply, power, where
from stochepi.algebra.series import Series
from stochepi.algebra.table import Table

EPS = Series([(1.0, 1.0)])
S, C, E = math.sin(2), math.cos(2), math.exp(2)
FACTORIALS = np.array([1, 1, 2, 6, 24])


@pytest.mark.parametrize(
    ("function", "first_order", "coefficients"),
    [
        (lambda x: 3 / (2 - x), 0, 1.5 / 2.0 ** np.arange(5)),
        (lambda x: power(x, 1.5) / (1 + x), 1.5, [1, -1, 1, -1, 1]),
        (lambda x: apply("sqrt", 4 * x + 4 * x * x), 0.5, [2, 1, -1 / 4, 1 / 8, -5 / 64]),
        (lambda x: apply("log", 2 + x), 0, [math.log(2), 1 / 2, -1 / 8, 1 / 24, -1 / 64]),
        (lambda x: apply("exp", 2 + x), 0, E / FACTORIALS),
        (lambda x: apply("sin", 2 + x), 0, [S, C, -S, -C, S] / FACTORIALS),
        (lambda x: apply("cos", 2 + x), 0, [C, -S, -C, S, C] / FACTORIALS),
        (lambda x: 1 - apply("exp", -3 * x), 1, [3, -9 / 2, 27 / 6, -81 / 24]),
        (lambda x: power(3.0, x), 0, math.log(3) ** np.arange(5) / FACTORIALS),
        (lambda x: power(1 + x, 1 + x), 0, [1, 1, 1, 1 / 2, 1 / 3]),
    ],
)
def test_the_terms_are_taylors(function, first_order, coefficients):
    expected = [(first_order + k, c) for k, c in enumerate(coefficients)]
    np.testing.assert_allclose(function(EPS).terms, expected, rtol=1e-13)


def test_what_cancels_to_rounding_is_no_term():
    assert (EPS * 0.1 + EPS * 0.2 - EPS * 0.3).leading == (math.inf, 0)
    assert (power(EPS, 0.1) * power(EPS, 0.2) - power(EPS, 0.3)).terms == []
    assert Series([(0, 0.1), (0, 0.2), (0, -0.3), (0, 1e-20)]).terms == []
    assert power(EPS - EPS, 2.0).terms == []


def test_at_a_pole_only_a_decay_has_a_limit():
    assert apply("exp", -0.5 / EPS).terms == []
    for series in (apply("exp", 0.5 / EPS), apply("sin", -1 / EPS), apply("log", EPS)):
        assert math.isnan(series.leading[1])


def test_a_switch_is_taken_on_the_side_from_which_it_is_approached():
    assert apply("floor", 3 + EPS / 2).terms == [(0, 3)]
    assert apply("floor", 3 - EPS / 2).terms == [(0, 2)]
    assert apply("floor", -EPS).terms == [(0, -1)]
    assert [where(x, "a", "b") for x in (EPS / 2, -EPS, EPS - EPS)] == ["a", "b", "b"]


@pytest.mark.parametrize(
    ("argument", "terms"),
    [
        (2 * EPS, [(0, 7), (1, 4)]),
        (2 + EPS, [(0, 11), (1, -3)]),
        (2 - EPS, [(0, 11), (1, -2)]),
        (0.5 / EPS, [(0, 2)]),
        (-0.5 / EPS, [(0, 5)]),
    ],
)
def test_a_table_is_read_as_a_straight_line_beside_the_limit(argument, terms):
    table = Table("interpolate", np.array([-1.0, 2, 5]), np.array([5.0, 11, 2]))
    np.testing.assert_allclose(table(argument).terms, terms)


def test_a_table_that_bends_at_0_is_read_on_the_side_of_approach():
    table = Table("interpolate", np.array([-1.0, 0, 0.5]), np.array([5.0, 7, 2]))
    assert (table(EPS).terms, table(-EPS).terms) == ([(0, 7), (1, -10)], [(0, 7), (1, -2)])
