"""A limit on the work of sympy, which cannot tell in advance how long it will take.

Work is counted in function calls, so a slow or busy machine finds the same formulas as a fast one.
A million calls take about a second.
"""

import inspect
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from sympy.core.cache import clear_cache

Result = TypeVar("Result")

_CALLS = 3_000_000
# Arithmetic on huge integers makes few calls, so there is also a distant limit on CPU time.
_CPU_SECONDS = 20.0
_CALLS_BETWEEN_LOOKS = 1000


class _OverBudget(BaseException):
    """Not an Exception, which sympy would catch."""


def within_budget(work: Callable[[], Result], calls: int = _CALLS) -> Result | None:
    """The result, or None if it takes more calls than that."""
    clear_cache()  # or the same work would take fewer calls the second time
    made = 0
    last_moment = time.thread_time() + _CPU_SECONDS

    def count_call(frame: FrameType, _event: str, _argument: object) -> None:
        nonlocal made
        made += 1
        # An exception raised while a generator is being closed would be lost.
        if made % _CALLS_BETWEEN_LOOKS or frame.f_code.co_flags & inspect.CO_GENERATOR:
            return
        if made > calls or time.thread_time() > last_moment:
            raise _OverBudget

    outer_tracer = sys.gettrace()
    sys.settrace(count_call)
    try:
        return work()
    except _OverBudget:
        return None
    finally:
        sys.settrace(outer_tracer)
