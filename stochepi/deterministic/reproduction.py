"""Reproduction numbers from the next-generation matrix."""

import math
from dataclasses import dataclass

import mpmath
import numpy as np

from ..model.errors import ModelError, StochepiError, warn
from ..model.model import Model, system_of
from ..model.network import Floats, Mask
from ..model.system import System
from .disease_free import disease_free_state, invasion_state, opening_state, require_channels
from .ode.timeline import period
from .periodic import periodic_r0
from .series import Series


@dataclass(frozen=True)
class Invasion:
    """With eps of infected species i alone, channel j runs at rates[j, i] * eps^orders[j, i]."""

    system: System
    rates: Floats
    orders: Floats

    @classmethod
    def at(cls, system: System, state: Floats, time: float) -> "Invasion":
        network, infected = system.network, system.infection.infected
        rates = np.zeros((len(network.channels), len(infected)))
        orders = np.full(rates.shape, math.inf)
        background = np.nan_to_num(system.flows(state, time), posinf=0.0)
        touches = network.change[infected].any(axis=0)
        for column, i in enumerate(infected):
            flows = system.run(
                network.flows, [*state[:i], Series([(1.0, 1.0)]), *state[i + 1 :]], time
            )
            for j in np.flatnonzero(network.reads[i] & touches):
                order, rate = (Series.lift(flows[j]) - background[j]).leading
                if math.isnan(rate) and any(
                    state[k] == 0 and k != i for k in np.flatnonzero(network.reactants[:, j])
                ):
                    continue
                if not math.isfinite(rate) or (rate < 0 and not background[j]):
                    problem = "is negative" if rate < 0 else "has no limit that stochepi can take"
                    raise ModelError(
                        f"The rate of channel '{network.channels[j]}' {problem} as "
                        f"{network.species[i]} goes to 0 at {system.describe(state)}, so there is "
                        "no R0. Check its rate law."
                    )
                if rate > 0:
                    orders[j, column], rates[j, column] = order, rate
        return cls(system, rates, orders)

    def among(self, present: Mask) -> "Invasion":
        """Leaving out the infected species that never appear, such as an absent strain."""
        return Invasion(self.system, self.rates * present, np.where(present, self.orders, math.inf))

    @property
    def smooth(self) -> bool:
        return bool((self.orders >= 1).all())

    def matrices(self) -> tuple[Floats, Floats]:
        """F and V, where the rates are smooth."""
        births, transitions = split_changes(self.system)
        linear = np.where(self.orders == 1, self.rates, 0.0)
        return births @ linear, -transitions @ linear

    def reproduction_number(self) -> float:
        if self.smooth:
            new, leaving = self.matrices()
            if np.isin(self.orders, (1, math.inf)).all() or (np.diag(leaving) > 0).all():
                return spectral_radius(new, leaving)
        return self._power_law_limit()

    def _power_law_limit(self) -> float:
        """The spectral radius at an eps so small that only the leading orders count.

        mpmath has the range for that, and repeated squaring needs no subtraction.
        """
        births, transitions = split_changes(self.system)
        flows = np.zeros(self.rates.shape, object)
        for j, i in np.argwhere(self.rates):
            flows[j, i] = mpmath.ldexp(self.rates[j, i], -round(self.orders[j, i] * 1e11) * 1000)
        new, moves = births.astype(int) @ flows, transitions.astype(int) @ flows
        removal = np.array([max(-x, mpmath.ldexp(1, -(10**17))) for x in np.diag(moves)])
        np.fill_diagonal(moves, 0)
        step, generation = moves / removal, new / removal
        for _ in range(40):  # the sum of all powers of the step
            generation, step = generation + generation @ step, step @ step
        for _ in range(120):
            generation = generation @ generation
        growth = mpmath.log(generation.sum()) / mpmath.mpf(2) ** 120
        return 0.0 if growth < -300 else math.inf if growth > 300 else math.exp(growth)


def split_changes(system: System) -> tuple[Floats, Floats]:
    """Each channel's change in the infected species, as new infections and as all the rest."""
    infection = system.infection
    change = system.network.change[infection.infected]
    is_individual = np.isin(infection.infected, infection.individuals)[:, None]
    births = np.maximum(change, 0) * (infection.new_infections > 0) * is_individual
    # In I -> 2 E, one of the two is the old case moving on.
    births *= infection.new_infections / np.maximum(births.sum(axis=0), 1)
    return births, change - births


def paths(links: Floats) -> Mask:
    """Whether there is a path, perhaps empty, to each row from each column."""
    reached = (links != 0) | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        reached = reached.astype(np.float32) @ reached.astype(np.float32) > 0
    return reached


def spectral_radius(new: Floats, leaving: Floats) -> float:
    # Only species on a cycle through an infection count; a dead end may never empty.
    reached = paths(np.abs(new) + np.abs(leaving))
    mutual = reached & reached.T
    on_cycle = mutual[:, (mutual & (new > 0)).any(axis=0)].any(axis=1)
    if not on_cycle.any():
        return 0.0
    new, leaving = new[np.ix_(on_cycle, on_cycle)], leaving[np.ix_(on_cycle, on_cycle)]
    if np.linalg.eigvals(leaving).real.min() <= 1e-14 * np.abs(leaving).max():
        return math.inf
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(leaving, new))).max())


def _events_after(system: System, time: float) -> bool:
    triggered = any(event.kind == "when" for event in system.network.events)
    return triggered or any(due > time for due in system.event_times)


def _changes_after(system: System, time: float) -> bool:
    return bool(system.network.timed_expressions) or _events_after(system, time)


@dataclass(frozen=True)
class Reproduction:
    r0: float
    r_start: float
    state: Floats  # at which R0 is taken
    start_state: Floats
    settled: bool
    frozen: str | None  # which values were held still, if any

    @classmethod
    def of(
        cls, system: System, start: float = 0.0, opening: Floats | None = None
    ) -> "Reproduction":
        """``opening`` is the state at ``start``, if that is not the model's initial state."""
        require_channels(system)
        system.infection.require()
        if opening is None:
            opening = opening_state(system, start)
        # Leaving cases out would shrink the population that goes on to settle.
        first, everyone = invasion_state(system, opening), invasion_state(system, opening, True)
        r_start = Invasion.at(system, first, start).reproduction_number()
        frozen = None
        if cycle := period(system):
            seasonal = Invasion.at(system, first, start).smooth and periodic_r0(
                system, everyone, start, cycle, split_changes(system)
            )
            if seasonal:
                frozen = (
                    f"R0 leaves out the events after t = {start:g}."
                    if _events_after(system, start)
                    else None
                )
                return cls(seasonal[0], r_start, seasonal[1], first, True, frozen)
        if _changes_after(system, start):
            frozen = (
                f"The rates change during a run; R0 holds them at their values at t = {start:g}."
            )
        state, settled = disease_free_state(system, everyone, start)
        state = state if settled else first
        r0 = (
            r_start
            if np.array_equal(state, first)
            else Invasion.at(system, state, start).reproduction_number()
        )
        return cls(r0, r_start, state, first, settled, frozen)


def r0(model: Model, at: str = "disease-free") -> float:
    """The basic reproduction number, from the next-generation matrix.

    Parameters
    ----------
    model : Model
    at : {"disease-free", "start"}
        The state that the infection-free system settles on (or the start, if there is none), or
        the initial state with each case put back among the susceptibles.

    Returns
    -------
    float
        It may be 0 or inf for power laws. Periodic rates give the periodic R0. Other changing
        rates are held at their values at t = 0, with a warning.

    Examples
    --------
    >>> round(se.r0(se.load("sir-vital")), 3)
    10.656
    """
    if at not in ("disease-free", "start"):
        raise StochepiError(f"at must be 'disease-free' or 'start', not {at!r}.")
    found = Reproduction.of(system_of(model))
    if at == "start":
        return found.r_start
    if found.frozen:
        warn(found.frozen)
    return found.r0
