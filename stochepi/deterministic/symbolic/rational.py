"""The model's equations as exact algebra, for small models with rational rates.

Cleared of their denominators, the equilibrium equations are polynomials. One more, z q = 1, with q
the product of the unknowns and the denominators, rules out the roots where any of those is 0. A
last one defines a weighted sum m of the unknowns. If the roots are isolated and have distinct m,
a lexicographic Gröbner basis is one polynomial in m, and each unknown as a polynomial in m (the
shape lemma; for Gröbner bases see Cox, Little & O'Shea 2015, Ideals, Varieties, and Algorithms,
Springer). Its real roots can be isolated exactly, so none is missed.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from ...algebra.formula import SIZE, TIME, exactly, number, without
from ...base.arrays import Floats
from ...model.conservation import invariants
from ...model.system import System
from ..steady.newton import Face
from .budget import within_budget

SMALL = 6  # species, beyond which exact algebra is seldom quick
_DIGITS = 120  # since the polynomials in m can cancel heavily


def fraction(value: float) -> sympy.Expr:
    return sympy.Rational(f"{value:.15g}")


def numeric_laws(system: System, state: Floats, time: float) -> list[sympy.Expr]:
    """Each channel's rate in amounts, with exact numbers for everything but the species."""
    values = {**system.values, **dict(zip(system.network.variables, state, strict=True))}
    numbers = {
        sympy.Symbol(name): fraction(x)
        for name, x in values.items()
        if name not in system.network.species
    }
    numbers |= {TIME: number(time), SIZE: fraction(system.spec.size)}
    return [exactly(law).xreplace(numbers) for law in system.network.laws]


def balances(change: Floats, laws: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    return [
        sympy.Add(*(int(row[j]) * laws[j] for j in np.flatnonzero(row).tolist())) for row in change
    ]


def is_rational(exprs: Sequence[sympy.Expr], unknowns: Sequence[sympy.Symbol]) -> bool:
    return all(not e.atoms(sympy.Function) and e.is_rational_function(*unknowns) for e in exprs)


def exact_roots(face: Face) -> Floats | None:
    """Every equilibrium on the face, one to a row, or None if that takes too much work to prove."""
    system, network = face.system, face.system.network
    if not face.unknowns:
        return np.empty((1, 0))
    if len(face.unknowns) > SMALL:
        return None
    unknowns = [network.symbols[i] for i in face.unknowns]
    absent = [s for s in network.symbols[: len(face.present)] if s not in unknowns]
    laws = [without(law, absent) for law in numeric_laws(system, face.state, face.time)]
    equations = balances(network.change[face.unknowns], laws)
    for law in invariants(system):
        total = fraction(law @ face.state[: len(law)] / system.spec.size)
        equations.append(balances(law[None, face.unknowns], unknowns)[0] - total)
    if not is_rational(equations, unknowns):
        return None
    roots = within_budget(lambda: _positive_roots(equations, unknowns))
    return None if roots is None else np.array(roots).reshape(-1, len(unknowns)) * system.spec.size


def _positive_roots(
    equations: list[sympy.Expr], unknowns: list[sympy.Symbol]
) -> list[list[float]] | None:
    """A Gröbner basis gives each unknown as a polynomial in one sum of them all."""
    parts = [sympy.fraction(sympy.cancel(equation)) for equation in equations]
    inverse = sympy.Dummy()
    mixture = sympy.Dummy()
    nonzero = sympy.Mul(*unknowns, *{bottom for _, bottom in parts})
    polynomials = [top for top, _ in parts if top != 0]
    polynomials += [
        inverse * nonzero - 1,
        mixture - sum((2 * k + 3) * x for k, x in enumerate(unknowns)),
    ]
    basis = sympy.groebner(polynomials, inverse, *unknowns, mixture, order="grevlex")
    if basis.exprs == [1]:
        return []
    if not basis.is_zero_dimensional:
        return None
    *linear, last = basis.fglm("lex").exprs
    shapes: Mapping[sympy.Symbol, sympy.Expr] = {
        x: x - e / e.coeff(x) for x, e in zip(unknowns, linear[1:], strict=False) if e.coeff(x)
    }
    if (
        len(linear) != len(unknowns) + 1
        or len(shapes) < len(unknowns)
        or any(s.free_symbols - {mixture} for s in shapes.values())
    ):
        return None
    roots = {root.evalf(_DIGITS) for root in sympy.Poly(last, mixture).real_roots()}
    states = [
        [float(shape.xreplace({mixture: root})) for shape in shapes.values()]
        for root in sorted(roots)
    ]
    return [state for state in states if min(state) > 0]
