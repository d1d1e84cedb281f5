"""The chance that no infection is left at each time.

With s_i(t) the chance that a first case of species i has descendants at t, at the per-case rates of
the ODE's own path (theory/along.py), it is prod_i (1 - s_i)^x_i.

That takes the cases as independent, and they are not while they compete for susceptibles. Chance
gives their number the relative variance

    v(t) = int f (births + deaths) / x^2 du,

where f is the share of the susceptibles at u that will be infected by t, and so leaves out what
competition could not undo. A variance v moves a chance of the form exp(-x) by up to 0.15 v. That,
or all that the chance has gained since v was slight, is the doubt.
"""

import contextlib
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..base.arrays import Floats
from ..base.calendar import Moment, as_time
from ..base.errors import ModelError, warn
from ..deterministic.course.course import Course
from ..deterministic.ode.integrate import Integration
from ..deterministic.ode.path import Path
from ..deterministic.reproduction.reproduction import require_infection
from ..deterministic.setting import Times, output_times
from ..exact.questions import cheaply_gone_by
from ..exact.results import EXACT
from ..execution.dating import with_dates
from ..execution.provenance import provenance
from ..model.model import Model, system_of
from ..model.system import System
from ..theory.along import survival_along
from ..theory.branching import refuse_dead_ends
from ..theory.introduction import Introduction
from .imports import refuse_endless_imports

BRANCHING = "branching process along the ODE"
_ASSUMES = {BRANCHING: "Cases act independently, at the ODE's rates per case.", EXACT: "Nothing."}
_EFFECT = 0.15  # of a relative variance, on a chance
SLIGHT, _HOPELESS = 0.02, 0.1  # doubts
_TOLERANCE = 1e-8  # of the ODE


@dataclass(frozen=True)
class Elimination:
    chances: Floats
    doubts: Floats

    @classmethod
    def of(cls, system: System, start: float, times: Floats) -> "Elimination":
        first = Introduction(system, start)
        run, ends = Integration(system, system.initial, start, rtol=_TOLERANCE), []
        for time in [first.time, *np.maximum(system.schedule.instants(times), first.time)]:
            run.advance(time)
            ends.append(run.step_count - 1)
        path, begin = run.steps(), ends.pop(0)
        variances = _variances(system, path, begin)
        trusted = begin + int(np.searchsorted(_EFFECT * variances[begin:], SLIGHT)) - 1
        every = sorted({*ends, trusted})
        survival, logs = survival_along(system, path, run.restarts, begin, every)
        gone = dict(zip(every, first.all_die(survival).real * np.exp(logs), strict=True))
        chances = np.where(times < first.time, 1.0, [gone[k] for k in ends])
        doubts = np.minimum(
            _EFFECT * variances[ends], _EFFECT * variances[trusted] + chances - gone[trusted]
        )
        left = path.states[system.infection.infected][:, ends].sum(axis=0)
        return cls(chances.clip(0, 1), np.minimum(doubts, left).clip(0, 1) * (times > first.time))


def _variances(system: System, path: Path, first: int) -> Floats:
    """v, from some step to each."""
    infected = system.infection.individuals
    jumps = system.network.change[infected].sum(axis=0)
    counts = np.maximum(path.states[infected].sum(axis=0), 1.0)
    noise = jumps**2 @ system.flows(path.states, path.times) / counts**2
    gains = np.append(0.0, (noise[1:] + noise[:-1]) / 2 * np.diff(path.times))
    gains[: first + 1] = 0.0
    hosts = np.array(
        [system.susceptibles(x, t) for x, t in zip(path.states.T, path.times, strict=True)]
    )
    pushes = np.diff(path.new_cases, prepend=0.0) / hosts.clip(1.0)
    forces = np.cumsum(pushes)
    middles = forces - pushes / 2  # where a step's gain is put, since one may be most of the path
    # f is min(1, forces[t] - middles[u]), so each sum over u is of a few running totals.
    whole = np.searchsorted(middles, forces - 1)
    totals, moments = (np.append(0.0, np.cumsum(x)) for x in (gains, gains * middles))
    partly = forces * (totals[1:] - totals[whole]) - (moments[1:] - moments[whole])
    return np.maximum.accumulate(totals[whole] + partly)


def elimination_probability(
    model: Model, times: Times = None, *, start: Moment = 0
) -> xr.DataArray:
    """The chance that no infection is left at each time, for any number of cases and any rates.

    It follows the branching process along the ODE's own path. Where the answer would rest on cases
    that compete for susceptibles, it solves the master equation if that is quick, and otherwise
    warns. In an endemic state it is then NaN: see `persistence_time`.

    Returns
    -------
    xarray.DataArray
        Over ``time``. ``attrs`` has the ``method``, and the ``doubt``: about how far off it may be.

    Raises
    ------
    ModelError
        If imports never stop, or the rates are not linear in a few cases.

    Examples
    --------
    >>> wave = se.load("sir").replace(N=50_000, I=200)
    >>> se.elimination_probability(wave, [75, 83, 98]).values.round(2)
    array([0.02, 0.27, 0.87])
    """
    system = system_of(model)
    require_infection(system)
    refuse_dead_ends(system)
    start = as_time("start", start, system.spec.calendar)
    grid = output_times(system, times, start)
    refuse_endless_imports(system, start, grid[-1])
    found, method = Elimination.of(system, start, grid), BRANCHING
    if found.doubts.max() > SLIGHT and system.network.autonomous:
        with contextlib.suppress(ModelError):
            exact = cheaply_gone_by(system, grid - start)
            found, method = Elimination(exact.answer, np.full(len(grid), exact.error)), EXACT
    chances = (
        found.chances if found.doubts.max() <= SLIGHT else _doubted(system, start, grid, found)
    )
    about = {"method": method, "assumes": _ASSUMES[method], "doubt": float(found.doubts.max())}
    attrs = provenance(system, "elimination", method, start=float(start), **about)
    return with_dates(xr.DataArray(chances, {"time": grid}, ["time"], "probability", attrs))


def _doubted(system: System, start: float, times: Floats, found: Elimination) -> Floats:
    since = times[np.argmax(found.doubts > SLIGHT)]
    cause = (
        f"From t = {since:.4g}, the chance of elimination rests on a stretch in which the cases "
        "are few enough for chance, and compete for susceptibles, so they are not independent."
    )
    is_hopeless = found.doubts > _HOPELESS
    if is_hopeless.any() and Course.of(system, start, times[-1]).persists:
        warn(
            f"{cause} The ODE persists, so from t = {times[np.argmax(is_hopeless)]:.4g} it is NaN. "
            "Use se.persistence_time, se.fade_out_probability or se.simulate."
        )
        return np.where(np.logical_or.accumulate(is_hopeless), np.nan, found.chances)
    warn(f"{cause} It may be off by up to {min(found.doubts.max(), 0.5):.1g}. Try se.simulate.")
    return found.chances
