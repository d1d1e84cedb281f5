"""Which of a Python script's values share their memory.

A `Vector` never changes, so a write through one name is not seen in a slice of it, or in a list
that holds it. Python would see it there, so those become unknown.
"""

from collections.abc import Iterator
from dataclasses import replace

from ..nodes import Named, Unread
from .values import Scope, Value, Vector


class Sharing:
    def __init__(self) -> None:
        # By the id of a view, or of the reason for an unknown, which is kept so that its id lasts.
        self._bases: dict[int, tuple[Vector | Unread, list[Vector]]] = {}

    def view(self, part: Vector, whole: Vector) -> Vector:
        view = replace(part)
        self._bases[id(view)] = view, self.memory_of(whole)
        return view

    def suspect(self, why: Unread, sources: list[Value]) -> None:
        """What could not be read may be a view of any array that it was made from."""
        bases = [x for source in sources for x in self.memory_of(source)]
        self._bases.setdefault(id(why), (why, bases))

    def memory_of(self, value: Value) -> list[Vector]:
        """That which a write to its own items would change."""
        if isinstance(value, Vector):
            return self._bases.get(id(value), (value, [value]))[1]
        why = getattr(value, "why", None)
        return self._bases[id(why)][1] if id(why) in self._bases else []

    def within(self, value: Value) -> dict[int, Vector]:
        """The memory of all that it holds, by id."""
        return {id(x): x for part in _parts(value, set()) for x in self.memory_of(part)}

    def forget(self, written: set[int], scopes: set[Scope], unknown: Named) -> None:
        """Put the unknown in place of every vector that has some of that memory."""
        if not written:
            return
        known: dict[int, tuple[Value, Value]] = {}  # so that two names for one thing stay so

        def without(value: Value) -> Value:
            if id(value) not in known:
                known[id(value)] = value, value  # for now, since it may hold itself
                known[id(value)] = value, rebuilt(value)
            return known[id(value)][1]

        def rebuilt(value: Value) -> Value:
            if isinstance(value, Named):
                value.members.update({key: without(x) for key, x in value.members.items()})
            if not isinstance(value, Vector):
                return value
            if not written.isdisjoint(map(id, self.memory_of(value))):
                return unknown
            if _is_flat(value) or written.isdisjoint(self.within(value)):
                return value
            return replace(value, items=tuple(map(without, value.items)))

        for scope in scopes:
            scope.names.update({name: without(x) for name, x in scope.names.items()})


def _is_flat(items: Vector) -> bool:
    return items.size == len(items.items)


def _parts(value: Value, seen: set[int]) -> Iterator[Value]:
    if id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, Vector):
        yield value
        if not _is_flat(value):
            for item in value.items:
                yield from _parts(item, seen)
    elif isinstance(value, Named):
        for member in value.members.values():
            yield from _parts(member, seen)
