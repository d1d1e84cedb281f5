"""What the ODE predicts of each group: its cases by the horizon, and when the first one comes."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..deterministic.ode.path import Path
from ..model.system import System
from ..stochastic.groups import ONE_CASE, counters_of_groups
from .limits import MANY_GROUPS

REACHED, HALF_REACHED = "groups_reached", "groups_reached_time"  # variables of a summary


@dataclass(frozen=True)
class Groups:
    labels: list[str]
    totals: Floats
    arrivals: Floats  # inf where it never has a whole case

    @classmethod
    def of(cls, system: System, path: Path) -> "Groups | None":
        if not (rows := counters_of_groups(system.network)):
            return None
        so_far = path.values[rows]
        return cls(system.spec.labels, so_far[:, -1], arrival_times(so_far, path.times))

    @property
    def are_many(self) -> bool:
        return len(self.labels) >= MANY_GROUPS

    def half_reached(self, arrivals: Floats) -> Floats:
        """When half as many groups, on the last axis, have had a case as ever do in the ODE."""
        half = (np.isfinite(self.arrivals).sum() + 1) // 2
        return np.asarray(np.sort(arrivals, axis=-1)[..., max(half - 1, 0)])


def arrival_times(so_far: Floats, times: Floats) -> Floats:
    """At which each group's cases so far, by the ODE, come to one."""
    return np.array([np.interp(ONE_CASE, own, times, right=np.inf) for own in so_far])
