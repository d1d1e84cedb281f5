"""How much work a run is, if it keeps to the ODE. It depends on the model and the horizon alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats
from ..deterministic.ode.path import Path
from ..language.statements import Channel
from ..model.linked.network import LinkedNetwork
from ..model.system import System
from .native.hybrid.turnover import FEW_EVENTS, SCARCE, fastest_turnover, followed

_TERMS_A_CHANNEL = 50
_SLOWEST = 1e-100  # turnover, whose leap has a square that still fits in a float


@dataclass(frozen=True)
class Workload:
    system: System
    path: Path

    @property
    def channels(self) -> int:
        """As they are written out, where each term of a sum over groups counts for a little."""
        network = self.system.network
        if not isinstance(network, LinkedNetwork):
            return len(network.channels)
        moves = sum(matrix.nnz - network.count for matrix in network.routes.values())
        terms = sum(contact.matrix.nnz for contact in network.contacts)
        return len(network.channels) + moves + terms // _TERMS_A_CHANNEL

    @property
    def bounded_operations(self) -> int:
        """Where rates change with time, each step also bounds every operation in them."""
        network = self.system.network
        copies = len(network.groups) if network.is_linked else 1
        return copies * network.flows.operation_count if network.timed_expressions else 0

    @property
    def rates_touched(self) -> float:
        """By an event on the sparse engine, which works out those of a linked group as one."""
        network = self.system.network
        if network.is_linked:
            return 1.0
        readers = (network.change != 0).T @ network.reads.sum(axis=1)
        return float(readers.mean())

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

    def leap_error(self, leap: float) -> float:
        """The most by which leaps would put a large count off, as a share of it.

        While a count grows at the rate r, a leap of length h falls short by the share (r h)^3 / 6.
        """
        network, states = self.system.network, self.path.states
        rows = [i for kind, _ in followed(network.place) for i in network.kinds[kind].tolist()]
        counts = np.where(states[rows] >= SCARCE, states[rows], np.inf)
        growth = network.change[rows] @ self._flows / counts
        loss = growth**3 * (leap / np.maximum(self._turnover[0], _SLOWEST)) ** 2 / 6
        so_far = np.cumsum((loss[:, 1:] + loss[:, :-1]) / 2 * np.diff(self.path.times), axis=1)
        return float(np.abs(so_far).max(initial=0.0))

    @property
    def fastest_channel(self) -> Channel:
        """The one that does most to shorten the hybrid engine's steps."""
        shares = np.trapezoid(self._turnover[1], self.path.times, axis=1)
        return self.system.network.channels[int(np.argmax(shares))]
