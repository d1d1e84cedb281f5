"""The channels within groups, and between them.

A channel of infection has the rate S L(x), where L is the force of infection. With a contact matrix
C, and the shares w of strata.py, it becomes

    S_g sum_b C[g, b] L(x_b / w_b),

so rows that sum to 1 keep the R0 of identical groups. Even mixing has C[g, b] = w_b / sum(w). L has
the parameters of the source b, but for those that are said to be the susceptible's.
"""

import functools
from collections.abc import Iterator, Mapping

import numpy as np
import sympy

from ...algebra.formula import Formula, Max, Where, as_name, factor_text, stem
from ...base.arrays import Floats
from ...base.errors import ModelError, warn
from ...language.factored.parts import Links, NotFactored, Summed
from ...language.statements import Channel
from ...language.writer import Draft
from .entries import PLAIN, Weights
from .labels import Labels
from .strata import Strata


def apart(labels: Labels) -> Weights:
    """The contacts of groups that meet only their own."""
    groups = np.arange(len(labels))
    return {PLAIN: Links.of("", groups, groups, np.ones(len(labels)))}


def write_channels(draft: Draft, strata: Strata, mixing: Weights | None) -> None:
    """With no matrix, everyone mixes evenly."""
    network, infection = strata.network, strata.system.infection
    groups_meet = len(strata.labels) > 1 if mixing is None else mixing != apart(strata.labels)
    forces = []
    for j, channel in enumerate(network.channels):
        used_up = [name for name, n in channel.change.items() if n < 0]
        susceptible = [name for name in used_up if name not in infection.names]
        needs_a_case = network.reads[infection.infected, j].any()
        has_hosts = susceptible or j in infection.complements
        if groups_meet and infection.new_infections[j] and has_hosts and needs_a_case:
            exposed, force = _exposed_and_force(strata, j, susceptible)
            forces.append((channel, force))
            _write_contact(draft, strata, channel, exposed, force, mixing)
        else:
            _write_within_groups(draft, strata, j)
    _warn_of_unsaid_owners(strata, forces)


def _channel_name(strata: Strata, channel: Channel, g: int) -> str | None:
    return channel.name and f"{channel.name}_{strata.suffixes[g]}"


def _write_within_groups(draft: Draft, strata: Strata, j: int) -> None:
    channel = strata.network.channels[j]
    # Mass action multiplies by the reactants itself, each of which wants a 1 / w.
    order = sum(n for _, n in channel.reactants) if channel.law == "mass action" else 0
    law = strata.following_the_living(j, strata.expand(channel.rate), 1 - order)
    for g, share in enumerate(strata.shares):
        rate = strata.in_group(law, g) * share ** (1 - order)
        sides = strata.side(channel.reactants, g), strata.side(channel.products, g)
        draft.channel(_channel_name(strata, channel, g), *sides, rate, channel.law)


def _exposed_and_force(
    strata: Strata, j: int, susceptible: list[str]
) -> tuple[sympy.Expr, sympy.Expr]:
    network = strata.network
    if complement := network.infection.complements.get(j):
        return complement.amount, complement.force
    exposed = sympy.Symbol(susceptible[0])
    if len(susceptible) > 1 or exposed not in sympy.Mul.make_args(network.laws[j]):
        raise ModelError(
            f"The rate of '{network.channels[j]}' is not proportional to one susceptible "
            "species, so it has no force of infection to share between groups. Write the "
            "groups out."
        )
    force = strata.following_the_living(
        j, strata.expand(network.channels[j]._rate_law) / exposed, 0
    )
    if not sympy.fraction(force)[1].has(*network.symbols, *map(sympy.Symbol, strata.occupancies)):
        return exposed, force
    infected = sympy.Add(*(network.symbols[i] for i in network.infection.infected))
    return exposed, Where(infected, force, 0)  # an empty group infects nobody


def _write_contact(
    draft: Draft,
    strata: Strata,
    channel: Channel,
    exposed: sympy.Expr,
    force: sympy.Expr,
    mixing: Weights | None,
) -> None:
    losses = [(name, -n) for name, n in channel.change.items() if n < 0]
    gains = [(name, n) for name, n in channel.change.items() if n > 0]
    theirs = strata.of_susceptibles
    forces = [strata.in_group(force, b, but=theirs) for b in strata.groups]
    if mixing is None:
        forces = [x * w / strata.all_shares for x, w in zip(forces, strata.shares, strict=True)]
    rows = [{sympy.Symbol(x): strata.symbol(x, g) for x in theirs} for g in strata.groups]
    matrices: Mapping[str, Links | None] = mixing or {PLAIN: None}
    sums = {
        factor: [_named_sum(draft, strata, links, forces[0], rows[0])]
        if strata.mark
        else list(_weighted_sums(_in_full(links, len(forces)), forces, rows))
        for factor, links in matrices.items()
    }
    for g in strata.groups:
        sides = strata.side(losses, g), strata.side(gains, g)
        own = sympy.expand_mul(strata.in_group(exposed, g) * strata.shares[g])
        terms = [
            f"{factor_text(strata.factor_in_group(factor, g))}*{each[g]}".removeprefix("1*")
            for factor, each in sums.items()
        ]
        rate = f"({' + '.join(terms)})" if terms[1:] else terms[0]
        law = f"{factor_text(own if own.is_Symbol else Max(own, 0))}*{rate}"
        draft.written_channel(_channel_name(strata, channel, g), *sides, law)


def _named_sum(
    draft: Draft,
    strata: Strata,
    links: Links | None,
    force: sympy.Expr,
    theirs: dict[sympy.Symbol, sympy.Symbol],
) -> str:
    """For factored text: what all sources share, times a name for the sum of the rest."""
    by_source = [x for x in force.free_symbols if stem(as_name(x.name)).endswith(f"_{strata.mark}")]
    shared, own = _parted(force, by_source)
    if own.has(*theirs):
        raise NotFactored("A parameter of the susceptible is not a factor of the force.")
    over = draft.linked(links, "contacts") if links else None
    number = sum(isinstance(formula, Summed) for _, formula in draft.definitions)
    name = f"{strata.contact}{number + 1 if number else ''}_{strata.mark}"
    draft.define(name, Summed.across(Formula.written(own), over))
    return f"{factor_text(shared.xreplace(theirs))}*{name}".removeprefix("1*")


def _parted(force: sympy.Expr, symbols: list[sympy.Symbol]) -> tuple[sympy.Expr, sympy.Expr]:
    """Two factors, of which only the second reads these symbols."""
    if not force.has(*symbols):
        return force, sympy.S.One
    if isinstance(force, Where) and force.args[2] == 0:
        shared, own = _parted(force.args[1], symbols)
        return shared, Where(force.args[0], own, 0)
    if not force.is_Mul:
        return sympy.S.One, force
    shared, own = zip(*(_parted(factor, symbols) for factor in force.args), strict=True)
    return sympy.Mul(*shared), sympy.Mul(*own)


def _in_full(links: Links | None, count: int) -> Floats:
    if links is None:
        return np.ones((count, count))
    matrix = np.zeros((count, count))
    matrix[links.rows, links.columns] = links.weights
    return matrix


def _weighted_sums(
    weights: Floats, terms: list[sympy.Expr], renames: list[dict[sympy.Symbol, sympy.Symbol]]
) -> Iterator[str]:
    """For each row, as text. sympy would take seconds over a matrix, so it sees each term once."""
    factors = [set(sympy.Mul.make_args(term)) for term in terms]
    shared = sympy.Mul(*(x for x in set.intersection(*factors) if not x.is_Number))
    scales, rests = zip(*((term / shared).as_coeff_Mul() for term in terms), strict=True)
    text = functools.cache(factor_text)
    for row, names in zip(weights * np.array(scales, float), renames, strict=True):
        parts = [
            ("" if weight == 1 else f"{weight!r}*") + text(rest.xreplace(names))
            for weight, rest in zip(row.tolist(), rests, strict=True)
            if weight
        ]
        yield f"{text(shared.xreplace(names))}*({' + '.join(parts) or 0})".removeprefix("1*")


def _warn_of_unsaid_owners(strata: Strata, forces: list[tuple[Channel, sympy.Expr]]) -> None:
    for name, values in strata.values.items():
        if name in strata.whose or name in strata.adding or len(set(values)) == 1:
            continue
        symbols = [sympy.Symbol(x) for x in strata.derived_from([name])]
        if readers := [channel for channel, force in forces if force.has(*symbols)]:
            warn(
                f"{name} differs by group, and in '{readers[0]}' it is taken from the group of "
                f'the source. Say so with whose={{"{name}": "source"}}, or for a '
                f'susceptibility, give whose={{"{name}": "susceptible"}}.'
            )
