"""The engines by name, and the choice among them."""

from collections.abc import Callable, Iterable
from typing import Any

from ..base.arguments import is_finite
from ..base.errors import StochepiError, warn
from ..base.text import suggest
from ..language.factored.spelling import Spelling
from ..model.network import Network
from .engine import Engine, approximation_notes
from .gillespy.build import has_compiler
from .job import Job
from .spelt_out import SpeltOut
from .workload import Workload

DEFAULT = "gillespy2"
GENERAL = "native"  # the exact one that runs whatever the default cannot
HYBRID = "hybrid"
SPARSE = "sparse"
LEAP = 0.1
# The most events in a run for which a comparison takes each by itself.
_MOST_FOR_DEFAULT = 1e5
_MOST_FOR_GENERAL = 1e6
_FEWEST_FOR_SPARSE = 100  # channels, for a comparison to think of it
_RUNS_OF_A_VERDICT = 200
_SECONDS_TO_COMPILE = 0.1  # for each channel, that the hybrid engine takes beyond the native one


# Each is imported only when it is wanted, since that takes a second.
def _gillespy2(leap: float, compiled: bool = True) -> Engine:
    from .gillespy.engine import GillespyEngine

    return GillespyEngine(compiled)


def _native(leap: float) -> Engine:
    from .native.engine import NativeEngine

    return NativeEngine()


def _hybrid(leap: float) -> Engine:
    from .native.hybrid.engine import HybridEngine

    return HybridEngine(leap)


def _sparse(leap: float) -> Engine:
    from .native.sparse.engine import SparseEngine

    return SparseEngine()


_ENGINES: dict[str, Callable[[float], Engine]] = {
    DEFAULT: _gillespy2,
    GENERAL: _native,
    SPARSE: _sparse,
    HYBRID: _hybrid,
}


def checked_leap(leap: float) -> float:
    if is_finite(leap) and 0 < leap <= 1:
        return float(leap)
    raise StochepiError(
        "leap is the length of a leap as a share of the fastest turnover time, and must be above 0 "
        f"and at most 1, not {leap!r}. The default is {LEAP}."
    )


def engine_named(name: str, leap: float = LEAP) -> Engine:
    if not isinstance(name, str) or name not in _ENGINES:
        raise StochepiError(f"There is no engine {name!r}. {suggest(str(name), _ENGINES)}")
    return _ENGINES[name](leap)


def likely_engine(name: str | None, network: Network) -> str:
    """For work that has no job yet."""
    return name or (SPARSE if network.is_linked else DEFAULT if network.autonomous else GENERAL)


def engines_used(names: Iterable[str], leap: float) -> dict[str, Any]:
    """What a result should say of several comparisons, each of which chose its own engine."""
    names = set(names)
    used = ", ".join(name for name in _ENGINES if name in names)
    return {"engine": used} | (approximation_notes(leap) if HYBRID in names else {})


def engine_for_size(workload: Workload, leap: float) -> str | None:
    """The one that a comparison takes unasked; None if the runs are short enough for the default.

    With a very fast channel among small counts, leaping may be no quicker than exact steps.
    """
    if _quickest_exact(workload) == SPARSE:
        is_long = workload.events > _MOST_FOR_GENERAL
        return quickest(workload, leap, _RUNS_OF_A_VERDICT) if is_long else SPARSE
    if workload.events <= _MOST_FOR_DEFAULT:
        return None
    if workload.events <= _MOST_FOR_GENERAL:
        return GENERAL
    return min(GENERAL, HYBRID, key=lambda name: engine_named(name, leap).seconds(workload))


def _quickest_exact(workload: Workload) -> str:
    if workload.system.network.is_linked:
        return SPARSE
    if workload.channels < _FEWEST_FOR_SPARSE:
        return GENERAL
    return min(GENERAL, SPARSE, key=lambda name: engine_named(name).seconds(workload))


def quickest(workload: Workload, leap: float, runs: int) -> str:
    """For work that nobody should wait for. gillespy2 takes seconds to build a solver."""
    name, spec = _quickest_exact(workload), workload.system.spec
    if spec.mark and not Spelling(spec).fits:
        return name
    exact, leaping = (runs * engine_named(x, leap).seconds(workload) for x in (name, HYBRID))
    return HYBRID if exact > leaping + _SECONDS_TO_COMPILE * workload.channels else name


def choose_engine(
    name: str | None, job: Job, leap: float = LEAP, compiler: bool | None = None
) -> tuple[Engine, dict[str, Any]]:
    """The engine for a job, ready to run, and what the result should say of the choice.

    ``compiler`` says whether to count on one; by default, this machine is asked.
    """
    if job.system.network.is_linked and (name := name or SPARSE) != SPARSE:
        engine, notes = choose_engine(name, job.spelt_out, leap, compiler)
        return SpeltOut(engine), notes
    state = job.opening.state
    with job.drawn.draws.blaming(0):
        job.system.checked_propensities(state, job.start)
    engine = engine_named(name or DEFAULT, leap)
    reason = engine.obstacle(job)
    if (
        reason is None
        and engine.name == DEFAULT
        and not (has_compiler() if compiler is None else compiler)
    ):
        if name is None:
            return in_place_of_default(job, "needs a C++ compiler, and no g++ that works was found")
        engine = _gillespy2(leap, compiled=False)
    if reason is None and name is None and job.draws.dims:
        return in_place_of_default(job, "starts its solver afresh for each draw")
    if reason is None and not engine.exact_times and job.system.spec.measures:
        if name is None:
            return in_place_of_default(
                job, "sees a run only at the output times, and not its measures"
            )
        warn(
            f"{name} sees a run only at the output times, so its measures are read there, and can "
            f'miss a peak or a crossing. engine="{GENERAL}" follows every event.'
        )
    if reason is None:
        return engine, engine.prepare(job)
    if name is None:
        return in_place_of_default(job, f"cannot run this exactly: {reason}")
    if name == DEFAULT:
        raise StochepiError(
            f'The {name} engine cannot run this exactly: {reason}. Use engine="{GENERAL}", or for '
            f'a large population engine="{HYBRID}".'
        )
    raise StochepiError(f"The {name} engine cannot run this: {reason}. Use a smaller size.")


def in_place_of_default(job: Job, shortcoming: str) -> tuple[Engine, dict[str, Any]]:
    engine, notes = choose_engine(GENERAL, job)
    note = f"The {GENERAL} engine was used, since {DEFAULT} {shortcoming}."
    return engine, notes | {"engine_note": note}
