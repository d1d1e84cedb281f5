"""Which scenario is best on one measure, and whether the ODE would have chosen it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats
from .statistics import Measured


@dataclass(frozen=True)
class Decision:
    """Scenarios are by their places. For a time, the first in order is only the earliest."""

    measure: Measured

    def _costs(self, values: Floats) -> Floats:
        return -values if self.measure.is_maximised else values

    @property
    def has_means(self) -> bool:
        return bool(np.isfinite(self.measure.means).all())

    @property
    def has_a_best(self) -> bool:
        return self.has_means and not self.measure.is_a_time

    @cached_property
    def order(self) -> list[int]:
        return np.argsort(self._costs(self.measure.means), kind="stable").tolist()

    @cached_property
    def best(self) -> list[int]:
        """The first, and those whose runs are all the same as its."""
        first = self.order[0]
        return [k for k in self.order if k == first or self.measure.gap(first, k).is_nothing]

    @property
    def others(self) -> list[int]:
        return [k for k in self.order if k not in self.best]

    @cached_property
    def rivals(self) -> list[int]:
        """The others that are not surely worse."""
        return [k for k in self.others if not self.measure.gap(self.best[0], k).is_sure]

    @property
    def is_sure(self) -> bool:
        return bool(self.others) and not self.rivals

    @cached_property
    def by_ode(self) -> list[int]:
        """Those that the ODE puts first; none if it has no mean for some."""
        costs = self._costs(self.measure.ode_means)
        return np.flatnonzero(costs == costs.min()).tolist() if np.isfinite(costs).all() else []

    @property
    def is_missed(self) -> bool:
        """Whether all that the ODE puts first are surely worse than the first in the runs."""
        return bool(self.by_ode) and {*self.best, *self.rivals}.isdisjoint(self.by_ode)


def first_missed(decisions: Iterable[Decision]) -> Decision | None:
    """The first measure on which the ODE picks the wrong action."""
    return next((x for x in decisions if x.has_a_best and x.is_missed), None)
