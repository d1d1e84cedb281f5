"""Expressions spelt out for another language."""

import pytest
import sympy

from stochepi.algebra.code import Code

x, y = sympy.symbols("x y")


@pytest.mark.parametrize(
    ("number", "text"), [(3, "3.0"), (0.25, "0.25"), (0, "0.0"), (-0.25, "(-0.25)")]
)
def test_only_a_negative_number_is_bracketed(number, text):
    assert Code.of(number) == text


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (0.25 * x / y, "((0.25 * X) / Y)"),
        (sympy.exp(x) ** y, "pow(exp(X), Y)"),
        (x - 2.5, "((-2.5) + X)"),
    ],
)
def test_decimals_are_written_in_place_and_every_operation_is_bracketed(expr, text):
    assert Code.spell(expr, {"x": "X", "y": "Y"}) == text
