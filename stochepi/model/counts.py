"""Whole individuals: the first state of a jump process, and what cannot be rounded to one."""

import numpy as np

from ..base.arrays import Floats
from ..base.errors import ModelError
from ..language.statements import Event
from .system import System

MOST_ROUNDING = 0.05  # the share by which rounding may move a count
_DIGITS = 9  # beyond which an amount's decimals are only rounding error


def require_channels(system: System, lack: str) -> None:
    """``lack`` says why a term of an ODE will not do."""
    for channel in system.network.channels:
        if channel.law == "drift":
            raise ModelError(
                f'"{channel}" is a term of an ODE, {lack}, so this model can only be solved. '
                "Write it as channels; se.from_ode can find them."
            )


def whole_initial(system: System) -> Floats:
    """The initial state of the jump process."""
    require_channels(system, "with no jumps behind it")
    state = system.initial.copy()
    for i, name in enumerate(system.network.species):
        state[i] = round(system.initial[i])
        if abs(state[i] - system.initial[i]) > MOST_ROUNDING * system.initial[i]:
            raise ModelError(
                f"{name} starts at {system.initial[i]:.6g}, and rounding that to a whole count "
                f"would move it by more than {MOST_ROUNDING:.0%}. {_how_to_make_whole(system)}"
            )
    _refuse_fractional_events(system)
    return state


def _how_to_make_whole(system: System) -> str:
    if system.spec.groups:
        return (
            'Give each group a whole count, as in stratify(..., values={"I": [1, 0]}), or raise '
            "the size."
        )
    return (
        "If the model is in fractions or densities, give it a size ('size: 1000', or "
        "replace(size=1000)); otherwise set a whole count."
    )


def _refuse_fractional_events(system: System) -> None:
    """Rounding a fixed fraction of an individual would bias every run the same way."""
    for event in system.network.events:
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
    values = system.evaluate(network.event_programs[network.events.index(event)], probes)[1:]
    amounts = {}
    for (name, _), value in zip(event.assignments, values, strict=False):
        for first, second in (value, value - probes[network.index[name]]):
            if name in network.species and np.isfinite(first) and np.isclose(first, second):
                amounts[name] = round(float(first), _DIGITS)
    return amounts
