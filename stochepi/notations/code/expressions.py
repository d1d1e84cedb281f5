"""The value of an expression, in symbols. Every notation's syntax is put as Python's `ast`."""

import ast
import operator
from dataclasses import replace

from ...base.errors import ModelError
from ...language import limits
from .. import nodes
from ..nodes import Named, Node, Unread
from ..printing import fixed_number, is_constant
from . import library, values
from .values import Function, Library, Range, Scope, Value, Vector, scalar, vector, whole

OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.Mod: "%",
    ast.FloorDiv: "//",
    ast.MatMult: "@",
    ast.BitAnd: "and",
    ast.BitOr: "or",
}
COMPARISONS = {
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Is: ("==", operator.eq),
    ast.IsNot: ("!=", operator.ne),
}
Keywords = dict[str, Value]
Key = str | int | slice | list[str | int]


class Absent(Unread):
    """A member that the source itself would fail to find."""


class Expressions:
    """What cannot be read becomes an unknown that knows why, so that the rest can go on."""

    functions = library.NUMPY
    constants: dict[str, Value] = {"pi": nodes.PI}

    def __init__(self) -> None:
        self.top = Scope()
        self.is_in_rates = False
        self._steps = 0
        self._free: dict[str, Named] = {}

    def value(self, node: ast.AST, scope: Scope) -> Value:
        self.spend(1)
        try:
            found = self.read(node, scope)
        except Unread as why:
            return self.unknown(why, node)
        self.spend(_work_of(found))
        return found

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > limits.CODE_STEPS:
            raise ModelError(
                f"Following this code takes more than {limits.CODE_STEPS:,} steps, the limit. Keep "
                "only the model and its values."
            )

    def unknown(self, why: Unread, node: ast.AST) -> Named:
        if not why.line:
            why.line, why.is_in_rates = getattr(node, "lineno", 0), self.is_in_rates
        return Named.unknown(why)

    def read(self, node: ast.AST, scope: Scope) -> Value:
        match node:
            case ast.Constant(value=str() | bool() | None as constant):
                return constant
            case ast.Constant(value=int() | float() as number):
                return nodes.literal(number)
            case ast.Name():
                return self.look_up(node.id, scope)
            case ast.BinOp():
                return self._arithmetic(node, scope)
            case ast.UnaryOp():
                return self._unary(node.op, self.value(node.operand, scope))
            case ast.Compare():
                sides = [self.value(side, scope) for side in [node.left, *node.comparators]]
                return _joined("and", list(map(_compared, sides, node.ops, sides[1:])))
            case ast.BoolOp():
                tests = [self.value(test, scope) for test in node.values]
                return _joined("and" if isinstance(node.op, ast.And) else "or", tests)
            case ast.List() | ast.Tuple():
                return Vector(tuple(self.items(node.elts, scope)), is_array=False)
            case ast.Dict():
                return self._dictionary(node, scope)
            case ast.Attribute():
                return self.attribute(self.value(node.value, scope), node.attr)
            case ast.Subscript():
                return self.item(self.value(node.value, scope), node.slice, scope)
            case ast.Call():
                return self.call(node, scope)
        raise Unread("This kind of expression cannot be read. Write it with plain arithmetic.")

    def look_up(self, name: str, scope: Scope) -> Value:
        within: Scope | None = scope
        while within and name not in within.names and not within.hidden:
            within = within.parent
        if within and name in within.names:
            return within.names[name]
        if name in self.constants:
            return self.constants[name]
        return self._free.setdefault(name, Named(name, why=within.hidden if within else None))

    def _arithmetic(self, node: ast.expr, scope: Scope) -> Value:
        """From the left, without recursion, since a sum may be long."""
        steps = []
        while isinstance(node, ast.BinOp):
            steps.append(node)
            node = node.left
        found = self.value(node, scope)
        for step in reversed(steps):
            if type(step.op) not in OPERATORS:
                raise Unread("This operator cannot be read. In Python, a power is written **.")
            found = values.operate(found, OPERATORS[type(step.op)], self.value(step.right, scope))
            self.spend(_work_of(found))
        return found

    def _unary(self, sign: ast.unaryop, operand: Value) -> Value:
        if isinstance(sign, ast.Not):
            test = truth(operand)
            return not test if isinstance(test, bool) else nodes.denied(test)
        if isinstance(sign, ast.Invert):
            raise Unread("~ cannot be read. Write 'not'.")
        return values.each(nodes.negative, operand) if isinstance(sign, ast.USub) else operand

    def items(self, parts: list[ast.expr], scope: Scope) -> list[Value]:
        found: list[Value] = []
        for part in parts:
            if isinstance(part, ast.Starred):
                found += vector(self.value(part.value, scope)).items
            else:
                found.append(self.value(part, scope))
        return found

    def _dictionary(self, node: ast.Dict, scope: Scope) -> Vector:
        members: Keywords = {}
        for key, part in zip(node.keys, node.values, strict=True):
            if key is None:
                members |= vector(self.value(part, scope)).by_name
            elif isinstance(name := self.value(key, scope), str):
                members[name] = self.value(part, scope)
            else:
                raise Unread("A dictionary can be read only if its keys are strings.")
        return library.record(members, node.lineno)

    def attribute(self, owner: Value, name: str) -> Value:
        match owner:
            case Library():
                return {"pi": nodes.PI, "e": nodes.E}.get(name, Library(name))
            case Named() if name == "value":  # of a parameter of lmfit's
                return owner
            case Named(value=None):
                return values.member(owner, name)
            case Vector() if name in owner.names:
                return owner.by_name[name]
        raise (Absent if isinstance(owner, Vector) else Unread)(f"There is no '{name}' here.")

    def item(self, owner: Value, index: ast.expr, scope: Scope) -> Value:
        if isinstance(index, ast.Tuple):
            if any(isinstance(part, ast.Slice) for part in index.elts[:-1]):
                raise Unread("A column of a matrix cannot be read. Index its items one by one.")
            for part in index.elts:
                owner = self.item(owner, part, scope)
            return owner
        key = self.key(index, scope)
        if isinstance(key, str):
            return self.attribute(owner, key)
        if isinstance(owner, Named) and owner.value is None and isinstance(key, int):
            return values.member(owner, key)
        if isinstance(owner, Range) and key in (0, -1):
            return owner.first if key == 0 else owner.last
        whole_vector = vector(owner)
        places = places_in(whole_vector, key)
        if isinstance(key, int):
            return whole_vector.items[places[0]]
        names = tuple(whole_vector.names[k] for k in places) if whole_vector.names else ()
        return replace(
            whole_vector, items=tuple(whole_vector.items[k] for k in places), names=names
        )

    def key(self, index: ast.expr, scope: Scope) -> Key:
        if isinstance(index, ast.Slice):
            ends = (index.lower, index.upper, index.step)
            return slice(*(end and whole(self.value(end, scope)) for end in ends))
        found = self.value(index, scope)
        if isinstance(found, Vector | Range):
            return [self._one_key(item) for item in vector(found).items]
        return self._one_key(found)

    def _one_key(self, index: Value) -> str | int:
        if isinstance(index, str):
            return index
        if isinstance(index, bool) or getattr(index, "is_condition", False):
            raise Unread("Items cannot be picked by a condition. Set each one by its name.")
        if not is_constant(scalar(index)):
            raise Unread(
                "This index is not a fixed number. For values that follow the time, write a "
                "table, such as steps(t, 0: 0.5, 30: 0.2), in parameters=."
            )
        return self.position(whole(index))

    def position(self, index: int) -> int:
        return index

    def call(self, node: ast.Call, scope: Scope) -> Value:
        callee, receiver = self.callee(node.func, scope)
        given = receiver + self.items(node.args, scope)
        return self.apply(callee, given, self.keywords(node, scope), node.lineno)

    def keywords(self, node: ast.Call, scope: Scope) -> Keywords:
        found: Keywords = {}
        for keyword in node.keywords:
            given = self.value(keyword.value, scope)
            found |= {keyword.arg: given} if keyword.arg else vector(given).by_name
        return found

    def callee(self, node: ast.expr, scope: Scope) -> tuple[Value, list[Value]]:
        """With the first argument, where a method is a function of it, as y.sum() is."""
        if isinstance(node, ast.Name) and not scope.holder_of(node.id):
            return Library(node.id), []
        if not isinstance(node, ast.Attribute):
            return self.value(node, scope), []
        owner = self.value(node.value, scope)
        if isinstance(owner, Vector | Range) and node.attr not in getattr(owner, "names", ()):
            return Library(node.attr), [owner]
        return self.attribute(owner, node.attr), []

    def apply(self, callee: Value, given: list[Value], keywords: Keywords, line: int) -> Value:
        if isinstance(callee, Library):
            return library.apply(self.functions, callee.name, [*given, *callee.held], keywords)
        name = callee.name if isinstance(callee, Named | Function) else "this"
        raise Unread(
            f"The function {name or 'here'} cannot be read. Write its formula in place; for data, "
            "give a table such as interpolate(t, 0: 0.5, 30: 0.2) in parameters=."
        )


def _work_of(value: Value) -> int:
    """In steps. Copying the links of a chain is far quicker than one."""
    if isinstance(value, Vector):
        return value.size
    return len(value.links) // 100 if isinstance(value, nodes.Chain) else 0


def places_in(items: Vector, key: Key) -> list[int]:
    count = len(items.items)
    if isinstance(key, slice):
        if key.step == 0:
            raise Unread("A slice cannot have a step of 0.")
        return list(range(count)[key])
    if isinstance(key, list):
        return [place for each in key for place in places_in(items, each)]
    if isinstance(key, str) and key in items.names:
        return [items.names.index(key)]
    if isinstance(key, int) and -count <= key < count:
        return [key % count]
    raise Unread(f"This vector has {count} items, and none at that index.")


def truth(test: Value) -> bool | Node:
    """A bool, where the text settles it."""
    if test is None or isinstance(test, bool | str | float):
        return bool(test)
    return scalar(test)


def _compared(left: Value, comparison: ast.cmpop, right: Value) -> Value:
    if type(comparison) not in COMPARISONS:
        raise Unread("'in' cannot be read. Compare with < and >, as in 30 <= t < 60.")
    sign, holds = COMPARISONS[type(comparison)]
    is_equality = sign in ("==", "!=")
    if any(side is None or isinstance(side, str) for side in (left, right)):
        if not is_equality or any(values.is_blank(side) for side in (left, right)):
            raise Unread("The text does not settle this test. Keep only the branch that you want.")
        return (left == right) == (sign == "==")
    if values.is_node(left) and values.is_node(right):
        sides = scalar(left), scalar(right)
        is_a_switch = is_equality and all(map(is_constant, sides))
        if is_a_switch or all(isinstance(side, float) for side in sides):
            return holds(*map(fixed_number, sides))
    if isinstance(left, bool) and isinstance(right, bool):
        return holds(left, right)
    return values.operate(left, sign, right)


def _joined(word: str, tests: list[Value]) -> Value:
    """'and' or 'or'. Python's would give one of the values, if they are not conditions."""
    if len(tests) == 1:
        return tests[0]
    if not all(isinstance(x, bool) or getattr(x, "is_condition", False) for x in tests):
        raise Unread(f"'{word}' can be read only between comparisons.")
    settles = word == "or"
    if any(test is settles for test in tests):
        return settles
    found: Value = not settles
    for test in (test for test in tests if not isinstance(test, bool)):
        found = test if isinstance(found, bool) else values.operate(found, word, test)
    return found
