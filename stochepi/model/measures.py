"""A measure is one number from one path. With f its formula, and [a, b] its window:

    max, min    the greatest and the least f in the window
    final       f at b
    mean        the integral of f, over b - a
    first       the earliest time at which the condition f holds; inf if it never does
    last        the latest, likewise
    duration    the integral of f, which is 1 where it holds

deterministic/ode/measuring.py takes them from the ODE. A run holds each state for a stretch of
time, so `taken` adds one stretch after another. It runs on any kind of number, so that the kernel
and a grid of output times share it.
"""

import math
from collections.abc import Container
from typing import Any

import numpy as np

from ..algebra.number import where
from ..algebra.program import evaluate, evaluate_all
from ..base.arrays import Floats
from ..language.outputs import Measure
from .system import System

BEFORE_ANY = {
    "max": -math.inf,
    "min": math.inf,
    "final": math.nan,
    "mean": 0.0,
    "first": math.inf,
    "last": math.inf,
    "duration": 0.0,
}


def taken(kind: str, so_far: Any, value: Any, stretch: tuple[Any, Any], window: Any) -> Any:
    """The measure so far, after a state that holds from one time until just before another."""
    since, until = stretch
    opens, closes = window
    begin = where(opens - since, opens, since)
    end = where(until - closes, closes, until)
    match kind:
        case "max":
            updated = where(value - so_far, value, so_far)
        case "min":
            updated = where(so_far - value, value, so_far)
        case "final":
            updated = value
        case "first":
            updated = where(value, where(so_far - begin, begin, so_far), so_far)
        case "last":
            updated = where(value, end, so_far)
        case _:
            length = (end - begin) / (closes - opens) if kind == "mean" else end - begin
            updated = so_far + value * length
    return where(since - closes, so_far, where(until - begin, updated, so_far))


def joined(kind: str, earlier: Any, later: Any, lengths: tuple[Any, Any] = (1, 1)) -> Floats:
    """A measure over two stretches of these lengths, end to end, from its value on each."""
    match kind:
        case "max":
            return np.maximum(earlier, later)
        case "min" | "first":
            return np.minimum(earlier, later)
        case "final":
            return later
        case "last":
            return np.where(np.isfinite(later), later, earlier)
        case "duration":
            return earlier + later
    before, after = lengths
    with np.errstate(invalid="ignore"):
        mean = (earlier * before + later * after) / np.add(before, after)
    return np.where(after > 0, np.where(before > 0, mean, later), earlier)


def edges_of(system: System, measure: Measure, start: float, end: float) -> tuple[Any, Any]:
    """Of its window; arrays, if they read values that are."""
    return (
        evaluate_all(measure.since.expr, system.values) if measure.since else start,
        evaluate_all(measure.until.expr, system.values) if measure.until else end,
    )


def last_edge(system: System) -> float:
    """The latest time that any window names."""
    edges = (edge for measure in system.spec.measures for edge in measure.window)
    return max((evaluate(edge.expr, system.values) for edge in edges), default=-math.inf)


def windows(system: System, start: float, end: float, begun: Container[str] = ()) -> Floats:
    """(measure, 2): when each opens and closes, which must be within the run.

    Of those that an earlier run has ``begun``, it is what is left of the window.
    """
    found = []
    for measure in system.spec.measures:
        opens, closes = edges_of(system, measure, start, end)
        is_empty = opens > closes or (opens == closes and measure.kind == "mean")
        if measure.name in begun:
            opens, closes, is_empty = start, max(closes, start), False
        if is_empty or not start <= opens <= closes <= end:
            raise measure.place.error(
                f"The window of the measure '{measure.name}', t = {opens:g} to {closes:g}, is not "
                f"a stretch of the run, which is from t = {start:g} to {end:g}. Change it, or the "
                "run's start or end.",
                max(measure.place.line.rfind(" from ") + 1, 0),
            )
        found.append((opens, closes))
    return np.array(found, float).reshape(-1, 2)


def formula_values(system: System, states: Floats, counters: Floats) -> Floats:
    """(measure, ...): the value of each one's formula, at one state or many."""
    return system.evaluate(system.network.measured, np.concatenate([states, counters]))
