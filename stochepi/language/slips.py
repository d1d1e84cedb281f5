"""Text that makes a valid model, but probably not the one that was meant."""

from collections import Counter
from collections.abc import Iterable

from ..algebra.formula import Initial, stem
from ..base.errors import warn
from ..base.text import suggest
from .checks import formulas
from .factored.names import Names
from .roles import Roles
from .spec import Spec

_POPULATION = 100  # the least that looks like one


def check_for_slips(spec: Spec, roles: Roles) -> None:
    _warn_of_unused(spec, roles)
    _refuse_wrong_letter_case(spec)


def _warn_of_unused(spec: Spec, roles: Roles) -> None:
    used = {name for value, _ in formulas(spec) for name in value.names}
    used.update(name for c in spec.channels for name, _ in c.reactants + c.products)
    used.update(name for event in spec.events for name in event.transferred)
    used.update(roles.quantities)
    for name, _ in spec.definitions:
        if name not in used and stem(name) not in used:
            hint = _hint_for_unused(name, spec, used)
            warn(f"Line {spec.place(name).number}: nothing uses '{name}'. {hint}")


def warn_of_idle_changes(spec: Spec, changed: Iterable[str]) -> None:
    """`stratify` writes some names out where they are used, and keeps them only to be reported."""
    used = {name for value, _ in formulas(spec) for name in value.names}
    for name in changed if spec.groups else ():
        own = Names(spec).reference(name) if spec.mark else None
        if name in spec.named_values and used.isdisjoint([name, own and own.of]):
            warn(f"No rate reads '{name}', so this changes no run. Replace it before stratify.")


def _hint_for_unused(name: str, spec: Spec, used: set[str]) -> str:
    if (species := name.rstrip("_0")) in spec.species:
        return f"For an initial value, write {Initial(species)}."
    if name == "horizon":
        return "For the end time, write 'horizon:'."
    value = dict(spec.definitions)[name]
    if value.expr.is_Number and value.expr >= _POPULATION and _is_in_fractions(spec):
        return f"If it is the population of a model in fractions, write 'size: {value}'."
    hint = suggest(stem(name), sorted(used))
    return hint if hint.startswith("Did") else "Check its spelling, or remove it."


def _is_in_fractions(spec: Spec) -> bool:
    amounts = [value.expr for value in spec.initial_values.values() if value.expr.is_Number]
    return spec.size == 1 and any(0 < amount < 1 for amount in amounts)


def _refuse_wrong_letter_case(spec: Spec) -> None:
    """A species that is named just once, beside a twin in another case, is a slip."""
    mentions = Counter(name for c in spec.channels for name in dict(c.reactants + c.products))
    mentions.update(name for value, _ in formulas(spec) for name in value.names)
    mentions.update(stem(name) for name, _ in spec.definitions)
    mentions.update(name for event in spec.events for name in event.transferred)
    mentions.update(spec.infected or ())
    twins = {name.casefold(): name for name in spec.species if mentions[name] > 1}
    for channel in spec.channels:
        for name, _ in channel.reactants + channel.products:
            if mentions[name] == 1 and name.casefold() in twins:
                raise channel._place.error_at(
                    name,
                    f"'{name}' appears only here. Did you mean '{twins[name.casefold()]}'? Letter "
                    f"case matters. If it is a species of its own, add {Initial(name)} = 0.",
                )
