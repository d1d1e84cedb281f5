"""Setting an ensemble against the ODE and against theory."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..deterministic.results import provenance
from ..deterministic.solve import POINTS, solve
from ..exact._questions import early_extinction
from ..model.errors import ModelError, warn
from ..model.model import Model, system_of
from ..stochastic.engine import Batch, Job, Seed, choose_engine, resolve_seed
from ..stochastic.progress import Progress
from ..stochastic.scheduling import Workers
from ..stochastic.simulate import as_dataset, refuse_if_too_large
from .comparison import Comparison
from .options import Options
from .outcomes import EARLY, LATE, OUTCOMES, PERSISTING, Z95, Piece, Tally, outcomes, wilson
from .prediction import Prediction
from .verdict import FAILURES, Judge, count, verdict
from .wave import grid_and_wave

_MOST_EVENTS = 1e9
_KEPT_RUNS = 1000
_KEPT_BYTES = 200_000_000
SUMMARY = (
    *("r0", "r_start", "p_branching", "p_exact", "p_early", "p_early_low", "p_early_high"),
    *(
        "p_outbreak",
        "p_late",
        "p_persisting",
        "p_undecided",
        "runs",
        "threshold",
        "horizon",
        "holds",
    ),
    *FAILURES,
)


def compare(
    model: Model,
    *,
    start: float = 0,
    runs: int = 1000,
    seed: Seed = None,
    engine: str | None = None,
    workers: int | None = None,
    executor: Any = None,
    horizon: float | None = None,
    threshold: int | None = None,
    follow: bool = True,
    tolerance: float = 0.05,
    precision: float | None = None,
    exact: bool | None = None,
) -> Comparison:
    """Judge whether the ODE and its R0 can be trusted at this population size.

    Parameters
    ----------
    model : Model
    start, runs, seed, engine, workers, executor
        As for `simulate`. Memory does not grow with ``runs``.
    horizon : float, optional
        The end time. By default the model's own, or twice the ODE's first wave.
    threshold : int, optional
        The new infections that make an outbreak. By default, chosen from theory.
    follow : bool
        If False, each run stops at the threshold, which is far cheaper and judges less.
    tolerance : float
        The share of runs, or the relative miss of the path, that counts as a failure.
    precision : float, optional
        Add runs until the 95% interval on ``p_early`` has at most this half-width.
    exact : bool, optional
        Whether to solve the master equation for ``p_exact``. By default, where that is cheap.

    Examples
    --------
    >>> result = se.compare(se.load("sir").replace(N=100_000, I=200), seed=1, engine="native")
    >>> result.holds
    True
    """
    options = Options.of(
        start=start,
        runs=runs,
        engine=engine,
        horizon=horizon,
        threshold=threshold,
        follow=follow,
        tolerance=tolerance,
        precision=precision,
        exact=exact,
    )
    trial = Trial(model, options, resolve_seed(seed))
    trial.run(
        Workers(workers, executor), min(_KEPT_RUNS, max(_KEPT_BYTES // trial.job.bytes_per_run, 1))
    )
    return Comparison(
        trial.summary(), solve(model, trial.job.times, start=options.start), trial.ensemble()
    )


class Trial:
    """One comparison, from its prediction through its runs to its verdict."""

    def __init__(self, model: Model, options: Options, seed: int) -> None:
        self.options, self.system = options, system_of(model)
        self.prediction = prediction = Prediction.of(self.system, options)
        if options.precision and prediction.fate.imports:
            raise ModelError(
                "Infections are imported into this model, so there is no p_early to make precise. "
                "Give runs instead."
            )
        if options.follow:
            grid, self.wave = grid_and_wave(prediction, options.start, options.tolerance)
            self.job = Job(model, grid, options.start, seed)
        else:
            grid, self.wave = np.linspace(options.start, prediction.horizon, POINTS), None
            self.job = Job(
                model, grid, options.start, seed, prediction.threshold, not prediction.fate.imports
            )
        self.p_exact, self._exact_error = self._solve_exactly()
        self.engine, self._engine_notes = choose_engine(options.engine, self.job)
        self.tally = Tally()
        self._check_cost()

    def _check_cost(self) -> None:
        events = self.prediction.events_per_run(self.options.follow)
        mend = "Use a smaller size, a shorter horizon" + " or follow=False" * self.options.follow
        if events > _MOST_EVENTS:
            raise ModelError(
                f"Each run would take about {events:.1e} events, and a comparison is limited to "
                f"{_MOST_EVENTS:.0e} a run. {mend}; se.extinction_probability needs no runs."
            )
        minutes = events * self.options.runs * self.engine.seconds_per_event / 60
        if minutes > 10:
            faster = '; engine="native" is far faster' * (self.engine.name != "native")
            warn(
                f"These runs have about {events:.0e} events each, and may take {minutes:,.0f} "
                f"minutes of one core. {mend}{faster}."
            )

    def _solve_exactly(self) -> tuple[float, float]:
        asked, prediction = self.options.exact, self.prediction
        if asked is False:
            return math.nan, math.nan
        try:
            return early_extinction(
                self.system,
                prediction.threshold,
                prediction.horizon - self.options.start,
                cheap=not asked,
            )
        except ModelError:
            if asked:
                raise
            return math.nan, math.nan

    def run(self, pool: Workers, keep: int) -> None:
        refuse_if_too_large(self.job, keep, "Keep fewer paths.")
        self._kept, wanted = Batch.empty(self.job, keep), self.options.runs
        with Progress("runs", wanted, self.engine.name) as progress:
            while wanted > self.tally.runs:
                progress.total = wanted
                with pool.map(
                    Piece.tally, self._pieces(range(self.tally.runs, wanted), keep, pool), progress
                ) as results:
                    for piece, (tally, batch) in results:
                        self.tally.add(tally)
                        if batch:
                            self._kept[piece.runs.start : piece.runs.stop] = batch
                wanted = self._runs_wanted()
        self._kept = self._kept[: self.tally.runs]

    def _pieces(self, runs: range, keep: int, pool: Workers) -> Iterator[Piece]:
        alignment = self.wave.alignment if self.wave else None
        # Runs that are neither kept nor laid over the wave need only their ends.
        brief = (
            self.job if alignment else dataclasses.replace(self.job, times=self.job.times[[0, -1]])
        )
        parts = [
            (self.job, range(runs.start, min(keep, runs.stop)), True),
            (brief, range(max(keep, runs.start), runs.stop), False),
        ]
        return itertools.chain.from_iterable(
            (
                Piece(job, self.engine, piece, self.prediction.threshold, alignment, kept)
                for piece in self.engine.split(job, part, pool.count)
            )
            for job, part, kept in parts
        )

    def _runs_wanted(self) -> int:
        runs, precision = self.tally.runs, self.options.precision
        low, high = wilson(self.tally.counts[EARLY], runs)
        if precision is None or (high - low) / 2 <= precision:
            return runs
        p = (low + high) / 2
        return min(
            max(math.ceil(Z95**2 * p * (1 - p) / precision**2), runs + runs // 50 + 1), 30 * runs
        )

    def numbers(self) -> dict[str, float]:
        prediction, tally = self.prediction, self.tally
        judge = Judge(prediction, self.options, tally, self.wave)
        self._findings = {name: getattr(judge, name)() for name in FAILURES}
        flags = [finding.flag for finding in self._findings.values()]
        early, late, persisting, undecided = tally.counts / tally.runs
        final = 1.0 if not prediction.fate.imports else math.nan
        followed = final if self.options.follow else math.nan
        values = [
            *(
                prediction.reproduction.r0,
                prediction.reproduction.r_start,
                prediction.p_branching,
                self.p_exact,
            ),
            *(final * p for p in (early, *wilson(tally.counts[EARLY], tally.runs))),
            *(
                tally.counts[[LATE, PERSISTING]].sum() / tally.runs,
                followed * late,
                followed * persisting,
                final * undecided,
            ),
            *(
                tally.runs,
                prediction.threshold,
                prediction.horizon,
                0.0 if 1 in flags else 1 - sum(flags),
                *flags,
            ),
        ]
        return dict(zip(SUMMARY, map(float, values), strict=True))

    def summary(self) -> xr.Dataset:
        options, fate = self.options, self.prediction.fate
        summary = xr.Dataset(self.numbers())
        for name in ("runs", "threshold"):
            summary[name] = summary[name].astype(np.int64)
        for name, finding in self._findings.items():
            summary[name].attrs["finding"] = finding.text if finding.flag else ""
        summary["p_exact"].attrs["error_bound"] = self._exact_error
        notes = self.prediction.notes + [
            f.text for f in self._findings.values() if f.text and not f.flag
        ]
        notes += [text for key, text in self._engine_notes.items() if key == "engine_note"]
        wave = (
            f", peaks at {count(fate.peak)} infected near t = {fate.path.times[fate.peak_at]:.3g},"
            if fate.takes_off and not fate.unbounded
            else ""
        )
        ending = "grows without bound" if fate.unbounded else "persists"
        if not fate.persists:
            left = np.interp(self.prediction.horizon, fate.path.times, fate.prevalence)
            ending = "dies away" + " only after the horizon" * bool(left >= 0.05 * fate.peak)
        summary.attrs = provenance(
            self.system,
            "comparison",
            self.engine.name,
            seed=self.job.seed,
            start=options.start,
            follow=int(options.follow),
            tolerance=options.tolerance,
            verdict=verdict(self._findings, self.prediction),
            prediction=(
                f"{'takes off' if fate.takes_off else 'does not take off'}{wave} and {ending}"
            ),
            notes="\n".join(notes),
            **self._engine_notes,
        )
        return summary

    def ensemble(self) -> xr.Dataset:
        batch, threshold = self._kept, self.prediction.threshold
        kinds, stopped = outcomes(batch, threshold), batch.values[-1] >= threshold
        labels = np.array(OUTCOMES, "U10")[kinds]
        runs = as_dataset(self.job, self.engine, np.arange(len(kinds)), batch, self._engine_notes)
        if not self.options.follow:
            labels[stopped[:, -1]] = "outbreak"
            gone = (self.job.times > batch.extinction[:, None]) & self.job.stop_when_gone
            final = {*self.system.infection.names, "cumulative_infections"}
            for name, values in runs.data_vars.items():
                unknown = (
                    stopped[:, -1]
                    if values.ndim == 1
                    else stopped
                    if name in final
                    else stopped | gone
                )
                runs[name] = values.copy(data=np.where(unknown, np.nan, values))
        return runs.assign_coords({"outcome_" if "outcome" in runs else "outcome": ("run", labels)})
