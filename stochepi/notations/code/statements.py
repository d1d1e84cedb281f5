"""Following a script: its assignments, branches, loops and functions."""

import ast
from collections.abc import Sequence
from dataclasses import replace

from ...language import limits
from ..advice import AN_EVENT, STRATIFY
from ..nodes import Named, Unread
from ..printing import is_constant, number_of
from . import values
from .expressions import OPERATORS, Expressions, Key, Keywords, places_in, truth
from .values import Function, Range, Scope, Value, Vector, vector

_A_LOOP = (
    "This loop cannot be read, since it does not make a fixed number of turns, up to "
    f"{limits.LOOP_TURNS}. {STRATIFY}"
)
_MEMORY = (
    f"This keeps a value from one call of the function to the next, as no ODE does. {AN_EVENT}"
)


class _Returned(Exception):
    def __init__(self, value: Value) -> None:
        self.value = value


class Statements(Expressions):
    """A statement has a value, as in R. Both sides of a branch are followed, and then merged."""

    def __init__(self) -> None:
        super().__init__()
        self.defined: list[Function] = []
        self.frames = [self.top]
        self.open_branches = 0
        self._last_tests: set[ast.expr] = set()  # of chains of elif that have no else

    def read(self, node: ast.AST, scope: Scope) -> Value:
        match node:
            case ast.Module() | ast.With():
                return self.block(node.body, scope)
            case ast.Expr():
                return self.value(node.value, scope)
            case ast.Assign():
                found = self.value(node.value, scope)
                return [self.assign(target, found, scope) for target in node.targets][-1]
            case ast.AugAssign() if type(node.op) in OPERATORS:
                change = ast.copy_location(ast.BinOp(node.target, node.op, node.value), node)
                return self.assign(node.target, self.value(change, scope), scope)
            case ast.If():
                return self._branch(node.test, node.body, node.orelse, scope)
            case ast.IfExp():
                return self._branch(node.test, [node.body], [node.orelse], scope)
            case ast.For():
                return self._loop(node, scope)
            case ast.Return():
                raise _Returned(self.value(node.value, scope) if node.value else None)
            case ast.Global() | ast.Nonlocal():
                scope.outer.update(node.names)
                return None
            case ast.Pass() | ast.Assert() | ast.Raise():
                return None
            case ast.While():
                return self.pass_through(node, node.body, scope, _A_LOOP)
            case ast.stmt():
                return self.pass_through(node, [], scope, "This kind of statement cannot be read.")
        return super().read(node, scope)

    def block(self, statements: Sequence[ast.AST], scope: Scope) -> Value:
        found = None
        for k, statement in enumerate(statements):
            match statement:
                case ast.If(orelse=[ast.If(orelse=[]) as last]):
                    self._last_tests.add(last.test)
            rest = list(statements[k + 1 :])
            if isinstance(statement, ast.If) and rest and self._has(statement, ast.Return):
                sides = [*statement.body, *rest], [*statement.orelse, *rest]
                return self._branch(statement.test, *sides, scope)
            found = self.value(statement, scope)
        return found

    def follow(self, statements: Sequence[ast.AST], scope: Scope) -> Value:
        """To their end, or to a return."""
        self.frames.append(scope)
        try:
            return self.block(statements, scope)
        except _Returned as returned:
            return returned.value
        finally:
            self.frames.pop()

    def _has(self, node: ast.AST, *kinds: type[ast.AST]) -> bool:
        """Apart from the functions that it defines."""
        self.spend(1)
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            return False
        return isinstance(node, kinds) or any(
            self._has(child, *kinds) for child in ast.iter_child_nodes(node)
        )

    def _branch(
        self, test: ast.expr, then: Sequence[ast.AST], otherwise: Sequence[ast.AST], scope: Scope
    ) -> Value:
        try:
            condition = truth(self.value(test, scope))
        except Unread as why:
            condition = self.unknown(why, test)
        if isinstance(condition, bool):
            return self.block(then if condition else otherwise, scope)
        before, since = scope.names, Named("").serial
        (a, a_returns), a_names = self._side(then, scope, before), scope.names
        (b, b_returns), b_names = self._side(otherwise, scope, before), scope.names

        def merged(x: Value, y: Value) -> Value:
            if y is None and test in self._last_tests:  # the source would fail if it got there
                return _fresh_value(x, since)
            try:
                return values.either(condition, _fresh_value(x, since), _fresh_value(y, since))
            except Unread as why:
                return self.unknown(why, test)

        for name in a_names | b_names:
            sides = (
                x[name] if name in x else self._inherited(name, scope) for x in (a_names, b_names)
            )
            if a_names.get(name) is not b_names.get(name):
                self.bind(name, merged(*sides), scope, test.lineno)
        if a_returns or b_returns:
            raise _Returned(merged(a if a_returns else None, b if b_returns else None))
        return merged(a, b)

    def _side(
        self, statements: Sequence[ast.AST], scope: Scope, before: dict[str, Value]
    ) -> tuple[Value, bool]:
        """Its value, and whether it returns that."""
        self.spend(len(before))
        scope.names = dict(before)
        self.open_branches += 1
        try:
            return self.block(statements, scope), False
        except _Returned as returned:
            return returned.value, True
        finally:
            self.open_branches -= 1

    def _inherited(self, name: str, scope: Scope) -> Value:
        holder = scope.parent and scope.parent.holder_of(name)
        if holder:
            return holder.names[name]
        return self.look_up(name, scope.parent) if scope.is_open and scope.parent else None

    def turns(self, over: ast.expr, scope: Scope) -> tuple[Value, ...]:
        items = self.value(over, scope)
        is_long = isinstance(items, Range) and not (
            is_constant(items.count) and number_of(items.count) <= limits.LOOP_TURNS
        )
        if is_long or not isinstance(items, Vector | Range):
            raise Unread(_A_LOOP)
        return vector(items).items

    def _loop(self, node: ast.For, scope: Scope) -> Value:
        try:
            turns = self.turns(node.iter, scope)
        except Unread:
            return self.pass_through(node, node.body, scope, _A_LOOP)
        if node.orelse or self._has(node, ast.Break, ast.Continue):
            return self.pass_through(node, node.body, scope, _A_LOOP)
        for item in turns:
            self.begin_turn(node.target, item, scope)
            self.block(node.body, scope)
        return None

    def begin_turn(self, target: ast.expr, item: Value, scope: Scope) -> None:
        """A loop's own variable is no parameter."""
        since = Named("").serial
        self.assign(target, item, scope)
        for name in filter(None, map(root_of, ast.walk(target))):
            scope.names[name] = _fresh_value(scope.names.get(name), since)

    def pass_through(self, node: ast.AST, body: Sequence[ast.AST], scope: Scope, why: str) -> Value:
        """Whatever it sets is unknown. Its body is followed once, in case it calls a solver."""
        reason = self.unknown(Unread(why), node).why
        assert reason
        if self._has(node, ast.Return) and self.is_in_rates:
            raise _Returned(Named.unknown(reason))
        before = dict(scope.names)
        targets = [x for x in ast.walk(node) if isinstance(getattr(x, "ctx", None), ast.Store)]
        self.spend(len(targets))
        for name in filter(None, map(root_of, targets)):
            self.bind(name, Named.unknown(reason), scope, reason.line)
        self._side(body, scope, scope.names)
        for name in [name for name, x in scope.names.items() if x is not before.get(name)]:
            self.bind(name, Named.unknown(reason), scope, reason.line)
        return None

    def assign(self, target: ast.expr, value: Value, scope: Scope) -> Value:
        try:
            match target:
                case ast.Name():
                    return self.bind(target.id, value, scope, target.lineno)
                case ast.Tuple() | ast.List():
                    for part, item in zip(target.elts, _unpacked(value, target.elts), strict=True):
                        self.assign(part, item, scope)
                case ast.Subscript(slice=ast.Tuple(elts=[*others, last])):
                    owner = target.value
                    for index in others:
                        owner = ast.copy_location(ast.Subscript(owner, index, ast.Load()), target)
                    self._assign_item(owner, last, value, scope)
                case ast.Subscript():
                    self._assign_item(target.value, target.slice, value, scope)
                case ast.Attribute():
                    key = ast.copy_location(ast.Constant(target.attr), target)
                    self._assign_item(target.value, key, value, scope)
                case _:
                    raise Unread("This kind of assignment cannot be read.")
        except Unread as why:
            for name in filter(None, map(root_of, [target, *getattr(target, "elts", [])])):
                self.change(name, self.unknown(why, target), scope, target.lineno)
        return value

    def bind(self, name: str, value: Value, scope: Scope, line: int) -> Value:
        if name in scope.outer:
            scope = (scope.parent and scope.parent.holder_of(name)) or self.top
            value = self.if_lasting(value, line)
        earlier = scope.names.get(name)
        if isinstance(earlier, Named) and earlier.name == name and earlier.value is not None:
            earlier.is_spelt_out |= self.is_in_rates and not is_constant(earlier)
        scope.names[name] = values.named(name, value, line)
        return scope.names[name]

    def if_lasting(self, value: Value, line: int) -> Value:
        """For a change beyond the present scope, which neither a branch nor the rates can undo."""
        if not self.is_in_rates and not self.open_branches:
            return value
        why = Unread(_MEMORY if self.is_in_rates else "This is set only in one branch.", line)
        why.is_in_rates = self.is_in_rates
        return Named.unknown(why)

    def change(self, name: str, value: Value, scope: Scope, line: int) -> None:
        """A change to part of what a name stands for."""
        self.bind(name, value, scope, line)

    def _assign_item(self, owner: ast.expr, index: ast.expr, value: Value, scope: Scope) -> None:
        old, key, line = self.value(owner, scope), self.key(index, scope), owner.lineno
        value = values.named(key, value, line) if isinstance(key, str) else value
        if isinstance(old, Named) and old.value is None and isinstance(key, str | int):
            old.members[key] = self.if_lasting(value, line)
            return
        self.replace_whole(owner, self.with_items(vector(old), key, value), scope)

    def replace_whole(self, owner: ast.expr, new: Value, scope: Scope) -> None:
        if isinstance(owner, ast.Name):
            self.change(owner.id, new, scope, owner.lineno)
        else:
            self.assign(owner, new, scope)

    def with_items(self, old: Vector, key: Key, value: Value) -> Vector:
        if isinstance(key, str) and key not in old.names:
            names = old.names or ("",) * len(old.items)
            return replace(old, items=(*old.items, value), names=(*names, key))
        places, items = places_in(old, key), list(old.items)
        is_several = not isinstance(key, str | int) and isinstance(value, Vector | Range)
        news = vector(value).items if is_several else [value] * len(places)
        if len(news) != len(places):
            raise Unread("These vectors differ in length.")
        for place, new in zip(places, news, strict=True):
            items[place] = new
        return replace(old, items=tuple(items))

    def apply(self, callee: Value, given: list[Value], keywords: Keywords, line: int) -> Value:
        if not isinstance(callee, Function):
            return super().apply(callee, given, keywords, line)
        if len(self.frames) > limits.CALL_DEPTH:
            raise Unread(f"Functions call each other more than {limits.CALL_DEPTH} deep here.")
        scope = Scope(parent=callee.scope)
        open_places = [x for x in callee.parameters if x not in (*keywords, *callee.only_by_name)]
        arguments = dict(zip(open_places, given, strict=False)) | keywords
        if callee.rest:
            arguments[callee.rest] = Vector(tuple(given[len(open_places) :]), is_array=False)
        for name, argument in arguments.items():
            self.bind(name, argument, scope, line)
        for name in (name for name in callee.parameters if name not in arguments):
            default = callee.defaults.get(name, Named(name, line=callee.line))
            found = self.value(default, scope) if isinstance(default, ast.AST) else default
            self.bind(name, found, scope, callee.line)
        return self.follow(callee.body, scope)


def root_of(target: ast.AST) -> str | None:
    """The name of which a target is a part."""
    while isinstance(target, ast.Subscript | ast.Attribute | ast.Starred | ast.Call):
        is_call = isinstance(target, ast.Call)
        target = next(iter(target.args), target.func) if is_call else target.value  # type: ignore[union-attr]
    return target.id if isinstance(target, ast.Name) else None


def _unpacked(value: Value, targets: list[ast.expr]) -> Sequence[Value]:
    if isinstance(value, Named) and value.value is None:
        return [values.member(value, k) for k in range(len(targets))]
    if len(items := vector(value).items) != len(targets):
        raise Unread(f"There are {len(items)} values here for {len(targets)} names.")
    return items


def _fresh_value(value: Value, since: int) -> Value:
    """Without any name that it has been given since then."""
    if isinstance(value, Named) and value.serial > since and value.value is not None:
        return value.value
    if isinstance(value, Vector):
        return replace(value, items=tuple(_fresh_value(item, since) for item in value.items))
    return value
