"""An analysis in words."""

import math

import numpy as np
import sympy

from ..algebra.formula import to_text
from ..base.arrays import Complexes, Floats
from ..base.text import WIDTH, paragraph
from ..model.system import System
from .ode.timeline import period
from .reproduction.next_generation import Invasion
from .reproduction.reproduction import Reproduction
from .steady.equilibria import Search
from .steady.routh_hurwitz import characteristic_coefficients
from .steady.stability import Equilibrium
from .symbolic.budget import within_budget
from .symbolic.closed_forms import EIGENVALUE, Symbolic
from .symbolic.rational import SMALL

_SAME_R = 1e-6
_MOST_ROWS = 4  # of an F and V that are printed


def r0_lines(
    found: Reproduction,
    invasion: Invasion,
    formula: sympy.Expr | None,
    elasticities: dict[str, float],
) -> list[str]:
    system = invasion.system
    heading = f"R0 = {found.r0:.6g}"
    if formula is not None and not formula.is_number:
        heading += f" = {to_text(formula)}"
    notes = [f"Taken at {system.describe(found.state)}.", *found.notes]
    if not math.isclose(found.r0, found.r_start, rel_tol=_SAME_R):
        notes.append(f"At the start of the invasion, R = {found.r_start:.6g}.")
    if cycle := period(system):
        notes.append(
            f"The rates have period {cycle:.6g}. R0 allows for that; all else holds them at t = 0."
        )
    elif formula is None:
        notes.append("No closed form for R0: there is none, or the algebra is too long.")
    notes += _matrix_notes(found, invasion) + _elasticity_notes(elasticities)
    return [paragraph(heading, 0, 5), *(paragraph(note, 2, 2) for note in notes)]


def _matrix_notes(found: Reproduction, invasion: Invasion) -> list[str]:
    system = invasion.system
    if not invasion.smooth:
        return ["A power law leaves no Jacobian there, so R0 is a limit and F and V do not exist."]
    if len(system.infection.names) > _MOST_ROWS:
        return []
    forms = within_budget(lambda: Symbolic(system).next_generation(found))
    new, leaving = map(_matrix_text, forms or (None, None), invasion.matrices())
    return [f"F = {new}", f"V = {leaving}, over {', '.join(system.infection.names)}"]


def _matrix_text(form: sympy.Matrix | None, values: Floats) -> str:
    numbers = str([[float(f"{x:.5g}") + 0.0 for x in row] for row in values])
    if form is None or not form.free_symbols:
        return numbers
    return f"{str(form.tolist()).replace('**', '^')} = {numbers}"


def _elasticity_notes(elasticities: dict[str, float]) -> list[str]:
    effects = [(name, value) for name, value in elasticities.items() if value]
    effects.sort(key=lambda effect: -np.nan_to_num(abs(effect[1])))
    parts = [f"{name} (R0 jumps)" if math.isnan(x) else f"{name} {x:+.3g}" for name, x in effects]
    return [f"Elasticities: {', '.join(parts)}"] if parts else []


def equilibria_heading(system: System, search: Search) -> str:
    scope = "found by search, not proved complete" if search.all_faces else "a partial search"
    if search.proved:
        scope = "proved complete"
    if not system.network.autonomous:
        scope += "; rates held at t = 0"
    return f"Equilibria ({scope})"


def equilibrium_lines(
    equilibrium: Equilibrium,
    counts: dict[str, sympy.Expr] | None,
    polynomial: sympy.Expr | None,
    conditions: dict[str, float],
) -> list[str]:
    texts = {name: to_text(expr) for name, expr in (counts or {}).items() if expr}
    details = [f"{name} = {text}" for name, text in texts.items() if len(text) < 2 * WIDTH]
    if counts is None and equilibrium.type != "line":
        details.append("no closed form: there is none, or the algebra is too long")
    details.append(_eigenvalue_text(equilibrium.eigenvalues))
    if conditions:
        quantities = ", ".join(f"{name} = {value:.4g}" for name, value in conditions.items())
        details.append(f"characteristic polynomial: {_polynomial_text(equilibrium, polynomial)}")
        details.append(f"stable if all positive: {quantities}")
    return [paragraph(str(equilibrium), 2, 4), *(paragraph(detail, 4, 2) for detail in details)]


def _eigenvalue_text(values: Complexes | None) -> str:
    if values is None:
        return "no Jacobian; stability follows from R0"
    shown = values[-2 * SMALL :]
    label = "eigenvalues" if len(shown) == len(values) else "leading eigenvalues"
    parts = [
        f"{x.real:.5g} ± {x.imag:.5g}i" if x.imag else f"{x.real:.5g}" for x in shown if x.imag >= 0
    ]
    return f"{label}: {', '.join(parts)}"


def _polynomial_text(equilibrium: Equilibrium, formula: sympy.Expr | None) -> str:
    """In numbers, unless there is a formula that is short enough to read."""
    if formula is None or len(to_text(formula)) > 3 * WIDTH:
        coefficients = [float(f"{a:.5g}") for a in characteristic_coefficients(equilibrium)]
        formula = sympy.Poly([1, *coefficients], EIGENVALUE).as_expr()
    return to_text(formula).replace("1.0*λ", "λ")
