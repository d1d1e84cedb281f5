"""What the statements of a model must satisfy together."""

import graphlib
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy

from . import limits
from .errors import ModelError, Place, listing, suggest, warn
from .formula import Abs, Formula, Max, Min, factor_text, to_text
from .grammar import too_deep
from .spec import Channel, Spec, arrow_text


@dataclass(frozen=True)
class Roles:
    """The defined names by kind, each in an order in which they can be worked out."""

    constants: tuple[str, ...]  # known before a run starts, initial values included
    switched: tuple[str, ...]  # the constants that events go on to change
    quantities: tuple[str, ...]  # those that follow the state or the time


def check(spec: Spec) -> Roles:
    check_names(spec)
    roles = _assign_roles(spec)
    definitions = dict(spec.definitions)
    _check_expansion(spec, [(name, definitions[name]) for name in roles.quantities])
    inlined = inline(spec, roles)
    for channel in spec.channels:
        if channel.law == "mass action":
            _check_mass_action(channel, channel.rate.expr.xreplace(inlined))
    return roles


def inline(spec: Spec, roles: Roles) -> dict[sympy.Symbol, sympy.Expr]:
    """Each quantity in terms of species, constants and time alone."""
    definitions = dict(spec.definitions)
    inlined: dict[sympy.Symbol, sympy.Expr] = {}
    for name in roles.quantities:
        inlined[sympy.Symbol(name)] = definitions[name].expr.xreplace(inlined)
    return inlined


def _formulas(spec: Spec) -> Iterator[tuple[Formula, Place]]:
    yield from ((channel.rate, channel._place) for channel in spec.channels)
    yield from ((value, spec.place(name)) for name, value in spec.definitions)
    for event in spec.events:
        yield event.trigger, event.place
        yield from ((value, event.place) for _, value in event.assignments)
    for name, changes in spec.presets:
        yield from ((value, spec.place(f"preset {name}")) for _, value in changes)
    if spec.horizon:
        yield spec.horizon, spec.place("horizon:")


def _error_at(place: Place, name: str, message: str) -> ModelError:
    found = list(re.finditer(rf"(?<!\w){re.escape(name)}(?!\w)", place.line))
    return place.error(message, found[-1].start() if found else 0)


def check_names(spec: Spec) -> None:
    species, defined = spec.species, dict(spec.definitions)
    for name in species:
        if name in defined:
            raise spec.place(name).error(
                f"'{name}' is a species. To give its initial value, write {name}(0) = "
                f"{defined[name]}"
            )
    starts = [f"{name}(0)" for name in species]
    known = dict.fromkeys([*species, *defined, *starts, "t", "size"])
    for value, place in _formulas(spec):
        for name in sorted(name for name in value.names if name not in known):
            hint = suggest(name, known)
            hint = hint if hint.startswith("Did") else f"Add a line such as: {name} = 0.1"
            raise _error_at(place, name, f"'{name}' is not defined. {hint}")
    channel_names = [channel.name for channel in spec.channels if channel.name]
    settable = [name for name in defined if not name.endswith("(0)")]
    uses = [
        (spec.infected or (), species, "a species", spec.place("infected:")),
        (spec.cases or (), species, "a species", spec.place("cases:")),
        (spec.infections or (), channel_names, "a channel's name", spec.place("infections:")),
    ]
    for event in spec.events:
        uses.append(
            (
                tuple(dict(event.assignments)),
                [*species, *settable],
                "a species or a parameter",
                event.place,
            )
        )
    for preset, changes in spec.presets:
        choices = [*settable, *starts, "size", "horizon"]
        uses.append(
            (
                tuple(dict(changes)),
                choices,
                "a parameter or an initial value",
                spec.place(f"preset {preset}"),
            )
        )
    for names, allowed, what, place in uses:
        for name in sorted(set(names).difference(allowed)):
            hint = f"Write {name}(0)." if f"{name}(0)" in allowed else suggest(name, allowed)
            raise _error_at(place, name, f"'{name}' is not {what}. {hint}")


def _assign_roles(spec: Spec) -> Roles:
    reads = {name: value.names for name, value in spec.definitions}
    try:
        sorter = graphlib.TopologicalSorter({name: sorted(used) for name, used in reads.items()})
        order = [name for name in sorter.static_order() if name in reads]
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise spec.place(cycle[0]).error(
            f"This definition is circular: {' needs '.join(cycle[:12])}. Give one of them a number."
        ) from None
    assigned = {name for event in spec.events for name, _ in event.assignments}
    moving = {*spec.species, "t"}
    changing = set(assigned - moving)
    for name in order:
        source = min(reads[name] & moving, default=None)
        if source and (name.endswith("(0)") or name in assigned):
            mend = (
                f"Write {source}(0) for its initial value."
                if source in spec.species
                else "Use constants."
            )
            role = "An initial value" if name.endswith("(0)") else "A parameter that an event sets"
            raise _error_at(
                spec.place(name),
                source,
                f"{role} cannot depend on '{source}', which changes during a run. {mend}",
            )
        if name in assigned and (other := min(reads[name] & changing, default=None)):
            raise _error_at(
                spec.place(name),
                other,
                f"Events set both '{name}' and '{other}', from which it derives. Let them set "
                "only one.",
            )
        if source:
            moving.add(name)
        elif reads[name] & changing and not name.endswith("(0)"):
            changing.add(name)
    fixed = [(event.trigger, event.place, changing) for event in spec.events if event.kind == "at"]
    fixed += [(spec.horizon, spec.place("horizon:"), set())] if spec.horizon else []
    for value, place, also in fixed:
        for name in sorted(value.names & (moving | also)):
            raise _error_at(
                place,
                name,
                f"This time must be known at the start, but '{name}' changes during a run.",
            )
    return Roles(
        tuple(name for name in order if name not in moving),
        tuple(name for name in order if name in assigned),
        tuple(name for name in order if name in moving or name in changing - assigned),
    )


def _check_expansion(spec: Spec, quantities: list[tuple[str, Formula]]) -> None:
    """Quantities built from quantities can double in size with each line."""
    known: dict[sympy.Basic, tuple[int, int]] = {}

    def measure(expr: sympy.Basic) -> tuple[int, int]:
        if expr not in known:
            parts = [measure(part) for part in expr.args]
            copies = len(parts) + 2 if expr.func in (Abs, Min, Max) else 1
            terms = 1 + copies * sum(terms for terms, _ in parts)
            known[expr] = terms, 1 + max((depth for _, depth in parts), default=0)
        return known[expr]

    for name, value in quantities:
        known[sympy.Symbol(name)] = measure(value.expr)
    total = 0
    for value, place in _formulas(spec):
        terms, depth = measure(value.expr)
        total += terms
        if depth > 2 * limits.NESTING:
            raise place.error(too_deep())
        if total > limits.EXPANDED_TERMS:
            raise place.error(
                f"Written out in full, the model passes the limit of {limits.EXPANDED_TERMS:,} "
                "terms here. Simplify it."
            )


def _check_mass_action(channel: Channel, k: sympy.Expr) -> None:
    orders: Mapping[sympy.Symbol, int] = {sympy.Symbol(name): n for name, n in channel.reactants}
    if k.free_symbols.isdisjoint(orders):
        return
    k = sympy.factor_terms(k)
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(k)]
    repeated = {
        base: power
        for base, power in powers
        if base in orders and not power.could_extract_minus_sign()
    }
    if repeated:
        constant = k / sympy.Mul(*(base**power for base, power in repeated.items()))
        missing = [factor_text(base**n) for base, n in orders.items() if base not in repeated]
        whole = " * ".join([factor_text(k), *missing])
        arrow = arrow_text(channel)
        raise channel._place.error(
            f"'@ k' is mass action, which multiplies by {listing(map(str, repeated))} already, so "
            "this counts it twice. Write either\n"
            f"        {arrow} @ {to_text(constant)}\n    or, for the whole rate law,\n        "
            f"{arrow} @ rate({whole})",
            channel._place.line.find("@") + 2,
        )


def warn_of_unused(spec: Spec, roles: Roles) -> None:
    used = {name for value, _ in _formulas(spec) for name in value.names}
    used.update(
        name for channel in spec.channels for name, _ in channel.reactants + channel.products
    )
    used.update(roles.quantities)
    for name, _ in spec.definitions:
        if name not in used and name.removesuffix("(0)") not in used:
            hint = suggest(name.removesuffix("(0)"), sorted(used))
            hint = hint if hint.startswith("Did") else "Check its spelling, or remove it."
            if name.rstrip("_0") in spec.species:
                hint = f"For an initial value, write {name.rstrip('_0')}(0)."
            elif name == "horizon":
                hint = "For the end time, write 'horizon:'."
            warn(f"Line {spec.place(name).number}: nothing uses '{name}'. {hint}")
    _check_letter_case(spec)


def _check_letter_case(spec: Spec) -> None:
    """A species that is named just once, beside a twin in another case, is a slip."""
    mentions = Counter(name for c in spec.channels for name in dict(c.reactants + c.products))
    mentions.update(name for value, _ in _formulas(spec) for name in value.names)
    mentions.update(
        [name.removesuffix("(0)") for name, _ in spec.definitions] + list(spec.infected or ())
    )
    twins = {name.casefold(): name for name in spec.species if mentions[name] > 1}
    for channel in spec.channels:
        for name, _ in channel.reactants + channel.products:
            if mentions[name] == 1 and name.casefold() in twins:
                raise _error_at(
                    channel._place,
                    name,
                    f"'{name}' appears only here. Did you mean '{twins[name.casefold()]}'? Letter "
                    f"case matters. If it is a species of its own, add {name}(0) = 0.",
                )
