"""The backward equations of a branching process, which allow rates that change with time."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from ..deterministic.ode.integrate import Integration, pace
from ..deterministic.ode.timeline import last_switch, period, stops
from ..model.errors import ModelError
from ..model.network import Floats

if TYPE_CHECKING:
    from .branching import Branching

SURE = 1 - 1e-15  # a survival chance of exactly 1 has no logarithm of its complement
Piece = tuple[float, float, Callable[[float], Floats]]  # from, to, and the uninfected meanwhile


class NoBranching(ModelError):
    """The infected do not act independently when they are few, or the theory is out of reach."""


class Backward:
    """Survival chances are carried from a late time back to the start."""

    def __init__(self, process: "Branching", z: Any) -> None:
        self._process, self._system, self._z = process, process.system, z
        # A probability is reported; complex marks only choose a threshold.
        self._tolerance = 1e-6 if np.iscomplexobj(z) else 1e-10
        network = self._system.network
        self._timed = np.array([law in network.timed_expressions for law in network.laws])
        # Seasons may act through the uninfected, as through the number of mosquitoes.
        self._driven = (
            self._timed & ~network.change[self._system.infection.infected].any(axis=0)
        ).any()
        self.certain = np.full((len(z), len(process.counts)), SURE, z.dtype)

    def survival(self) -> Any:
        if math.isfinite(self._process.until):
            return self.sweep(self.certain, self._pieces(self._process.until))
        quiet = max(last_switch(self._system), self._process.start)
        later, previous = None, None
        for later in self._estimates(quiet):
            later = np.where(np.abs(later) < 1e-30, 0.0, later)
            # Growth before the last switch can magnify the smallest error.
            scale = np.abs(later) if quiet > self._process.start else 1.0
            if (
                previous is not None
                and (np.abs(later - previous) <= 10 * self._tolerance * scale).all()
            ):
                break
            previous = later
        return self.sweep(later, [piece for piece in self._pieces(quiet) if piece[0] < quiet])

    def _estimates(self, quiet: float) -> Iterator[Any]:
        """Survival from the last switch on, allowing ever more time for extinction."""
        process, system, cycle = self._process, self._system, period(self._system)

        def after_quiet(length: float) -> list[Piece]:
            return [piece for piece in self._pieces(quiet, quiet + length) if piece[0] >= quiet]

        if not self._timed.any():
            settled = process.fixed_point(
                self._z, process.rates_at(after_quiet(1.0)[0][2](quiet), quiet)
            )
            yield np.where(np.abs(settled) < 1e-13, 0.0, settled)
        elif cycle and not self._driven:
            survival, pieces = self.certain, after_quiet(cycle)
            while True:
                yield (survival := self.sweep(survival, pieces))
        else:
            length = cycle or max(
                (system.horizon or 0.0) - process.start,
                20 * pace(system, system.initial, process.start),
            )
            for doubling in itertools.count(1):
                yield self.sweep(self.certain, after_quiet(length * 2**doubling))

    def _pieces(self, *ends: float) -> list[Piece]:
        """Stretches with no switch, from the start to the last end, with a stop at each."""
        process, system, pieces = self._process, self._system, []
        state, held = process.free, process.held
        scheduled = np.array([event.kind == "at" for event in system.network.events], bool)
        changes = (t for t in system.event_times if process.start < t < ends[-1])
        for begin, end in itertools.pairwise(sorted({process.start, *ends, *changes})):
            state, held = system.fire_events(state, begin, held | ~scheduled)
            for a, b in itertools.pairwise(stops(system, state, begin, end)):
                pieces.append((a, b, self._uninfected(state, a, b)))
                state = pieces[-1][2](b)
        return pieces

    def _uninfected(self, state: Floats, begin: float, end: float) -> Callable[[float], Floats]:
        if not self._driven or end - begin < 1e-9 * abs(end):
            return lambda _: state
        times = np.linspace(begin, end, 65)
        run = Integration(
            self._system, state, begin, outputs=times, infection_free=True, events=False
        )
        run.advance(end)
        self._process.spend(run.step_count)
        spline = CubicSpline(times, run.outputs().states, axis=1)
        return lambda time: np.where(self._system.signed, spline(time), spline(time).clip(0))

    def sweep(self, survival: Any, pieces: list[Piece]) -> Any:
        process, z, shape = self._process, self._z, survival.shape

        def slope(age: float, y: Any, piece: Piece, steady: Floats | None) -> Any:
            begin, end, uninfected = piece
            process.spend(1)
            time = min(max(end - age, np.nextafter(begin, end)), np.nextafter(end, begin))
            y = np.where(y == 1, SURE, y) if np.iscomplexobj(z) else np.minimum(y, SURE)
            rates = process.rates_at(uninfected(time), time) if steady is None else steady
            return process.gain(y.reshape(shape), z, rates)[0].ravel()

        for piece in reversed(pieces):
            steady = None if self._timed.any() else process.rates_at(piece[2](piece[0]), piece[0])
            with np.errstate(over="ignore", invalid="ignore"):  # in trial steps that are rejected
                solution = solve_ivp(
                    slope,
                    (0, piece[1] - piece[0]),
                    survival.ravel(),
                    "DOP853",
                    args=(piece, steady),
                    rtol=self._tolerance,
                    atol=1e-100,
                )
            if not solution.success:
                raise NoBranching(f"The backward equations cannot be solved near t = {piece[1]:g}.")
            survival = solution.y[:, -1].reshape(shape)
        return survival
