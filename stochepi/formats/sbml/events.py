"""SBML events as 'at' and 'when' events."""

import itertools
from dataclasses import dataclass
from typing import Any, Literal

import sympy

from ...algebra.formula import TIME, Abs, Formula, Where, choose, compared
from ...base.errors import ModelError, warn
from ...base.text import listing
from ...language.statements import Event
from ...language.writer import Draft
from .mathml import unsupported
from .scope import Scope


@dataclass
class _Event:
    label: str
    kind: Literal["at", "when"]
    trigger: sympy.Expr
    time: float | None
    changes: dict[sympy.Symbol, sympy.Expr]
    reads_early: bool  # its values are from before any event that fires with it


def add_events(scope: Scope, draft: Draft) -> None:
    """Events with one trigger become one, where SBML has them all read the values before."""
    events: list[_Event] = []
    for k, source in enumerate(scope.model.getListOfEvents(), 1):
        if event := _read_if_needed(scope, source, f"event '{source.getId() or k}'"):
            twins = [x for x in events if (x.kind, x.trigger) == (event.kind, event.trigger)]
            if twins and event.reads_early:
                twins[-1].changes |= event.changes
            else:
                events.append(event)
    for first, second in itertools.combinations(events, 2):
        reads = {s for value in second.changes.values() for s in value.free_symbols}
        if second.reads_early and first.time == second.time and reads & first.changes.keys():
            warn(
                f"If {first.label} and {second.label} fire at once, the second reads what the "
                "first has set, where SBML would read the values before. Merge them if that "
                "matters."
            )
    for event in events:
        changes = tuple((x.name, Formula.written(value)) for x, value in event.changes.items())
        draft.event(Event(event.kind, Formula.written(event.trigger), changes))


def _read_if_needed(scope: Scope, event: Any, label: str) -> _Event | None:
    """One that only takes notes, such as the time of a peak, need not stop the model."""
    try:
        return _read(scope, event, label)
    except ModelError:
        targets = [assignment.getVariable() for assignment in event.getListOfEventAssignments()]
        if any(map(scope.matters, targets)):
            raise
        scope.left_out.append(
            f"The {label} was left out: it cannot be read, and nothing depends on "
            f"{listing(targets)}, which it sets."
        )
        return None


def _read(scope: Scope, event: Any, label: str) -> _Event | None:
    """None for an event that can do nothing."""
    assignments = [a for a in event.getListOfEventAssignments() if a.isSetMath()]
    changes = {
        scope.symbol(a.getVariable()): scope.value(a.getVariable(), a, label) for a in assignments
    }
    trigger = event.getTrigger()
    early = event.getUseValuesFromTriggerTime()
    if event.isSetPriority():
        raise unsupported(f"a priority on {label}")
    if any(scope.volume(a.getVariable()).free_symbols & changes.keys() for a in assignments):
        raise unsupported(f"{label}, which sets a concentration and its compartment together")
    if not changes or trigger is None or not trigger.isSetMath():
        return None
    condition = scope.written_out(scope.math.read(trigger.getMath(), label))
    delay = (
        scope.math.read(event.getDelay().getMath(), label) if event.isSetDelay() else sympy.S.Zero
    )
    time, inclusive = _scheduled(scope, condition)
    waits_on = [delay, *changes.values()] if early else [delay]
    if delay != 0 and (time is None or any(e.free_symbols & scope.moving for e in waits_on)):
        raise unsupported(f"a delay on {label}")
    # A trigger that counts as true before the start must turn false before it can fire.
    primed = scope.model.getLevel() == 2 or trigger.getInitialValue()
    if time is None:
        _refuse_odd_trigger(scope, condition, primed, label)
        return _Event(label, "when", condition, None, changes, early)
    if scope.number(time) <= 0:
        if primed:  # kept, since a change of parameters may yet move it after the start
            fires = compared(time, ">" if inclusive else ">=", sympy.S.Zero)
            changes = {x: choose(fires, value, x) for x, value in changes.items()}
        time = Where(time, time, 0)
    return _Event(label, "at", time + delay, scope.number(time + delay), changes, early)


def _refuse_odd_trigger(scope: Scope, condition: sympy.Expr, primed: bool, label: str) -> None:
    for test in condition.atoms(Where):
        if test.args[0].func == Abs and test.args[1:] == (0, 1) and test.has(TIME):
            raise unsupported(f"a test for equality with the time inside the trigger of {label}")
    if primed and scope.number(condition) > 0:
        raise unsupported(f"{label}, whose trigger holds at the start but must not fire then")


def _scheduled(scope: Scope, condition: sympy.Expr) -> tuple[sympy.Expr | None, bool]:
    """Any fixed time at which a trigger turns true, and whether it holds at that time."""
    if isinstance(condition, Where) and condition.free_symbols & scope.moving == {TIME}:
        margin, above, below = condition.args
        equality = margin.func == Abs and (above, below) == (0, 1)
        margin = margin.args[0] if equality else margin
        slope = margin.diff(TIME)
        if (
            slope.is_Number
            and slope != 0
            and (equality or (above, below) == ((1, 0) if slope > 0 else (0, 1)))
        ):
            return -margin.xreplace({TIME: sympy.S.Zero}) / slope, bool(below)
    return None, False
