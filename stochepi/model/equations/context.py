"""What the names in a set of equations are, and what values they take."""

import math

import numpy as np
import sympy

from ...algebra.formula import TIME, without
from ...algebra.program import Evaluator
from ...base.arrays import Floats
from ...language.roles import Roles, written_out
from ...language.spec import Spec

_PROBES = 64
_TIMES = (1e-2, 1e4)  # the range of the probes
_ROUNDING = 1e-12
SPECK = 1e-40  # stands for a parameter of 0, so that 2 k is more than k at any value
_DECADES = 6  # either way from the largest initial value, over which signs are looked at


def scattered(first: dict[str, float]) -> dict[str, Floats]:
    """Amounts of some species, far and wide about their first ones."""
    decades = np.random.default_rng(0).uniform(-_DECADES, _DECADES, (len(first), _PROBES))
    scale = max(first.values(), default=0.0) or 1.0
    return dict(zip(sorted(first), scale * 10.0**decades, strict=True))


def monomials(expr: sympy.Expr) -> dict[sympy.Expr, float]:
    """An expression multiplied out: the number that goes with each product of names."""
    terms = sympy.expand(expr).as_coefficients_dict()
    return {names: float(factor) for names, factor in terms.items() if factor}


class Context:
    """A coefficient may change during a run, so its values are taken at several *probes*.

    These are times, with settings of the parameters that events change.
    """

    def __init__(self, spec: Spec, roles: Roles, constants: dict[str, float]) -> None:
        self.spec = spec
        self._constants = constants
        self.species = [sympy.Symbol(name) for name in spec.species]
        self._quantities = written_out(spec, roles)
        following = [q for q, expr in self._quantities.items() if expr.has(*self.species)]
        self._moving = {*self.species, *following}
        self._derived: dict[sympy.Symbol, sympy.Expr] = {}
        for name in roles.constants:
            formula = spec.named_values.get(name)
            if formula and formula.names and name not in roles.switched:
                self._derived[sympy.Symbol(name)] = formula.expr.xreplace(self._derived)

        random = np.random.default_rng(0)
        probes = {name: np.full(_PROBES, value or SPECK) for name, value in constants.items()}
        probes["t"] = np.append(0.0, np.geomspace(*_TIMES, _PROBES - 1))
        for name in roles.switched:
            probes[name][1:] = (constants[name] or 1.0) * random.random(_PROBES - 1)
        self._probes = probes
        first = [constants[f"{name}(0)"] for name in spec.species]
        self._first = {
            x.name: np.full(_PROBES, n) for x, n in zip(self.species, first, strict=True)
        }
        self._anywhere = scattered(dict(zip(spec.species, first, strict=True)))

    def expand(self, expr: sympy.Expr) -> sympy.Expr:
        return expr.xreplace(self._quantities)

    def in_given_names(self, expr: sympy.Expr) -> sympy.Expr:
        """With quantities and derived parameters written out."""
        return self.expand(expr).xreplace(self._derived)

    def is_same(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        """Whether two formulas are equal for all values of their names, but for rounding."""
        (a, b), (c, d) = (self.in_given_names(x).as_numer_denom() for x in (first, second))
        left, right = monomials(a * d), monomials(c * b)
        slack = _ROUNDING * max(map(abs, [*left.values(), *right.values()]), default=0.0)
        return all(
            math.isclose(left.get(names, 0.0), right.get(names, 0.0), rel_tol=0, abs_tol=slack)
            for names in left | right
        )

    def follows_species(self, expr: sympy.Expr) -> bool:
        return not self._moving.isdisjoint(expr.free_symbols)

    def is_total(self, expr: sympy.Expr) -> bool:
        """Whether it is a plain sum of species, such as N."""
        return set(sympy.Add.make_args(self.expand(expr))) <= set(self.species)

    def needs(self, expr: sympy.Expr, species: sympy.Symbol) -> bool:
        return bool(without(self.expand(expr), [species]) == 0)

    def values(self, expr: sympy.Expr, amounts: dict[str, Floats] | None = None) -> Floats:
        """At each probe, and by default with the species as they start."""
        if expr.is_number:
            return np.full(_PROBES, float(expr))
        results = Evaluator([self.expand(expr)])({**self._probes, **(amounts or self._first)})
        return np.broadcast_to(results[0], _PROBES)

    def anywhere(self, exprs: list[sympy.Expr], whatever_the_values: bool) -> Floats:
        """(expression, probe), at random states and times, leaving out any that is not finite."""
        random = np.random.default_rng(0)
        count = 2 * len(self.species) + _PROBES
        largest = max(float(first[0]) for first in self._first.values())
        scales = np.geomspace(0.1, 10 * max(largest, 1.0), count)
        probes = {x.name: random.uniform(0.1, 1, count) * scales for x in self.species}
        probes["t"] = random.permutation(np.geomspace(*_TIMES, count))
        for name, value in self._constants.items():
            is_free = whatever_the_values or np.ptp(self._probes[name]) > 0
            probes[name] = random.uniform(0.1, 0.9, count) if is_free else np.full(count, value)
        results = Evaluator([self.in_given_names(expr) for expr in exprs])(probes)
        values = np.array([np.broadcast_to(result, count) for result in results]).reshape(-1, count)
        return values[:, np.isfinite(values).all(axis=0)]

    def may_be_negative(self, expr: sympy.Expr) -> bool:
        """At some state and time, of those that are tried."""
        if not self.follows_species(expr) and not self.expand(expr).has(TIME):
            return False
        return bool((self.values(expr, self._anywhere) < 0).any() or (self.values(expr) < 0).any())
