"""gillespy2's Python SSA, for machines with no C++ compiler."""

import random
import threading
from typing import Any

import numpy as np

from ...base.arrays import Floats, Integers
from ...base.errors import MachineError
from ..job import Job
from .build import Poll
from .source import first_counts, import_gillespy2, skeleton

gillespy2 = import_gillespy2()
_LOCK = threading.Lock()  # the solver draws from the global random module


class _Reaction(gillespy2.Reaction):  # type: ignore[misc,name-defined]
    def sanitized_propensity_function(self, *_: Any) -> str:
        return f"V({int(self.name[1:])}, S)"


class _Rates(float):
    """Stands in for the volume V, the one object that the solver's rate expressions can see.

    So the rates are our own, with every function and every check.
    """

    def __new__(cls, job: Job, poll: Poll) -> "_Rates":
        return super().__new__(cls, 1.0)

    def __init__(self, job: Job, poll: Poll) -> None:
        self.job = job
        self.poll = poll
        self.error: Exception | None = None
        self._state: list[float] | None = None
        self._rates: Floats | None = None

    def __call__(self, j: int, state: list[float]) -> float:
        if state != self._state:
            self._state = state
            try:
                self.poll()
                infected = sum(state[i] for i in self.job.system.infection.infected)
                species = len(self.job.model.species)
                gone = self.job.stop_when_gone and not infected
                running = self.error is None and state[-1] < self.job.threshold and not gone
                self._rates = (
                    self.job.system.checked_propensities(np.array(state[:species], float), None)
                    if running
                    else None
                )
            except Exception as error:
                self.error = error
                self._rates = None  # rates of 0 end every run at once
        return 0.0 if self._rates is None else float(self._rates[j])


def run_block(job: Job, seed: int, runs: int, points: int, poll: Poll) -> Integers:
    """(run, time, species) counts, the last species being new cases."""
    with _LOCK:
        model = skeleton(job.system.network, 0, _Reaction)
        counts = first_counts(job.opening)
        for species, count in zip(model.listOfSpecies.values(), counts, strict=True):
            species.initial_value = count
        model.timespan(np.linspace(0, job.times[-1] - job.start, points))
        solver = gillespy2.NumPySSASolver(model=model)
        solver.model.volume = rates = _Rates(job, poll)
        state = random.getstate()
        try:
            results = solver.run(number_of_trajectories=runs, seed=seed)
        finally:
            random.setstate(state)
    if rates.error:
        raise rates.error
    if (
        solver.rc
        or solver.pause_event.is_set()
        or len(results) != runs
        or len(results[0]["time"]) != points
    ):
        raise MachineError(
            "gillespy2's Python solver stopped part-way, so its runs were discarded."
        )
    return np.array(
        [[run[name] for name in model.listOfSpecies] for run in results], np.int64
    ).transpose(0, 2, 1)
