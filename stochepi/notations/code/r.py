"""R, for the solvers of deSolve."""

import ast
from dataclasses import replace

from .. import nodes
from ..advice import AN_EVENT, DISCRETE
from ..nodes import Named, Node, Unread
from ..printing import number_of
from ..reading import Reading, species_of_change
from . import library, values
from .expressions import Key, Keywords
from .r_syntax import parse_r
from .scripts import Problem, Script
from .values import Function, Library, Range, Scope, Value, Vector, flattened, is_blank, vector

_OF_A_SOLVER = ("y", "times", "func", "parms")
_REFUSED = {
    "events": f"The solver's events cannot be read. {AN_EVENT}",
    "forcings": "Forcings cannot be read. Give the table in parameters= instead.",
}


def read_r(text: str) -> Reading:
    return R().reading(parse_r(text))


def _combined(parts: Value) -> Vector:
    """c(), whose arguments come as one vector."""
    items: list[Value] = []
    names: list[str] = []
    for name, part in zip(vector(parts).names, vector(parts).items, strict=True):
        own = vector(part) if isinstance(part, Vector | Range) else Vector((part,), (name,))
        items += own.items
        names += [name] if name and len(own.items) == 1 else own.names or [""] * len(own.items)
        values.checked_count(len(items))
    return Vector(tuple(items), tuple(names) if any(names) else ())


def _sequence(*given: Value, **named: Value) -> Range:
    settings = matched(("from", "to", "by", "length_out"), list(given), named)[0]
    first, last, step = settings.get("from", 1.0), settings.get("to"), settings.get("by")
    if count := settings.get("length_out"):
        step, count = values.scalar(step or 1.0), values.scalar(count)
        if last is None:
            return Range(values.scalar(first), step, count)
        if "from" not in settings:
            first = Range(values.scalar(last), nodes.negative(step), count).last
        return library.spaced(first, last, count)
    first, last = (1.0, first) if last is None else (first, last)
    falls = step is None and number_of(values.scalar(last)) < number_of(values.scalar(first))
    return library.stepping(first, last, step or nodes.literal(-1 if falls else 1), True)


def _with_names(items: Value, names: Value) -> Vector:
    labels = [name for name in vector(names).items if isinstance(name, str)]
    if len(labels) != len(vector(items).items):
        raise Unread("There must be a name for each item.")
    parts = zip(labels, vector(items).items, strict=True)
    return Vector(tuple(values.named(name, x, 0) for name, x in parts), tuple(labels))


def _without_names(items: Value) -> Value:
    return replace(items, names=()) if isinstance(items, Vector) else items


def _repeated(x: Value, times: Value) -> Vector:
    return Vector(vector(x).items * values.checked_count(values.whole(times)))


def _approxfun(x: Value, y: Value, method: Value = "linear", rule: Value = None) -> Library:
    """Beyond its ends, R's is NA or the end values, and ours is always those."""
    return Library("table of", (x, y, method))


def matched(
    names: tuple[str, ...], given: list[Value], keywords: Keywords
) -> tuple[Keywords, list[Value], Keywords]:
    """R's rule: by name, then by the start of a name, then by place. The rest come after."""
    found = {name: keywords[name] for name in names if name in keywords}
    others = {}
    for key in (key for key in keywords if key not in names):
        if len(fits := [x for x in names if x.startswith(key) and x not in found]) == 1:
            found[fits[0]] = keywords[key]
        else:
            others[key] = keywords[key]
    open_places = [name for name in names if name not in found]
    return found | dict(zip(open_places, given, strict=False)), given[len(open_places) :], others


class R(Script):
    solvers = ("ode", "lsoda", "lsode", "lsodes", "lsodar", "vode", "radau", "rk", "rk4", "dede")
    first_index = 1
    constants = {"pi": nodes.PI, "TRUE": True, "FALSE": False, "NULL": None}
    functions = {
        **library.SHARED,
        **dict.fromkeys(("as.list", "as.vector"), lambda x: x),
        **dict.fromkeys(("as.numeric", "as.double", "unname"), _without_names),
        **dict.fromkeys(("seq", "seq.int", ":"), _sequence),
        "seq_len": lambda length_out: library.stepping(1.0, length_out, 1.0, True),
        "c": _combined,
        "list": lambda parts: parts,
        "unlist": lambda x: _combined(x) if isinstance(x, Vector) and x.names else x,
        "sum": lambda *parts: values.total(Vector(tuple(flattened(parts)))),
        "length": library.NUMPY["len"],
        "numeric": lambda length: library.filled(length, 0.0),
        "vector": lambda mode, length: library.filled(length, 0.0),
        "array": lambda data, dim: library.filled(values.scalar(dim), values.scalar(data)),
        "rep": _repeated,
        "names": lambda x: Vector(vector(x).names),
        "setNames": _with_names,
        "approxfun": _approxfun,
        "table of": library.table,
    }

    def problem(self, solver: str, given: list[Value], keywords: Keywords, line: int) -> Problem:
        own, more, others = matched(_OF_A_SOLVER, given, keywords)
        function = own.get("func")
        wanted = function.parameters[3:] if isinstance(function, Function) else ()
        refusals = [why for name, why in _REFUSED.items() if others.get(name) is not None]
        if others.get("method") == "iteration":
            refusals.append(DISCRETE)
        return Problem(
            function,
            own.get("y"),
            own.get("times"),
            True,
            line,
            [own.get("parms"), *more],
            {name: value for name, value in others.items() if name in wanted},
            next(iter(refusals), ""),
        )

    def rates_in(self, returned: Value) -> list[Value]:
        return flattened(vector(returned).items[:1])

    def first_state(self, problem: Problem) -> Vector:
        if isinstance(problem.first, Vector):
            return problem.first
        return super().first_state(problem)

    def names_implied_by(self, rates: list[Node]) -> tuple[str, ...]:
        """With no first state, only dS says that the S which the function reads is a species."""
        names = [species_of_change(getattr(rate, "name", "")) or "" for rate in rates]
        return tuple(names) if all(names) else ()

    def read(self, node: ast.AST, scope: Scope) -> Value:
        match node:
            case ast.Lambda(args=signature):
                names = [x.arg for x in signature.kwonlyargs]
                pairs = zip(names, signature.kw_defaults, strict=True)
                defaults: dict[str, Value | ast.AST] = {name: x for name, x in pairs if x}
                own = tuple(name for name in names if name != "...")
                self.defined.append(Function("", own, defaults, [node.body], scope, node.lineno))
                return self.defined[-1]
            case ast.Dict():
                labels = [str(getattr(key, "value", "")) for key in node.keys]
                items = zip(labels, self.items(node.values, scope), strict=True)
                parts = (values.named(x, item, node.lineno) if x else item for x, item in items)
                return Vector(tuple(parts), tuple(labels))
            case ast.Call(func=ast.Name(id="with"), args=[members, body]):
                return self.follow([body], self._scope_of(self.value(members, scope), scope))
            case ast.Call(func=ast.Name(id="list2env" | "attach"), args=[members, *_]):
                opened = self._scope_of(self.value(members, scope), scope)
                scope.names.update(opened.names)
                scope.hidden = opened.hidden
                return None
            case ast.For() if any(
                getattr(x, "id", "") in ("break", "next") for x in ast.walk(node)
            ):
                return super().read(
                    ast.copy_location(ast.While(node.iter, node.body, []), node), scope
                )
        return super().read(node, scope)

    def _scope_of(self, members: Value, outside: Scope) -> Scope:
        """If some could not be read, any name may be among them."""
        own = members if isinstance(members, Vector) else Vector((members,))
        labels = own.names or ("",) * len(own.items)
        nameless = [x for name, x in zip(labels, own.items, strict=True) if not name]
        hidden = next((x.why for x in nameless if isinstance(x, Named) and x.why), None)
        return Scope(own.by_name, outside, is_open=any(map(is_blank, nameless)), hidden=hidden)

    def callee(self, node: ast.expr, scope: Scope) -> tuple[Value, list[Value]]:
        """A number named c does not hide the function."""
        if not isinstance(node, ast.Name):
            return self.value(node, scope), []
        holder = scope.holder_of(node.id)
        while holder and not isinstance(holder.names[node.id], Function | Library):
            if is_blank(holder.names[node.id]) and node.id not in self.functions:
                break
            holder = holder.parent and holder.parent.holder_of(node.id)
        return holder.names[node.id] if holder else Library(node.id), []

    def apply(self, callee: Value, given: list[Value], keywords: Keywords, line: int) -> Value:
        if isinstance(callee, Function):
            given, keywords = [], matched(callee.parameters, given, keywords)[0]
        return super().apply(callee, given, keywords, line)

    def assign(self, target: ast.expr, value: Value, scope: Scope) -> Value:
        match target:
            case ast.Call(func=ast.Name(id="names"), args=[owner]):
                given = [self.value(owner, scope), value]
                try:
                    return self.assign(owner, _with_names(*given), scope)
                except Unread as why:
                    return self.assign(owner, self.unknown(why, target), scope)
        return super().assign(target, value, scope)

    def with_items(self, old: Vector, key: Key, value: Value) -> Vector:
        """A vector grows to hold what is put in it."""
        if isinstance(key, int) and (more := values.checked_count(key + 1) - len(old.items)) > 0:
            names = old.names and (*old.names, *[""] * more)
            old = Vector((*old.items, *[None] * more), names)
        return super().with_items(old, key, value)

    def position(self, index: int) -> int:
        if index < 1:
            raise Unread("An index that leaves items out cannot be read. List those to keep.")
        return index - 1
