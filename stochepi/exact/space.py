"""The states that a question needs: fewer species, conservation laws, and a box that can grow.

Only the species that are asked about, and those that their channels read, are tracked. Each
conservation law then fixes one of them. The rest lie in a box, cut by the weighted sums that no
channel raises, such as S + I in a closed SIR.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from ..base.arrays import Floats, Integers, Mask
from ..base.errors import ModelError
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.settle import Settling
from ..model.counts import whole_initial
from ..model.laws import null_laws
from ..model.network import Network
from ..model.system import System
from .budget import Budget, TooLarge

_MOST_DIMENSIONS = 40
_SLACK = 1e-6  # by which a bound from floating-point algebra may miss a whole number
_MARGIN = 5  # individuals, added to each side of a first box
_NEAR_EXTINCTION = 50  # so few infected that 0 must be in the box
_LARGEST_COUNT = 1e15
_ROUGH_TOLERANCE = 1e-4  # the ODE only has to place a first box
_ROUGH_STEPS = 2000


class Space:
    """Coordinates are the tracked species and then, if ``counted``, the number of new cases.

    That number stops at ``limit``.
    """

    def __init__(
        self, system: System, wanted: Sequence[int], counted: bool = False, limit: float = math.inf
    ) -> None:
        """The box begins as the one first state, and tracks what the wanted species depend on."""
        if not system.network.autonomous:
            raise ModelError(
                "The master equation here needs constant rates, and this model has events or "
                "rates that vary with time. Use se.simulate, or se.extinction_probability."
            )
        self.system = system
        self.opening = whole_initial(system)
        self.counted = counted
        self.limit = limit
        self.species, self.channels = _tracked(system.network, wanted)
        rows = list(system.network.change[self.species])
        first = list(self.opening[self.species])
        if counted:
            rows.append(system.infection.new_cases)
            first.append(0)
        self.change: Integers = np.array(rows, np.int64)[:, self.channels]
        self.first: Integers = np.array(first, np.int64)
        if np.any(self.change, axis=1).sum() > _MOST_DIMENSIONS:
            raise TooLarge(f"a dimension for each of {len(self.species)} species")
        self.free, self._link = _free_coordinates(self.change)
        self._sums, self.most = self._falling_sums()
        self.low = self.first.copy()
        self.high = self.first.copy()

    def _falling_sums(self) -> tuple[Floats, Floats]:
        """Weighted sums that no channel raises, and the bound that they set on each coordinate."""
        count = len(self.first)
        sums = []
        most = np.full(count, math.inf)
        for i in range(count):
            bounds = [(1, 1) if k == i else (0, None) for k in range(count)]
            found = linprog(
                self.first + _SLACK, self.change.T, np.zeros(self.change.shape[1]), bounds=bounds
            )
            if found.success:
                sums.append(found.x)
                most[i] = math.floor(found.x @ self.first + _SLACK)
        if self.counted:
            most[-1] = min(most[-1], self.limit - 1)
            # The cases that are there, less those counted, can only fall.
            uncounted = np.append(np.isin(self.species, self.system.infection.cases), -1.0)
            if (uncounted @ self.change <= 0).all():
                sums.append(uncounted)
                most[uncounted > 0] = np.minimum(
                    most[uncounted > 0], uncounted @ self.first + most[-1]
                )
        return np.array(sums).reshape(-1, count), most

    def surround_ode(self, end: float, width: float) -> None:
        """A first box: the ODE's range with and without infection, plus ``width`` deviations."""
        visited = np.hstack(
            [self._ode_path(end, infection_free) for infection_free in (False, True)]
        )
        low = visited.min(axis=1)
        high = visited.max(axis=1)
        self.low = np.maximum(low - width * np.sqrt(low) - _MARGIN, 0).astype(np.int64)
        high = np.minimum(high + width * np.sqrt(high) + _MARGIN, self.most)
        self.high = np.minimum(high, _LARGEST_COUNT).astype(np.int64)
        # With no end in time, or a cheap hard limit, all that can be reached soon will be.
        bounded = np.isfinite(self.most)
        if math.isinf(end) or self.counted:
            self.high[bounded] = self.most[bounded]
        if math.isinf(end):
            self.low[bounded] = 0
        infected = np.flatnonzero(np.isin(self.species, self.system.infection.infected))
        self.low[infected[self.low[infected] < _NEAR_EXTINCTION]] = 0

    def _ode_path(self, end: float, infection_free: bool) -> Floats:
        run = Integration(
            self.system, self.opening, 0.0, rtol=_ROUGH_TOLERANCE, infection_free=infection_free
        )
        settling = Settling(run, tolerance=10 * _ROUGH_TOLERANCE, most_steps=_ROUGH_STEPS)
        settling.settle(lambda _, values: values[-1] >= self.limit, end)
        return run.steps().values[[*self.species, -1] if self.counted else self.species]

    def widen(self, faces: Mask, share: float) -> None:
        """Move out the low faces (first half of the mask) and high faces (second half)."""
        longest_jump = np.abs(self.change).max(axis=1)
        step = np.ceil(share * (self.high - self.low) + longest_jump + 2).astype(np.int64)
        lower, upper = faces.reshape(2, -1)
        self.low = np.maximum(self.low - step * lower, 0)
        self.high = np.minimum(self.high + step * upper, self.most).astype(np.int64)

    def states(self, budget: Budget) -> Integers:
        """All states in the box that the laws allow, as columns in the order of `keys`.

        A state is origin + link @ point, for a point of the free coordinates. The box and the
        falling sums are then rows @ point <= limits. Points are built a coordinate at a time.
        """
        origin = self.first - self._link @ self.first[self.free]
        rows = np.vstack([self._link, -self._link, self._sums @ self._link])
        limits = [self.high - origin, origin - self.low, self._sums @ (self.first - origin)]
        points = np.zeros((0, 1), np.int64)
        for _ in self.free:
            low, high = self._next_ranges(points, rows, np.concatenate(limits) + _SLACK)
            counts = np.maximum(high - low + 1, 0)
            if counts.sum() > budget.states:
                needed = f"{counts.sum():,.0f} states here, and its budget is {budget.states:,}"
                is_last = len(points) + 1 == len(self.free)
                raise TooLarge(needed if is_last else f"more than {needed}")
            points = _extended(points, low.astype(np.int64), counts.astype(np.int64))
        states = self._link @ points + origin[:, None]
        whole = np.rint(states)
        return whole[:, np.all(np.abs(states - whole) < _SLACK, axis=0)].astype(np.int64)

    def _next_ranges(self, points: Integers, rows: Floats, limits: Floats) -> tuple[Floats, Floats]:
        """For each point so far, the least and greatest value of its next coordinate."""
        d = len(points)
        least_terms = np.minimum(rows * self.low[self.free], rows * self.high[self.free])
        low = np.full(points.shape[1], -math.inf)
        high = np.full(points.shape[1], math.inf)
        for k in np.flatnonzero(rows[:, d]):
            room = limits[k] - least_terms[k, d + 1 :].sum() - rows[k, :d] @ points
            if rows[k, d] > 0:
                high = np.minimum(high, np.floor(room / rows[k, d]))
            else:
                low = np.maximum(low, np.ceil(room / rows[k, d]))
        return low, high

    def keys(self, states: Integers) -> Integers:
        """One whole number for each state, by which it can be looked up."""
        sizes = (self.high - self.low + 1)[self.free]
        if math.prod(sizes.tolist()) >= 2**62:
            raise TooLarge(f"a box of {np.prod(sizes, dtype=float):.0e} states")
        strides = np.cumprod(np.append(1, sizes[:0:-1]))[::-1][: len(sizes)]
        return strides @ (states[self.free] - self.low[self.free, None])


def _tracked(network: Network, wanted: Sequence[int]) -> tuple[list[int], Mask]:
    """The wanted species, then those that they depend on; and the channels that change any."""
    needs = network.reads | (network.reactants > 0)
    species = list(wanted)
    while True:
        channels: Mask = np.any(network.change[species], axis=0)
        needed = np.flatnonzero(np.any(needs[:, channels], axis=1)).tolist()
        if set(needed) <= set(species):
            return species, channels
        species += [i for i in needed if i not in species]


def _free_coordinates(change: Integers) -> tuple[list[int], Floats]:
    """Each law fixes its last coordinate. These are the others, and how all move with them."""
    laws = null_laws(change.astype(float))
    fixed = [int(np.flatnonzero(law)[-1]) for law in laws]
    free = [i for i in range(len(change)) if i not in fixed]
    link = np.eye(len(change))[:, free]
    link[fixed] = -laws[:, free] / laws[range(len(laws)), fixed][:, None]
    return free, link


def _extended(points: Integers, low: Integers, counts: Integers) -> Integers:
    """Each point, once for each of so many values of a further coordinate, from its lowest up."""
    first_of_each = np.cumsum(counts) - counts
    along = np.arange(counts.sum()) + np.repeat(low - first_of_each, counts)
    return np.vstack([np.repeat(points, counts, axis=1), along])
