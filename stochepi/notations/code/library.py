"""The functions of numpy, math and R that a model's code may call."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace

from .. import nodes
from ..advice import A_DELAY
from ..nodes import Node, Unread
from ..printing import number_of
from . import values
from .values import Range, Value, Vector, flattened, scalar, vector, whole

Functions = dict[str, Callable[..., Value]]
_ROUNDING = 1e-10  # of a step
_TABLES: dict[Value, str] = {"linear": "interpolate", "constant": "steps"}
_DELAYS = ("lagvalue", "lagderiv", "delay")


def apply(functions: Functions, name: str, given: list[Value], named: dict[str, Value]) -> Value:
    named = {key.replace(".", "_"): x for key, x in named.items() if key != "dtype"}
    if name in functions:
        try:
            inspect.signature(functions[name]).bind(*given, **named)
        except TypeError:
            raise Unread(f"{name} cannot be read with these arguments.") from None
        return functions[name](*given, **named)
    if name in nodes.FUNCTIONS and not named:
        return values.each(functools.partial(nodes.call, name), *given)
    if name in _DELAYS:
        raise Unread(A_DELAY)
    raise Unread(
        f"This call of {name} cannot be read. Write it with arithmetic and exp, log, sqrt, sin, "
        "cos, abs, min or max."
    )


def _extreme(name: str) -> Callable[..., Value]:
    def of(*given: Value) -> Value:
        match given:
            case [Range() as rising] if number_of(rising.step) > 0:
                return rising.first if name == "min" else rising.last
        if not (parts := [scalar(x) for x in flattened(given)]):
            raise Unread(f"{name} needs a number.")
        return functools.reduce(lambda a, b: nodes.call(name, a, b), parts)

    return of


def _python_extreme(name: str) -> Callable[..., Value]:
    """After an array, numpy takes an axis; and Python's own compares whole rows."""

    def of(*given: Value) -> Value:
        if len(given) > 1 and any(isinstance(x, Vector | Range) for x in given):
            raise Unread(f"{name} can be read only of one list, or of several numbers.")
        return _extreme(name)(*given)

    return of


def stepping(first: Value, last: Value, step: Value, includes_last: bool) -> Range:
    first, step = scalar(first), scalar(step)
    steps = nodes.operate(nodes.operate(scalar(last), "-", first), "/", step)
    if includes_last:
        return Range(first, step, nodes.call("floor", nodes.operate(steps, "+", 1 + _ROUNDING)))
    return Range(first, step, nodes.call("ceil", nodes.operate(steps, "-", _ROUNDING)))


def spaced(start: Value, stop: Value, num: Value = 50.0) -> Range:
    length = nodes.operate(scalar(stop), "-", scalar(start))
    step = nodes.operate(length, "/", nodes.operate(scalar(num), "-", 1.0))
    return Range(scalar(start), step, scalar(num))


def _range(start: Value = 0.0, stop: Value = None, step: Value = 1.0) -> Range:
    first, last = (0.0, start) if stop is None else (start, stop)
    return stepping(first, last, step, False)


def filled(shape: Value, fill_value: Value) -> Value:
    found = fill_value
    for length in reversed(vector(shape).items):
        found = Vector((found,) * values.checked_count(whole(length)))
    return found


def _length(items: Value) -> Node:
    return items.count if isinstance(items, Range) else float(len(vector(items).items))


def _listed(items: Value) -> Value:
    return items if values.is_blank(items) else Vector(vector(items).items, is_array=False)


def _zipped(*given: Value) -> Vector:
    rows = zip(*(vector(x).items for x in given), strict=False)
    return Vector(tuple(Vector(row) for row in rows), is_array=False)


def record(members: dict[str, Value], line: int = 0) -> Vector:
    return Vector(tuple(values.named(name, x, line) for name, x in members.items()), tuple(members))


def _joined(parts: Value) -> Vector:
    return Vector(tuple(flattened(vector(parts).items)))


def _sum(items: Value) -> Value:
    """Python's sum of a matrix is a row, and numpy's a number."""
    if any(isinstance(item, Vector) for item in vector(items).items):
        raise Unread("The sum of a matrix cannot be read. Sum each of its rows.")
    return values.total(items)


def table(x: Value, xp: Value, fp: Value, method: Value = "linear") -> Node:
    if method not in _TABLES:
        raise Unread("Only a linear or a constant interpolation can be read.")
    keys, rows = ([scalar(item) for item in vector(column).items] for column in (xp, fp))
    return nodes.tabled(_TABLES[method], scalar(x), keys, rows)


SHARED: Functions = {
    "min": _extreme("min"),
    "max": _extreme("max"),
}
NUMPY: Functions = {
    **{name: _python_extreme(name) for name in SHARED},
    **dict.fromkeys(("array", "asarray", "float", "float64"), values.as_array),
    **dict.fromkeys(("copy", "deepcopy"), lambda x: replace(x) if isinstance(x, Vector) else x),
    **dict.fromkeys(("list", "tuple", "tolist", "values"), _listed),
    **dict.fromkeys(("zeros", "empty"), lambda shape: filled(shape, 0.0)),
    **dict.fromkeys(("zeros_like", "empty_like"), lambda x: values.each(lambda _: 0.0, x)),
    **dict.fromkeys(("concatenate", "hstack", "ravel", "flatten"), _joined),
    **dict.fromkeys(("range", "arange"), _range),
    **dict.fromkeys(("dict", "SimpleNamespace"), lambda **members: record(members)),
    **dict.fromkeys(("dot", "matmul"), values.dot),
    "ones": lambda shape: filled(shape, 1.0),
    "full": filled,
    "linspace": spaced,
    "len": _length,
    "sum": _sum,
    "zip": _zipped,
    "enumerate": lambda items: _zipped(_range(_length(items)), items),
    "interp": lambda x, xp, fp: table(x, xp, fp),
}
