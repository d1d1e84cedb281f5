"""Python, for scipy's odeint and solve_ivp."""

import ast
import re
import textwrap
import warnings
from dataclasses import dataclass, replace

from .. import nodes
from ..nodes import Named, Unread
from ..reading import Reading
from . import values
from .expressions import Absent, Keywords
from .in_place import InPlace
from .scripts import Problem
from .values import Function, Library, Scope, Value, Vector, vector

_MODULES = ("np", "numpy", "math", "scipy", "sp", "spi", "integrate", "special", "jnp", "copy")
_OWN = ("numpy", "math", "scipy", "jax", "pylab", "copy", "types", "autograd")  # as imported
_OF_A_NOTEBOOK = re.compile(r"(?m)^([ \t]*)([%!]|print[ \t]+[^\s(=]).*$")  # or of Python 2
_PLAIN_DECORATORS = ("jit", "njit", "staticmethod", "dataclass")
_ARGUMENTS = {
    "odeint": ("func", "y0", "t", "args"),
    "solve_ivp": (
        *("fun", "t_span", "y0", "method", "t_eval"),
        *("dense_output", "events", "vectorized", "args"),
    ),
}


def read_python(text: str) -> Reading:
    source = textwrap.dedent(_OF_A_NOTEBOOK.sub(r"\1pass", text))
    try:
        with warnings.catch_warnings(action="ignore"):  # of escapes in strings
            tree = ast.parse(source)
    except SyntaxError as error:
        raise Unread(f"This is not Python: {error.msg}.", error.lineno or 0) from None
    except (ValueError, MemoryError):
        raise Unread("This is not Python, or is nested too deep for it.") from None
    return _Python().reading(tree)


@dataclass(frozen=True, eq=False)
class _Class(Function):
    """Its scope holds its methods and defaults, and its parameters are its annotated fields."""


class _Python(InPlace):
    solvers = tuple(_ARGUMENTS)
    constants = {
        "__name__": "__main__",
        "pi": nodes.PI,
        **{name: Library(name) for name in _MODULES},
    }

    def __init__(self) -> None:
        super().__init__()
        self._unused_classes: list[_Class] = []

    def problem(self, solver: str, given: list[Value], keywords: Keywords, line: int) -> Problem:
        named = dict(zip(_ARGUMENTS[solver], given, strict=False)) | keywords
        extra = named.get("args") or Vector(())
        problem = Problem(
            named.get("func", named.get("fun")),
            named.get("y0"),
            named.get("t", named.get("t_span")),
            solver == "solve_ivp" or named.get("tfirst") is True,
            line,
            [] if values.is_blank(extra) else list(vector(extra).items),
        )
        if values.is_blank(extra) and isinstance(problem.function, Function):
            problem.given = [Named(name, line=line) for name in problem.function.parameters[2:]]
        return problem

    def read(self, node: ast.AST, scope: Scope) -> Value:
        match node:
            case ast.Import() | ast.ImportFrom():
                self._import(node, scope)
                return None
            case ast.FunctionDef():
                return self.bind(node.name, self._function(node, scope), scope, node.lineno)
            case ast.Lambda():
                return self._function(node, scope)
            case ast.ClassDef():
                return self.bind(node.name, self._class(node, scope), scope, node.lineno)
            case ast.AnnAssign(value=None):
                return None
            case ast.AnnAssign(value=ast.expr() as value):
                return self.assign(node.target, self.value(value, scope), scope)
            case ast.Try():
                return self._attempt(node, scope)
            case ast.ListComp(generators=[loop]) | ast.GeneratorExp(generators=[loop]):
                return self._comprehension(node.elt, loop, scope)
        return super().read(node, scope)

    def _attempt(self, node: ast.Try, scope: Scope) -> Value:
        before = dict(scope.names)
        self.block(node.body, scope)
        fresh = (x for name, x in scope.names.items() if x is not before.get(name))
        if node.handlers and any(isinstance(getattr(x, "why", None), Absent) for x in fresh):
            scope.names = before
            return self.block([*node.handlers[0].body, *node.finalbody], scope)
        return self.block([*node.orelse, *node.finalbody], scope)

    def _import(self, node: ast.Import | ast.ImportFrom, scope: Scope) -> None:
        for alias in node.names:
            package = (getattr(node, "module", None) or alias.name).split(".")[0]
            name = alias.asname or alias.name.split(".")[0]
            is_known = package in _OWN
            own = self.attribute(Library(package), alias.name) if is_known else Named(name)
            scope.names[name] = own

    def _function(self, node: ast.FunctionDef | ast.Lambda, scope: Scope) -> Function:
        for decorator in getattr(node, "decorator_list", ()):
            if not any(word in ast.unparse(decorator) for word in _PLAIN_DECORATORS):
                raise Unread("A function with this decorator cannot be read. Remove it.")
        signature = node.args
        by_place = [x.arg for x in signature.posonlyargs + signature.args]
        by_name = [x.arg for x in signature.kwonlyargs]
        pairs = [
            *zip(by_place[::-1], signature.defaults[::-1], strict=False),
            *zip(by_name, signature.kw_defaults, strict=True),
        ]
        body = node.body if isinstance(node, ast.FunctionDef) else [ast.Return(node.body)]
        ending = ast.copy_location(ast.Constant(None), node)
        function = Function(
            getattr(node, "name", ""),
            (*by_place, *by_name),
            {name: self.value(default, scope) for name, default in pairs if default},
            [*body, ending],
            scope,
            node.lineno,
            signature.vararg.arg if signature.vararg else None,
            tuple(by_name),
        )
        self.defined.append(function)
        return function

    def _class(self, node: ast.ClassDef, scope: Scope) -> _Class:
        known, own = len(self.defined), Scope(parent=scope)
        self.block(node.body, own)
        del self.defined[known:]
        fields = tuple(ast.unparse(x.target) for x in node.body if isinstance(x, ast.AnnAssign))
        self._unused_classes.append(_Class(node.name, fields, {}, [], own, node.lineno))
        return self._unused_classes[-1]

    def make_instances(self) -> None:
        for kind in list(self._unused_classes):
            self.apply(kind, [], {}, kind.line)

    def apply(self, callee: Value, given: list[Value], keywords: Keywords, line: int) -> Value:
        if not isinstance(callee, _Class):
            return super().apply(callee, given, keywords, line)
        self._unused_classes = [x for x in self._unused_classes if x is not callee]
        instance = Named(callee.name, line=line)
        for name, member in callee.scope.names.items():
            if isinstance(member, Function):
                member = _as_method(member, instance, callee.scope.parent)
                self.defined.append(member)
            instance.members[name] = member
        if "__init__" in instance.members:
            self.apply(instance.members["__init__"], given, keywords, line)
        else:
            fields = dict(zip(callee.parameters, given, strict=False)) | keywords
            instance.members.update({x: values.named(x, own, line) for x, own in fields.items()})
        return instance

    def _comprehension(self, item: ast.expr, loop: ast.comprehension, scope: Scope) -> Vector:
        if loop.ifs:
            raise Unread("A list with a condition cannot be read. Write out its items.")
        own, found = Scope(parent=scope), []
        for each in self.turns(loop.iter, scope):
            self.begin_turn(loop.target, each, own)
            found.append(self.value(item, own))
        return Vector(tuple(found), is_array=False)


def _as_method(function: Function, instance: Named, outside: Scope | None) -> Function:
    own = function.parameters[:1] == ("self",)
    scope = Scope({"self": instance}, outside)
    return replace(function, parameters=function.parameters[own:], scope=scope)
