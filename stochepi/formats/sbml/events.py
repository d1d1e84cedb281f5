"""SBML events as 'at' and 'when' events."""

from typing import Any

import sympy

from ...algebra.formula import TIME, Abs, Formula, Where, choose, compared
from ...base.errors import ModelError
from ...base.text import listing
from ...language.statements import Event, EventKind
from ...language.writer import Draft
from .mathml import unsupported
from .scope import Scope
from .ties import Occasion, in_turn


def add_events(scope: Scope, draft: Draft) -> None:
    sources = enumerate(scope.model.getListOfEvents(), 1)
    read = (_read_if_needed(scope, x, f"event '{x.getId() or k}'") for k, x in sources)
    for event in in_turn(scope, [event for event in read if event]):
        changes = tuple((x.name, Formula.written(value)) for x, value in event.changes.items())
        kind: EventKind = "when" if event.time is None else "at"
        draft.event(Event(kind, Formula.written(event.trigger), changes))


def _read_if_needed(scope: Scope, event: Any, label: str) -> Occasion | None:
    """One that only takes notes, such as the time of a peak, need not stop the model."""
    try:
        return _read(scope, event, label)
    except ModelError:
        targets = [assignment.getVariable() for assignment in event.getListOfEventAssignments()]
        if any(map(scope.matters, targets)):
            raise
        scope.caveats.append(
            f"The {label} was left out: it cannot be read, and nothing depends on "
            f"{listing(targets)}, which it sets."
        )
        return None


def _read(scope: Scope, event: Any, label: str) -> Occasion | None:
    """None for an event that can do nothing."""
    assignments = [a for a in event.getListOfEventAssignments() if a.isSetMath()]
    changes = {
        scope.symbol(a.getVariable()): scope.value(a.getVariable(), a, label) for a in assignments
    }
    volumes = {x for a in assignments for x in scope.volume(a.getVariable()).free_symbols}
    trigger = event.getTrigger()
    if volumes & changes.keys():
        raise unsupported(f"{label}, which sets a concentration and its compartment together")
    if not changes or trigger is None or not trigger.isSetMath():
        return None
    condition = scope.written_out(scope.math.read(trigger.getMath(), label))
    read = Occasion(
        label=label,
        condition=condition,
        trigger=condition,
        time=None,
        changes=changes,
        volumes=volumes,
        priority=_priority(scope, event, label),
        reads_early=event.getUseValuesFromTriggerTime(),
        is_persistent=scope.model.getLevel() == 2 or trigger.getPersistent(),
    )
    delay = (
        scope.math.read(event.getDelay().getMath(), label) if event.isSetDelay() else sympy.S.Zero
    )
    time = _scheduled(scope, condition)
    waits_on = [delay, *changes.values()] if read.reads_early else [delay]
    may_lapse = not read.is_persistent and condition.has(Abs)
    if delay != 0 and (
        time is None or may_lapse or any(e.free_symbols & scope.moving for e in waits_on)
    ):
        raise unsupported(f"a delay on {label}")
    # A trigger that counts as true before the start must turn false before it can fire.
    primed = scope.model.getLevel() == 2 or trigger.getInitialValue()
    if time is None:
        _refuse_odd_trigger(scope, condition, primed, label)
        return read
    if scope.number(time) <= 0:
        if primed:  # kept, since a change of parameters may yet move it after the start
            fires = compared(time, ">=" if read.is_strict else ">", sympy.S.Zero)
            read.changes = {x: choose(fires, value, x) for x, value in changes.items()}
        time = Where(time, time, 0)
    read.trigger, read.time = time + delay, scope.number(time + delay)
    return read


def _priority(scope: Scope, event: Any, label: str) -> float | None:
    if not event.isSetPriority() or not event.getPriority().isSetMath():
        return None
    priority = scope.math.read(event.getPriority().getMath(), f"the priority of {label}")
    if priority.free_symbols & scope.moving:
        raise unsupported(f"a priority that changes during a run, on {label}")
    return scope.number(priority)


def _refuse_odd_trigger(scope: Scope, condition: sympy.Expr, primed: bool, label: str) -> None:
    for test in condition.atoms(Where):
        if test.args[0].func == Abs and test.args[1:] == (0, 1) and test.has(TIME):
            raise unsupported(f"a test for equality with the time inside the trigger of {label}")
    if primed and scope.number(condition) > 0:
        raise unsupported(f"{label}, whose trigger holds at the start but must not fire then")


def _scheduled(scope: Scope, condition: sympy.Expr) -> sympy.Expr | None:
    """Any fixed time at which a trigger turns true."""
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
            return -margin.xreplace({TIME: sympy.S.Zero}) / slope
    return None
