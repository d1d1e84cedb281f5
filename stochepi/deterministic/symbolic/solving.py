"""Solving small algebraic problems in closed form, where sympy alone would take too long."""

from collections.abc import Iterator

import sympy

Solution = dict[sympy.Symbol, sympy.Expr]


def perron_root(matrix: sympy.Matrix) -> sympy.Expr | None:
    """The largest eigenvalue, where the characteristic polynomial is a pure power or quadratic."""
    if matrix.rows == 1:
        return matrix[0, 0]
    _, *rest = map(sympy.factor, matrix.charpoly(sympy.Dummy()).all_coeffs())
    terms = [k for k, coefficient in enumerate(rest, 1) if coefficient != 0]
    if len(terms) == 1:
        return sympy.factor(-rest[terms[0] - 1]) ** sympy.Rational(1, terms[0])
    if terms == [1, 2]:
        return (-rest[0] + sympy.sqrt(sympy.factor(rest[0] ** 2 - 4 * rest[1]))) / 2
    return None


def characteristic_polynomial(matrix: sympy.Matrix, variable: sympy.Symbol) -> sympy.Expr:
    """As a product of factors, each with 1 as its leading coefficient."""
    unknown = sympy.Dummy()
    product = sympy.S.One
    for part in matrix.strongly_connected_components():
        block = unknown * sympy.eye(len(part)) - matrix.extract(part, part)
        for factor in sympy.Mul.make_args(sympy.factor(block.det("berkowitz"))):
            if factor.has(unknown):
                base, power = factor.as_base_exp()
                coefficients = sympy.Poly(base, unknown).all_coeffs()
                monic = [sympy.factor(c / coefficients[0]) for c in reversed(coefficients)]
                product *= sympy.Add(*(c * variable**k for k, c in enumerate(monic))) ** power
    return product


def nonzero_solutions(
    equations: list[sympy.Expr], unknowns: list[sympy.Symbol]
) -> Iterator[Solution]:
    """Solutions with no unknown at 0, by substituting for one unknown at a time.

    Each time it takes the simplest equation, which must be linear or have one unknown left.
    """
    if not unknowns:
        yield {}
        return
    reduced = [e for e in (_essential(equation, unknowns) for equation in equations) if e != 1]
    ways = [
        (sympy.degree(e, x), len(e.free_symbols & set(unknowns)), sympy.count_ops(e), k, i)
        for k, e in enumerate(reduced)
        for i, x in enumerate(unknowns)
        if e.has(x)
    ]
    if not ways:
        return
    degree, involved, _, k, i = min(ways)
    if degree > 1 and involved > 1:
        return
    x = unknowns[i]
    others = unknowns[:i] + unknowns[i + 1 :]
    solvable = [f for f in sympy.Mul.make_args(reduced[k]) if 0 < sympy.degree(f, x) <= 2]
    for root in (root for factor in solvable for root in sympy.roots(factor, x)):
        remaining = [e.xreplace({x: root}) for e in reduced[:k] + reduced[k + 1 :]]
        for solution in nonzero_solutions(remaining, others):
            yield solution | {x: root.xreplace(solution)}


def _essential(equation: sympy.Expr, unknowns: list[sympy.Symbol]) -> sympy.Expr:
    """The factors of its numerator that can be 0 where no unknown is."""
    top = sympy.fraction(sympy.factor(equation))[0]
    factors = [factor.as_base_exp()[0] for factor in sympy.Mul.make_args(top)]
    return sympy.Mul(*(f for f in factors if f.has(*unknowns) and f not in unknowns))
