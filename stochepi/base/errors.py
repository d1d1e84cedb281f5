"""The errors and the warning that stochepi raises."""

import sys
import warnings


class StochepiError(Exception):
    """Base of every error that stochepi raises on purpose.

    Examples
    --------
    >>> try:
    ...     se.simulate(se.load("sir"), runs=0)
    ... except se.StochepiError as error:
    ...     print(error)
    runs must be a whole number of at least 1, not 0.
    """


class ModelError(StochepiError):
    """The model is malformed, or the question has no answer for it.

    Examples
    --------
    >>> se.load("sir").replace(bta=1)
    Traceback (most recent call last):
    stochepi.base.errors.ModelError: The model has no 'bta'. Did you mean 'beta'?
    """


class MachineError(StochepiError):
    """The fault is in the machinery and not in the model, so the same work may succeed later."""


class StochepiWarning(UserWarning):
    """A result stands, but needs a caveat.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=se.StochepiWarning):
    ...     model = se.parse("X -> 0 @ 1\\nunused = 2")
    """


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("stochepi."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, StochepiWarning, stacklevel=level)
