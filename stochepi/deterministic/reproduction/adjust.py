"""Reaching a given R0 by changing one parameter."""

import functools
import math
from collections.abc import Callable, Iterator

from scipy.optimize import brentq

from ...algebra.formula import Formula
from ...base.arrays import TINY
from ...base.errors import ModelError
from ...base.text import suggest
from ...language.parser import plain
from ...model.model import system_for
from ...model.system import System
from .reproduction import Reproduction

_USUAL_POWERS = (1, 2, -1)  # the parameter is nearly always in proportion to one of these of R0
_EXACT = 1e-12
_CLOSE = 1e-6  # a root that misses by more is a jump in R0
_MOST_DOUBLINGS = 40
_ROOT_TOLERANCE = 1e-14


def parameter_to_adjust(system: System, name: str | None) -> str:
    """By default beta, or else the only parameter that acts on new infections alone."""
    parameters = system.parameters
    if name is not None:
        if plain(name) not in parameters:
            raise ModelError(
                f"The model has no parameter '{name}' to adjust. {suggest(name, parameters)}"
            )
        return plain(name)
    system.infection.require()
    if "beta" in parameters:
        return "beta"
    infecting: set[str] = set()
    other = {name for value in system.spec.initial_values.values() for name in value.names}
    place = system.network.place
    for law, is_new in zip(place.laws, place.infection.new_infections, strict=True):
        (infecting if is_new else other).update(symbol.name for symbol in law.free_symbols)
    choices = sorted((infecting - other) & parameters.keys())
    if len(choices) != 1:
        raise ModelError(
            "Say which parameter sets R0, with adjust= (--adjust). "
            f"{suggest('', choices or parameters)}"
        )
    return choices[0]


def value_for_r0(system: System, name: str, target: float, at: str) -> float:
    def r0_at(value: float) -> float:
        try:
            changed = system_for(system.spec.redefined({name: Formula.of(value)}))
            return Reproduction.of(changed).at(at)
        except ModelError:
            return math.nan

    found = Reproduction.of(system)
    current = found.r0_with_caveat() if at == "disease-free" else found.at(at)
    first = system.parameters[name]
    if 0 < current < math.inf and target > 0:
        for power in _USUAL_POWERS:
            guess = first * (target / current) ** power
            if math.isclose(r0_at(guess), target, rel_tol=_EXACT):
                return guess
    if r0_at(0.0) == target:
        return 0.0
    for root in _roots_outwards(lambda value: r0_at(value) - target, first or 1.0):
        if math.isclose(r0_at(root), target, rel_tol=_CLOSE):
            return root
    raise ModelError(
        f"No value of '{name}' gives R0 = {target:g}; it is {current:g} at {name} = {first:g}. "
        "Adjust another parameter."
    )


def _roots_outwards(miss: Callable[[float], float], centre: float) -> Iterator[float]:
    """Each change of sign, as the argument is doubled and halved in turn."""
    miss = functools.cache(miss)
    for n in range(_MOST_DOUBLINGS):
        for factor in (2.0, 0.5):
            inner = centre * factor**n
            outer = centre * factor ** (n + 1)
            if -math.inf < miss(outer) * miss(inner) <= 0:
                yield float(brentq(miss, inner, outer, xtol=TINY, rtol=_ROOT_TOLERANCE))
