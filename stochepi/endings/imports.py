"""An infection that keeps coming from outside has no end."""

from ..base.errors import ModelError
from ..deterministic.course.course import Course
from ..deterministic.course.sources import has_sources
from ..model.system import System


def refuse_endless_imports(system: System, start: float, horizon: float | None = None) -> None:
    if has_sources(system, start) and Course.of(system, start, horizon).imports:
        raise ModelError(
            "Infections are imported into this model for ever, so it is never gone for good. "
            "se.compare gives the share of the time with no infection. To ask about an end, leave "
            "the imports out, or let them stop."
        )
