"""A Python function, called with symbols in place of numbers.

It is called once for each way through its branches. It runs as a copy, in which numpy and math take
symbols, and the numbers that it finds outside itself keep their names.
"""

import inspect
import itertools
import numbers
import sys
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .code.scripts import TIME_NAMES
from .nodes import TIME, Named, Node, Unread
from .reading import Reading, species_of_change
from .traced import Argument, Branches, Traced, node_of, with_symbols

_MOST_SPECIES_TO_TRY = 60
_Function = Callable[..., Any]


def read_function(
    function: _Function, parameters: Mapping[str, Any], species: list[str] | int
) -> Reading:
    """``species`` are the names that have initial values, or how many values there are."""
    try:
        signature = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        signature = []
    if len(signature) < 2:
        raise Unread("The function must take the state and the time, as f(y, t) or f(t, y) does.")
    given = len(species) if isinstance(species, list) else species
    counts = (
        [given] if given and isinstance(species, int) else [given, *range(1, _MOST_SPECIES_TO_TRY)]
    )
    names = species if isinstance(species, list) else []
    orders = [k == 0 for k in (0, 1) if TIME_NAMES.fullmatch(signature[k].name)] or [False, True]
    readings, failures = [], []
    for is_time_first in orders:
        trials = (
            (_Trial(function, signature[2:], parameters, is_time_first, keeps_names), count)
            for count, keeps_names in itertools.product(filter(None, counts), (True, False))
        )
        for trial, count in trials:
            try:
                readings.append(trial.reading(count, names))
                break
            except Unread as why:
                failures.append(why)
            except Exception as error:  # the user's own code may raise any
                raised = f"Called with symbols, the function raised {error!r}."
                failures.append(Unread(raised + _where(error)))
    if not readings:
        raise next((x for x in failures if not _is_of_length(x)), failures[0])
    readings = [x for x in readings if not x.rates.keys().isdisjoint(x.names)] or readings[:1]
    if readings[1:]:
        raise Unread("Either of the first two arguments could be the time. Name that one t.")
    return readings[0]


def _is_of_length(why: Unread) -> bool:
    return any(sign in why.message for sign in ("to unpack", "IndexError", "rates for", "shape"))


def _where(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        x
        for x in frames
        if not {"stochepi", "numpy"} & set(x.filename.replace("\\", "/").split("/"))
    ]
    return f" It is on line {own[-1].lineno} of {own[-1].name}: {own[-1].line}" if own else ""


class _Trial:
    """One guess at the order of the arguments and the length of the state."""

    def __init__(
        self,
        function: _Function,
        others: list[inspect.Parameter],
        parameters: Mapping[str, Any],
        is_time_first: bool,
        keeps_names: bool,
    ) -> None:
        self._function = with_symbols(function, keeps_names)
        self._is_time_first = is_time_first
        by_name = (x for x in others if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY))
        self._keywords = {x.name: _argument(x, parameters) for x in by_name}
        self._locals: dict[str, Any] = {}

    def reading(self, count: int, names: list[str]) -> Reading:
        species = [Named("", is_provisional=True) for _ in range(count)]
        try:
            earlier = self._rates(species)
            rates = self._rates(species)  # the locals that are kept are those of this call
        except Unread as why:
            raise Unread(why.message + _where(why)) from None
        if rates != earlier:
            raise Unread(
                "The function gave other rates when it was called again. An ODE cannot be random, "
                "or remember earlier calls."
            )
        for name, value in self._locals.items():
            node = value.node if isinstance(value, Traced) else None
            if isinstance(node, Named) and node.is_provisional and name != "_":
                node.name, node.is_provisional = name, False
        for one, rate in zip(species, rates, strict=True):
            one.name = one.name or self._name_by_change(rate) or ""
        own_names = {one.name.casefold() for one in species}
        if len(names) == count and own_names.isdisjoint(map(str.casefold, names)):
            for one, name in zip(species, names, strict=True):
                one.name = name
        for k, one in enumerate(species):
            one.name = one.name or (names[k] if len(names) == count else f"y_{k}")
        return Reading(dict(zip(species, rates, strict=True)), {}, ignores_case=True)

    def _name_by_change(self, rate: Node) -> str | None:
        own = (name for name, x in self._locals.items() if isinstance(x, Traced) and x.node is rate)
        return next(filter(None, map(species_of_change, own)), None)

    def _rates(self, species: list[Named]) -> list[Node]:
        def call() -> list[Node]:
            state = np.array([Traced(one) for one in species], object)
            given = (Traced(TIME), state) if self._is_time_first else (state, Traced(TIME))
            returned = self._noting_locals(*given)
            rates = [
                node_of(x) for part in np.ravel(np.array(returned, object)) for x in np.ravel(part)
            ]
            if len(rates) != len(species):
                raise Unread(
                    f"The function returns {len(rates)} rates for {len(species)} variables."
                )
            return rates

        return Branches.merged(call)

    def _noting_locals(self, *given: Any) -> Any:
        """The function's own names for things are the best ones."""

        def note(frame: Any, event: str, _: Any) -> None:
            if event == "return" and "stochepi." not in frame.f_globals.get("__name__", ""):
                is_users = any(x is given[self._is_time_first] for x in frame.f_locals.values())
                self._locals |= dict(frame.f_locals) if is_users else {}

        profiler = sys.getprofile()
        sys.setprofile(note if profiler is None else profiler)
        try:
            return self._function(*given, **self._keywords)
        finally:
            if profiler is None:
                sys.setprofile(None)


def _argument(parameter: inspect.Parameter, given: Mapping[str, Any]) -> Any:
    """A symbol, unless it is an array, a switch or a function, which shapes the model."""
    value = given.get(parameter.name, parameter.default)
    if parameter.name in given and not is_structural(value) or value is parameter.empty:
        return Argument(Named(parameter.name), len(given))
    return Traced(Named(parameter.name, node_of(value))) if _is_a_number(value) else value


def _is_a_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_structural(value: Any) -> bool:
    return not (_is_a_number(value) or isinstance(value, str) or hasattr(value, "to_frame"))
