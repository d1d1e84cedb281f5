"""SBML's mathematics, against Python's."""

import math

import libsbml
import pytest
import sympy

import stochepi as se
from stochepi.algebra.program import evaluate
from stochepi.formats.sbml.mathml import MathReader

X, Y = 0.7, 2.6
NO_FUNCTIONS = libsbml.Model(3, 2)


def value(formula):
    expr = MathReader(NO_FUNCTIONS, sympy.Symbol).read(libsbml.parseL3Formula(formula), "a test")
    return evaluate(expr, {"x": X, "y": Y, "size": 1.0})


@pytest.mark.parametrize("name", ["exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sqrt"])
def test_functions_of_one_number(name):
    assert value(f"{name}(x)") == pytest.approx(getattr(math, name)(X))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x - y / 4", -1.35),
        ("x + 3 * y * (x + 5 + y) + 4", 69.44),
        ("root(3, y)", Y ** (1 / 3)),
        ("log(3, y) + log10(y) + ln(y)", math.log(Y, 3) + math.log10(Y) + math.log(Y)),
        ("cot(x) + 3 * sec(x)", 1 / math.tan(X) + 3 / math.cos(X)),
        ("csc(x)", 1 / math.sin(X)),
        ("10 * floor(y) + ceil(y)", 23),
        ("min(y, x) + 10 * max(x, y, 2) + 100 * min(x) + 1000 * max(x)", 796.7),
        ("factorial(4) + arctan(1)", 24 + math.pi / 4),
        ("piecewise(3, x > 1, 5, y > 1, 7, y > 2, 9)", 5),
        ("piecewise(3, x > 1, 5, y > 3, 9)", 9),
        ("piecewise(3, x > 1, 5, y > 1)", 5),
        ("piecewise(3, x < 1)", 3),
    ],
)
def test_formulas(formula, expected):
    assert value(formula) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("x < y < 3", 1),
        ("x < y < 2", 0),
        ("x < 1 || y > 1", 1),
        ("x > 1 || y < 1", 0),
        ("!(x < 1)", 0),
        ("!(x > 1)", 1),
        ("xor(x < 1, y > 1)", 0),
        ("xor(x < 1, y < 1)", 1),
        ("xor(x < 1, y > 1, y > 2)", 1),
        ("implies(x > 1, y < 1)", 1),
        ("implies(x < 1, y < 1)", 0),
    ],
)
def test_conditions_are_0_or_1(condition, expected):
    assert value(condition) == expected


def test_where_no_piece_applies_there_is_no_value():
    assert math.isnan(value("piecewise(3, x > 1)"))


@pytest.mark.parametrize("formula", ["x / 0", "x + INF", "x - INF", "ln(-3)", "arcsin(3)"])
def test_what_is_no_finite_number_is_refused(formula):
    with pytest.raises(se.ModelError, match="not a finite real number"):
        value(formula)


def test_a_long_sum_is_not_deep_but_a_long_difference_is():
    assert value(" + ".join(["x"] * 300)) == pytest.approx(300 * X)
    assert value(" - ".join(["x"] * 150)) == pytest.approx(-148 * X)
    with pytest.raises(se.ModelError, match="nested too deep"):
        value(" - ".join(["x"] * 300))
