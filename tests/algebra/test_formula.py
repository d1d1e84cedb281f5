"""Expressions: how they fold, branch, split into terms, and print."""

import math

import numpy as np
import pytest
import sympy

from stochepi.algebra import formula
from stochepi.algebra.formula import Abs, Floor, Max, Min, Mod, Where, choose, compared
from stochepi.algebra.latex import latex
from stochepi.algebra.table import tabled

a, b, c, x, y = sympy.symbols("a b c x y")


@pytest.mark.parametrize(
    ("function", "arguments", "value"),
    [
        (Where, (0.25, a, b), a),
        (Where, (0, a, b), b),
        (Where, (-3, a, b), b),
        (Where, (x, a, a), a),
        (Floor, (-2.5,), -3),
        (Mod, (17, 5), 2),
        (Mod, (-17, 5), 3),
    ],
)
def test_a_function_of_numbers_is_worked_out(function, arguments, value):
    assert function(*arguments) == value


@pytest.mark.parametrize("argument", [sympy.oo, sympy.nan, sympy.pi - 3])
def test_what_is_no_plain_number_is_left_to_the_program(argument):
    assert Where(argument, a, b).args == (argument, a, b)
    assert Floor(argument).args == (argument,)


@pytest.mark.parametrize(
    ("condition", "chosen", "text"),
    [
        (compared(x, ">", y + 3), Where(x - y - 3, a, b), "x > y + 3"),
        (compared(x / 2, "<", y), Where(y - x / 2, a, b), "y > x/2"),
        (compared(x / 2, "<=", 3 * y), Where(x / 2 - 3 * y, b, a), "x/2 <= 3*y"),
        (compared(x, "==", 3), Where(Abs(x - 3), b, a), "abs(x - 3) <= 0"),
        (Where(x, y, 0), Where(Where(x, y, 0), a, b), "where(x > 0, y, 0) > 0"),
    ],
)
def test_a_comparison_is_one_switch_and_prints_with_its_two_sides(condition, chosen, text):
    assert choose(condition, a, b) == chosen
    assert formula.condition_text(condition) == text


@pytest.mark.parametrize(("at", "value"), [(3.5, 7), (3, 5), (-2, 5)])
def test_a_switch_in_sympys_own_functions_takes_the_same_side(at, value):
    assert formula.with_piecewise(Where(x - 3, 7, 5)).subs(x, at) == value


def test_the_other_functions_become_sympys_own():
    found = formula.with_piecewise(Floor(x) + Mod(y, 5) + Abs(a) * Min(b, 3) / Max(c, 4))
    assert found.subs({x: 2.5, y: 13, a: -8, b: 9, c: 1}) == 2 + 3 + 8 * 3 // 4


@pytest.mark.parametrize("exponent", [sympy.Integer(100), sympy.Integer(-100), sympy.S(1) / 100])
def test_a_coefficient_is_not_raised_exactly_to_an_unwieldy_power(exponent):
    coefficient, _ = formula.raised(3 * x, exponent).as_coeff_Mul()
    assert coefficient.is_Float and float(coefficient) == pytest.approx(math.pow(3, exponent))
    assert formula.raised(3 * x, sympy.Integer(4)) == 81 * x**4


@pytest.mark.parametrize(
    ("value", "text"), [(12.0, "12"), (-1e15, "-1000000000000000"), (1e23, "1e+23"), (0.1, "0.1")]
)
def test_a_number_is_written_whole_only_while_a_float_holds_every_digit(value, text):
    assert formula.Formula.of(value).text == text


@pytest.mark.parametrize(
    ("expr", "left"), [(a * x**b + y, y), (a * x / (x + y), 0), (a * y / (x + y), a)]
)
def test_an_absent_species_takes_its_terms_with_it(expr, left):
    assert formula.without(expr, [x]) == left


@pytest.mark.parametrize(
    ("expr", "terms"),
    [
        (a * x * (1 - x / b), {a * x, -a * x**2 / b}),
        (a * (x - 3) * (y - 5), {a * x * y, -5 * a * x, -3 * a * y, 15 * a}),
        (a * x * (b - c), {a * x * (b - c)}),  # only parameters are subtracted
        (a * (x / 2 + y) - b, {a * (x / 2 + y), -b}),
        (a * (x + b * (c - y)), {a * x, a * b * c, -a * b * y}),
    ],
)
def test_only_brackets_that_hide_a_subtraction_of_counts_are_opened(expr, terms):
    assert set(formula.signed_terms(expr, [x, y])) == terms


def test_a_power_of_a_switch_a_floor_or_a_table_keeps_its_exponent_in_latex():
    assert latex(Floor(x) ** 3) == r"\left\lfloor{x}\right\rfloor^{3}"
    assert latex(Where(x, a, b) ** 3).endswith(r"\end{cases}}^{3}")
    table = tabled("steps", np.array([0.0, 4]), np.array([5.0, 7]))
    assert latex(table(x) ** 3) == r"{\operatorname{steps}\left(x\right)}^{3}"
