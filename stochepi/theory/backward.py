"""The backward equations of the branching process, which allow rates that change with time.

Let s_i(t) be the chance that one individual of species i at time t has descendants at a later time
T. With the symbols of offspring.py,

    -ds_i/dt = sum_j a_ij(t) (1 - z^m_j prod_k (1 - s_k)^n_ijk - s_i),    s(T) = 1,

which is solved backwards from T (for one species, Kendall 1948, Ann. Math. Statist. 19, 1-15). The
chance of surviving for good is the limit as T grows. It is found from the last scheduled change on,
by ever longer spans, and then carried back to the start.

The uninfected stay as they are, unless their own rates vary, as a seasonal vector's do, or events
keep changing them. Then they follow their ODE. Events that move the infected are in transfers.py.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.sparse import block_diag

from ..base.arrays import Floats, Matrix
from ..deterministic.ode.integrate import Integration, pace
from ..deterministic.ode.timeline import last_switch, period, stops
from ..model.events import fire_events
from .offspring import SURE, Chances, NoBranching, Offspring
from .transfers import survival_before

_TOLERANCE = 1e-10  # for a probability, which is reported
_MARKED_TOLERANCE = 1e-6  # for complex z, which only choose a threshold
_FLOOR = 1e-100  # the absolute tolerance: in effect there is none, as tiny chances can grow
_GONE = 1e-30  # a chance of survival that ever longer spans would only lower further
NO_SURVIVAL = 1e-13  # what Newton's method leaves of a root at 0
_FIRST_SPAN = 20  # turnover times
_STIFF = 30  # the ratio of the fastest species to the slowest, from which an implicit solver pays
_MANY_TURNOVERS = 500  # of the fastest in one piece, likewise
_SPLINE_POINTS = 65  # in each piece, at which the uninfected are kept
_DEGREES = (6, 16, 64)  # of a polynomial for the rates in a piece, tried in turn
_LAST_TERMS = 1e-6  # of its first, at which it is close enough
_INSTANT = 1e-9  # of the time: a piece too short for the uninfected to move


@dataclass(frozen=True)
class Piece:
    """A stretch of time with no switch in the rates."""

    begin: float
    end: float
    uninfected: Callable[[float], Floats]
    events: tuple[int, ...] = ()  # those that act as it begins


@dataclass
class Patience:
    """How many more evaluations of the equations may be spent."""

    left: int

    def spend(self, evaluations: int) -> None:
        self.left -= evaluations
        if self.left < 0:
            raise NoBranching(
                "The backward equations of the branching process converge too slowly, as they do "
                "when it is all but critical. Use se.simulate for the chance by a given time."
            )


class Backward:
    """For an invasion of the state ``free`` at the time ``start``."""

    error = 10 * _MARKED_TOLERANCE  # of a generating function

    def __init__(
        self, offspring: Offspring, start: float, free: Floats, held: Floats, patience: Patience
    ) -> None:
        self._offspring = offspring
        self._system = offspring.system
        self._start = start
        self._free = free
        self._held = held  # which events' conditions hold at the start
        self._patience = patience
        network = self._system.network.place
        is_timed = np.array([law in network.timed_expressions for law in network.laws])
        changes_infected = np.any(network.change[network.infection.infected], axis=0)
        self._rates_read_time = bool(is_timed.any())
        repeated = {name for event in network.events if event.is_endless for name in event.targets}
        self._uninfected_move = bool((is_timed & ~changes_infected).any()) or any(
            name in network.species and name not in network.infection.names for name in repeated
        )

    def survival(self, z: Chances, until: float) -> Chances:
        """At the start: the chance of having descendants at a later time, which may be inf."""
        if math.isfinite(until):
            return self.carry_back(self._offspring.certain_survival(z), z, self._pieces(until))
        quiet = max(last_switch(self._system), self._start)
        return self.carry_back(self._survival_from(quiet, z), z, self._pieces(quiet))

    def _survival_from(self, quiet: float, z: Chances) -> Chances:
        """For good, from the last switch on."""
        if not self._rates_read_time and not self._system.schedule.periods:
            piece = self._pieces_after(quiet, 1.0)[0]
            survival = self._offspring.survival(
                z, self._offspring.rates_at(piece.uninfected(quiet), quiet)
            )
            survival = self._before_events(piece, survival)
            return np.where(np.abs(survival) < NO_SURVIVAL, 0.0, survival)
        estimates = (np.where(np.abs(x) < _GONE, 0.0, x) for x in self._estimates(quiet, z))
        previous = next(estimates)
        while True:
            latest = next(estimates)
            # Growth before the last switch can magnify the smallest error, so then it is relative.
            scale = np.abs(latest) if quiet > self._start else 1.0
            if (np.abs(latest - previous) <= 10 * _tolerance(z) * scale).all():
                return latest
            previous = latest

    def _estimates(self, quiet: float, z: Chances) -> Iterator[Chances]:
        """Survival from the last switch on, allowing ever more time for extinction."""
        system = self._system
        survival = certain = self._offspring.certain_survival(z)
        cycle = period(system)
        if (
            cycle and not self._uninfected_move and not system.schedule.periods
        ):  # each cycle is the same map
            pieces = self._pieces_after(quiet, cycle)
            while True:
                survival = self.carry_back(survival, z, pieces)
                yield survival
        turnover = pace(system, system.initial, self._start)
        span = cycle or max((system.horizon or 0.0) - self._start, _FIRST_SPAN * turnover)
        while True:
            span *= 2
            yield self.carry_back(certain, z, self._pieces_after(quiet, span))

    def _pieces_after(self, time: float, span: float) -> list[Piece]:
        return [piece for piece in self._pieces(time, time + span) if piece.begin >= time]

    def _pieces(self, *ends: float) -> list[Piece]:
        """From the start to the last of some times, with a stop at each."""
        system = self._system
        state, held = self._free, self._held
        left_out = np.array([event.kind == "when" for event in system.network.events])
        changes = (time for time, _ in system.schedule.between(self._start, ends[-1]))
        is_infected = np.isin(np.arange(len(state)), system.infection.infected)
        pieces = []
        for begin, end in itertools.pairwise(sorted({self._start, *ends, *changes})):
            earlier = np.maximum(held, left_out)
            state, held = fire_events(system, state, begin, earlier)
            state = np.where(is_infected, 0.0, state)  # whom an event brings are another chain
            acted = tuple(np.flatnonzero(held > earlier).tolist())
            for a, b in itertools.pairwise(stops(system, state, begin, end)):
                pieces.append(
                    Piece(a, b, self._uninfected(state, a, b), acted if a == begin else ())
                )
                state = pieces[-1].uninfected(b)
        return pieces

    def _uninfected(self, state: Floats, begin: float, end: float) -> Callable[[float], Floats]:
        if not self._uninfected_move or end - begin < _INSTANT * abs(end):
            return lambda _: state
        system = self._system
        times = np.linspace(begin, end, _SPLINE_POINTS)
        run = Integration(system, state, begin, outputs=times, infection_free=True, events=False)
        run.advance(end)
        self._patience.spend(run.step_count)
        spline = CubicSpline(times, run.outputs().states, axis=1)
        return lambda time: np.where(system.signed, spline(time), spline(time).clip(0))

    def carry_back(self, survival: Chances, z: Chances, pieces: list[Piece]) -> Chances:
        """From the end of the last piece to the beginning of the first."""
        for piece in reversed(pieces):
            span, rates = (piece.begin, piece.end), self._rates_on(piece)
            survival = carried_back(self._offspring, z, survival, span, rates, self._patience)
            survival = self._before_events(piece, survival)
        return survival

    def _before_events(self, piece: Piece, survival: Chances) -> Chances:
        if not piece.events:
            return survival
        system, state = self._system, piece.uninfected(piece.begin)
        before = survival_before(system, list(piece.events), state, piece.begin, survival)
        return before[:, system.infection.infected]

    def _rates_on(self, piece: Piece) -> Callable[[float], Floats]:
        """Costly ones are kept while the flows stay the same, as they do between switches."""
        offspring = self._offspring
        if not self._rates_read_time:
            return self._rates_by_hosts(piece)
        last_flows = last_rates = np.empty(0)

        def rates(time: float) -> Floats:
            nonlocal last_flows, last_rates
            state = piece.uninfected(time)
            flows = offspring.system.flows(state + 1.0, time)
            if not np.array_equal(flows, last_flows):
                self._patience.spend(offspring.cost_of_rates)
                last_flows, last_rates = flows, offspring.rates_at(state, time)
            return last_rates

        return rates

    def _rates_by_hosts(self, piece: Piece) -> Callable[[float], Floats]:
        """Rates that do not read the time change as the uninfected do, so a polynomial will do."""
        offspring, first = self._offspring, piece.uninfected(piece.begin)
        if np.array_equal(first, piece.uninfected(piece.end)):
            held = offspring.rates_at(first, piece.begin)
            return lambda _: held
        middle, radius = (piece.begin + piece.end) / 2, (piece.end - piece.begin) / 2

        def exactly(places: Floats) -> Floats:
            self._patience.spend(offspring.cost_of_rates * len(places))
            times = middle + radius * places
            return np.array([offspring.rates_at(piece.uninfected(t), t) for t in times])

        for degree in _DEGREES:
            places = chebyshev.chebpts1(degree + 1)
            terms = chebyshev.chebfit(places, exactly(places), degree)
            if (np.abs(terms[-2:]) <= _LAST_TERMS * np.abs(terms[0])).all():
                break
        return lambda time: chebyshev.chebval((time - middle) / radius, terms).clip(0)


def carried_back(
    offspring: Offspring,
    z: Chances,
    survival: Chances,
    span: tuple[float, float],
    rates_at: Callable[[float], Floats],
    patience: Patience,
    tolerance: float | None = None,
) -> Chances:
    """From the chances at the end of a span in which no rate jumps, those at its beginning."""
    begin, end = span
    earliest, latest = np.nextafter(begin, end), np.nextafter(end, begin)

    def arguments(before_end: float, flat: Chances) -> tuple[Chances, Chances, Floats]:
        flat = np.where(flat == 1, SURE, flat) if np.iscomplexobj(flat) else np.minimum(flat, SURE)
        return flat.reshape(len(z), -1), z, rates_at(min(max(end - before_end, earliest), latest))

    def slope(before_end: float, flat: Chances) -> Chances:
        patience.spend(offspring.cost(len(z)))
        return offspring.gain(*arguments(before_end, flat)).ravel()

    def jacobian(before_end: float, flat: Chances) -> Matrix:
        blocks = offspring.gain_slopes(*arguments(before_end, flat))
        return blocks[0] if len(blocks) == 1 else block_diag(blocks, "csc")

    is_stiff = _is_stiff(offspring.total_rates(rates_at((begin + end) / 2)), end - begin)
    method = {"method": "BDF", "jac": jacobian} if is_stiff else {"method": "DOP853"}
    tolerances = {"rtol": tolerance or _tolerance(z), "atol": _FLOOR}
    with np.errstate(over="ignore", invalid="ignore"):  # in trial steps that are rejected
        solution = solve_ivp(slope, (0, end - begin), survival.ravel(), **method, **tolerances)
    if not solution.success:
        raise NoBranching(f"The backward equations cannot be solved near t = {end:g}.")
    return solution.y[:, -1].reshape(survival.shape)


def _is_stiff(total_rates: Floats, length: float) -> bool:
    """As with a stage of minutes in an infection of weeks."""
    slowest = total_rates.min(where=total_rates > 0, initial=math.inf)
    return bool(total_rates.max() > max(_STIFF * slowest, _MANY_TURNOVERS / length))


def _tolerance(z: Chances) -> float:
    return _MARKED_TOLERANCE if np.iscomplexobj(z) else _TOLERANCE
