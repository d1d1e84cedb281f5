"""The one solution of the ODE that a verdict is on, and the choice of its horizon and its parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats
from ..base.errors import ModelError
from ..deterministic.course.course import Course
from ..deterministic.course.horizon import default_end, natural_horizon, rounded
from ..deterministic.course.sources import has_sources
from ..deterministic.course.strains import courses_of
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.measuring import Window
from ..deterministic.ode.path import Path
from ..deterministic.reproduction.reproduction import model_for_theory, require_infection
from ..deterministic.span import refuse_dates_in_tables
from ..model.counts import whole_initial
from ..model.events import begin
from ..model.measures import last_edge, windows
from ..model.model import Model, own_system, spelt_out
from ..model.populations import populations
from ..model.schedule import MOST_IN_THE_ODE
from ..model.system import System
from ..stochastic.job import watching
from ..theory.branching import refuse_dead_ends
from .chemistry import is_chemistry
from .options import Options
from .seen import course_seen

_LONGER = 1.25  # each horizon that is tried, against the last
_MOST_TRIES = 100

Parts = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Solution:
    model: Model  # the user's, written out if that is the only form that can be judged
    system: System
    long_runs: list[Course]  # of the whole infection and then of any strains; none in chemistry
    parts: Parts  # the cases of each strain, and then of each host species
    run: Integration  # to the horizon, with a counter for each part

    @classmethod
    def of(cls, model: Model, options: Options) -> "Solution":
        is_of_molecules = is_chemistry(own_system(model))
        model = spelt_out(model) if is_of_molecules else model_for_theory(model, seasons_too=False)
        system, start, horizon = own_system(model), options.start, options.horizon
        _refuse_what_cannot_be_compared(system, start)
        system.schedule.refuse_beyond(MOST_IN_THE_ODE, start, horizon or system.horizon or start)
        if horizon is None and (system.horizon is not None or is_chemistry(system)):
            horizon = default_end(system, start)
        refuse_dates_in_tables(system, start, horizon)
        courses, horizon = _courses_and_horizon(system, start, horizon)
        windows(system, start, horizon)
        parts = _parts(system, courses[1:])
        watched = watching(model, parts, ())
        run = Integration(watched, watched.initial, start, counting=True, dense=True)
        run.advance(horizon)
        return cls(model, system, courses, parts, run)

    @cached_property
    def path(self) -> Path:
        """At the solver's steps."""
        return self.run.steps()

    @cached_property
    def window(self) -> Window:
        return Window.of(self.run, self.run.start, self.run.time)

    @cached_property
    def summed(self) -> Floats:
        """The values of that path, with those of linked groups summed, as runs are read."""
        return np.asarray(self.run.system.network.summed(self.path.values))

    def row(self, counter: str) -> int:
        """Among those."""
        network = self.run.system.network.place
        return len(network.variables) + network.counters.names.index(counter)


def _refuse_what_cannot_be_compared(system: System, start: float) -> None:
    if not is_chemistry(system):
        require_infection(system)
        refuse_dead_ends(system)
    opening = begin(system, whole_initial(system, by_lot=True), start)[0]
    infected = system.infection.infected
    if infected and not opening[infected].any() and not has_sources(system, start):
        raise ModelError(
            "Nobody is infected at the start, so there is nothing to compare. Give an initial "
            f"value, such as '{system.infection.names[-1]}(0) = 1 / size'."
        )


def _courses_and_horizon(
    system: System, start: float, horizon: float | None
) -> tuple[list[Course], float]:
    if horizon is not None and is_chemistry(system):
        return [], horizon
    whole, *strains = courses_of(system, start, horizon)
    if horizon is None:
        horizon = max(natural_horizon([whole, *strains]), last_edge(system))
        horizon = _showing_the_return(system, start, horizon) if whole.vanishes else horizon
    if not _appears_by(whole, horizon):
        raise ModelError(
            f"Nobody is infected by the horizon, t = {horizon:g}, so there is nothing to compare. "
            "Give a later horizon, or an initial case."
        )
    strains = [strain for strain in strains if _appears_by(strain, horizon)]
    return [whole, *strains] if strains[1:] else [whole], horizon


def _showing_the_return(system: System, start: float, horizon: float) -> float:
    """For an infection that comes back from too far down for its next wave to be followed."""
    run, longer = Integration(system, system.initial, start), horizon
    for _ in range(_MOST_TRIES):
        run.advance(longer)
        if course_seen(run, system, run.steps()).persists:
            return longer
        longer = rounded(start, start + _LONGER * (longer - start))
    return horizon


def _appears_by(course: Course, horizon: float) -> bool:
    present = course.path.states[course.system.infection.infected].any(axis=0)
    return bool(present.any() and course.path.times[np.argmax(present)] < horizon)


def _parts(system: System, strains: list[Course]) -> Parts:
    """Groups have their own counters already."""
    place = system.network.place
    cases = {*place.infection.cases}
    hosts = [sorted(cases & {*own}) for own in populations(place) if cases & {*own}]
    parts = [strain.system.network.place.infection.cases for strain in strains]
    if hosts[1:] and not system.spec.groups:
        parts += [own for own in hosts if own not in parts]
    return tuple(tuple(place.species[i] for i in part) for part in parts)
