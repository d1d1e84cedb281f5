"""What the branching process says of an invasion: whether it dies out, when, and after how many.

With s_i(z) from offspring.py, or from backward.py if the rates change, and x_i first cases,

    G(z) = prod_i (1 - s_i(z))^x_i

is the mean of z^N over the outcomes that die out, where N is the number of new cases. So

    P(extinction) = G(1),
    P(extinction with N >= n) = the coefficient of z^(n - 1) in (G(1) - G(z)) / (1 - z),

which inversion.py reads off. Call that T(n). A chain that has had n new cases is one of those, or
one that survives, so its chance of dying out yet is T(n) / (T(n) + 1 - G(1)).
"""

import itertools
import math
from functools import cached_property

import numpy as np

from ..algebra.interval import Interval
from ..base.arguments import finite_number
from ..base.arrays import Complexes, Floats
from ..base.errors import ModelError, warn
from ..base.graphs import downstream
from ..base.text import listing
from ..deterministic.course.sources import first_cases, has_sources
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.timeline import timed_places
from ..deterministic.reproduction.disease_free import invasion_state
from ..deterministic.reproduction.next_generation import Invasion
from ..deterministic.reproduction.reproduction import require_infection, system_for_theory
from ..deterministic.span import refuse_dates_in_tables, warn_of_restart
from ..model.counts import MOST_ROUNDING, acts_by_lot, starts_by_lot, whole_initial
from ..model.events import after_event, before_start, conditions
from ..model.lots import outcomes
from ..model.model import Model
from ..model.system import System
from .backward import NO_SURVIVAL, Backward, Patience, Piece
from .inversion import coefficients
from .linked import LinkedOffspring
from .offspring import Chances, NoBranching, Offspring
from .transfers import refuse_setting_the_infected, survival_before

_PATIENCE = 500_000  # evaluations of the backward equations, about half a minute
_ALL_BUT_SURE = 1 - 1e-14
_SHORT_OF_END = 1e-6  # of a span, whose end may be the very time of a switch
_LARGEST_SIZE = 1e12
_RUNGS_A_DOUBLING = 8  # of the sizes that are tried
_RUNGS_IF_COSTLY = 2  # where each takes the backward equations, or many groups
_RUNGS_AT_ONCE = 32
_NO_CASES = 1e-8  # a z at which G counts only the outcomes with no new case


class Branching:
    """The process begins with the first cases, which may be introduced after ``start``.

    Rates that change are followed up to ``until``, and whoever is left then has survived. If they
    do not change before that, they are held for ever. With ``first_chain``, later arrivals from
    outside are left out, and there is at least one first case.
    """

    def __init__(
        self,
        system: System,
        start: float,
        *,
        until: float = math.inf,
        first_chain: bool = False,
        patience: int = _PATIENCE,
    ) -> None:
        """``patience`` limits the work that the backward equations may take."""
        require_infection(system)
        opening = start
        start, state = first_cases(system, opening)
        free = invasion_state(system, state)
        self._start = start
        self._free = free
        self._until = until
        self._before_draws, self._draws = _before_any_draw(system, opening, start, state)
        needs_a_case = first_chain and not self._draws
        self._chances, self._counts = _whole_cases(system, self._before_draws, needs_a_case)
        if not first_chain:
            _refuse_sources(system, start)
        invasion = Invasion.at(system, free, start)
        to_come = [system.network.events[e] for e in system.schedule.coming(start, until)]
        self.varies = bool(to_come) or _rates_read_the_time(system, free, start, until)
        kind = LinkedOffspring if system.network.is_linked else Offspring
        self._offspring = kind.of(invasion, self.varies)
        if not first_chain:
            refuse_setting_the_infected(system, to_come)
        held = conditions(system, state, start)
        self._backward = Backward(self._offspring, start, free, held, Patience(patience))

    def _generating_function(self, z: Chances) -> Chances:
        if self.varies:
            survival = self._backward.survival(z, self._until)
        else:
            survival = self._offspring.survival(z, self._offspring.first_rates)
        if not np.iscomplexobj(z):  # so that what is certain comes out as exactly 0 or 1
            survival[survival < NO_SURVIVAL] = 0.0
            survival[survival > _ALL_BUT_SURE] = 1.0
        return self._all_die(survival)

    def _all_die(self, survival: Chances) -> Chances:
        """Where the first cases are drawn by chance, it is a product over those who may be."""
        system = self._offspring.system
        if not self._draws:
            lost = (1 - survival)[:, None, self._counts.any(axis=0)]
            return (
                np.prod(lost ** self._counts[:, self._counts.any(axis=0)], axis=2) @ self._chances
            )
        counts = np.tile(self._before_draws, (len(self._counts), 1))
        counts[:, system.infection.infected] = self._counts
        before = survival_before(system, self._draws, counts[0], self._start, survival)
        return np.exp(np.log1p(-before) @ counts.T) @ self._chances

    @cached_property
    def extinction(self) -> float:
        return float(self._generating_function(np.ones(1))[0])

    def extinction_by(self, times: Floats) -> Floats:
        """The chance that the infection has gone by each time, for constant rates."""
        z = np.ones(1)
        survival = self._offspring.certain_survival(z)
        chances = []
        for begin, end in itertools.pairwise([self._start, *np.maximum(times, self._start)]):
            if end > begin:
                piece = Piece(begin, end, lambda _: self._free)
                survival = self._backward.carry_back(survival, z, [piece])
            chances.append(self._all_die(survival)[0])
        return np.array(chances)

    def _extinction_from(self, sizes: Floats) -> Floats:
        """The chance of dying out after at least each of these numbers of new cases, from 2."""

        def tails(z: Complexes) -> Complexes:
            return (self.extinction - self._generating_function(z)) / (1 - z)

        return coefficients(tails, sizes - 1)

    def extinction_before(self, sizes: Floats) -> Floats:
        """The chance of dying out with fewer new cases than each of these numbers."""
        with_none = self._generating_function(np.array([_NO_CASES]))[0]
        chances = self.extinction - self._extinction_from(np.maximum(sizes, 2))
        return np.where(sizes > 1, chances, with_none).clip(0, 1)

    def safe_size(self, risk: float, most: float) -> int | None:
        """About the fewest new cases after which extinction has less than this chance.

        None if that is more than ``most``.
        """
        if self.extinction <= risk:
            return 1
        if self.extinction == 1:
            return None
        is_linked = self._offspring.system.network.is_linked
        rungs = _RUNGS_IF_COSTLY if self.varies or is_linked else _RUNGS_A_DOUBLING
        at_once = 1 if is_linked else _RUNGS_AT_ONCE
        doublings = math.log2(np.clip(most, 2, _LARGEST_SIZE))
        ladder: Floats = np.unique(np.round(2.0 ** np.arange(1, doublings + 0.01, 1 / rungs)))
        for sizes in np.split(ladder, range(at_once, len(ladder), at_once)):
            doomed = self._extinction_from(sizes)
            is_safe = (doomed < risk * (doomed + 1 - self.extinction)) & (sizes <= most)
            if is_safe.any():
                return int(sizes[is_safe][0])
        return None


def _whole_cases(system: System, state: Floats, at_least_one: bool) -> tuple[Floats, Floats]:
    """The chance of each way in which the first cases may fall, and (way, species) their counts."""
    infection = system.infection
    exact = state[infection.infected]
    counts = np.round(exact)
    if (np.abs(counts - exact) > MOST_ROUNDING * exact).any():
        whole_initial(system, by_lot=True)  # which raises if it matters, and says how to mend it
        if starts_by_lot(system) or any(acts_by_lot(system, x) for x in system.network.events):
            chances, states = outcomes(system, state)
            return chances, states[:, infection.infected]
    if at_least_one and not counts.any():
        counts[infection.infected.index(infection.individuals[0])] = 1
    return np.ones(1), counts[None]


def _before_any_draw(
    system: System, start: float, time: float, state: Floats
) -> tuple[Floats, list[int]]:
    """The state before the first event that draws cases at ``time``, and the events from it on.

    If there is none, that is ``state``, which is the one after them all.
    """
    events = system.network.events
    infected = set(system.network.place.infection.names)
    if all(infected.isdisjoint(event.transferred) for event in events):
        return state, []
    before, held = before_start(system, system.initial, start)
    if time > start:
        run = Integration(system, system.initial, start)
        run.advance(np.nextafter(time, start))
        before, held = run.state, conditions(system, run.state, run.time)
    due = np.flatnonzero(conditions(system, before, time) > held).tolist()
    while due and infected.isdisjoint(events[due[0]].transferred):
        before = after_event(system, due.pop(0), before, time)
    refuse_setting_the_infected(system, [events[e] for e in due])
    return (before, due) if due else (state, [])


def _rates_read_the_time(system: System, free: Floats, start: float, end: float) -> bool:
    """Whether any rate takes more than one value between two times."""
    network = system.network.place
    if set(network.laws).isdisjoint(network.timed_expressions):
        return False
    if math.isinf(end):
        return True
    probe = np.where(system.signed, free, np.maximum(free, 1.0))
    span = Interval(start, end - _SHORT_OF_END * (end - start))
    for g, place in timed_places(system).items():
        bounds = map(Interval.lift, place.run(network.flows, system.in_place(g, probe), span))
        if any(bound.low != bound.high for bound in bounds):
            return True
    return False


def _refuse_sources(system: System, start: float) -> None:
    if has_sources(system, start):
        raise NoBranching(
            "Infections are imported into this model after its first cases, so branching theory "
            "has no chance of extinction. Leave the imports out to ask about one introduction."
        )


def refuse_dead_ends(system: System) -> None:
    """An infected species that neither empties nor transmits would make extinction impossible."""
    system = system.place()
    network, infected = system.network, system.infection.infected
    change = network.change[infected]
    is_fed_by = network.reads[infected] @ (change > 0).T
    transmits = np.any(network.reads[infected][:, system.infection.new_infections > 0], axis=1)
    moved = {transfer.source for event in network.events for transfer in event.transfers}
    empties = np.any(change < 0, axis=1) | np.isin(system.infection.names, list(moved))
    stuck = ~empties & ~downstream(is_fed_by, transmits)
    if stuck.any() and not stuck.all():
        names = listing(np.array(system.infection.names)[stuck])
        raise ModelError(
            f"{names} is listed as infected but never empties and infects nobody, so the "
            "infection could never count as gone. Leave it out of the infected."
        )


def extinction_probability(model: Model, *, start: float = 0) -> float:
    """The chance that the initial cases die out before a major outbreak, by branching theory.

    This is a large-population approximation: the first cases are put back among the susceptibles,
    as for ``r0(model, at="start")``, and the uninfected then stay as they are. So one case of SIR
    has exactly 1 / R.

    Rates that vary with time are followed from ``start``, and so are the uninfected if
    their own rates vary. If the first cases come by one scheduled event, it starts from then.
    Mass action between two infected is left out, since few cases seldom meet. With no first case
    at all, the chance is 1.

    Raises
    ------
    ModelError
        If the rates are not linear in the infected when these are few, or cases are imported.

    Examples
    --------
    >>> round(se.extinction_probability(se.load("sir").replace(I=2)), 6)
    0.25
    """
    system = system_for_theory(model)
    refuse_dead_ends(system)
    start = finite_number("start", start)
    refuse_dates_in_tables(system, start, None)
    warn_of_restart(system, start)
    process = Branching(system, start)
    if any(event.kind == "when" for event in system.network.events):
        warn("The branching process leaves out the 'when' events that have not fired by the start.")
    return process.extinction
