"""The states that a question needs: fewer species, conservation laws, and a box that can grow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.settle import Settling
from ..model.conservation import null_laws
from ..model.errors import ModelError
from ..model.network import Floats, Integers, Mask
from ..model.system import System


class TooLarge(ModelError):
    def __init__(self, need: str) -> None:
        super().__init__(
            f"The master equation needs {need}. Use a smaller size, or sample with se.compare or "
            'se.simulate (engine="native"); for large populations, se.extinction_probability and '
            "se.linear_noise are close."
        )


@dataclass
class Budget:
    states: int = 4_000_000
    work: float = 1e11  # multiplications, of which about 1e9 take a second
    tolerance: float = 1e-9

    def spend(self, work: float) -> None:
        if work > self.work:
            raise TooLarge(f"at least {work:.0e} more multiplications, which is past its budget")
        self.work -= work


class Space:
    """Coordinates are the tracked species, and then perhaps the number of new infections."""

    def __init__(
        self, system: System, wanted: Sequence[int], counted: bool = False, limit: float = math.inf
    ) -> None:
        network = system.network
        if not network.autonomous:
            raise ModelError(
                "The master equation here needs constant rates, and this model has events or "
                "rates that vary with time. Use se.simulate, or se.extinction_probability."
            )
        self.system, self.opening, self.limit = system, system.whole_initial(), limit
        self.species, self.counted = list(wanted), counted
        needs = network.reads | (network.reactants > 0)
        while True:
            self.channels: Mask = network.change[self.species].any(axis=0)
            more = [
                int(i)
                for i in np.flatnonzero(needs[:, self.channels].any(axis=1))
                if i not in self.species
            ]
            if not more:
                break
            self.species += more
        rows = [*network.change[self.species], *[system.infection.new_cases] * counted]
        self.change: Integers = np.array(rows, np.int64)[:, self.channels]
        self.first: Integers = np.array([*self.opening[self.species], *[0] * counted], np.int64)
        if self.change.any(axis=1).sum() > 40:
            raise TooLarge(f"a dimension for each of {len(self.species)} species")
        # Each law fixes its last coordinate, given the free ones.
        laws = null_laws(self.change.astype(float))
        fixed = [int(np.flatnonzero(law)[-1]) for law in laws]
        self.free = [i for i in range(len(self.first)) if i not in fixed]
        self._link = np.eye(len(self.first))[:, self.free]
        self._link[fixed] = -laws[:, self.free] / laws[range(len(laws)), fixed][:, None]
        self._sums, self.most = self._falling_sums()
        self.low, self.high = self.first.copy(), self.first.copy()

    def _falling_sums(self) -> tuple[Floats, Floats]:
        """Weighted sums that no channel raises, and the bound that they set on each coordinate."""
        count = len(self.first)
        sums, most = [], np.full(count, math.inf)
        for i in range(count):
            bounds = [(1, 1) if k == i else (0, None) for k in range(count)]
            found = linprog(
                self.first + 1e-6, self.change.T, np.zeros(self.change.shape[1]), bounds=bounds
            )
            if found.success:
                sums.append(found.x)
                most[i] = math.floor(found.x @ self.first + 1e-6)
        if self.counted:
            most[-1] = min(most[-1], self.limit - 1)
            uncounted = np.append(np.isin(self.species, self.system.infection.cases), -1.0)
            if (uncounted @ self.change <= 0).all():
                sums.append(uncounted)
                most[uncounted > 0] = np.minimum(
                    most[uncounted > 0], uncounted @ self.first + most[-1]
                )
        return np.array(sums).reshape(-1, count), most

    def surround_ode(self, end: float, width: float) -> None:
        """A first box: the ODE's range with and without infection, plus ``width`` deviations."""

        def visited(infection_free: bool) -> Floats:
            run = Integration(
                self.system, self.opening, 0.0, rtol=1e-4, infection_free=infection_free
            )
            settling = Settling(run, tolerance=1e-3, most_steps=2000)
            settling.settle(lambda _, values: values[-1] >= self.limit, end)
            return run.steps().values[self.species + [-1] * self.counted]

        reached = [visited(False), visited(True)]
        low, high = np.hstack(reached).min(axis=1), np.hstack(reached).max(axis=1)
        self.low = np.maximum(low - width * np.sqrt(low) - 5, 0).astype(np.int64)
        self.high = np.minimum(
            np.minimum(high + width * np.sqrt(high) + 5, self.most), 1e15
        ).astype(np.int64)
        if math.isinf(end) or self.counted:
            # With no end in time, or a cheap hard limit, all that can be reached soon will be.
            bounded = np.isfinite(self.most)
            self.high[bounded] = self.most[bounded]
            self.low[bounded & math.isinf(end)] = 0
        few = np.flatnonzero(np.isin(self.species, self.system.infection.infected))
        self.low[few[self.low[few] < 50]] = 0  # so near extinction that it must be in the box

    def widen(self, faces: Mask, share: float = 0.4) -> None:
        """Move out the low faces (first half of the mask) and high faces (second half)."""
        step = np.ceil(share * (self.high - self.low) + np.abs(self.change).max(axis=1) + 2).astype(
            np.int64
        )
        lower, upper = faces.reshape(2, -1)
        self.low = np.maximum(self.low - step * lower, 0)
        self.high = np.minimum(self.high + step * upper, self.most).astype(np.int64)

    def states(self, budget: Budget) -> Integers:
        """All states in the box that the laws allow, as columns in the order of `keys`."""
        origin = self.first - self._link @ self.first[self.free]
        rows = np.vstack([self._link, -self._link, self._sums @ self._link])
        limits = (
            np.concatenate(
                [self.high - origin, origin - self.low, self._sums @ (self.first - origin)]
            )
            + 1e-6
        )
        least = np.minimum(rows * self.low[self.free], rows * self.high[self.free])
        points = np.zeros((0, 1), np.int64)
        for d, column in enumerate(rows.T):
            low, high = np.full(points.shape[1], -math.inf), np.full(points.shape[1], math.inf)
            for k in np.flatnonzero(column):
                edge = (limits[k] - least[k, d + 1 :].sum() - rows[k, :d] @ points) / column[k]
                low, high = (
                    (low, np.minimum(high, np.floor(edge)))
                    if column[k] > 0
                    else (np.maximum(low, np.ceil(edge)), high)
                )
            counts = np.maximum(high - low + 1, 0)
            if counts.sum() > budget.states:
                more = "more than " * (d + 1 < len(self.free))
                raise TooLarge(
                    f"{more}{counts.sum():,.0f} states here, and its budget is {budget.states:,}"
                )
            counts = counts.astype(np.int64)
            along = np.arange(counts.sum()) + np.repeat(
                low.astype(np.int64) - np.cumsum(counts) + counts, counts
            )
            points = np.vstack([np.repeat(points, counts, axis=1), along])
        states = self._link @ points + origin[:, None]
        whole = np.rint(states)
        return whole[:, (np.abs(states - whole) < 1e-6).all(axis=0)].astype(np.int64)

    def keys(self, states: Integers) -> Integers:
        sizes = (self.high - self.low + 1)[self.free]
        if math.prod(sizes.tolist()) >= 2**62:
            raise TooLarge(f"a box of {np.prod(sizes, dtype=float):.0e} states")
        strides = np.cumprod(np.append(1, sizes[:0:-1]))[::-1][: len(sizes)]
        return strides @ (states[self.free] - self.low[self.free, None])
