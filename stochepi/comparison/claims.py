"""The table of claims: what the ODE says, and when a run belies it. This is the whole verdict.

Each function makes one kind of claim, where the ODE calls for it, and tries it on some runs.
A claim fails if more than its limit of the runs miss it (verdict.py). Thresholds are in limits.py.
"""

import enum
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Mask
from .epidemic import Epidemic
from .groups import HALF_REACHED, REACHED
from .limits import FAR, FEW, GRAIN, LATELY, MOST, UNDER_WAY
from .runs import Runs
from .statistics import Found
from .yardstick import Yardstick

FAILURES = (
    "early_extinction",
    "fade_out",
    "unexpected_outbreak",
    "below_one_case",
    "r0_misleads",
    "path_differs",
)


class Kind(enum.Enum):
    """Each is a failure's name, and how a run misses the claim."""

    TAKES_OFF = "early_extinction", "it dies out before the threshold"
    GOES_ON = "fade_out", "it ends first"
    IS_PRESENT = "fade_out", "it has no infection at the time"
    IS_KEPT = "fade_out", "it loses the species for good"
    STAYS_SMALL = "unexpected_outbreak", "it reaches the threshold"
    HAS_A_CASE = "below_one_case", "the ODE itself does"
    R0_DECIDES = "r0_misleads", "the ODE itself does"
    NUMBER = "path_differs", "it is off by more than the leeway"
    SIZE = "path_differs", "it is far off"
    TIMING = "path_differs", "it peaks while the ODE is well below its peak"
    HAPPENS = "path_differs", "it differs on whether this happens at all"

    @property
    def failure(self) -> str:
        return self.value[0]

    def limit(self, tolerance: float) -> float:
        """The share of the runs that may miss such a claim."""
        return MOST if self in (Kind.NUMBER, Kind.TIMING) else tolerance


@dataclass(frozen=True)
class Claim:
    kind: Kind
    title: str = ""
    subject: int = 0  # 0 for the whole infection, and then the number of a strain
    variable: str = ""  # of the summary, if the report's table has a row for it
    ode: float = field(default=math.nan, compare=False)
    leeway: float = field(default=math.nan, compare=False)  # inf if it is only reported
    group: int | None = None  # its number, if the claim is of one


Tried = Iterator[tuple[Claim, Found]]


def take_off(ode: Yardstick, runs: Runs) -> Tried:
    for k, chains in enumerate(runs.chains):
        if not chains.ode.takes_off:
            yield Claim(Kind.STAYS_SMALL, subject=k), Found.of(chains.outbreak)
        elif chains.ode.invades and chains.ode.threshold.value:
            yield Claim(Kind.TAKES_OFF, subject=k), Found.of(chains.early)


def going_on(ode: Yardstick, runs: Runs) -> Tried:
    """With imports nothing ends for good, and a run misses by its time with no infection."""
    for k, chains in enumerate(runs.chains):
        if chains.ode.goes_on and chains.ode.imports:
            absent = chains.absent[runs.shown][:, runs.job.times <= chains.ode.lasts_until]
            yield Claim(Kind.IS_PRESENT, subject=k), Found.of_shares(absent)
        elif chains.ode.goes_on:
            faded = chains.faded[chains.outbreak & ode.followed]
            yield Claim(Kind.GOES_ON, subject=k), Found.of(faded)


def peak(ode: Yardstick, runs: Runs) -> Tried:
    if runs.chains and (whole := ode.epidemics[0]).has_peak:
        claim = Claim(Kind.NUMBER, "peak", ode=whole.peak, leeway=ode.tolerance * whole.peak)
        yield _near(claim, runs.batch.peak[runs.lasting].astype(float))


def total(ode: Yardstick, runs: Runs) -> Tried:
    """Where the ODE does not take off, even a run that was stopped at the threshold can tell."""
    for whole in ode.epidemics[:1]:
        leeway = max(ode.tolerance * whole.total, FEW)
        claim = Claim(Kind.NUMBER, "total", ode=whole.total, leeway=leeway)
        yield _near(claim, runs.totals[runs.lasting | (not whole.takes_off)])


def timing(ode: Yardstick, runs: Runs) -> Tried:
    if runs.chains and (whole := ode.epidemics[0]).has_peak:
        times = runs.batch.peak_time[runs.lasting]
        is_out = np.interp(times, whole.times, whole.cases) < UNDER_WAY * whole.peak
        yield Claim(Kind.TIMING, "time of peak", ode=whole.peak_time), Found.of(is_out, times)


def level(ode: Yardstick, runs: Runs) -> Tried:
    """The mean over the last half, and the level at the horizon."""
    if runs.chains and (whole := ode.epidemics[0]).persists:
        rows = runs.job.system.network.place.infection.cases
        predicted, cases = ode.counts[rows].sum(axis=0), runs.counts(rows)
        if whole.has_levelled_off:
            mean = float(_late_mean(predicted))
            claim = Claim(Kind.NUMBER, "late mean", ode=mean, leeway=ode.tolerance * mean)
            yield _near(claim, _late_mean(cases))
        claim = Claim(Kind.SIZE, "last level", ode=predicted[-1])
        yield _ends_alike(claim, predicted, cases, whole.has_levelled_off)


def parts(ode: Yardstick, runs: Runs) -> Tried:
    """A run that is off in all its parts alike has missed the total, and nothing more."""
    found = []
    if groups := ode.groups:
        for g, label in enumerate(groups.labels):
            claim = Claim(Kind.SIZE, f"total in '{label}'", ode=groups.totals[g], group=g)
            found.append((claim, runs.groups[0, runs.lasting, g]))
    for part in ode.parts:
        claim = Claim(Kind.SIZE, f"total in {part.title}", ode=part.total)
        found.append((claim, runs.counts(part.counter)[:, -1]))
    for claim, totals in found:
        by_share = claim.ode * runs.totals[runs.lasting] / ode.epidemics[0].total
        yield claim, Found.of(_is_far(totals, claim.ode) & _is_far(totals, by_share), totals)


def reach(ode: Yardstick, runs: Runs) -> Tried:
    """It is only reported, since a group is reached by one case, and that is a miss by few."""
    if (groups := ode.groups) and groups.are_many:
        every = np.vstack([groups.arrivals, runs.groups[2, runs.shown]])
        for title, variable, (predicted, *values) in (
            ("groups reached", REACHED, np.isfinite(every).sum(axis=1)),
            ("half of them by", HALF_REACHED, groups.half_reached(every)),
        ):
            claim = Claim(Kind.NUMBER, title, 0, variable, float(predicted), math.inf)
            yield _near(claim, np.array(values, float))


def own_measures(ode: Yardstick, runs: Runs) -> Tried:
    for m, own in enumerate(ode.own):
        name, values = own.measure.name, runs.batch.measures[runs.shown, m]
        if own.measure.is_timed:
            differs = own.measure.happens(values) != own.measure.happens(own.value)
            yield Claim(Kind.HAPPENS, f"'{name}'", 0, name, own.value), Found.of(differs, values)
        else:
            leeway = float(np.fmax(ode.tolerance * abs(own.value), own.grain))
            yield _near(Claim(Kind.NUMBER, f"'{name}'", 0, name, own.value, leeway), values)


def molecules(ode: Yardstick, runs: Runs) -> Tried:
    """In chemistry. A scarce intermediate is judged by its effect, unless it has another level."""
    peaks = iter(runs.batch.measures[runs.lasting, len(ode.own) :].T)
    for species in ode.species:
        name, predicted = species.name, ode.counts[species.row]
        counts = runs.counts(species.row)
        if species.is_kept:
            yield Claim(Kind.IS_KEPT, name), Found.of(runs.lost[species.row])
        numbers = [("peak", species.highest, next(peaks))] if species.has_peak else []
        if species.has_levelled_off:
            numbers.append(("mean", float(_late_mean(predicted)), _late_mean(counts)))
        else:
            numbers.append(("final", predicted[-1], counts[:, -1]))
        least = math.inf if species.is_scarce else min(FEW, ode.tolerance * species.highest)
        for what, value, values in numbers:
            leeway = max(ode.tolerance * value, least, GRAIN)
            claim = Claim(Kind.NUMBER, f"{what} {name}", 0, f"{name}_{what}", value, leeway)
            yield _near(claim, values)
        leeway = math.inf if species.is_scarce and predicted[-1] < FEW else 0.0
        row = f"{name}_final" if species.has_levelled_off else ""
        claim = Claim(Kind.SIZE, f"final {name}", 0, row, predicted[-1], leeway)
        yield _ends_alike(claim, predicted, counts, species.has_levelled_off)


CLAIMS = (take_off, going_on, peak, total, timing, level, parts, reach, own_measures, molecules)


# Two more are belied by the ODE itself.


def is_below_one_case(ode: Epidemic, faded: float) -> bool:
    """Shed particles can carry an infection while nobody has it. The share that faded tells."""
    trough = ode.trough if ode.invades else None
    return bool(trough and trough.individuals < 1 and (trough.infected < 1 or faded > MOST))


def r0_misleads(ode: Epidemic, r0: float, has_endemic_state: bool) -> bool:
    """R0 is of the rates at the start, and says nothing of growth that waits for a change."""
    spreads = ode.takes_off and ode.grows_at_first and (ode.persists or not ode.established)
    return r0 < 1 and (spreads or has_endemic_state)


def _near(claim: Claim, values: Floats) -> tuple[Claim, Found]:
    """A ratio such as 0/0 has no value, which agrees only with having none."""
    with np.errstate(invalid="ignore"):
        is_near = (np.abs(values - claim.ode) <= claim.leeway) | (values == claim.ode)
    return claim, Found.of(~(is_near | np.isnan(values) & np.isnan(claim.ode)), values)


def _ends_alike(claim: Claim, ode: Floats, runs: Floats, is_level: bool) -> tuple[Claim, Found]:
    """While the ODE still moves, a run that is early or late is excused by their nearest points."""
    last = 1 if is_level else math.ceil(LATELY * len(ode))
    ode, runs = ode[-last:], runs[:, -last:]
    nearest = np.clip(ode.mean(), runs.min(axis=1), runs.max(axis=1))
    is_far = _is_far(nearest, nearest.clip(ode.min(), ode.max()))
    return claim, Found.of(is_far & (claim.leeway != math.inf), runs[:, -1])


def _is_far(values: Floats, ode: float | Floats) -> Mask:
    return (np.abs(values - ode) > FEW) & ((values > FAR * ode) | (FAR * values < ode))


def _late_mean(counts: Floats) -> Floats:
    """Over the last half of an even grid, which is the last axis."""
    late = counts[..., counts.shape[-1] // 2 :]
    return np.asarray(np.trapezoid(late, axis=-1) / max(late.shape[-1] - 1, 1))
