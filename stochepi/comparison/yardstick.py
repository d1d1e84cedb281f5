"""All that runs are held to, from one solution of the ODE, and the times at which they are read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats
from ..base.text import listing
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.measuring import measures_of
from ..deterministic.ode.path import Path
from ..deterministic.setting import POINTS
from ..language.outputs import Measure
from ..model.counters import of_part
from ..model.measures import formula_values
from .chemistry import Species, species_of
from .epidemic import Epidemic
from .groups import Groups
from .limits import GRAIN
from .options import Options
from .seen import as_opened, course_seen
from .solution import Solution
from .threshold import Threshold

_GRIDS = (201, 501, 1001, 2001)  # each has a middle, and holds the 101 times that a sweep keeps
_BLUR = 0.25  # of the tolerance: the most that reading off a grid may move the peak


@dataclass(frozen=True)
class Part:
    """A host species or a strain."""

    title: str
    counter: int  # the row of its cases so far, among the values of a run
    total: float


@dataclass(frozen=True)
class Own:
    """One of the model's own measures."""

    measure: Measure
    value: float
    grain: float  # how far half an individual would move it


@dataclass(frozen=True)
class Yardstick:
    """It is plain data, which can be sent to another process."""

    tolerance: float
    followed: bool  # whether runs go on beyond the threshold
    times: Floats  # at which runs are read
    counts: Floats  # (species, time): the ODE's at those, with linked groups summed
    shows_peak: bool  # whether the peak of the cases could be read there, wherever it fell
    epidemics: tuple[Epidemic, ...]  # the whole infection, then any strains; none in chemistry
    parts: tuple[Part, ...]
    groups: Groups | None
    species: tuple[Species, ...]  # only in chemistry
    own: tuple[Own, ...]

    @classmethod
    def of(cls, ode: Solution, options: Options) -> "Yardstick":
        run, tolerance = ode.run, options.tolerance
        epidemics = tuple(_epidemics(ode, options.threshold))
        times, shows_peak = np.linspace(run.start, run.time, POINTS), True
        if options.follow:
            times, shows_peak = _grid(run, epidemics[0] if epidemics else None, tolerance)
        on_grid = run.at(run.system.schedule.instants(times))
        return cls(
            tolerance=tolerance,
            followed=options.follow,
            times=times,
            counts=run.system.network.summed(on_grid.states),
            shows_peak=shows_peak,
            epidemics=epidemics,
            parts=tuple(_parts(ode)),
            groups=Groups.of(run.system, on_grid),
            species=() if epidemics else species_of(ode.system, ode.path, ode.window, tolerance),
            own=tuple(_own_measures(run, on_grid)),
        )

    @property
    def measures(self) -> dict[str, Measure]:
        return {own.measure.name: own.measure for own in self.own}


def _epidemics(ode: Solution, threshold: int | None) -> Iterator[Epidemic]:
    for k, long_run in enumerate(ode.long_runs):
        counter = ode.row(of_part(k - 1)) if k else -1
        values = ode.path.values.copy()
        values[-1] = ode.summed[counter] - ode.summed[counter, 0]
        path, opening = as_opened(long_run.system, replace(ode.path, values=values))
        seen = course_seen(ode.run, long_run.system, path)
        yield Epidemic.of(
            seen, opening, ode.window, counter, Threshold.of(long_run, seen, threshold)
        )


def _grid(run: Integration, whole: Epidemic | None, tolerance: float) -> tuple[Floats, bool]:
    """The coarsest that shows the peak and single generations, and whether it shows that peak."""
    if whole is None:
        return np.linspace(run.start, run.time, _GRIDS[1]), True
    for points in _GRIDS:
        times, step = np.linspace(run.start, run.time, points, retstep=True)
        beside_peak = np.clip(whole.peak_time + np.array([-step, step]) / 2, run.start, run.time)
        lowest = run.system.cases(run.at(beside_peak).states).min()
        shows_peak = not whole.has_peak or bool(lowest >= (1 - _BLUR * tolerance) * whole.peak)
        if shows_peak and step <= whole.generation / 2:
            break
    return times, shows_peak


def _parts(ode: Solution) -> Iterator[Part]:
    for k, part in enumerate(ode.parts):
        names = ode.system.in_results(map(ode.system.network.place.index.__getitem__, part))
        row = ode.row(of_part(k))
        yield Part(listing(names, 3), row, float(ode.summed[row, -1]))


def _own_measures(run: Integration, path: Path) -> Iterator[Own]:
    system = run.system
    if not system.spec.measures:
        return
    along = formula_values(system, path.states, path.counters)
    kinds = [rows[0] for rows in system.network.summands[:-1]]  # a measure reads only their sums
    nudges = np.zeros((len(path.values) - 1, len(kinds) + 1))
    nudges[kinds, range(1, len(kinds) + 1)] = GRAIN
    for m, value in enumerate(measures_of(run).tolist()):
        nearest = np.argmin(np.nan_to_num(np.abs(along[m] - value), nan=np.inf))
        nudged = system.evaluate(system.network.measured, path.values[:-1, [nearest]] + nudges)[m]
        grain = np.nan_to_num(np.abs(nudged - nudged[0]).max(), posinf=0)
        yield Own(system.spec.measures[m], value, float(grain))
