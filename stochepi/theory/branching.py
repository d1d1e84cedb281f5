"""The multitype branching process that the first few cases follow."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from ..deterministic.course.sources import first_cases, has_sources
from ..deterministic.disease_free import invasion_state, require_channels
from ..deterministic.reproduction import Invasion, paths
from ..model.errors import ModelError, finite_number, listing, warn
from ..model.interval import Interval
from ..model.model import Model, system_of
from ..model.network import Floats, Mask
from ..model.system import System
from .backward import SURE, Backward, NoBranching

_EULER_TERMS = 24
_ALIASING = 1e-4  # the error allowed in a probability that is read off a generating function
_SHORT_OF_END = 1e-6


class Branching:
    """Each infected individual fires channels at per-case rates, among fixed uninfected.

    The unknowns are the chances that one individual's line survives, which keep their precision
    where extinction is all but certain. In generating functions, z marks each new case.

    It begins with the first cases, which may be introduced after ``start``. Rates that change
    are followed up to ``until``, and whoever is left then has survived. If they do not change
    before that, they are held for ever. With ``first_chain``, later arrivals from outside are
    left out, and there is at least one first case.
    """

    def __init__(
        self, system: System, start: float, until: float = math.inf, first_chain: bool = False
    ) -> None:
        self.patience = 500_000  # evaluations of the backward equations, about half a minute
        require_channels(system)
        system.infection.require()
        start, state = first_cases(system, start)
        self.system = system
        self.start = start
        self.until = until
        network, infected = system.network, system.infection.infected
        self.held = system.conditions(state, start)
        self.counts, self.free = np.round(state[infected]), invasion_state(system, state)
        if (np.abs(self.counts - state[infected]) > 0.05 * state[infected]).any():
            system.whole_initial()  # which says how to mend it
        if first_chain and not self.counts.any():
            self.counts[infected.index(system.infection.individuals[0])] = 1
        if not first_chain and has_sources(system, start):
            raise NoBranching(
                "Infections are imported into this model after its first cases, so branching "
                "theory has no chance of extinction. Leave the imports out to ask about one "
                "introduction."
            )
        invasion = Invasion.at(system, self.free, start)
        _require_linear(invasion)
        scheduled = [event for event in network.events if event.kind == "at"]
        to_come = [
            event
            for event, time in zip(scheduled, system.event_times, strict=True)
            if start < time < until
        ]
        self.varies = bool(to_come) or self._rates_read_the_time()
        for event in to_come:
            changes_infected = any(name in system.infection.names for name, _ in event.assignments)
            if changes_infected and not first_chain:
                raise NoBranching(
                    f"The event '{event}' changes the infected all at once, so they do not act "
                    "independently. Use se.compare."
                )
        rates = np.where(invasion.orders == 1, invasion.rates, 0.0)
        change: Any = network.change[infected]
        lone = np.eye(len(infected))[None] + change.T[:, None]
        possible: Mask = (
            network.reads[infected].T & change.any(axis=0)[:, None] & (lone >= 0).all(axis=2)
        )
        for j, i in np.argwhere((rates > 0) & ~possible):
            raise NoBranching(
                f"In channel '{network.channels[j]}', a lone {system.infection.names[i]} would "
                "remove infected who are not there, so there is no branching process."
            )
        self._channels, self._types = np.nonzero(possible if self.varies else rates)
        self._rates = rates[self._channels, self._types]
        self._offspring = lone[self._channels, self._types]
        self._marks = system.infection.new_cases[self._channels]
        self._owner = np.eye(len(infected))[self._types]

    def _rates_read_the_time(self) -> bool:
        network = self.system.network
        if set(network.laws).isdisjoint(network.timed_expressions):
            return False
        if math.isinf(self.until):
            return True
        probe = np.where(self.system.signed, self.free, np.maximum(self.free, 1.0))
        # A little short of the end, which may be the very time of a switch.
        span = Interval(self.start, self.until - _SHORT_OF_END * (self.until - self.start))
        bounds = map(Interval.lift, self.system.run(network.flows, probe, span))
        return any(bound.low != bound.high for bound in bounds)

    @functools.cached_property
    def extinction(self) -> float:
        return float(self._generating_function(np.ones(1))[0])

    def extinction_by(self, times: Floats) -> Floats:
        """The chance that the infection has gone by each time, for constant rates."""
        backward = Backward(self, np.ones(1))
        survival, chances = backward.certain, []
        for begin, end in itertools.pairwise([self.start, *np.maximum(times, self.start)]):
            if end > begin:
                survival = backward.sweep(survival, [(begin, end, lambda _: self.free)])
            chances.append(np.prod((1 - survival) ** self.counts))
        return np.array(chances)

    def _generating_function(self, z: Any) -> Any:
        """The mean of z^(new infections) over the outcomes that die out."""
        survival = Backward(self, z).survival() if self.varies else self.fixed_point(z, self._rates)
        if not np.iscomplexobj(z):
            survival = np.where(
                survival < 1e-13, 0.0, np.where(survival > 1 - 1e-14, 1.0, survival)
            )
        return np.prod((1 - survival) ** self.counts, axis=1)

    def gain(self, survival: Any, z: Any, rates: Floats) -> tuple[Any, Any]:
        """How each survival chance grows with the time allowed, and log P(offspring all die)."""
        logs = np.log1p(-survival) @ self._offspring.T + np.log(z)[:, None] * self._marks
        return (rates * (-np.expm1(logs) - survival[:, self._types])) @ self._owner, logs

    def fixed_point(self, z: Any, rates: Floats) -> Any:
        """Newton's method from certain survival falls steadily to the right root."""
        total = rates @ self._owner
        idle = total == 0
        survival = np.full((len(z), len(total)), SURE, z.dtype)
        for _ in range(200):
            gain, logs = self.gain(survival, z, rates)
            weights = self._owner.T * (rates * np.exp(logs))[:, None]
            slope = weights @ self._offspring / (1 - survival)[:, None] - np.diag(total + idle)
            step = np.linalg.solve(slope - 1e-15 * np.diag(total), gain[..., None])[..., 0]
            survival = survival - step
            survival = np.where(np.abs(1 - survival) < 1 - SURE, SURE, survival)
            if not np.iscomplexobj(z):
                survival = survival.clip(0.0, SURE)
            if np.abs(step).max() < 2e-14:
                break
        return survival

    def spend(self, evaluations: int) -> None:
        self.patience -= evaluations
        if self.patience < 0:
            raise NoBranching(
                "The backward equations of the branching process converge too slowly, as they do "
                "when it is all but critical. Use se.simulate for the chance by a given time."
            )

    def rates_at(self, state: Floats, time: float) -> Floats:
        slopes = self.system.flow_slopes(state, time)[:, self.system.infection.infected]
        rates = np.nan_to_num(slopes[self._channels, self._types])
        for k in np.flatnonzero(rates < -1e-12 * np.abs(rates).max(initial=0.0)):
            raise self.system.rate_error(self._channels[k], rates[k], state, time)
        return rates

    def safe_size(self, risk: float, most: float) -> int | None:
        """About the fewest new cases after which extinction has less than this chance.

        None if that is more than ``most``.
        """
        extinction = self.extinction
        if extinction <= risk:
            return 1
        if extinction == 1:
            return None
        rung = 0.5 if self.varies else 0.125
        doublings = math.log2(max(min(most, 1e12), 2))
        ladder: Floats = np.unique(np.round(2.0 ** np.arange(1, doublings + 0.01, rung)))
        for sizes in np.split(ladder, range(32, len(ladder), 32)):
            tails = self._tails(sizes, extinction)
            safe = (tails < risk * (tails + 1 - extinction)) & (sizes <= most)
            if safe.any():
                return int(sizes[safe][0])
        return None

    def extinction_before(self, sizes: Floats) -> Floats:
        """The chance of dying out with fewer new cases than each of these numbers."""
        extinction, with_none = self._generating_function(np.array([1.0, _ALIASING**2]))
        chances = extinction - self._tails(np.maximum(sizes, 2), extinction)
        return np.where(sizes > 1, chances, with_none).clip(0, 1)

    def _tails(self, sizes: Floats, extinction: float) -> Floats:
        """The chance of dying out after at least each of these numbers of new cases.

        It comes from the generating function G, as the coefficient of z^n, for n = size - 1, in
        (G(1) - G(z)) / (1 - z). That is an alternating sum over a circle of radius r, with
        r^2n as its error: the lattice-Poisson formula, with Euler summation (Abate & Whitt 1992).
        """
        n = sizes[:, None] - 1
        j = np.arange(_EULER_TERMS + 1)
        z = _ALIASING ** (1 / (2 * n)) * np.exp(1j * np.pi * np.minimum(j, n) / n)
        beyond = (extinction - self._generating_function(z.ravel()).reshape(z.shape)) / (1 - z)
        weights = np.where((j == 0) | (j == n), 1, 2 * (j < n))
        sums = np.cumsum(beyond.real * (-1.0) ** j * weights, axis=1)
        half = _EULER_TERMS // 2
        euler = sums[:, half:] @ [math.comb(half, k) / 2**half for k in range(half + 1)]
        total = np.where(n[:, 0] <= _EULER_TERMS, sums[:, -1], euler)
        return total / (2 * n[:, 0] * math.sqrt(_ALIASING))


def _require_linear(invasion: Invasion) -> None:
    system = invasion.system
    lowest = invasion.orders.min(axis=1)
    infects = (lowest == 1) & (system.infection.new_infections > 0)
    for j in np.flatnonzero(np.isfinite(lowest) & (lowest != 1)):
        channel = system.network.channels[j]
        # Encounters between infected vanish when they are few, unless nothing else infects.
        crowding = channel.law == "mass action" and lowest[j] >= 2
        if not crowding or (system.infection.new_infections[j] and not infects.any()):
            raise NoBranching(
                f"The rate of channel '{channel}' goes as the power {lowest[j]:g} of the "
                "infected, so cases do not act independently and there is no branching process. "
                "se.exact solves the master equation instead."
            )


def refuse_dead_ends(system: System) -> None:
    """An infected species that neither empties nor transmits would make extinction impossible."""
    network, infected = system.network, system.infection.infected
    change = network.change[infected]
    feeds = paths((change > 0).astype(float) @ network.reads[infected].T)
    transmits = network.reads[infected][:, system.infection.new_infections > 0].any(axis=1)
    stuck = ~(change < 0).any(axis=1) & ~feeds[transmits].any(axis=0)
    if stuck.any() and not stuck.all():
        names = listing(np.array(system.infection.names)[stuck])
        raise ModelError(
            f"{names} is listed as infected but never empties and infects nobody, so the "
            "infection could never count as gone. Leave it out of the infected."
        )


def extinction_probability(model: Model, *, start: float = 0) -> float:
    """The chance that the initial cases die out before a major outbreak, by branching theory.

    This is a large-population approximation: the uninfected stay as they are at the start of the
    invasion. Rates that vary with time are followed from ``start``, and so are the uninfected if
    their own rates vary. If the first cases come by one scheduled event, it starts from then.

    Raises
    ------
    ModelError
        If the rates are not linear in the infected when these are few, or cases are imported.

    Examples
    --------
    >>> round(se.extinction_probability(se.load("sir").replace(I=2)), 6)
    0.25
    """
    system = system_of(model)
    refuse_dead_ends(system)
    process = Branching(system, finite_number("start", start))
    if any(event.kind == "when" for event in system.network.events):
        warn("The branching process leaves out the 'when' events that have not fired by the start.")
    return process.extinction
