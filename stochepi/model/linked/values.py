"""The constants of a factored model. One that differs by group is an array over the groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ...algebra.formula import Formula, Initial
from ...algebra.program import evaluate_all
from ...base.arrays import Matrix
from ...language.factored.names import Names
from ...language.factored.one_place import Singles
from ...language.factored.parts import Links, Listed, NotFactored, Summed, Total
from ...language.roles import Roles
from ...language.spec import Spec


def matrix_of(spec: Spec, over: str | None) -> Matrix:
    """With no links, every pair has the weight 1."""
    shape = (len(spec.groups),) * 2
    if over is None:
        return sparse.csr_array(np.ones(shape))
    links: Links = next(x for x in spec.links if x.name == over)
    return sparse.csr_array((links.weights, (links.rows, links.columns)), shape)


def values_by_group(spec: Spec, place: Spec, roles: Roles, singles: Singles) -> dict[str, Any]:
    """``place`` and ``singles`` are those of `one_place`."""
    names, definitions = Names(spec), dict(place.definitions)
    unset = [Initial(x) for x in place.species if x not in place.initial_values]
    definitions |= dict.fromkeys(unset, Formula.of(0))
    if moving := singles.keys() - {*roles.constants, *unset}:
        raise NotFactored(f"{min(moving)} changes during a run, and one group has its own.")
    by_group: list[str] = [*unset]
    for name in roles.constants:
        if names.is_by_group(name) or not definitions[name].names.isdisjoint(by_group):
            by_group.append(name)
    plain = [name for name in roles.constants if name not in by_group]
    if any(x.names - {*plain, "size"} for own in singles.values() for x in own.values()):
        raise NotFactored("One group's own value reads more than the constants that all share.")

    values: dict[str, Any] = {"size": spec.size}
    for name in [*plain, *by_group]:
        value = _value(spec, definitions[name], values)
        if names.is_by_group(name):
            value = np.full(len(spec.groups), value)
            for g, formula in singles.get(name, {}).items():
                value[g] = evaluate_all(formula.expr, values)
        if (wrong := np.flatnonzero(~np.isfinite(value))).size:
            raise spec.place(name).error(
                f"{names.in_group(name, wrong[0])} works out to {np.ravel(value)[wrong[0]]}, not a "
                "finite number. Check the values that it uses."
            )
        values[name] = value if np.ndim(value) else float(value)
    return values


def _value(spec: Spec, formula: Formula, values: Mapping[str, Any]) -> Any:
    if isinstance(formula, Listed):
        return np.array(formula.values) / (spec.size if formula.are_counts else 1)
    value = evaluate_all(formula.expr, values)
    if not isinstance(formula, Summed | Total):
        return value
    each = np.broadcast_to(value, len(spec.groups))
    if isinstance(formula, Summed) and formula.over:
        return matrix_of(spec, formula.over) @ each
    if isinstance(formula, Total) and formula.only is not None:
        return each[formula.only]
    return each.sum()
