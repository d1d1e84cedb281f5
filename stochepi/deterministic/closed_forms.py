"""Formulas for R0 and for equilibria. Each is checked against its numerical twin."""

import functools
import math
from collections.abc import Iterator

import numpy as np
import sympy

from ..model.conservation import invariants
from ..model.errors import ModelError, warn
from ..model.formula import (
    SIZE,
    TIME,
    Abs,
    Max,
    Min,
    Where,
    exactly,
    start_symbol,
    with_piecewise,
    without,
)
from ..model.model import Model, system_of
from ..model.network import Floats, Mask
from ..model.program import evaluate
from ..model.system import System
from .algebra import SMALL, balances, fraction, is_rational
from .deadline import within
from .disease_free import returned_cases
from .equilibria import reduction
from .faces import tallies
from .ode.timeline import period
from .reproduction import Invasion, Reproduction, split_changes

Solution = dict[sympy.Symbol, sympy.Expr]
EIGENVALUE = sympy.Symbol("λ")


class Symbolic:
    """The model per unit size, in terms of the parameters that are given as numbers."""

    def __init__(self, system: System) -> None:
        self.system, network = system, system.network
        self.species = network.symbols[: len(network.species)]
        definitions = dict(system.spec.definitions)
        derived: Solution = {start_symbol(name): sympy.S.Zero for name in network.species}
        for name in system.roles.constants:
            if name.endswith("(0)") or (definitions[name].names and name not in network.switched):
                derived[sympy.Symbol(name)] = exactly(definitions[name].expr).xreplace(derived)
        self.initial = [derived[start_symbol(name)] for name in network.species]
        laws = [
            exactly(law).xreplace(derived).xreplace({TIME: sympy.S.Zero}) for law in network.laws
        ]
        # What a power law does near 0 depends on its exponent, so exponents take their values.
        powers = {p for law in laws for p in law.atoms(sympy.Pow) if p.base.has(*self.species)}
        exponents = {
            s: fraction(system.values[s.name])
            for p in powers
            for s in p.exp.free_symbols
            if s.name in system.values
        }
        self.laws = [law.xreplace(exponents) for law in laws]

    def value(self, expr: sympy.Expr, state: Floats | None = None) -> float:
        amounts = (
            {}
            if state is None
            else dict(zip(self.system.network.species, state / self.system.spec.size, strict=False))
        )
        try:
            return evaluate(expr, {**self.system.values, **amounts})
        except (ModelError, KeyError):
            return math.nan

    def _near(self, state: Floats) -> list[sympy.Expr]:
        """The laws on the side of each switch that the state, or just inside it, is on."""
        inside = np.where(state == 0, 1e-12 * np.abs(state).max(), state)

        def branch(node: sympy.Expr) -> sympy.Expr:
            values = [self.value(part, inside) for part in node.args]
            if node.func in (Min, Max):
                return node.args[int((np.argmin if node.func == Min else np.argmax)(values))]
            return (
                node.args[0] * int(np.sign(values[0]))
                if node.func == Abs
                else node.args[1 if values[0] > 0 else 2]
            )

        return [
            law.replace(lambda node: node.func in (Where, Min, Max, Abs), branch)
            for law in self.laws
        ]

    def equilibrium(self, state: Floats) -> Solution | None:
        """The formula for the equilibrium at this state."""
        network, count = self.system.network, len(self.species)
        present = [i for i in range(count) if state[i] > 0 and not tallies(network)[i]]
        unknowns = [self.species[i] for i in present]
        absent = dict.fromkeys((s for s in self.species if s not in unknowns), sympy.S.Zero)
        equations = balances(
            network.change[present], [without(law, absent) for law in self._near(state)]
        )
        moved = [
            x.xreplace(absent) - first for x, first in zip(self.species, self.initial, strict=True)
        ]
        equations += balances(invariants(self.system), moved)
        if not is_rational(equations, unknowns):
            return None
        for solution in _solutions(equations, unknowns):
            values = [self.value(solution[x]) * self.system.spec.size for x in unknowns]
            if np.allclose(values, state[present], rtol=1e-6, atol=0):
                return absent | {x: sympy.factor(expr) for x, expr in solution.items()}
        return None

    def characteristic(self, state: Floats, solution: Solution) -> sympy.Expr:
        free, link = reduction(self.system, state)
        rates = sympy.Matrix(balances(self.system.network.change[free], self._near(state)))
        link = sympy.Matrix(link[: len(self.species)]).applyfunc(sympy.nsimplify)
        jacobian = (rates.jacobian(self.species) * link).xreplace(solution).applyfunc(sympy.factor)
        unknown = sympy.Dummy()
        blocks = (jacobian.extract(part, part) for part in jacobian.strongly_connected_components())
        factors = (
            f
            for block in blocks
            for f in sympy.Mul.make_args(
                sympy.factor((unknown * sympy.eye(block.rows) - block).det("berkowitz"))
            )
        )
        product = sympy.S.One
        for base, power in (factor.as_base_exp() for factor in factors if factor.has(unknown)):
            coefficients = sympy.Poly(base, unknown).all_coeffs()
            product *= (
                sympy.Add(
                    *(
                        sympy.factor(c / coefficients[0]) * EIGENVALUE**k
                        for k, c in enumerate(coefficients[::-1])
                    )
                )
                ** power
            )
        return product

    def next_generation(self, found: Reproduction) -> tuple[sympy.Matrix, sympy.Matrix] | None:
        """F and V at the state where R0 is taken. For a power law, their leading terms."""
        infection = self.system.infection
        point = dict(zip(self.species, self.initial, strict=True))
        for i, cases in returned_cases(self.system, self.initial, shared=found.settled):
            point[self.species[i]] += cases
        infected = [self.species[i] for i in infection.infected]
        point |= dict.fromkeys(infected, sympy.S.Zero)
        if found.settled:
            counts = [self.value(x) * self.system.spec.size for x in point.values()]
            moved = not np.allclose(found.state[: len(counts)], counts, rtol=1e-9, atol=0)
            solution = self.equilibrium(found.state)
            if moved and not solution:
                return None
            point = solution or point
        invasion = Invasion.at(self.system, found.state, 0.0)
        order = fraction(min(invasion.orders.min(), 1.0))
        small = sympy.Dummy(positive=True)

        def coefficient(law: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
            if order == 1:
                return law.diff(x).xreplace(point) if law.has(x) else sympy.S.Zero
            return sympy.limit(law.xreplace(point | {x: small}) / small**order, small, 0)

        touches: Mask = self.system.network.change[infection.infected].any(axis=0)
        slopes = sympy.Matrix(
            [
                [coefficient(law, x) if used else 0 for x in infected]
                for law, used in zip(self._near(found.state), touches, strict=True)
            ]
        )
        births, transitions = (
            sympy.Matrix(m).applyfunc(sympy.nsimplify) for m in split_changes(self.system)
        )
        return (births * slopes).applyfunc(sympy.factor), (-transitions * slopes).applyfunc(
            sympy.factor
        )

    def r0(self, found: Reproduction) -> sympy.Expr | None:
        invasion = Invasion.at(self.system, found.state, 0.0)
        if math.isinf(found.r0) or (
            found.r0 == 0 and not np.isin(invasion.orders, (1, math.inf)).all()
        ):
            return sympy.oo if found.r0 else sympy.S.Zero
        matrices = self.next_generation(found)
        if matrices is None:
            return None
        new, leaving = matrices
        live = [i for i in range(new.rows) if leaving[i, i] != 0]
        new, leaving = new.extract(live, live), leaving.extract(live, live)
        fed = [i for i in range(new.rows) if any(new.row(i))]
        generation = (new[fed, :] * leaving.LUsolve(sympy.eye(new.rows)[:, fed])).applyfunc(
            sympy.factor
        )
        roots = [
            _perron_root(generation.extract(part, part))
            for part in generation.strongly_connected_components()
        ]
        roots = [root for root in roots if root != 0] or [sympy.S.Zero]
        if None in roots:
            return None
        formula = Max(*roots) if len(roots) > 1 else roots[0]
        return (
            with_piecewise(formula)
            if math.isclose(self.value(formula), found.r0, rel_tol=1e-7)
            else None
        )


def _perron_root(matrix: sympy.Matrix) -> sympy.Expr | None:
    if matrix.rows == 1:
        return matrix[0, 0]
    _, *rest = map(sympy.factor, matrix.charpoly(sympy.Dummy()).all_coeffs())
    terms = [k for k, coefficient in enumerate(rest, 1) if coefficient != 0]
    if len(terms) == 1:
        return sympy.factor(-rest[terms[0] - 1]) ** sympy.Rational(1, terms[0])
    return (
        (-rest[0] + sympy.sqrt(sympy.factor(rest[0] ** 2 - 4 * rest[1]))) / 2
        if terms == [1, 2]
        else None
    )


def _solutions(equations: list[sympy.Expr], unknowns: list[sympy.Symbol]) -> Iterator[Solution]:
    """Solutions with no unknown at 0, by substituting for one unknown at a time."""
    if not unknowns:
        yield {}
        return
    choices = []
    for equation in equations:
        top = sympy.fraction(sympy.factor(equation))[0]
        factors = [f.as_base_exp()[0] for f in sympy.Mul.make_args(top)]
        if factors := [f for f in factors if f.has(*unknowns) and f not in unknowns]:
            choices.append(sympy.Mul(*factors))
    ways = [
        (sympy.degree(e, x), len(e.free_symbols & set(unknowns)), sympy.count_ops(e), k, i)
        for k, e in enumerate(choices)
        for i, x in enumerate(unknowns)
        if e.has(x)
    ]
    if not ways:
        return
    degree, involved, _, k, i = min(ways)
    x, others = unknowns[i], unknowns[:i] + unknowns[i + 1 :]
    for factor in sympy.Mul.make_args(choices[k]) if degree == 1 or involved == 1 else ():
        for root in sympy.roots(factor, x) if 0 < sympy.degree(factor, x) <= 2 else ():
            remaining = [e.xreplace({x: root}) for e in choices[:k] + choices[k + 1 :]]
            for solution in _solutions(remaining, others):
                yield solution | {x: root.xreplace(solution)}


def formula_for_r0(system: System, found: Reproduction, seconds: float) -> sympy.Expr | None:
    fed = split_changes(system)[0].any(axis=1).sum()
    if period(system) or fed > 2 * SMALL:
        return None
    return within(seconds, lambda: Symbolic(system).r0(found))


def formula_for_equilibrium(
    system: System, state: Floats, seconds: float
) -> tuple[dict[str, sympy.Expr], sympy.Expr | None] | None:
    """The counts, and the characteristic polynomial, as far as they come in time."""
    if len(system.network.species) > SMALL:
        return None
    symbolic = Symbolic(system)
    solution = within(seconds, functools.partial(symbolic.equilibrium, state))
    if solution is None:
        return None
    size = SIZE if system.spec.size != 1 else 1
    counts = {
        x.name: size * solution[x]
        for x, tally in zip(symbolic.species, tallies(system.network), strict=True)
        if not tally
    }
    short = sum(map(sympy.count_ops, solution.values())) < 80 and len(solution) <= 4
    polynomial = (
        within(seconds, lambda: symbolic.characteristic(state, solution)) if short else None
    )
    return counts, None if polynomial is None or polynomial.has(
        sympy.nan, sympy.zoo
    ) else polynomial


def r0_formula(model: Model) -> sympy.Expr:
    """R0 as a sympy expression in the model's parameters.

    Derived parameters are written out. The exponents of power laws, and the side of any switch,
    are taken at their present values.

    Raises
    ------
    ModelError
        If there is no closed form, or none comes within five seconds.

    Examples
    --------
    >>> se.r0_formula(se.load("sir-vital"))
    Lambda0*beta/(mu*(Gamma + delta + mu))
    """
    system = system_of(model)
    found = Reproduction.of(system)
    formula = formula_for_r0(system, found, 5.0)
    if formula is None:
        raise ModelError(
            "No closed form for R0 was found: the rates are periodic, or the algebra is too "
            f"long. se.r0 gives its value, {found.r0:.6g}."
        )
    if found.frozen:
        warn(found.frozen)
    return formula
