"""The ways in which a deterministic prediction fails. Each file judges one, and words none."""

from collections.abc import Callable

from . import (
    below_one_case,
    early_extinction,
    fade_out,
    path_differs,
    r0_misleads,
    unexpected_outbreak,
)
from .finding import Evidence, Finding

CHECKS: dict[str, Callable[[Evidence], Finding]] = {
    "early_extinction": early_extinction.check,
    "fade_out": fade_out.check,
    "unexpected_outbreak": unexpected_outbreak.check,
    "below_one_case": below_one_case.check,
    "r0_misleads": r0_misleads.check,
    "path_differs": path_differs.check,
}
FAILURES = tuple(CHECKS)
