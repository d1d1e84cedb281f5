"""Whole individuals: the first state of a jump process, and what cannot be rounded to one."""

import dataclasses
import functools
import itertools
from collections.abc import Collection

import numpy as np

from ..algebra.formula import Initial, without
from ..base.arrays import Floats, Mask
from ..base.errors import ModelError, warn
from ..base.text import listing
from ..language.statements import Event
from .lots import dealt
from .network import Network
from .system import System

MOST_ROUNDING = 0.05  # the share by which rounding may move a count
_LARGE_POPULATION = 1000
_SEVERAL = 3  # individuals, of a species that drives a channel
_DIGITS = 9  # beyond which an amount's decimals are only rounding error


def require_channels(system: System, lack: str) -> None:
    """``lack`` says why a term of an ODE will not do."""
    if system.network.drifts.any():
        raise ModelError(
            f"{system.spec.no_channels} As it stands the model can only be solved, since it has a "
            f"term of an ODE, {lack}."
        )


def whole_initial(system: System, by_lot: bool = False) -> Floats:
    """The initial state of the jump process; with ``by_lot``, perhaps one of several (lots.py)."""
    require_channels(system, "with no jumps behind it")
    if by_lot and starts_by_lot(system):
        refuse_fractional_events(system)
        return dealt(system, system.initial, np.array([0.5]))[0]
    for i in _far_from_whole(system):
        if not _is_slight(system, i):
            raise ModelError(
                f"{system.network.species[i]} starts at {system.initial[i]:.6g}, and rounding that "
                f"to a whole count would move it by more than {MOST_ROUNDING:.0%}. "
                f"{_how_to_make_whole(system, i)}"
            )
    refuse_fractional_events(system)
    species = len(system.network.species)
    return np.append(system.initial[:species].round(), system.initial[species:])


def starts_by_lot(system: System) -> bool:
    """Whether the first counts are too far from whole to round, but not their sums over groups."""
    fractional = {i for i in _far_from_whole(system) if not _is_slight(system, i)}
    return _can_be_dealt(system.network.across_groups, system.initial, fractional)


def acts_by_lot(system: System, event: Event) -> bool:
    """Likewise, for the amounts that an event gives."""
    shared = [members for members, _ in system.network.shared_amounts(event)]
    if not shared:
        return False
    amounts = np.zeros(len(system.initial))
    for name, amount in fixed_amounts(system, event).items():
        amounts[system.network.index[name]] = amount
    return _can_be_dealt(shared, amounts, set(np.flatnonzero(is_off(np.abs(amounts))).tolist()))


def _can_be_dealt(across_groups: list[list[int]], amounts: Floats, fractional: set[int]) -> bool:
    whole = (members for members in across_groups if not is_off(np.abs(amounts[members].sum())))
    return bool(fractional) and fractional <= {i for members in whole for i in members}


def rounding_notes(system: System) -> list[str]:
    if starts_by_lot(system):
        return []
    names, counts = system.network.species, system.initial
    moves = [f"{names[i]} from {counts[i]:.3g} to {counts[i]:.0f}" for i in _far_from_whole(system)]
    return [f"Runs need whole counts, so they round {listing(moves)}."] if moves else []


def is_off(counts: Floats) -> Mask:
    return np.abs(counts.round() - counts) > MOST_ROUNDING * counts


def _far_from_whole(system: System) -> list[int]:
    return np.flatnonzero(is_off(system.initial[: len(system.network.species)])).tolist()


def _is_slight(system: System, i: int) -> bool:
    """Whether a class is small in a large population, and rounding it cannot change the outcome."""
    network, infected = system.network, system.infection.infected
    counts = system.initial[: len(network.species)]
    if counts.sum() < _LARGE_POPULATION:
        return False
    if network.kind_of[i] in network.place.infection.infected:
        errors = np.abs(counts.round() - counts)[infected]
        return bool(errors.sum() <= MOST_ROUNDING * counts[infected].sum())
    drives, is_made_by_others = _role(network.place, network.kind_of[i])
    return bool(not drives or (is_made_by_others and counts[i] >= 1) or counts[i] >= _SEVERAL)


@functools.lru_cache(maxsize=1024)
def _role(network: Network, i: int) -> tuple[bool, bool]:
    """Whether a species drives a channel that does not use it up, and whether others make it."""
    drives = any(
        without(network.laws[j], [network.symbols[i]]) == 0
        for j in np.flatnonzero(network.reads[i] & (network.change[i] >= 0))
        if not network.channels[j]._over
    )
    return drives, bool(((network.change[i] > 0) & ~network.reads[i]).any())


def warn_of_shares_given_as_counts(system: System, given: Collection[str]) -> None:
    """``given`` names what has just been set. At size 1 a share and a count are the same."""
    counts = system.initial[: len(system.network.species)]
    are_shares = (counts > 0) & (counts < 1)
    if system.spec.size <= 1 or not are_shares.any():
        return
    for i in np.flatnonzero(are_shares & ~_follow_size(system)).tolist():
        name = system.network.species[i]
        if Initial(name) in given or "size" in given:
            warn(
                f"{name} starts at {system.initial[i]:.6g} of one individual, since it is given "
                f"as a count. {_how_to_give_a_share(system, i)}"
            )


def _follow_size(system: System) -> Mask:
    """Of each species."""
    doubled = dataclasses.replace(system.spec, size=2 * system.spec.size)
    counts = system.amounts_at(doubled) * doubled.size
    return ~np.isclose(counts, system.initial[: len(counts)], 1e-9, 0)


def _how_to_give_a_share(system: System, i: int) -> str:
    name, share = system.network.species[i], f"{system.initial[i]:.6g}*size"
    return f"For a share of the size, write replace({name}='{share}'), or --set '{name}={share}'."


def _how_to_make_whole(system: System, i: int) -> str:
    if system.spec.groups:
        return (
            'Give each group a whole count, as in stratify(..., values={"I": [1, 0]}), or raise '
            "the size."
        )
    if not _follow_size(system)[i]:
        mend = "It stays that count at any size, so set a whole one."
        return f"{mend} {_how_to_give_a_share(system, i)}" if system.initial[i] < 1 else mend
    size = f"{system.spec.size * _factor_for_whole_counts(system):.12g}"
    return (
        "If the model is in fractions or densities, give its population as the size. Its first "
        f"counts are whole at 'size: {size}', or replace(size={size}), or --set size={size}. "
        "Otherwise set a whole count."
    )


def _factor_for_whole_counts(system: System) -> float:
    """The least that makes the smallest count whole, and leaves every other near enough."""
    counts = system.initial[: len(system.network.species)]
    smallest = counts[counts > 0].min()
    factors = (float(f"{n / smallest:.3g}") for n in itertools.count(1))
    return next(factor for factor in factors if not is_off(counts * factor).any())


def refuse_fractional_events(system: System) -> None:
    """Rounding a fixed fraction of an individual would bias every run the same way."""
    for event in system.network.events:
        if acts_by_lot(system, event):
            continue
        for name, amount in fixed_amounts(system, event).items():
            if abs(round(amount) - amount) > MOST_ROUNDING * abs(amount):
                raise ModelError(
                    f"The event '{event}' gives {name} {abs(amount):.4g} of an individual, which "
                    "a run would have to round. Make it a whole count; one individual is 1 / size."
                )


def fixed_amounts(system: System, event: Event) -> dict[str, float]:
    """The count that an event sets or adds, for each species where no state affects that."""
    network = system.network
    probes = np.column_stack([system.initial, system.initial])
    probes[: len(network.species)] += [[1, 1000]]
    e = network.events.index(event)
    targets = network.effects[e].targets
    values = system.evaluate(network.event_programs[e], probes)[1 : 1 + len(targets)]
    amounts: dict[str, float] = {}
    for first, second in (values.T, (values - probes[targets]).T):
        are_fixed = (
            (targets < len(network.species)) & np.isfinite(first) & np.isclose(first, second)
        )
        names = (network.species[i] for i in targets[are_fixed])
        amounts.update(zip(names, first[are_fixed].round(_DIGITS).tolist(), strict=True))
    return amounts
