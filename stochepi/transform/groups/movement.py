"""Who travels between patches, and at what rates."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...algebra.formula import number
from ...base.arrays import Floats
from ...base.errors import ModelError, warn
from ...base.text import first_unknown, listing, suggest
from ...language.factored.parts import Links
from ...language.writer import Draft
from ...model.populations import bodies, individuals, sinks, spare_sinks
from ...model.system import System
from .axes import Axes
from .entries import PLAIN, Weights
from .labels import Labels
from .matrices import read_matrix
from .occupancy import is_contact
from .shares import ABOUT
from .strata import Strata

_DEAD = re.compile(r"(D|(?i:dead|deaths?|died|deceased))(_\w*|\d*)")
_HEADS = 10  # an entry this large, and so many times any of the model's own rates, is no rate
_MEND = 'To choose who travels, give a matrix for each: movement={"S": matrix, ...}.'


def read_movement(system: System, labels: Labels, movement: Any, axes: Axes) -> dict[str, Weights]:
    """For each species that travels, the rate from each patch to each other."""
    species = system.network.species
    if movement is None:
        return {}
    if not isinstance(movement, Mapping) or hasattr(movement, "tocoo"):
        return dict.fromkeys(_travellers(system), _rates(system, labels, movement, axes))
    if name := first_unknown(movement, species):
        raise ModelError(f"The model has no species '{name}' to move. {suggest(name, species)}")
    return {name: _rates(system, labels, source, axes) for name, source in movement.items()}


def _travellers(system: System) -> list[str]:
    """All but the tallies and the dead, who are counted where they were made."""
    network = system.network
    tallies = [i for i in bodies(network) if i not in individuals(network)]
    dead = [i for i in sinks(network) if _DEAD.fullmatch(network.species[i]) and i not in tallies]
    are_doubtful = set(spare_sinks(network, bodies(network))) != set(tallies)
    staying = [network.species[i] for i in sorted(tallies + dead)]
    if dead or are_doubtful:
        warn(f"{listing(staying)} is taken for a count of what has happened, and stays. {_MEND}")
    return [name for name in network.species if name not in staying]


def _rates(system: System, labels: Labels, source: Any, axes: Axes) -> Weights:
    rates = {
        factor: Links.of("", x.rows, x.columns, x.weights * (x.rows != x.columns))
        for factor, x in read_matrix(source, labels, axes).items()
    }
    plain = rates.get(PLAIN)
    if plain and plain.weights.max(initial=0) >= _HEADS * max(_fastest_rate(system), 1.0):
        k = np.argmax(plain.weights)
        warn(
            f"The movement matrix has {plain.weights[k]:g} from {labels.given[plain.rows[k]]} to "
            f"{labels.given[plain.columns[k]]}, which is taken as the rate for each individual. If "
            "it is a number of people, divide each row by the population of its place."
        )
    return rates


def _fastest_rate(system: System) -> float:
    """At which one individual leaves any species, at the start."""
    species = len(system.network.species)
    state = np.where(system.signed, system.initial, np.maximum(system.initial, 1.0))
    outflows = np.maximum(-system.network.change[:species], 0) @ system.flows(state)
    return float(np.nanmax(outflows / np.maximum(state[:species], 1.0), initial=0.0))


def write_movement(draft: Draft, strata: Strata, movement: dict[str, Weights]) -> None:
    for name, rates in movement.items():
        for factor, links in rates.items():
            if strata.mark:
                rate = strata.factor_in_group(factor, 0)
                draft.move(strata.name(name, 0), draft.linked(links, "movement"), rate)
                continue
            for a, b, weight in zip(links.rows, links.columns, links.weights, strict=True):
                sides = strata.side([(name, 1)], a), strata.side([(name, 1)], b)
                rate = number(weight) * strata.factor_in_group(factor, a)
                draft.channel(None, *sides, rate, "mass action")


def warn_of_crowding(
    strata: Strata, movement: dict[str, Weights], first: dict[str, Floats]
) -> None:
    """Contact by density grows with a patch that fills. ``first`` has the new initial values."""
    system, count = strata.system, len(strata.labels)
    gains = traffic = np.zeros(count)
    for name, links in ((name, x) for name, rates in movement.items() for x in rates.values()):
        flows = first[name][links.rows] * links.weights
        arriving, leaving = (
            np.bincount(ends, flows, count) for ends in (links.columns, links.rows)
        )
        gains, traffic = gains + arriving - leaving, traffic + arriving + leaving
    follow = {j for crowd in strata.crowds for j in crowd.channels}
    hosts_travel = any(system.network.species[i] in movement for i in system.infection.susceptible)
    if not hosts_travel or (np.abs(gains) <= ABOUT * traffic).all():
        return
    for j, move in enumerate(system.network.moves):
        if is_contact(system, j) and j not in follow and not move.divisors:
            warn(
                f"Movement changes the size of each patch, and '{move.channel}' is taken as "
                "contact by density, which is faster where they are fuller. For contact by "
                "frequency, divide its rate by N, with a line such as N = S + I + R."
            )
            return
