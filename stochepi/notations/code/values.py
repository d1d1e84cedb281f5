"""What a name in a script can stand for, and the arithmetic and indexing of vectors."""

import ast
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ...language import limits
from .. import nodes
from ..nodes import Applied, Chain, Named, Node, Unread
from ..printing import fixed_number, number_of


@dataclass(frozen=True)
class Vector:
    """A list, tuple, array or dictionary. It never changes: an assignment makes a new one."""

    items: tuple["Value", ...]
    names: tuple[str, ...] = ()  # for each item, if any has one
    is_array: bool = True  # else + joins and * repeats, as in a list of Python's
    size: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        size = sum(item.size + 1 if isinstance(item, Vector) else 1 for item in self.items)
        object.__setattr__(self, "size", checked_count(size))

    @property
    def by_name(self) -> dict[str, "Value"]:
        """Of two with one name, the first counts."""
        return dict(reversed([x for x in zip(self.names, self.items, strict=False) if x[0]]))


@dataclass(frozen=True)
class Range:
    """Evenly spaced numbers. Times are often many, and only their ends are needed."""

    first: Node
    step: Node
    count: Node

    def at(self, index: Node) -> Node:
        return nodes.operate(self.first, "+", nodes.operate(index, "*", self.step))

    @property
    def last(self) -> Node:
        return self.at(nodes.operate(self.count, "-", 1.0))


@dataclass(eq=False)
class Scope:
    names: dict[str, "Value"] = field(default_factory=dict)
    parent: "Scope | None" = None
    outer: set[str] = field(default_factory=set)  # names that are assigned beyond it
    is_open: bool = False  # it may have names that the text does not give
    hidden: Unread | None = None  # why, if they are given but could not be read

    def holder_of(self, name: str) -> "Scope | None":
        scope: Scope | None = self
        while scope and name not in scope.names:
            scope = scope.parent
        return scope


@dataclass(frozen=True, eq=False)
class Function:
    name: str
    parameters: tuple[str, ...]
    defaults: dict[str, "Value | ast.AST"]
    body: list[ast.AST]
    scope: Scope
    line: int
    rest: str | None = None  # the name for any further arguments
    only_by_name: tuple[str, ...] = ()  # of the parameters


@dataclass(frozen=True)
class Library:
    """A module, or a function of one, by its last name."""

    name: str
    held: tuple["Value", ...] = ()  # arguments that follow those of a call


Value: TypeAlias = Node | Vector | Range | Function | Library | str | bool | None


def checked_count(count: int) -> int:
    if count > limits.VECTOR:
        raise Unread(f"A vector is limited to {limits.VECTOR:,} numbers.")
    return count


def is_node(value: Value) -> bool:
    return isinstance(value, float | Named | Chain | Applied)


def is_blank(value: Value) -> bool:
    """Whether it is something that the text does not give, or that could not be read."""
    return isinstance(value, Named) and value.value is None and value is not nodes.TIME


def scalar(value: Value) -> Node:
    match value:
        case bool():
            return float(value)
        case Vector(items=[only]):
            return scalar(only)
        case float() | Named() | Chain() | Applied():
            return value
    raise Unread("This is not one number. Write the equations for each variable by its name.")


def whole(value: Value) -> int:
    if not (number := fixed_number(scalar(value))).is_integer():
        raise Unread("This must be a whole number.")
    return int(number)


def vector(value: Value) -> Vector:
    match value:
        case Vector():
            return value
        case Range():
            count = checked_count(max(int(number_of(value.count)), 0))
            first, step, _ = map(fixed_number, (value.first, value.step, value.count))
            return Vector(tuple(nodes.literal(first + k * step) for k in range(count)))
        case Named(value=None):
            raise value.why or Unread(f"The text does not say how long '{value.name}' is.")
    return Vector((value,))


def flattened(values: Iterable[Value]) -> list[Value]:
    found: list[Value] = []
    for value in values:
        found += flattened(vector(value).items) if isinstance(value, Vector | Range) else [value]
        checked_count(len(found))
    return found


def each(operation: Callable[..., Node], *values: Value) -> Value:
    """Item by item, where any of the values is a vector."""
    values = tuple(vector(x) if isinstance(x, Range) else x for x in values)
    vectors = [x for x in values if isinstance(x, Vector)]
    if not vectors:
        return operation(*map(scalar, values))
    deepest = max(vectors, key=lambda x: (_depth(x), len(x.items)))
    checked_count(math.prod({x.size for x in vectors if _depth(x) > 1}))
    length = len(deepest.items)

    def part(value: Value, k: int) -> Value:
        if not isinstance(value, Vector) or _depth(value) < _depth(deepest):
            return value
        if len(value.items) not in (1, length):
            raise Unread("These vectors differ in length.")
        return value.items[k % len(value.items)]

    items = (each(operation, *(part(x, k) for x in values)) for k in range(length))
    return Vector(tuple(items), next((x.names for x in vectors if len(x.names) == length), ()))


def _depth(value: Value) -> int:
    return 1 + _depth(value.items[0]) if isinstance(value, Vector) and value.items else 0


def operate(left: Value, operator: str, right: Value) -> Value:
    if operator == "@":
        return dot(left, right)
    for one, other in ((left, right), (right, left)):
        if isinstance(one, Vector) and not one.is_array:
            if operator == "+" and isinstance(other, Vector) and not other.is_array:
                return Vector(vector(left).items + vector(right).items, is_array=False)
            if operator == "*" and is_node(other):
                return Vector(one.items * checked_count(whole(other)), is_array=False)
    if isinstance(left, Range) and is_node(right) and operator in ("*", "/"):
        first, step = (nodes.operate(x, operator, scalar(right)) for x in (left.first, left.step))
        return Range(first, step, left.count)
    return each(lambda a, b: nodes.operate(a, operator, b), left, right)


def total(values: Value) -> Value:
    found: Value = 0.0
    for item in vector(values).items:
        found = operate(found, "+", item)
    return found


def dot(left: Value, right: Value) -> Value:
    rows, columns = vector(left), vector(right)
    if _depth(rows) > 1:
        return Vector(tuple(dot(row, columns) for row in rows.items))
    if len(rows.items) != len(columns.items):
        raise Unread("These vectors differ in length.")
    pairs = zip(rows.items, columns.items, strict=True)
    return total(Vector(tuple(operate(as_array(x), "*", as_array(y)) for x, y in pairs)))


def as_array(value: Value) -> Value:
    """A copy, so that a change to it leaves the original."""
    if isinstance(value, Vector):
        return replace(value, items=tuple(map(as_array, value.items)), is_array=True)
    return value


def either(condition: Node, a: Value, b: Value) -> Value:
    if a is b or (not isinstance(a, Vector) and a == b):
        return a
    if isinstance(a, Vector) and isinstance(b, Vector) and len(a.items) == len(b.items):
        pairs = zip(a.items, b.items, strict=True)
        return replace(a, items=tuple(either(condition, x, y) for x, y in pairs))
    if not all(is_node(x) or isinstance(x, bool) for x in (a, b)):
        raise Unread(
            "The two sides of this branch are not both numbers. Set the same names on each side, "
            "as in: beta = 0.5 if t < 30 else 0.2"
        )
    return nodes.either(condition, scalar(a), scalar(b))


def named(name: str, value: Value, line: int) -> Value:
    """The value under a name, which it keeps in the model. One that has a name keeps its own."""
    match value:
        case Named(is_provisional=True) if name != "_":
            value.name, value.is_provisional = name, False
        case Applied(is_condition=True):
            pass
        case float() | Chain() | Applied():
            return Named(name, value, line)
        case Function(name=""):
            return replace(value, name=name)
    return value


def member(owner: Named, key: str | int) -> Value:
    """Of something whose members the text may not give, such as p['beta'] or self.beta."""
    if key not in owner.members:
        name = key if isinstance(key, str) else owner.name and f"{owner.name}_{key}"
        is_provisional = not isinstance(key, str)
        owner.members[key] = Named(name, None, owner.line, owner.why, is_provisional)
    return owner.members[key]
