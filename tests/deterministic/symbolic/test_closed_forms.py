import numpy as np
import pytest
import sympy
from support import model

import stochepi as se

SEIR = (
    "0 -> S @ mu * N | S + I -> E + I @ beta / N | E -> I @ sigma | I -> R @ gamma | S -> 0 @ mu "
    "| E -> 0 @ mu | I -> 0 @ mu | R -> 0 @ mu | beta = 0.6 | sigma = 0.2 | gamma = 0.2 | mu = "
    "0.05 | N = 100 | S(0) = 50"
)


@pytest.mark.parametrize(
    ("subject", "formula"),
    [
        (se.load("sir-vital"), "beta*Lambda0/(mu*(delta + Gamma + mu))"),
        (se.load("sirs-vital"), "b*beta*K/(d*(gamma + alpha + d))"),
        (se.load("sirs-treatment"), "beta/(alpha*(d + mu + tau))"),
        (se.load("sis-vaccinated"), "(99*c + 100*p)/d"),
        (se.load("power-law"), "beta/(eta + b)"),
        (se.load("power-law").replace(xi=2), "beta/b"),
        (se.load("power-law").replace(alpha=0.5, xi=0.5), "beta/eta"),
        (se.load("power-law", "fig4"), "0"),
        (se.load("host-vector"), "sqrt(a**2*b*c*V/(H*gamma*mu))"),
        (se.load("sir").erlang("I", 5), "beta/gamma"),
        (model(SEIR), "beta*sigma/((sigma + mu)*(gamma + mu))"),
    ],
)
def test_formulas(subject, formula):
    expected = sympy.sympify(formula, {name: sympy.Symbol(name) for name in subject.parameters})
    assert sympy.simplify(se.r0_formula(subject) - expected) == 0


def test_no_formula_is_said_plainly():
    mixed = se.load("seir").stratify(16, contacts=np.random.default_rng(0).random((16, 16)))
    with pytest.raises(se.ModelError, match="No closed form"):
        se.r0_formula(mixed)
