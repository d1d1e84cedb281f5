"""How much work a run is, if it keeps to the ODE. It depends on the model and the horizon alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats
from ..deterministic.ode.path import Path
from ..language.statements import Channel
from ..model.system import System
from .native.hybrid.turnover import FEW_EVENTS, fastest_turnover


@dataclass(frozen=True)
class Workload:
    system: System
    path: Path

    @property
    def channels(self) -> int:
        return len(self.system.network.channels)

    @property
    def bounded_operations(self) -> int:
        """Where rates change with time, each step also bounds every operation in them."""
        network = self.system.network
        return network.flows.operation_count if network.timed_expressions else 0

    @cached_property
    def _flows(self) -> Floats:
        return self.system.flows(self.path.states, self.path.times)

    @cached_property
    def _turnover(self) -> tuple[Floats, Floats]:
        return fastest_turnover(self.system.network, self.path.states, self._flows)

    @cached_property
    def events(self) -> float:
        return float(np.trapezoid(self._flows.sum(axis=0), self.path.times))

    def steps(self, leap: float) -> float:
        """Of the hybrid engine."""
        pace = np.minimum(self._turnover[0] / leap, self._flows.sum(axis=0) / FEW_EVENTS)
        return float(np.trapezoid(pace, self.path.times))

    @property
    def fastest_channel(self) -> Channel:
        """The one that does most to shorten the hybrid engine's steps."""
        shares = np.trapezoid(self._turnover[1], self.path.times, axis=1)
        return self.system.network.channels[int(np.argmax(shares))]
