"""The model's own measures: what the ODE says of each, and which runs say otherwise.

A number (max, min, final, mean) is missed by more than the tolerance, and by more than half an
individual would move it, since a run cannot be nearer than that. Of a time (first, last, duration),
only whether it happens is judged.
"""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Mask
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.measuring import measures_of
from ..deterministic.solve import POINTS
from ..language.outputs import Measure
from ..model.measures import formula_values
from ..model.system import System
from .statistics import Distribution

_HALF_AN_INDIVIDUAL = 0.5


def happens(measure: Measure, values: Floats) -> Mask:
    return values > 0 if measure.kind == "duration" else np.isfinite(values)


@dataclass(frozen=True)
class Quote:
    """The ODE's value of one measure."""

    measure: Measure
    ode: float
    leeway: float

    @property
    def happens(self) -> bool:
        return bool(happens(self.measure, np.array(self.ode)))

    def missed_by(self, values: Floats) -> Mask:
        if self.measure.is_timed:
            return happens(self.measure, values) != self.happens
        # A ratio such as 0/0 has no value, which agrees only with having none.
        return ~np.isclose(values, self.ode, rtol=0, atol=self.leeway, equal_nan=True)


def quotes_of(system: System, start: float, horizon: float, tolerance: float) -> tuple[Quote, ...]:
    if not system.spec.measures:
        return ()
    run = Integration(system, system.initial, start, counting=True, dense=True)
    run.advance(horizon)
    path = run.at(np.linspace(start, horizon, POINTS))
    counts = np.concatenate([path.states, path.counters])
    along = formula_values(system, path.states, path.counters)
    quotes = []
    for m, value in enumerate(measures_of(run, horizon).tolist()):
        nearest = np.argmin(np.nan_to_num(np.abs(along[m] - value), nan=np.inf))
        grain = _grain(system, m, counts[:, nearest])
        leeway = np.nan_to_num(np.fmax(tolerance * abs(value), grain), posinf=0)
        quotes.append(Quote(system.spec.measures[m], value, float(leeway)))
    return tuple(quotes)


def _grain(system: System, measure: int, counts: Floats) -> float:
    """The most that half an individual, of any one kind, moves a measure's formula."""
    nudges = _HALF_AN_INDIVIDUAL * np.eye(len(counts), len(counts) + 1, 1)
    values = system.evaluate(system.network.measured, counts[:, None] + nudges)[measure]
    return float(np.abs(values - values[0]).max())


@dataclass
class Found:
    """One measure, over some runs."""

    runs: int = 0
    missed: int = 0
    values: Distribution = field(default_factory=Distribution)

    @classmethod
    def of(cls, quote: Quote, values: Floats) -> "Found":
        missed = int(quote.missed_by(values).sum())
        return cls(len(values), missed, Distribution(values[~np.isnan(values)]))

    def __iadd__(self, other: "Found") -> "Found":
        self.runs += other.runs
        self.missed += other.missed
        self.values += other.values
        return self


class FoundByName(dict[str, Found]):
    def __missing__(self, name: str) -> Found:
        return Found()

    def __iadd__(self, other: "FoundByName") -> "FoundByName":
        for name, found in other.items():
            self[name] += found
        return self
