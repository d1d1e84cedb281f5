"""Everything that the ODE says about a model, as one report."""

import math
import textwrap
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from ..model.errors import ModelError
from ..model.formula import to_text
from ..model.model import Model, system_of
from ..model.network import Floats
from . import global_checks
from .algebra import SMALL
from .closed_forms import EIGENVALUE, Symbolic, formula_for_equilibrium, formula_for_r0
from .deadline import within
from .disease_free import opening_state
from .equilibria import Equilibrium, Search
from .ode.timeline import period
from .reproduction import Invasion, Reproduction

WIDTH = 88


def paragraph(text: str, indent: int = 0, hang: int = 0) -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + hang),
        break_on_hyphens=False,
        break_long_words=False,
    )


def reproduction_notes(found: Reproduction) -> list[str]:
    notes = [found.frozen] if found.frozen else []
    if not found.settled:
        notes.append(
            "Without infection the population settles on no populated state, so R0 is taken at "
            "the start."
        )
    return notes


class Analysis:
    """The result of `analyse`. Each part is worked out when it is first read.

    Attributes
    ----------
    r0, r_start : float
    formula : sympy expression or None
    F, V : array or None
        New infections and transitions, in the order of ``model.infected``. None for a power law
        with no Jacobian. Periodic rates are taken at t = 0.
    elasticities : dict
        d log R0 / d log p, for each parameter given as a number. NaN where R0 jumps.
    equilibria : list of Equilibrium
    complete : bool
        Whether the list of equilibria is proved to be complete.
    closed_forms : list
        For each equilibrium, a dict of sympy expressions for the counts, or None.
    conditions : list
        For each equilibrium, the Routh-Hurwitz quantities that must all be positive, by name.
    checks : dict
        "positivity", "bounded total" and "Lyapunov". Each has ``answer`` ("holds", "fails" or
        "not shown"), ``method`` ("proof" or "numerical search"), ``detail`` and ``state``.

    Examples
    --------
    >>> analysis = se.analyse(se.load("sir"))
    >>> analysis.formula, analysis.elasticities
    (beta/gamma, {'beta': 1.0, 'gamma': -1.0, 'N': 0.0})
    """

    def __init__(self, _model: Model) -> None:
        self._model, self._system = _model, system_of(_model)
        self._found = Reproduction.of(self._system)
        self._invasion = Invasion.at(self._system, self._found.state, 0.0)
        self.r0, self.r_start = self._found.r0, self._found.r_start
        matrices: tuple[Floats | None, Floats | None] = (
            self._invasion.matrices() if self._invasion.smooth else (None, None)
        )
        self.F, self.V = matrices

    @cached_property
    def formula(self) -> sympy.Expr | None:
        return formula_for_r0(self._system, self._found, 1.5)

    @cached_property
    def elasticities(self) -> dict[str, float]:
        def log_r0(name: str, factor: float) -> float:
            try:
                changed = self._model.replace({name: self._system.values[name] * factor})
                return math.log(Reproduction.of(system_of(changed)).r0)
            except (ModelError, ValueError):
                return math.nan

        def elasticity(name: str, step: float = 1e-4) -> float:
            slope = (log_r0(name, math.exp(step)) - log_r0(name, math.exp(-step))) / (2 * step)
            return round(slope, 6) + 0.0 if abs(slope) < 1e3 else math.nan

        given = [
            name
            for name, value in self._system.spec.definitions
            if not value.names and not name.endswith("(0)")
        ]
        return {name: elasticity(name) for name in given} if 0 < self.r0 < math.inf else {}

    @cached_property
    def _search(self) -> Search:
        return Search.of(self._system, prove=True)

    @property
    def equilibria(self) -> list[Equilibrium]:
        return self._search.equilibria

    @property
    def complete(self) -> bool:
        return self._search.proved

    @cached_property
    def _formulas(self) -> list[tuple[dict[str, sympy.Expr] | None, sympy.Expr | None]]:
        pairs = zip(self._search.states, self.equilibria, strict=True)
        return [
            (e.type != "line" and formula_for_equilibrium(self._system, state, 0.5)) or (None, None)
            for state, e in pairs
        ]

    @property
    def closed_forms(self) -> list[dict[str, sympy.Expr] | None]:
        return [counts for counts, _ in self._formulas]

    @property
    def conditions(self) -> list[dict[str, float]]:
        return [_routh_hurwitz(_coefficients(equilibrium)) for equilibrium in self.equilibria]

    @cached_property
    def checks(self) -> dict[str, global_checks.Check]:
        system, state = self._system, opening_state(self._system, 0.0)
        return {
            "positivity": global_checks.positivity(system, state),
            "bounded total": global_checks.bounded_total(system, state),
            "Lyapunov": global_checks.lyapunov(system, self._found, state),
        }

    def __repr__(self) -> str:
        checks = [paragraph(f"{name}: {check}", 2, 2) for name, check in self.checks.items()]
        return "\n".join(
            [*self._r0_lines(), "", *self._equilibrium_lines(), "", "Global checks", *checks]
        )

    def _r0_lines(self) -> list[str]:
        system, found = self._system, self._found
        formula = (
            "" if self.formula is None or self.formula.is_number else f" = {to_text(self.formula)}"
        )
        lines = [paragraph(f"R0 = {self.r0:.6g}{formula}", 0, 5)]
        notes = [f"Taken at {system.describe(found.state)}.", *reproduction_notes(found)]
        if not math.isclose(self.r0, self.r_start, rel_tol=1e-6):
            notes.append(f"At the start of the invasion, R = {self.r_start:.6g}.")
        if period(system):
            notes.append(
                f"The rates have period {period(system):.6g}. R0 allows for that; all else holds "
                "them at t = 0."
            )
        elif self.formula is None:
            notes.append("No closed form came quickly.")
        if self.F is None or self.V is None:
            notes.append(
                "A power law leaves no Jacobian there, so R0 is a limit and F and V do not exist."
            )
        elif len(self.F) <= 4:
            symbolic = within(0.5, lambda: Symbolic(system).next_generation(found)) or (None, None)
            notes += [
                f"{name} = {_matrix_text(form, values)}"
                for name, form, values in zip("FV", symbolic, (self.F, self.V), strict=True)
            ]
            notes[-1] += f", over {', '.join(system.infection.names)}"
        effects = sorted(
            ((n, e) for n, e in self.elasticities.items() if e),
            key=lambda pair: -np.nan_to_num(abs(pair[1])),
        )
        if effects:
            notes.append(
                "Elasticities: "
                + ", ".join(
                    f"{n} {'(R0 jumps)' if math.isnan(e) else format(e, '+.3g')}"
                    for n, e in effects
                )
            )
        return lines + [paragraph(note, 2, 2) for note in notes]

    def _equilibrium_lines(self) -> list[str]:
        scope = (
            "proved complete"
            if self.complete
            else "found by search"
            if self._search.all_faces
            else "a partial search"
        )
        lines = [
            "Equilibria "
            f"({scope}{'' if self._system.network.autonomous else '; rates held at t = 0'})"
        ]
        for equilibrium, (counts, polynomial), conditions in zip(
            self.equilibria, self._formulas, self.conditions, strict=True
        ):
            details = [
                f"{name} = {text}"
                for name, expr in (counts or {}).items()
                if expr and len(text := to_text(expr)) < 2 * WIDTH
            ]
            if equilibrium.eigenvalues is None:
                details.append("no Jacobian; stability follows from R0")
            else:
                values = [v for v in equilibrium.eigenvalues[-2 * SMALL :] if v.imag >= 0]
                label = (
                    "eigenvalues"
                    if len(equilibrium.eigenvalues) <= 2 * SMALL
                    else "leading eigenvalues"
                )
                details.append(
                    f"{label}: "
                    + ", ".join(
                        f"{v.real:.5g}" + f" ± {v.imag:.5g}i" * bool(v.imag) for v in values
                    )
                )
            if conditions:
                if polynomial is None or len(to_text(polynomial)) > 3 * WIDTH:
                    polynomial = sympy.Poly(
                        [1, *(float(f"{a:.5g}") for a in _coefficients(equilibrium))], EIGENVALUE
                    ).as_expr()
                details.append(
                    f"characteristic polynomial: {to_text(polynomial).replace('1.0*λ', 'λ')}"
                )
                details.append(
                    "stable if all positive: "
                    + ", ".join(f"{k} = {v:.4g}" for k, v in conditions.items())
                )
            lines += [
                paragraph(str(equilibrium), 2, 4),
                *(paragraph(detail, 4, 2) for detail in details),
            ]
        return lines if self.equilibria else [*lines, "  none"]


def _matrix_text(form: Any, values: Floats) -> str:
    numbers = str([[float(f"{x:.5g}") + 0.0 for x in row] for row in values])
    return (
        numbers
        if form is None or not form.free_symbols
        else f"{str(form.tolist()).replace('**', '^')} = {numbers}"
    )


def _coefficients(equilibrium: Equilibrium) -> list[float]:
    values = equilibrium.eigenvalues
    if values is None or not 0 < len(values) <= SMALL or equilibrium.type == "line":
        return []
    return np.poly(values).real[1:].tolist()


def _routh_hurwitz(coefficients: list[float]) -> dict[str, float]:
    """For λ^n + a1 λ^(n-1) + ... + an: the coefficients, and the inner Hurwitz minors."""
    a, n = dict(enumerate([1.0, *coefficients])), len(coefficients)
    hurwitz = np.array([[a.get(2 * j - i + 1, 0.0) for j in range(n)] for i in range(n)])
    names = {2: "a1*a2 - a3", 3: "a1*a2*a3 - a3^2 - a1^2*a4" + " + a1*a5" * (n > 4)}
    minors = {
        names.get(k, f"Hurwitz minor {k}"): float(np.linalg.det(hurwitz[:k, :k]))
        for k in range(2, n)
    }
    return {f"a{k}": a[k] for k in range(1, n + 1)} | minors


def analyse(model: Model) -> Analysis:
    """R0 and its formula, F, V, elasticities, equilibria, stability conditions and global checks.

    Examples
    --------
    >>> print(str(se.analyse(se.load("sis"))).splitlines()[0])
    R0 = 2 = beta/gamma
    """
    return Analysis(model)
