"""A time limit for sympy, which cannot tell in advance how long it will take."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


class _OutOfTime(BaseException):
    """Not an Exception, which sympy would catch."""


def within(seconds: float, work: Callable[[], Result]) -> Result | None:
    """The result, or None if it takes too long. Unlike a signal, this works in any thread."""
    outcome: list[Result | BaseException] = []

    def attempt() -> None:
        try:
            outcome.append(work())
        except BaseException as error:
            outcome.append(error)

    worker = threading.Thread(target=attempt, daemon=True)
    worker.start()
    try:
        worker.join(seconds)
    finally:
        if not outcome:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(worker.ident or 0), ctypes.py_object(_OutOfTime)
            )
            worker.join(0.5)
    if not outcome or isinstance(outcome[0], _OutOfTime):
        return None
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]
