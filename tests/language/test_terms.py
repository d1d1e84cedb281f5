"""The terms of an expression as they were written."""

import pytest

from stochepi.language.grammar import formula
from stochepi.language.terms import summed, written_terms


@pytest.mark.parametrize(
    ("text", "signs", "terms"),
    [
        ("0.5*I - 0.25*I", [1, -1], ["0.5*I", "-0.25*I"]),
        ("-(a - b) + (+c)", [-1, 1, 1], ["-a", "b", "c"]),
        ("-a * -b / c - 3 / -d", [1, 1], ["a*b/c", "3/d"]),
        ("a / (b - c) - k * (N - S) * (1 + d)", [1, -1], ["a/(b - c)", "-1*k*(N - S)*(1 + d)"]),
        ("0.5 + (-2)^3 - cos(pi)", [1, -1, 1], ["0.5", "-8", "1"]),
    ],
)
def test_each_term_keeps_its_place_and_its_sign(text, signs, terms):
    found = written_terms(formula(text), None)
    assert [term.sign for term in found] == signs
    assert [term.expr for term in found] == [formula(term).expr for term in terms]
    assert (summed(found) - formula(text).expr).expand() == 0


def test_a_bracket_in_a_product_keeps_its_own_terms():
    (term,) = written_terms(formula("0.01 * (N - S) * I"), None)
    assert term.factors == (formula("0.01").expr, formula("I").expr)
    assert [[str(x.expr) for x in bracket] for bracket in term.brackets] == [["N", "-S"]]
