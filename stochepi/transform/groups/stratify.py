"""The arguments of `Model.stratify`, and the order in which the new text is written."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...algebra.formula import Initial
from ...base.arguments import is_finite
from ...base.arrays import Floats
from ...base.errors import ModelError
from ...base.text import first_unknown, listing, suggest
from ...language.parser import plain
from ...language.writer import Draft
from ...model.system import System
from .axes import CONTACTS
from .channels import write_channels
from .definitions import first_values, write_definitions, write_occupancies, write_shares
from .events import write_events
from .labels import Labels
from .matrices import own_labels, read_matrix
from .movement import read_movement, warn_of_crowding, write_movement
from .outputs import write_outputs
from .strata import Strata

_OWNERS = ("susceptible", "source")


def stratified(
    system: System,
    groups: Sequence[str] | int,
    contacts: Any,
    movement: Any,
    values: Mapping[str, Any],
    whose: Mapping[str, str],
) -> str:
    """The text of the stratified model."""
    labels = Labels.of(groups)
    given = _checked_values(system, values, labels)
    travel = read_movement(system, labels, movement)
    strata = Strata(system, labels, given, _checked_owners(whose, given, system), travel)
    draft = Draft()
    is_even = contacts is None and movement is None and not values
    write_definitions(draft, strata, whole_cases=is_even)
    write_channels(draft, strata, _mixing(strata, contacts, has_movement=movement is not None))
    write_movement(draft, strata, travel)
    write_events(draft, strata)
    write_outputs(draft, strata)
    first = first_values(draft, strata)
    write_shares(draft, strata, first)
    write_occupancies(draft, strata)
    warn_of_crowding(strata, travel, first)

    def in_each_group(names: Iterable[str] | None) -> tuple[str, ...]:
        return tuple(f"{name}_{suffix}" for name in names or () for suffix in labels.suffixes)

    return draft.text_after(
        system.spec.with_labels(labels.given if labels.given != labels.suffixes else []),
        infected=in_each_group(system.infection.names),
        cases=in_each_group(system.spec.cases),
        infections=in_each_group(system.spec.infections),
        groups=tuple(labels.suffixes),
    )


def _mixing(strata: Strata, contacts: Any, has_movement: bool) -> Floats | None:
    """The contact matrix; None if everyone mixes evenly."""
    if contacts is not None:
        strata.system.infection.require()
        return read_matrix(contacts, strata.labels, CONTACTS)
    return np.eye(len(strata.labels)) if has_movement else None


def _checked_values(system: System, values: Any, labels: Labels) -> dict[str, list[float]]:
    if not isinstance(values, Mapping):
        raise ModelError('values must be a mapping, such as {"N": [600, 400]}.')
    given = {_subject(system, name): _by_group(name, each, labels) for name, each in values.items()}
    parameters = [name for name in system.roles.constants if not isinstance(name, Initial)]
    known = [*system.network.species, *parameters]
    if name := first_unknown(given, known):
        raise ModelError(f"The model has no species or parameter '{name}'. {suggest(name, known)}")
    return given


def _subject(system: System, name: str) -> str:
    """A count for a sum of stages is for the first."""
    name = plain(name)
    return next(iter(system.spec.parts_of_sum(name, system.infection.names)), name)


def _by_group(name: str, given: Any, labels: Labels) -> list[float]:
    if hasattr(given, "dims") and given.ndim == 1:
        given = given.to_series()
    if hasattr(given, "items") and (isinstance(given, Mapping) or own_labels(given.index, labels)):
        keys, values = zip(*given.items(), strict=True) if len(given) else ((), ())
        order = labels.order(keys)
        if order is None:
            raise ModelError(
                f"The values of '{name}' are for {listing(map(str, keys))}, but the groups are "
                f"{listing(labels.given)}."
            )
        given = [values[k] for k in order]
    if np.shape(given) != (len(labels),) or not all(map(is_finite, given)):
        raise ModelError(
            f"The values of '{name}' must be {len(labels)} finite numbers, one for each group."
        )
    return [float(value) for value in given]


def _checked_owners(whose: Any, given: Collection[str], system: System) -> dict[str, str]:
    if not isinstance(whose, Mapping) or any(owner not in _OWNERS for owner in whose.values()):
        raise ModelError('whose must give "susceptible" or "source" for each parameter it names.')
    owners = {plain(name): owner for name, owner in whose.items()}
    parameters = [name for name in given if name not in system.network.species]
    if name := first_unknown(owners, parameters):
        raise ModelError(
            f"whose names '{name}', which is not a parameter that has values by group. "
            f"{suggest(name, parameters)}"
        )
    return owners
