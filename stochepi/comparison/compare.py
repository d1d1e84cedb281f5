"""Setting an ensemble against the ODE and against theory."""

from typing import Any

from ..deterministic.solve import as_dataset
from ..deterministic.span import warn_of_late_tables, warn_of_restart
from ..execution.scheduling import Workers
from ..execution.seeds import Seed, resolve_seed
from ..model.model import Model
from ..stochastic.engines import LEAP
from ..stochastic.rounding import warn_of_rounded_events
from .advice.advice import advise
from .comparison import Comparison
from .options import USUAL_RUNS, Options
from .plan import make_plan
from .sampling import labelled_runs
from .summary import summary_dataset
from .verdict import Verdict

_KEPT_RUNS = 1000
_KEPT_BYTES = 200_000_000


def compare(
    model: Model,
    *,
    start: float = 0,
    runs: int = USUAL_RUNS,
    seed: Seed = None,
    engine: str | None = None,
    leap: float = LEAP,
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

    A network with no infection is judged as chemistry, on each species' level and peak.
    ``start``, ``seed``, ``leap``, ``workers`` and ``executor`` are as for `simulate`.

    Parameters
    ----------
    model : Model
    runs : int
        By default 1,000. Memory does not grow with them.
    engine : str, optional
        By default gillespy2 up to 1e5 events a run, native up to 1e6, and beyond that the hybrid
        engine, which is an approximation. If it takes that, and ``runs`` is not given, it makes as
        few as 200 where they are slow, and up to 10,000 to settle early extinction.
    horizon : float, optional
        The end time. By default the model's own, or one past the ODE's last wave or settling.
        Nothing after it bears on the verdict.
    threshold : int, optional
        The new cases that make an outbreak. By default, enough that by branching theory a chain
        with so many has under a 0.1% chance of dying out.
    follow : bool
        If False, each run stops at the threshold, which is far cheaper and judges less.
        Strains and chemistry are always followed.
    tolerance : float
        The share of runs, or the relative miss of a peak or total, that counts as a failure.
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
        leap=leap,
        horizon=horizon,
        threshold=threshold,
        follow=follow,
        tolerance=tolerance,
        precision=precision,
        exact=exact,
    )
    pool = Workers(workers, executor)
    plan = make_plan(model, options, resolve_seed(seed))
    plan.say_if_long(plan.options.runs, pool)
    job, run = plan.job, plan.ode.run
    warn_of_rounded_events(plan.system, job.start, plan.horizon, plan.ode.path)
    warn_of_late_tables(plan.system, plan.horizon)
    warn_of_restart(plan.system, job.start)
    verdict = Verdict.reach(plan, pool, min(_KEPT_RUNS, max(_KEPT_BYTES // job.bytes_per_run, 1)))
    summary = summary_dataset(verdict, advise(verdict, pool))
    ode = as_dataset(run, run.at(job.times), plan.system)
    return Comparison(summary, ode, labelled_runs(plan, verdict.kept))
