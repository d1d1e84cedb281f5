"""SBML events that fire at once (Hucka et al. 2019, SBML level 3 version 2 core, section 4.12).

Our events that are due together act in the order written, and each reads what the last has left.
SBML's act by priority, may use values from before any of them, and may lapse. So:

- They are written in order of priority.
- Values from the time of the trigger are first saved, by an event that comes before all others.
- One that is not persistent checks its trigger again.

What that cannot give is refused.
"""

import itertools
import math
from dataclasses import dataclass, replace

import sympy

from ...algebra.formula import Where, choose
from .mathml import unsupported
from .scope import Scope

Symbols = set[sympy.Symbol]


@dataclass(eq=False)
class Occasion:
    """An SBML event. Its trigger is its time if that is fixed, and otherwise its condition."""

    label: str
    condition: sympy.Expr
    trigger: sympy.Expr
    time: float | None
    changes: dict[sympy.Symbol, sympy.Expr]
    volumes: Symbols  # of the concentrations that it sets
    priority: float | None
    reads_early: bool  # its values are from before any event that fires with it
    is_persistent: bool

    @property
    def is_strict(self) -> bool:
        """Whether it waits until just past its level, as with > and not >=."""
        return isinstance(self.condition, Where) and self.condition.args[1:] == (1, 0)

    @property
    def watches(self) -> Symbols:
        return self.condition.free_symbols if self.time is None else set()


def in_turn(scope: Scope, events: list[Occasion]) -> list[Occasion]:
    """Events that do, one after another, what these do by SBML's rules."""
    events = sorted(events, key=lambda x: math.inf if x.priority is None else -x.priority)
    for first, second in itertools.combinations(events, 2):
        if _fire_together(first, second):
            _check_order(scope, first, second)
            _refuse_interruptions(scope, first, second, events)
    saving, acting = [], []
    for k, event in enumerate(events):
        changed = {x for other in events[:k] if _may_meet(other, event) for x in other.changes}
        changes, saved = dict(event.changes), {}
        for x, value in event.changes.items():
            if event.reads_early and scope.written_out(value).free_symbols & changed:
                changes[x] = scope.new_constant(f"{x}_when_triggered", sympy.S.Zero)
                saved[changes[x]] = value
        if not event.is_persistent and event.watches & changed:
            changes = {x: choose(event.condition, value, x) for x, value in changes.items()}
        saving += [replace(event, changes=saved)] if saved else []
        acting.append(replace(event, changes=changes))
    return saving + acting


def _fire_together(first: Occasion, second: Occasion) -> bool:
    """Whether they have one time, or one level that is crossed in one direction."""
    if first.time is not None or second.time is not None:
        return first.time == second.time
    a, b = first.condition, second.condition
    if isinstance(a, Where) and isinstance(b, Where) and first.is_strict != second.is_strict:
        return bool(sympy.expand(a.args[0] + b.args[0]) == 0)
    return bool(a == b)


def _may_meet(first: Occasion, second: Occasion) -> bool:
    """One jump of the state can turn any two conditions, and a time may be a parameter."""
    if first.time is None or second.time is None:
        return first.time == second.time
    return first.time == second.time or not (first.trigger - second.trigger).is_number


def _reads(scope: Scope, event: Occasion) -> Symbols:
    return {x for value in event.changes.values() for x in scope.written_out(value).free_symbols}


def _order_matters(scope: Scope, first: Occasion, second: Occasion) -> bool:
    def feels(event: Occasion) -> Symbols:
        late = set() if event.reads_early else _reads(scope, event)
        return {*event.changes, *late, *(() if event.is_persistent else event.watches)}

    return bool(first.changes.keys() & feels(second) or second.changes.keys() & feels(first))


def _check_order(scope: Scope, first: Occasion, second: Occasion) -> None:
    both = f"{first.label} and {second.label}"
    if first.changes.keys() & second.volumes or second.changes.keys() & first.volumes:
        raise unsupported(f"{both}, which set a concentration and its compartment at one time")
    if first.is_strict != second.is_strict:
        sooner, later = (second, first) if first.is_strict else (first, second)
        touched = {*later.changes, *later.watches, *_reads(scope, later)}
        if sooner.changes.keys() & touched or later.changes.keys() & _reads(scope, sooner):
            raise unsupported(f"{both}, whose triggers differ only as > does from >=")
    elif _order_matters(scope, first, second):
        if first.priority is not None and first.priority == second.priority:
            raise unsupported(f"one priority for {both}, which leaves their order to chance")
        if second.priority is None:
            scope.caveats.append(
                f"The order of {both} matters, and SBML leaves it open. They act in that order; "
                "give both a priority to choose."
            )


def _refuse_interruptions(
    scope: Scope, first: Occasion, second: Occasion, events: list[Occasion]
) -> None:
    """SBML looks at every trigger after each event, and we look after all that are due."""
    for third in events:
        if third in (first, second) or _fire_together(first, third):
            continue
        if third.watches & first.changes.keys():
            early = _reads(scope, third) if third.reads_early else set()
            goes_first = third.priority is not None and events.index(third) < events.index(second)
            if second.changes.keys() & (third.watches | early) or (
                goes_first and _order_matters(scope, third, second)
            ):
                raise unsupported(
                    f"{third.label}, which may be set off between {first.label} and {second.label}"
                )
