"""The short cuts for contact matrices, against the plain ways that they stand in for."""

import numpy as np
import pytest
import sympy
from support import ENGINES, alike

import stochepi as se
from stochepi.algebra import program
from stochepi.algebra.building import add, multiply
from stochepi.model import network


@pytest.mark.parametrize("seed", range(20))
def test_sums_and_products_are_sympys_own(seed):
    random = np.random.default_rng(seed)
    a, b, c = sympy.symbols("a b c")
    pool = [a, b, c, 1 / a, b**2, a**c, a + b, sympy.Integer(3), sympy.Float(0.5)]
    terms = []
    for _ in range(random.integers(1, 5)):
        factors = [sympy.Float(random.normal()), *random.choice(pool, random.integers(0, 4))]
        terms.append(multiply(factors))
        assert terms[-1] == sympy.Mul(*factors)
    assert add(terms) == sympy.Add(*terms)


def test_only_like_terms_are_gathered():
    a, b, c = sympy.symbols("a b c")
    assert add([0.5 * a * b, 0.25 * c, 0.125 * a * b]) == 0.625 * a * b + 0.25 * c
    assert add([0.5 * a * c, 0.25 * b * c]) == 0.5 * a * c + 0.25 * b * c


def many_groups(name):
    contacts = np.random.default_rng(0).uniform(-0.02, 0.1, (26, 26)).clip(0)
    return se.load(name).replace(size=26, I=26).stratify(26, contacts=contacts)


@pytest.mark.parametrize("name", ["sir", "sirs-treatment"])
@pytest.mark.slow
def test_many_groups_give_what_the_plain_way_gives(name, monkeypatch):
    def answers():
        network._network.cache_clear()
        model = many_groups(name)
        system = model._system
        slopes = system.jacobian(system.initial).ravel()
        return [se.r0(model, "start"), se.solve(model, [10]).I_3.item(), *slopes]

    quick = answers()
    monkeypatch.setattr(program, "_LONG_SUM", 99)
    assert quick == pytest.approx(answers(), rel=1e-7)


@pytest.mark.slow
def test_every_engine_runs_many_groups():
    model = many_groups("sir").replace(I_1=50)
    first, *others = (
        se.simulate(model, 8, runs=200, seed=k, engine=engine).cumulative_infections[:, -1]
        for k, engine in enumerate([*ENGINES, "hybrid"])
    )
    assert all(alike(first, other) for other in others)
