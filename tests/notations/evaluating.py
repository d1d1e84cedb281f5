"""The equations that a source is read as, at one point. This is far quicker than solving them."""

import textwrap

import sympy

from stochepi.algebra.formula import Abs, Initial, Max, Min
from stochepi.notations.recognise import other_notation
from stochepi.transform.given import from_function, from_notation

PLAIN = {Abs: abs, Min: min, Max: max}


def equations(source, parameters=None, initial=None):
    if callable(source):
        return from_function(source, parameters or {}, initial or {})
    text = textwrap.dedent(source)
    return from_notation(text, other_notation(text), parameters or {}, initial or {})


def _at_the_start(spec, expr, t):
    known = {name: formula.expr for name, formula in spec.definitions}
    known |= {name: known.get(Initial(name), sympy.S.Zero) for name in spec.species}
    known |= {"t": sympy.Float(t), "size": sympy.S.One}
    while expr.free_symbols:
        expr = expr.xreplace({symbol: known[symbol.name] for symbol in expr.free_symbols})
    return float(expr.replace(lambda x: x.func in PLAIN, lambda x: PLAIN[x.func](*x.args)))


def rates(spec, t=0):
    """Of each species, in the first state."""
    drifts = zip(spec.species, spec.channels, strict=True)
    return {name: _at_the_start(spec, channel.rate.expr, t) for name, channel in drifts}


def starts(spec):
    return {name: _at_the_start(spec, sympy.Symbol(name), 0) for name in spec.species}
