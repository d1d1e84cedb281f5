"""SBML reactions as channels."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy

from ...algebra.formula import Max, number, signed_terms, without
from ...algebra.program import Evaluator
from ...base.errors import ModelError
from ...language.writer import Draft
from ...model.equations.context import scattered
from .mathml import unsupported
from .scope import Scope


def add_channels(scope: Scope, draft: Draft) -> None:
    """A reaction with no whole jump, like a rate rule, becomes terms of the ODE."""
    drifts = dict(scope.driven)
    for id_ in scope.driven:
        if scope.volume(id_).free_symbols & scope.moving:
            raise unsupported(
                f"a rate rule for the concentration of {id_} in a compartment that changes"
            )
    for id_, reaction in scope.reactions.items():
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported(f"the fast reaction '{id_}'")
        law = scope.law(id_)
        used = _side(scope, reaction.getListOfReactants(), id_)
        made = _side(scope, reaction.getListOfProducts(), id_)
        if all(n.is_Integer and n >= 0 for n in [*used.values(), *made.values()]):
            _add_reaction(scope, draft, id_, used, made)
            continue
        for name, n in used.items():
            drifts[name] = drifts.get(name, 0) - n * law
        for name, n in made.items():
            drifts[name] = drifts.get(name, 0) + n * law
    for id_, rate in drifts.items():
        draft.drift(scope.names[id_], rate)


def _add_reaction(
    scope: Scope, draft: Draft, id_: str, used: dict[str, sympy.Expr], made: dict[str, sympy.Expr]
) -> None:
    left, right = ({scope.names[x]: int(n) for x, n in side.items() if n} for side in (used, made))
    if not left and not right:
        return
    reversible = scope.reactions[id_].getReversible()
    forward, *backward = _directions(scope, scope.law(id_), left, right, reversible)
    draft.channel(id_, tuple(left.items()), tuple(right.items()), forward, "rate")
    if backward:
        draft.channel(
            f"{id_}_reverse", tuple(right.items()), tuple(left.items()), backward[0], "rate"
        )


def _side(scope: Scope, references: Any, reaction: str) -> dict[str, sympy.Expr]:
    side: dict[str, sympy.Expr] = {}
    for reference in references:
        id_ = reference.getSpecies()
        if id_ not in scope.species:
            raise ModelError(
                f"Reaction '{reaction}' uses the species '{id_}', which the model does not define."
            )
        species = scope.species[id_]
        own = reference.getId()
        if reference.isSetStoichiometryMath():
            n = scope.math.read(
                reference.getStoichiometryMath().getMath(), f"reaction '{reaction}'"
            )
        elif own and own in {*scope.assigned, *scope.driven, *scope.starts, *scope.switched}:
            n = scope.symbol(own)
        elif math.isnan(reference.getStoichiometry()):
            raise ModelError(f"Reaction '{reaction}' gives no stoichiometry for '{id_}'.")
        else:
            n = number(reference.getStoichiometry() / reference.getDenominator())
        if factor := species.getConversionFactor() or scope.model.getConversionFactor():
            n *= scope.symbol(factor)
        if not (species.getBoundaryCondition() or species.getConstant()):
            side[id_] = side.get(id_, 0) + n
    return side


def _directions(
    scope: Scope, law: sympy.Expr, left: dict[str, int], right: dict[str, int], reversible: bool
) -> list[sympy.Expr]:
    """An SBML law is a net rate, and a channel's rate cannot be negative."""
    # Only a difference between species can be a reverse reaction; 1 - lockdown is not one.
    species = {scope.symbol(id_) for id_ in scope.species if scope.is_state(id_)}
    terms = signed_terms(law, species)
    backward = -sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] < 0))
    forward = sympy.Add(*(t for t in terms if t.as_coeff_Mul()[0] > 0))
    consumed = [name for name, n in left.items() if right.get(name, 0) < n]

    def needs(rate: sympy.Expr, names: Iterable[str]) -> list[bool]:
        return [without(rate, [sympy.Symbol(name)]) == 0 for name in names]

    if (
        reversible
        and backward != 0
        and all(needs(forward, left) + needs(backward, right))
        and not any(needs(backward, set(consumed) - set(right)))
    ):
        return [forward, backward]
    negative = scope.number(law.as_independent(*scope.moving, as_Add=False)[0]) < 0
    if negative or _may_change_sign(scope, law, species):
        return [Max(law, 0), Max(-law, 0)]
    return [law]


def _may_change_sign(scope: Scope, law: sympy.Expr, species: set[sympy.Symbol]) -> bool:
    """As r X (1 - N / K) and r X log(K / X) do."""
    law = scope.written_out(law)
    has_log = any(not log.free_symbols.isdisjoint(species) for log in law.atoms(sympy.log))
    if not has_log and all(term.as_coeff_Mul()[0] > 0 for term in signed_terms(law, species)):
        return False
    values: dict[str, Any] = {x.name: scope.number(x) for x in law.free_symbols}
    values |= scattered({x.name: values[x.name] for x in law.free_symbols & species})
    return bool(np.any(Evaluator([law])(values)[0] < 0))
