"""The times at which 'at' and 'every' events come."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..algebra.interval import greatest
from ..algebra.number import apply, where
from ..algebra.program import evaluate
from ..language.spec import Spec


def occurrences(first: Any, period: Any, time: Any) -> Any:
    """How many of the times first + k period have come, on any kind of number.

    The nearest is compared as that very sum, so that rounding can neither skip nor repeat one.
    """
    nearest = apply("floor", (time - first) / period + 0.5)
    return greatest(where(first + nearest * period - time, nearest, nearest + 1.0), 0.0)


@dataclass(frozen=True)
class Timing:
    first: float
    period: float | None

    def count_by(self, time: float) -> float:
        if self.period is None or math.isinf(self.first):
            return float(time >= self.first)
        return float(occurrences(self.first, self.period, time))

    def next_after(self, time: float) -> float:
        if self.period is None or time < self.first:
            return self.first if time < self.first else math.inf
        return self.first + self.count_by(time) * self.period

    def between(self, start: float, end: float) -> Iterator[float]:
        """Strictly between."""
        while (start := self.next_after(start)) < end:
            yield start


class Schedule:
    def __init__(self, spec: Spec, values: Mapping[str, float]) -> None:
        self.timings: dict[int, Timing] = {}  # by the event's number
        for e, event in enumerate(spec.events):
            if event.kind == "at":
                first, *period = (evaluate(time.expr, values) for time in event.timing)
                if math.isnan(first):
                    raise event.place.error(
                        "The time of an 'at' event is not a number. Check the values that it uses."
                    )
                if period and not 0 < period[0] < math.inf:
                    raise event.place.error(
                        f"'every' needs a positive length of time, not {period[0]:g}."
                    )
                self.timings[e] = Timing(first, period[0] if period else None)

    @property
    def periods(self) -> list[float]:
        return [timing.period for timing in self.timings.values() if timing.period]

    def next_after(self, time: float) -> float:
        return min((timing.next_after(time) for timing in self.timings.values()), default=math.inf)

    def between(self, start: float, end: float) -> list[tuple[float, int]]:
        """Each time strictly between two others, with its event, in the order that they act."""
        timings = self.timings.items()
        return sorted((time, e) for e, timing in timings for time in timing.between(start, end))

    def coming(self, start: float, end: float = math.inf) -> list[int]:
        """The events that come at all, strictly between two times."""
        return [e for e, timing in self.timings.items() if timing.next_after(start) < end]
