"""The errors and the warning that stochepi raises, and helpers to word them."""

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass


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
    stochepi.model.errors.ModelError: The model has no 'bta'. Did you mean 'beta'?
    """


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
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("stochepi."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StochepiWarning, stacklevel=level)


@dataclass(frozen=True)
class Place:
    """A line of model text, for error messages. Line 0 is text that stochepi wrote itself."""

    number: int = 0
    line: str = ""

    def error(self, message: str, column: int = 0) -> ModelError:
        if not self.line:
            return ModelError(message)
        first = max(0, column - 70)
        shown = self.line[first : first + 120]
        label = f"Line {self.number}: " if self.number else ""
        return ModelError(f"{label}{message}\n    {shown}\n    {' ' * (column - first)}^")


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the choices."""
    choices = list(known)
    same_letters = [choice for choice in choices if choice.casefold() == name.casefold()]
    if same_letters:
        return f"Did you mean '{same_letters[0]}'? Letter case matters."
    if near := difflib.get_close_matches(name, choices, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"The choices are: {listing(choices)}." if choices else "There are none to choose from."


def listing(items: Iterable[str], most: int = 14) -> str:
    items = list(items)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def whole_number(name: str, value: object, least: int = 1) -> int:
    if is_finite(value) and value == int(value) >= least:  # type: ignore[call-overload]
        return int(value)  # type: ignore[call-overload]
    raise StochepiError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def finite_number(
    name: str, value: object, above: float = -math.inf, below: float = math.inf
) -> float:
    if is_finite(value) and above < (number := float(value)) < below:  # type: ignore[arg-type]
        return number
    limits = [f" above {above:g}"] * (above > -math.inf) + [f" below {below:g}"] * (
        below < math.inf
    )
    raise StochepiError(f"{name} must be a finite number{' and'.join(limits)}, not {value!r}.")


def is_finite(value: object) -> bool:
    if getattr(value, "ndim", None) == 0:  # a numpy or xarray scalar
        value = value.item()  # type: ignore[attr-defined]
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and abs(value) <= sys.float_info.max  # type: ignore[arg-type,operator]
