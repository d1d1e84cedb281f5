"""The engines by name, and the choice among them."""

from collections.abc import Callable

from ..base.errors import StochepiError
from ..base.text import suggest
from ..model.network import Network
from .engine import Engine
from .job import Job

DEFAULT = "gillespy2"
GENERAL = "native"  # the one that runs whatever another cannot


# Each is imported only when it is wanted, since that takes a second.
def _gillespy2() -> Engine:
    from .gillespy.engine import GillespyEngine

    return GillespyEngine()


def _native() -> Engine:
    from .native.engine import NativeEngine

    return NativeEngine()


_ENGINES: dict[str, Callable[[], Engine]] = {"gillespy2": _gillespy2, "native": _native}


def engine_named(name: str) -> Engine:
    if not isinstance(name, str) or name not in _ENGINES:
        raise StochepiError(f"There is no engine {name!r}. {suggest(str(name), _ENGINES)}")
    return _ENGINES[name]()


def likely_engine(name: str | None, network: Network) -> str:
    """For work that has no job yet."""
    return name or (DEFAULT if network.autonomous else GENERAL)


def choose_engine(name: str | None, job: Job) -> tuple[Engine, dict[str, str]]:
    """The engine for a job, ready to run, and what the result should say of the choice."""
    job.system.checked_propensities(job.opening[0], job.start)
    engine = engine_named(name or DEFAULT)
    reason = engine.obstacle(job)
    if reason is None:
        return engine, {"solver": engine.prepare(job)}
    if name is None:
        return in_place_of_default(job, f"cannot run this exactly: {reason}")
    mend = "Use a smaller size." if name == GENERAL else f'Use engine="{GENERAL}".'
    raise StochepiError(f"The {name} engine cannot run this exactly: {reason}. {mend}")


def in_place_of_default(job: Job, shortcoming: str) -> tuple[Engine, dict[str, str]]:
    engine, notes = choose_engine(GENERAL, job)
    note = f"The {GENERAL} engine was used, since {DEFAULT} {shortcoming}."
    return engine, notes | {"engine_note": note}
