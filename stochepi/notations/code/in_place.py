"""Python's changes in place, which are seen through every name for the same memory."""

import ast
import contextlib
from collections.abc import Iterator
from dataclasses import replace

from ..nodes import Named, Unread
from . import values
from .expressions import Keywords
from .scripts import Script
from .sharing import Sharing
from .statements import root_of
from .values import Library, Scope, Value, Vector, vector

_CHANGING = (
    *("append", "extend", "update", "insert", "pop", "remove", "clear", "sort", "reverse"),
    *("fill", "setdefault", "put"),
)
_WRITING = ("put", "put_along_axis", "putmask", "place", "copyto", "fill_diagonal", "at", "shuffle")
_VIEWING = ("asarray", "ravel")
_SHARED = (
    "This writes to an array or list that shares its items with another, which cannot be followed. "
    "Write to the whole by its own name, as in d[0:2] = ..., or take a copy first."
)


class InPlace(Script):
    def __init__(self) -> None:
        super().__init__()
        self._sharing = Sharing()

    def read(self, node: ast.AST, scope: Scope) -> Value:
        match node:
            case ast.AugAssign(target=ast.Name(id=name)):
                old = self.look_up(name, scope)
                if self._sharing.memory_of(old):
                    change = ast.copy_location(ast.BinOp(node.target, node.op, node.value), node)
                    new = self.value(change, scope)
                    with self._writing_to(node.target, scope):
                        self.change(name, new, scope, node.lineno)
                    return None
            case ast.Call(func=ast.Attribute(value=owner, attr=method)) if method in _CHANGING:
                return self._changing_method(owner, method, node, scope)
            case ast.Expr(value=ast.Call() as call) if self._is_for_its_effect(call, scope):
                found = self.value(call, scope)
                self._give_up(call.args, found, scope)
                return found
        return super().read(node, scope)

    def value(self, node: ast.AST, scope: Scope) -> Value:
        found = super().value(node, scope)
        why = getattr(found, "why", None)
        if why and isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
            names = [x.id for x in ast.walk(node) if isinstance(x, ast.Name)]
            self._sharing.suspect(why, [self.look_up(name, scope) for name in names])
            outputs = [x.value for x in getattr(node, "keywords", ()) if x.arg == "out"]
            self._give_up(outputs, found, scope)
        return found

    def _is_for_its_effect(self, call: ast.Call, scope: Scope) -> bool:
        """Of a call that stands alone: whether it may write to its arguments, unseen."""
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        if name in _WRITING:
            return True
        root = self.look_up(root_of(call.func) or "", scope)
        is_undefined = isinstance(call.func, ast.Name) and values.is_blank(root)
        return self.is_in_rates and name != "print" and (is_undefined or isinstance(root, Library))

    def _give_up(self, arguments: list[ast.expr], result: Value, scope: Scope) -> None:
        """On the vectors among them, if the call could not be read."""
        if isinstance(result, Named) and result.why:
            given = (self.value(x, scope) for x in arguments)
            written = {id(x) for own in given for x in self._sharing.memory_of(own)}
            self._sharing.forget(written, {*self.frames, scope}, result)

    def item(self, owner: Value, index: ast.expr, scope: Scope) -> Value:
        found = super().item(owner, index, scope)
        is_of_an_array = isinstance(owner, Vector) and owner.is_array and not owner.names
        return self._view(found, owner) if is_of_an_array else found

    def apply(self, callee: Value, given: list[Value], keywords: Keywords, line: int) -> Value:
        found = super().apply(callee, given, keywords, line)
        is_a_view = isinstance(callee, Library) and callee.name in _VIEWING and bool(given)
        return self._view(found, given[0]) if is_a_view else found

    def _view(self, part: Value, whole: Value) -> Value:
        if isinstance(part, Vector) and isinstance(whole, Vector) and whole.is_array:
            return self._sharing.view(part, whole)
        return part

    def assign(self, target: ast.expr, value: Value, scope: Scope) -> Value:
        if not isinstance(target, ast.Subscript | ast.Attribute):
            return super().assign(target, value, scope)
        with self._writing_to(target, scope):
            return super().assign(target, value, scope)

    @contextlib.contextmanager
    def _writing_to(self, target: ast.expr, scope: Scope) -> Iterator[None]:
        """Whatever still has the memory that the write has replaced is out of date."""
        name = root_of(target) or ""
        old = self.look_up(name, scope)
        before = self._sharing.within(old)
        yield
        replaced = before.keys() - self._sharing.within(self.look_up(name, scope))
        written = replaced | {id(x) for x in self._sharing.memory_of(old)}
        self._sharing.forget(written, {*self.frames, scope}, self.unknown(Unread(_SHARED), target))

    def _changing_method(self, owner: ast.expr, method: str, call: ast.Call, scope: Scope) -> Value:
        old = self.value(owner, scope)
        if not isinstance(old, Vector):
            return self.call(call, scope)
        unread = self.unknown(Unread(f"{method} cannot be read here. Write out the items."), call)
        new = self._after(old, method, self.items(call.args, scope), self.keywords(call, scope))
        with self._writing_to(owner, scope):
            self.replace_whole(owner, unread if new is None else new, scope)
        return unread

    def _after(
        self, old: Vector, method: str, given: list[Value], keywords: Keywords
    ) -> Vector | None:
        if method == "append" and len(given) == 1:
            return replace(old, items=(*old.items, *given))
        if method not in ("extend", "update") or not all(isinstance(x, Vector) for x in given):
            return None
        if method == "extend":
            return replace(
                old, items=(*old.items, *(x for own in given for x in vector(own).items))
            )
        members = {name: x for own in given for name, x in vector(own).by_name.items()}
        for name, member in (members | keywords).items():
            old = self.with_items(old, name, values.named(name, member, 0))
        return old

    def change(self, name: str, value: Value, scope: Scope, line: int) -> None:
        """It is seen through every name for the same list or array."""
        old = self.look_up(name, scope)
        if not isinstance(old, Vector):
            self.bind(name, value, scope, line)
            return
        for frame in {*self.frames, scope}:
            for other in [other for other, held in frame.names.items() if held is old]:
                frame.names[other] = value if frame is scope else self.if_lasting(value, line)
