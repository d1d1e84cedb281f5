"""What the ODE predicts in the long run: take-off, first wave and persistence."""

from dataclasses import dataclass

import numpy as np

from ..model.errors import ModelError
from ..model.formula import TIME, without
from ..model.network import Floats, Mask
from ..model.system import System
from .disease_free import Rest, opening_state, pace, settle
from .integrate import FLOOR, Integration, Path
from .periodic import periodic_r0
from .reproduction import Invasion, case_growth, split_changes
from .timeline import last_switch, period

_STEPS = 6_000  # after which a solution that still moves is taken to oscillate for good
_GONE = 1e-60  # the count at which an infection that falls with its hosts has died with them
_TURN = 1e-3  # the relative change that makes a peak or a trough


@dataclass(frozen=True)
class Fate:
    takes_off: bool
    persists: bool
    imports: bool
    unbounded: bool
    path: Path
    prevalence: Floats
    peak_at: int  # an index into the path, as is wave_end_at
    wave_end_at: int
    endemic_level: float | None  # the prevalence at which it comes to rest

    @property
    def wave_end(self) -> float:
        return float(self.path.times[self.wave_end_at])

    @property
    def wave_infections(self) -> float:
        return float(self.path.new_infections[self.wave_end_at])

    @property
    def peak(self) -> float:
        return float(self.prevalence[self.peak_at])

    @property
    def horizon(self) -> float:
        start = float(self.path.times[0])
        return start + float(f"{2 * (self.wave_end - start):.3g}")

    @classmethod
    def of(cls, system: System, start: float) -> "Fate":
        imports = has_imports(system, start)
        run, rest, died = _run_out(system, start)
        path = run.steps()
        prevalence = system.cases(path.states)
        unbounded = rest.unbounded and prevalence[-1] > 1e9 * max(prevalence[0], 1.0)
        # An infection that sustains itself has taken off, even if it only ever falls to its level.
        sustained = not died and not imports and bool(prevalence[-1] > 0)
        takes_off = sustained or _ever_grows(system, path)
        seasonal = not system.network.autonomous
        peak_at, end_at = _first_wave(
            path.times - start, prevalence, takes_off, not died and (takes_off or imports), seasonal
        )
        if unbounded:
            peak_at = end_at = int(np.argmax(prevalence > 100 * max(prevalence[0], 1.0)))
        level = float(prevalence[-1]) if rest.at_rest and not died else None
        return cls(
            takes_off,
            not died,
            imports,
            unbounded,
            path,
            prevalence,
            peak_at,
            max(end_at, 1),
            level,
        )


def has_imports(system: System, start: float) -> bool:
    """Whether cases can appear after the start where there are none."""
    network, infection = system.network, system.infection
    absent = [network.symbols[i] for i in infection.infected]
    constants = {name: value for name, value in system.values.items() if name not in network.index}

    def possible(expr: object) -> bool:
        free = without(expr, absent)
        zeros = [s for s in free.free_symbols if constants.get(s.name) == 0]
        return bool(free.xreplace(dict.fromkeys(zeros, 0)) != 0)

    times = iter(system.event_times)
    for event in network.events:
        to_come = event.kind == "when" or next(times) > start
        condition = network.expand(event.trigger) if event.kind == "when" else TIME
        seeds = any(
            name in infection.names and possible(network.expand(value))
            for name, value in event.assignments
        )
        if to_come and seeds and possible(condition):
            return True
    raising = np.flatnonzero((network.change[infection.infected] > 0).any(axis=0))
    unforced = [
        j
        for j in raising
        if network.channels[j].law == "rate" or not network.reactants[infection.infected, j].any()
    ]
    if network.autonomous:
        probe = np.maximum(system.initial, 1.0)
        probe[infection.infected] = 0.0
        return bool((system.flows(probe)[unforced] > 0).any())
    return any(possible(network.laws[j]) for j in unforced)


def _run_out(system: System, start: float) -> tuple[Integration, Rest, bool]:
    """Integrate until the future is plain. The flag says whether the infection dies away."""
    infected, network = system.infection.infected, system.network
    run = Integration(system, system.initial, start, rtol=1e-8)
    scale = pace(system, run.state, start)
    quiet = max(last_switch(system), start)
    if network.timed_expressions:
        quiet = max(quiet, start + (period(system) or (system.horizon or start) - start))
    rest = Rest(system, run.state, start, 2 * (quiet - start) + 10 * scale, 1e-6)
    first = highest = run.state[infected].sum()
    returns = False

    def faded(values: Floats) -> bool:
        # Where the hosts fall as fast as the infected, these are not yet rare among them.
        hosts = values[system.infection.susceptible].sum() if system.infection.susceptible else 1.0
        return bool(
            values[infected].sum() <= min(1e-9 * min(highest, 1e3), max(1e-6 * hosts, _GONE))
        )

    def decided(time: float, values: Floats) -> bool:
        nonlocal highest
        highest = max(highest, values[infected].sum())
        finished = rest(time, values) or (time > quiet and run.step_count > _STEPS)
        if returns:  # go on only until the first wave is known to be over
            back = network.autonomous and highest > 1.01 * first and not faded(values)
            return finished or back or not values[infected].any()
        return finished or (time > quiet and highest > 0 and faded(values))

    while True:
        span = max(scale, run.time - start) if network.timed_expressions else 1e18 * scale
        if not run.advance(run.time + span, decided) and run.time - start < 1e18 * scale:
            continue
        if returns or not run.state[infected].any():
            return run, rest, not returns
        if not faded(run.state):
            return run, rest, _doomed(run, rest)
        # So few remain that all depends on whether they can invade once more.
        returns = run.state[infected].sum() > _GONE and can_invade(run)
        path = run.steps()
        wave_end = _first_wave(path.times - start, system.cases(path.states), True, True, False)[1]
        over = network.autonomous and highest > 1.01 * first and wave_end < run.step_count - 1
        if not returns or rest.unbounded or over:
            return run, rest, not returns


def _doomed(run: Integration, rest: Rest) -> bool:
    """Whether a solution that has not vanished is only ever falling, as it does at R0 = 1."""
    states = run.steps().states
    prevalence = run.system.cases(states)
    tail = prevalence[len(prevalence) // 2 :]
    falling = tail[-len(tail) // 4 :].max() < 1e-3 * tail.max() and not rest.at_rest
    negligible = prevalence[-1] < min(1e-6 * states[:, -1].max(), 1e-2 * prevalence.max())
    return bool((falling or negligible) and not can_invade(run))


def appearing(system: System, path: Path) -> Mask:
    """Which of the infected species are ever present."""
    return path.states[system.infection.infected].any(axis=1)


def can_invade(run: Integration) -> bool:
    """Whether the infected that a solution has had could grow back, once it is free of them."""
    system, state, time = run.system, run.state, run.time
    present = appearing(system, run.steps())
    state[system.infection.infected] = 0.0
    births, transitions = split_changes(system)
    if cycle := period(system):
        found = periodic_r0(system, state, time, cycle, (births * present[:, None], transitions))
        if found:
            return found[0] > 1 + 1e-6
    invasion = Invasion.at(system, settle(system, state, time)[0], time)
    return invasion.among(present).reproduction_number() > 1 + 1e-6


def _ever_grows(system: System, path: Path) -> bool:
    infected = np.compress(appearing(system, path), system.infection.infected).tolist()
    present = np.flatnonzero(path.states[system.infection.infected].sum(axis=0) > FLOOR)
    batch = max(1, 2_000_000 // (len(system.infection.infected) * len(system.network.channels)))
    if len(system.infection.infected) > 64:  # each state costs a large eigenvalue problem
        present = present[:: len(present) // 50 + 1]
    batches = [present[:1], *(present[k : k + batch] for k in range(1, len(present), batch))]
    return any(
        (case_growth(system, infected, path.states[:, at], path.times[at]) > 0).any()
        for at in batches
        if at.size
    )


def _first(mask: np.ndarray, after: int = 0) -> int | None:
    return after + int(np.argmax(mask)) if mask.any() else None


def _first_wave(
    elapsed: Floats, prevalence: Floats, takes_off: bool, persists: bool, seasonal: bool
) -> tuple[int, int]:
    """The indices of the first peak and of the end of its wave."""
    last = len(prevalence) - 1
    rise = _first(prevalence > (1 + _TURN) * np.minimum.accumulate(prevalence)) or 0
    if seasonal:  # a ripple that the next low season flattens is not the epidemic
        rise = int(np.argmax(prevalence >= 0.5 * prevalence.max()))
    rest = prevalence[rise:]
    fall = _first(rest < (1 - _TURN) * np.maximum.accumulate(rest), rise) or last
    rest = prevalence[fall:]
    again = _first(rest > (1 + _TURN) * np.minimum.accumulate(rest), fall)
    end = fall + int(np.argmin(prevalence[fall:again])) if again and takes_off else last
    if persists:
        # A trough far under one case may be ages away, and no run would see it.
        end = min(end, _first(rest < 0.01 * min(prevalence[: fall + 1].max(), 1.0), fall) or end)
        swing = np.maximum.accumulate(prevalence) - np.minimum.accumulate(prevalence)
        later = np.interp(2 * elapsed, elapsed, prevalence)
        slack = 0.02 * np.minimum(
            np.maximum(swing, 1e-3 * prevalence * (elapsed > 0.1 * elapsed[-1])), prevalence
        )
        for k in np.flatnonzero((np.abs(later - prevalence) < slack)[:end]):
            if (
                k >= rise
                and np.ptp(prevalence[k : np.searchsorted(elapsed, 2 * elapsed[k], "right")])
                < slack[k]
            ):
                end = int(k)
                break
    else:
        small = 0.01 * (prevalence.max() if takes_off else min(prevalence.max(), 1.0))
        end = min(end, int(np.flatnonzero(prevalence >= small)[-1]) + 1)
    return int(np.argmax(prevalence[: end + 1])), int(end)


def default_end(system: System, start: float, fate: Fate | None = None) -> float:
    """The model's horizon, or else twice the time that its first wave or its settling takes."""
    if system.horizon is not None:
        if system.horizon <= start:
            raise ModelError(
                f"The model's horizon, t = {system.horizon:g}, is not after the start, t = "
                f"{start:g}. Give a later end time."
            )
        return system.horizon
    infected = system.infection.infected
    state = opening_state(system, start)
    if (
        infected
        and not system.network.drifts.any()
        and (state[infected].any() or has_imports(system, start))
    ):
        return (fate or Fate.of(system, start)).horizon
    run, scale = Integration(system, system.initial, start, rtol=1e-8), pace(system, state, start)
    rest = Rest(system, state, start, max(scale, 2 * (last_switch(system) - start)), 1e-6)
    if not system.network.timed_expressions:
        run.advance(start + 1e18 * scale, lambda t, y: rest(t, y) or run.step_count > _STEPS)
    path = run.steps()
    gaps = np.abs(path.states - path.states[:, -1:])
    moving = np.flatnonzero(
        (gaps > 0.01 * gaps.max(axis=1, keepdims=True) + 1e-7 * np.abs(path.states)).any(axis=0)
    )
    if not rest.at_rest or not moving.size or moving[-1] + 2 >= len(path.times):
        raise ModelError(
            "The ODE has no first wave and no time at which it settles, so there is no natural "
            "end. Give an end time, or add a line such as 'horizon: 100'."
        )
    return start + float(f"{2 * (path.times[moving[-1] + 1] - start):.3g}")
