"""What the ODE and theory say, and from that the threshold and the horizon for the runs."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..deterministic.analysis import reproduction_notes
from ..deterministic.equilibria import Search
from ..deterministic.fate import Fate, default_end
from ..deterministic.reproduction import Reproduction
from ..deterministic.timeline import period
from ..model.errors import ModelError
from ..model.system import System
from ..theory.backward import NoBranching
from ..theory.branching import Branching, refuse_dead_ends
from .options import Options

_PATIENCE = 60_000  # evaluations of the backward equations, a few seconds
_RISK = 1e-3  # of early extinction still to come at the default threshold
_STAND_IN_POPULATION = 1000  # where infections use up no susceptibles
_IMPORTS = (
    "Infections are imported, so extinction is never final: only the threshold and the path are "
    "judged."
)


@dataclass
class Prediction:
    system: System
    reproduction: Reproduction
    fate: Fate
    horizon: float
    cases: float
    susceptibles: float
    threshold: int = 1
    p_branching: float = math.nan
    endemic_cases: float | None = None  # at a stable endemic state, though R0 < 1
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, system: System, options: Options) -> "Prediction":
        found, start = Reproduction.of(system, options.start), options.start
        refuse_dead_ends(system)
        opening = system.begin(system.whole_initial(), start, whole=True)[0]
        fate = Fate.of(system, start)
        if not opening[system.infection.infected].any() and not fate.imports:
            raise ModelError(
                "Nobody is infected at the start, so there is nothing to compare. Give an "
                f"initial value, such as '{system.infection.names[-1]}(0) = 1 / size'."
            )
        horizon = default_end(system, start, fate) if options.horizon is None else options.horizon
        susceptible = system.infection.susceptible
        susceptibles = found.start_state[susceptible].sum() if susceptible else math.inf
        prediction = cls(system, found, fate, horizon, system.cases(opening), susceptibles)
        prediction._note_reproduction(start)
        process = prediction._branch(start)
        prediction.threshold = options.threshold or prediction._default_threshold(process)
        return prediction

    def events_per_run(self, follow: bool) -> float:
        """About how many events a run has if it keeps to the ODE."""
        path = self.fate.path
        reached = path.times[path.new_infections >= self.threshold]
        end = self.horizon if follow else reached.min(initial=self.horizon)
        times = np.append(path.times[path.times < end], end)
        rates = np.interp(times, path.times, self.system.flows(path.states, path.times).sum(axis=0))
        return float(np.trapezoid(rates, times))

    def _note_reproduction(self, start: float) -> None:
        system, found = self.system, self.reproduction
        self.notes += reproduction_notes(found)
        if cycle := period(system):
            self.notes.append(f"R0 is that of rates with period {cycle:.6g}.")
        if found.r0 < 1:
            search = Search.of(system, start, endemic_only=True) if not cycle else None
            levels = (
                [
                    system.cases(x)
                    for x, e in zip(search.states, search.equilibria, strict=True)
                    if e.stable
                ]
                if search
                else []
            )
            if levels:
                self.endemic_cases = max(levels)
                self.notes.append(
                    "The ODE is bistable: whether the infection stays depends on the start, and "
                    "chance can carry a run across."
                )

    def _branch(self, start: float) -> Branching | None:
        try:
            process = Branching(self.system, start)
            process.patience = _PATIENCE
            self.p_branching = process.extinction()
            if (
                process.varies
                and self.p_branching == 1
                and self.reproduction.r_start > 1
                and not period(self.system)
            ):
                process = Branching(self.system, start, frozen=True)
                self.p_branching = process.extinction()
                self.notes.append(
                    "Later changes end every outbreak, so branching theory holds the rates at "
                    f"their values at t = {start:g}, to tell chance from control."
                )
            process.patience = _PATIENCE
        except NoBranching as reason:
            self.notes.append(_IMPORTS if self.fate.imports else str(reason))
            return None
        if self.cases**2 > self.susceptibles:
            self.notes.append(
                f"{self.cases:,.0f} initial cases among {self.susceptibles:,.0f} people are too "
                "many for branching theory, which needs them never to meet."
            )
        if any(event.kind == "when" for event in self.system.network.events):
            self.notes.append("Branching theory leaves out the 'when' events.")
        return process

    def _default_threshold(self, process: Branching | None) -> int:
        fate = self.fate
        if not fate.takes_off:
            infections = fate.path.new_infections[-1]
            if fate.imports:  # they never stop, so only the horizon can bound them
                infections = np.interp(self.horizon, fate.path.times, fate.path.new_infections)
                infections += (
                    max(self.horizon - fate.path.times[-1], 0)
                    * self.system.infection.new_cases
                    @ self.system.flows(fate.path.states[:, -1], fate.path.times[-1])
                )
            people = self.susceptibles if math.isfinite(self.susceptibles) else _STAND_IN_POPULATION
            return max(math.ceil(max(2 * infections, people / 10) - 1e-9), 1)
        cap = max(math.floor(fate.wave_infections / 2), 1)
        try:
            safe = process and process.safe_size(_RISK, 1e6 if fate.unbounded else cap)
        except NoBranching:
            self.notes.append(
                "Branching theory was too slow to set the threshold, so it is half of the ODE's "
                "first wave."
            )
            return cap
        if process and not safe:
            self.notes.append(
                "The threshold is capped at half of the ODE's first wave. Minor and major "
                "outbreaks overlap here, so the runs need not match branching theory."
            )
        return safe or cap
