"""Formulas for R0 and for equilibria. Each is checked against its numerical twin."""

import functools
import math

import numpy as np
import sympy

from ...algebra.formula import (
    SIZE,
    SWITCHES,
    TIME,
    Abs,
    Initial,
    Max,
    Min,
    exactly,
    with_piecewise,
    without,
)
from ...algebra.program import evaluate
from ...base.arrays import Floats
from ...base.errors import ModelError, warn
from ...model.conservation import counters, invariants
from ...model.model import Model, system_of
from ...model.system import System
from ..ode.timeline import period
from ..reproduction.disease_free import renewed_populations, returned_cases
from ..reproduction.next_generation import Invasion, split_changes
from ..reproduction.reproduction import Reproduction
from ..steady.stability import reduction
from .budget import within_budget
from .rational import SMALL, balances, fraction, is_rational
from .solving import Solution, characteristic_polynomial, nonzero_solutions, perron_root

EIGENVALUE = sympy.Symbol("λ")
_JUST_INSIDE = 1e-12  # of the largest count: what stands for 0 in choosing the side of a switch
_UNMOVED = 1e-9
_SAME_STATE = 1e-6  # how closely a formula must give the number that was found
_SAME_R0 = 1e-7
_SHORT = 80  # operations in an equilibrium whose characteristic polynomial is worth reading


class Symbolic:
    """The model per unit size, in terms of the parameters that are given as numbers."""

    def __init__(self, system: System) -> None:
        self.system = system
        network = system.network
        self.species = network.symbols[: len(network.species)]
        definitions = dict(system.spec.definitions)
        derived: Solution = {Initial(name).symbol: sympy.S.Zero for name in network.species}
        for name in system.roles.constants:
            if isinstance(name, Initial) or (
                definitions[name].names and name not in network.switched
            ):
                derived[sympy.Symbol(str(name))] = exactly(definitions[name].expr).xreplace(derived)
        self.initial = [derived[Initial(name).symbol] for name in network.species]
        laws = [
            exactly(law.xreplace({TIME: sympy.S.Zero})).xreplace(derived) for law in network.laws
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
        scale = np.abs(state).max() or self.system.spec.size
        inside = np.where(state == 0, _JUST_INSIDE * scale, state)

        def branch(node: sympy.Expr) -> sympy.Expr:
            values = [self.value(part, inside) for part in node.args]
            if node.func in (Min, Max):
                return node.args[int((np.argmin if node.func == Min else np.argmax)(values))]
            return (
                node.args[0] * int(np.sign(values[0]))
                if node.func == Abs
                else node.args[1 if values[0] > 0 else 2]
            )

        return [law.replace(lambda node: node.func in SWITCHES, branch) for law in self.laws]

    def equilibrium(self, state: Floats) -> Solution | None:
        """The formula for the equilibrium at this state."""
        network = self.system.network
        count = len(self.species)
        present = [i for i in range(count) if state[i] > 0 and not counters(network)[i]]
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
        for solution in nonzero_solutions(equations, unknowns):
            values = [self.value(solution[x]) * self.system.spec.size for x in unknowns]
            if np.allclose(values, state[present], rtol=_SAME_STATE, atol=0):
                return absent | {x: sympy.factor(expr) for x, expr in solution.items()}
        return None

    def characteristic(self, state: Floats, solution: Solution) -> sympy.Expr:
        free, link = reduction(self.system, state)
        rates = sympy.Matrix(balances(self.system.network.change[free], self._near(state)))
        link = sympy.Matrix(link[: len(self.species)]).applyfunc(sympy.nsimplify)
        jacobian = (rates.jacobian(self.species) * link).xreplace(solution).applyfunc(sympy.factor)
        return characteristic_polynomial(jacobian, EIGENVALUE)

    def _state_of_r0(self, found: Reproduction) -> Solution | None:
        point = dict(zip(self.species, self.initial, strict=True))
        for i, cases in returned_cases(self.system, self.initial, shared=found.settled):
            point[self.species[i]] += cases
        point |= {self.species[i]: sympy.S.Zero for i in self.system.infection.infected}
        if found.settled:
            return self.equilibrium(found.state) or self._if_at(point, found.state)
        return self._if_at(point, found.state) or self._if_at(self._naive(found), found.state)

    def _if_at(self, point: Solution, state: Floats) -> Solution | None:
        counts = np.array([self.value(x) * self.system.spec.size for x in point.values()])
        slack = _UNMOVED * np.where(counts, counts, counts.max())
        return point if (np.abs(state[: len(counts)] - counts) <= slack).all() else None

    def _naive(self, found: Reproduction) -> Solution:
        """With the whole of each population that has births in its largest class."""
        point = dict(zip(self.species, self.initial, strict=True))
        for part in renewed_populations(self.system):
            point |= {self.species[i]: sympy.S.Zero for i in part}
            largest = max(part, key=found.state.__getitem__)
            point[self.species[largest]] = sympy.Add(*(self.initial[i] for i in part))
        return point | {self.species[i]: sympy.S.Zero for i in self.system.infection.infected}

    def next_generation(self, found: Reproduction) -> tuple[sympy.Matrix, sympy.Matrix] | None:
        """F and V at the state where R0 is taken. For a power law, their leading terms."""
        infection = self.system.infection
        infected = [self.species[i] for i in infection.infected]
        point = self._state_of_r0(found)
        if point is None:
            return None
        invasion = Invasion.at(self.system, found.state, 0.0)
        order = fraction(min(invasion.orders.min(), 1.0))
        small = sympy.Dummy(positive=True)

        def coefficient(law: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
            if order == 1:
                return law.diff(x).xreplace(point) if law.has(x) else sympy.S.Zero
            return sympy.limit(law.xreplace(point | {x: small}) / small**order, small, 0)

        touches = np.any(self.system.network.change[infection.infected], axis=0)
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
        """The greatest of the Perron roots of the blocks of F V^-1."""
        invasion = Invasion.at(self.system, found.state, 0.0)
        if math.isinf(found.r0) or (found.r0 == 0 and not invasion.linear):
            return sympy.oo if found.r0 else sympy.S.Zero
        matrices = self.next_generation(found)
        if matrices is None:
            return None
        new, leaving = matrices
        live = [i for i in range(new.rows) if leaving[i, i] != 0]
        new = new.extract(live, live)
        leaving = leaving.extract(live, live)
        fed = [i for i in range(new.rows) if any(new.row(i))]
        generation = (new[fed, :] * leaving.LUsolve(sympy.eye(new.rows)[:, fed])).applyfunc(
            sympy.factor
        )
        roots = [
            perron_root(generation.extract(part, part))
            for part in generation.strongly_connected_components()
        ]
        roots = [root for root in roots if root != 0] or [sympy.S.Zero]
        if None in roots:
            return None
        formula = Max(*roots) if len(roots) > 1 else roots[0]
        return (
            with_piecewise(formula)
            if math.isclose(self.value(formula), found.r0, rel_tol=_SAME_R0)
            else None
        )


def formula_for_r0(system: System, found: Reproduction) -> sympy.Expr | None:
    fed = split_changes(system)[0].any(axis=1).sum()
    if period(system) or fed > 2 * SMALL:
        return None
    return within_budget(lambda: Symbolic(system).r0(found))


def formula_for_equilibrium(
    system: System, state: Floats
) -> tuple[dict[str, sympy.Expr], sympy.Expr | None] | None:
    """The counts, and the characteristic polynomial, as far as the budget of work allows."""
    if len(system.network.species) > SMALL:
        return None
    symbolic = Symbolic(system)
    solution = within_budget(functools.partial(symbolic.equilibrium, state))
    if solution is None:
        return None
    size = SIZE if system.spec.size != 1 else 1
    counts = {
        x.name: size * solution[x]
        for x, is_counter in zip(symbolic.species, counters(system.network), strict=True)
        if not is_counter
    }
    short = sum(map(sympy.count_ops, solution.values())) < _SHORT and len(solution) <= 4
    polynomial = within_budget(lambda: symbolic.characteristic(state, solution)) if short else None
    if polynomial is None or polynomial.has(sympy.nan, sympy.zoo):
        return counts, None
    return counts, polynomial


def r0_formula(model: Model) -> sympy.Expr:
    """R0 as a sympy expression in the model's parameters.

    Derived parameters are written out. The exponents of power laws, and the side of any switch,
    are taken at their present values.

    Raises
    ------
    ModelError
        If there is no closed form, or the algebra is too long.

    Examples
    --------
    >>> se.r0_formula(se.load("sir-vital"))
    Lambda0*beta/(mu*(Gamma + delta + mu))
    """
    system = system_of(model)
    found = Reproduction.of(system)
    formula = formula_for_r0(system, found)
    if formula is None:
        raise ModelError(
            "No closed form for R0 was found: the rates are periodic, or the algebra is too "
            f"long. se.r0 gives its value, {found.r0:.6g}."
        )
    if found.caveat:
        warn(found.caveat)
    return formula
