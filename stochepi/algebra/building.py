"""Sums and products equal to sympy's own, but built without its search of each new decimal.

That search takes half a millisecond, and a contact matrix has thousands of decimals.
"""

import functools

import sympy


def _is_plain(factor: sympy.Expr) -> bool:
    return bool(factor.is_Symbol or (factor.is_Pow and factor.base.is_Symbol))


def multiply(factors: list[sympy.Expr]) -> sympy.Expr:
    first, *others = factors
    if first.is_Float and float(first) and all(map(_is_plain, others)):
        rest = sympy.Mul(*others)
        if rest != 1:
            return sympy.Mul(first, *sympy.Mul.make_args(rest), evaluate=False)
    return sympy.Mul(*factors)


def add(terms: list[sympy.Expr]) -> sympy.Expr:
    are_products = all(term.is_Mul and term.args[0].is_Float for term in terms)
    if are_products and len({term.args[1:] for term in terms}) == len(terms):  # none to gather
        in_order = sorted(terms, key=functools.cmp_to_key(sympy.Basic.compare))
        return sympy.Add(*in_order, evaluate=False)
    return sympy.Add(*terms)
