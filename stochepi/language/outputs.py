"""Flows and measures: the statements that say what to report, and change nothing in a run."""

import re
from dataclasses import dataclass, field

import numpy as np

from ..algebra.formula import Formula
from ..base.arrays import Floats, Mask
from ..base.text import suggest
from .grammar import CONDITIONS, Line, Syntax
from .statements import Place, Side, side_text

OF_NUMBERS = ("max", "min", "final", "mean")
OF_CONDITIONS = ("first", "last", "duration")
# Neither word is reserved: no other statement has a name after its first word.
FLOW = re.compile(r"flow +(?=[^\W\d]\w* *:)", re.IGNORECASE)
MEASURE = re.compile(r"measure +(?=[^\W\d])(?!.*@)", re.IGNORECASE)
# A summary has these already, with _low, _median and so on after them.
_BUILT_IN = ("peak", "peak_time", "total", "end_time", "late_mean", "level", "p_early", "absent")

Route = str | tuple[Side, Side]  # the name of a channel or a flow; or what is taken, and given


@dataclass(frozen=True)
class FlowCount:
    """A counter of the firings of every channel on any of its routes."""

    name: str
    routes: tuple[Route, ...]
    place: Place = field(default=Place(), compare=False)

    def __str__(self) -> str:
        routes = (x if isinstance(x, str) else " -> ".join(map(side_text, x)) for x in self.routes)
        return f"flow {self.name}: {', '.join(routes)}"


@dataclass(frozen=True)
class Measure:
    """One number from a path, over the whole run or a window of it."""

    name: str
    kind: str
    of: Formula  # a number, or for a time, a condition
    since: Formula | None = None
    until: Formula | None = None
    place: Place = field(default=Place(), compare=False)

    @property
    def is_timed(self) -> bool:
        return self.kind in OF_CONDITIONS

    def happens(self, values: float | Floats) -> Mask:
        """Of a timed one, from its values."""
        return np.greater(values, 0) if self.kind == "duration" else np.isfinite(values)

    @property
    def window(self) -> list[Formula]:
        return [edge for edge in (self.since, self.until) if edge]

    @property
    def definition(self) -> str:
        since = f" from {self.since}" if self.since else ""
        until = f" to {self.until}" if self.until else ""
        return f"{self.kind}({self.of}){since}{until}"

    def __str__(self) -> str:
        return f"measure {self.name} = {self.definition}"


def read_flow(place: Place, offset: int) -> FlowCount:
    line = Line(place, "flow", offset)
    name, *routes = line.tree.children
    return FlowCount(line.name(name), tuple(_route(line, name, x) for x in routes), place)


def _route(line: Line, flow: Syntax, node: Syntax) -> Route:
    left, arrow, right = node.children
    takes = line.side(left)
    if arrow is None and [n for _, n in takes] == [1]:
        return takes[0][0]
    if arrow != "->" or not (takes or line.side(right)):
        raise line.error(
            arrow or flow, "A flow is of one direction, as in I -> H, or of channels by name."
        )
    return takes, line.side(right)


def read_measure(place: Place, offset: int) -> Measure:
    line = Line(place, "measure", offset)
    name, function, argument, *window = line.tree.children
    kind = function.lower()
    if name in _BUILT_IN:
        raise line.error(name, f"Every comparison reports '{name}' already. Choose another name.")
    if kind not in (kinds := OF_NUMBERS + OF_CONDITIONS):
        raise line.error(function, f"'{function}' is not a measure. {suggest(kind, kinds)}")
    if (argument.data in CONDITIONS) != (kind in OF_CONDITIONS):
        usage = (
            "a condition, as in {}(H > 25)" if kind in OF_CONDITIONS else "a number, as in {}(H)"
        )
        raise line.error(argument, f"{kind} takes {usage.format(kind)}.")
    for test in argument.find_data("comparison"):
        if test.children[1] == "==":
            raise line.error(test, "An ODE would step over '=='. Use < or >, as in last(I >= 1).")
    since, until = (edge and line.formula(edge) for edge in window)
    return Measure(line.name(name), kind, line.formula(argument), since, until, place)
