"""The parameters, quantities and first values of each group, and its share of the volume."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Callable

import numpy as np
import sympy

from ...algebra.formula import SIZE, Formula, Initial, number
from ...base.arrays import Floats
from ...language.factored.one_place import one_place
from ...language.factored.parts import Listed, Summed
from ...language.notation import NAME
from ...language.spec import Spec
from ...language.writer import Draft
from ...model.constants import constant_values
from ...model.linked.values import values_by_group
from ...model.network import roles_of
from .shares import refuse_two_populations
from .strata import Strata


def write_definitions(draft: Draft, strata: Strata, whole_cases: bool) -> None:
    species = strata.network.species
    given = {Initial(x) if x in species else x: each for x, each in strata.values.items()}
    if whole_cases:
        given |= _first_cases(strata)
    definitions = dict(strata.system.spec.definitions)
    firsts = _first_shares(strata)
    for name in definitions | given:
        for g in strata.groups if name in strata.divided else [0]:
            value: sympy.Expr | Formula
            if name in given and strata.mark:
                value = Listed.each(given[name], are_counts=isinstance(name, Initial))
            elif name in given:
                value = number(given[name][g]) / (SIZE if isinstance(name, Initial) else 1)
            else:
                value = _definition(strata, name, definitions[name], g, firsts[g])
            draft.define(strata.name(name, g), value)


def _first_shares(strata: Strata) -> list[sympy.Expr]:
    """Of the first values that are not given by group."""
    system, count = strata.system, len(strata.labels)
    return strata.extents.shares_of_first_values(system, strata.values, strata.suffixes, count)


def _first_cases(strata: Strata) -> dict[str, list[float]]:
    """Under even mixing it does not matter who has the first cases, so keep them whole."""
    dealt: dict[str, list[float]] = {}
    for name, cases in zip(strata.network.species, strata.system.initial, strict=False):
        if name in strata.system.infection.names and cases and float(cases).is_integer():
            each, left_over = divmod(cases, len(strata.labels))
            dealt[Initial(name)] = [each + (g < left_over) for g in range(len(strata.labels))]
    return dealt


def _definition(
    strata: Strata, name: str, formula: Formula, g: int, first_share: sympy.Expr
) -> sympy.Expr:
    network = strata.network
    if name in network.quantity_names:
        is_count = network.quantity_is_count[network.quantity_names.index(name)]
        value = strata.in_group(strata.expand(formula), g)
        return value * strata.shares[g] if is_count else value
    if isinstance(name, Initial):
        stand_in = sympy.Dummy()  # which cancels where the share, a sum, would not
        value = sympy.expand_mul(strata.in_group(formula.expr, g, stand_in) * stand_in)
        return value.xreplace({stand_in: first_share})
    return strata.in_group(formula.expr, g, first_share if name in strata.divided else None)


def write_occupancies(draft: Draft, strata: Strata) -> None:
    """Each patch's population now, over its first one (occupancy.py)."""
    defined = dict(draft.definitions)

    def ratio(members: list[str], value: Callable[[str], sympy.Expr]) -> sympy.Expr:
        firsts = [Initial(name) for name in members if strata.name(Initial(name), 0) in defined]
        return sympy.Add(*map(value, members)) / sympy.Add(*map(value, firsts))

    for crowd, name in zip(strata.crowds, strata.occupancies, strict=True):
        whole = sympy.S.One
        if not crowd.is_closed:
            draft.define(name, ratio(crowd.members, strata.total))
            whole = sympy.Symbol(name)
        for g in strata.groups:
            own = ratio(crowd.members, functools.partial(strata.symbol, g=g))
            draft.define(strata.name(name, g), own / whole)


def write_shares(draft: Draft, strata: Strata, first: dict[str, Floats]) -> None:
    """Those that the text has come to use. ``first`` has its `first_values`."""
    formulas = _shares(draft, strata, first)
    shares = {w.name: x for w, x in zip(strata.shares, formulas, strict=True)}
    laws = " ".join(channel.rate.text for channel in draft.channels)
    used = draft.names_used().union(re.findall(NAME, laws))
    if strata.all_shares.name in used:
        total = sympy.Symbol(strata.all_shares.name.removesuffix("s"))
        shares[strata.all_shares.name] = total if strata.mark else sympy.Add(*strata.shares)
        used.update(shares)
    for name, value in shares.items():
        if name in used:
            draft.define(name, value)


def _shares(draft: Draft, strata: Strata, first: dict[str, Floats]) -> list[sympy.Expr]:
    """Each group's first population, over that of the whole model."""
    system, extents = strata.system, strata.extents
    sizes = [*extents.populations, *extents.counts]
    as_given = {sympy.Symbol(x): number(system.values[x]) for x in sizes}
    whole = extents.first_population(system).xreplace(strata.written_out).xreplace(as_given)
    if whole == 0:
        return _first_shares(strata)
    totals = np.sum([first[name] for name in extents.hosts], axis=0)
    for g, label in enumerate(strata.labels.given):
        refuse_two_populations(system, extents, strata.values, g, label, totals[g])
    defined = dict(draft.definitions)
    shares = []
    for g in strata.groups:
        hosts = [strata.name(Initial(name), g) for name in extents.hosts]
        own = sympy.Add(*(sympy.Symbol(str(name)) for name in hosts if name in defined))
        shares.append(own / strata.in_group(whole, g, sympy.S.One))
    return shares


def first_values(draft: Draft, strata: Strata) -> dict[str, Floats]:
    """Each species' first amount by group, in a text that has no shares yet, and so is no model."""
    network = strata.network
    quantities = {strata.name(x, g) for x in network.quantity_names for g in strata.groups}
    firsts = {x: [strata.name(Initial(x), g) for g in strata.groups] for x in network.species}
    constants = dict.fromkeys(itertools.chain(*firsts.values()), Formula.of(0))
    constants |= {
        name: value
        for name, value in draft.definitions
        if name not in quantities and not isinstance(value, Summed)
    }
    spec = Spec((), tuple(constants.items()), strata.system.spec.size)
    if strata.mark:
        spec = dataclasses.replace(spec, groups=tuple(strata.labels.suffixes), mark=strata.mark)
        one, singles = one_place(spec)
        values = values_by_group(spec, one, roles_of(one), singles)
    else:
        values = constant_values(spec, roles_of(spec))
    return {name: np.hstack([values[x] for x in own]) for name, own in firsts.items()}
