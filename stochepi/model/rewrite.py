"""Writing the text of a model that is derived from another."""

from collections.abc import Mapping, Sequence

import sympy

from .formula import condition_text, to_text
from .spec import Side, Spec, side_text


class Rewriter:
    def __init__(self, renames: Mapping[sympy.Symbol, sympy.Expr] | None = None) -> None:
        self.lines: list[str] = []
        self._renames = renames or {}

    def _text(self, expr: sympy.Expr) -> str:
        return to_text(expr.xreplace(self._renames))

    def channel(
        self, name: str | None, reactants: Side, products: Side, rate: sympy.Expr, law: str
    ) -> None:
        if law == "drift":
            self.lines.append(f"{products[0][0]}' = {self._text(rate)}")
            return
        text = f"rate({self._text(rate)})" if law == "rate" else self._text(rate)
        self.lines.append(
            f"{f'{name}: ' if name else ''}{side_text(reactants)} -> {side_text(products)} @ {text}"
        )

    def define(self, name: str, value: sympy.Expr) -> None:
        self.lines.append(f"{name} = {self._text(value)}")

    def event(self, kind: str, trigger: sympy.Expr, changes: Mapping[str, sympy.Expr]) -> None:
        head = (
            self._text(trigger) if kind == "at" else condition_text(trigger.xreplace(self._renames))
        )
        self.lines.append(
            f"{kind} {head}: "
            + ", ".join(f"{name} = {self._text(value)}" for name, value in changes.items())
        )

    def text(
        self,
        spec: Spec,
        infected: Sequence[str],
        infections: Sequence[str],
        groups: Sequence[str],
        cases: Sequence[str] = (),
    ) -> str:
        lists = {"infected": infected, "cases": cases, "infections": infections, "groups": groups}
        settings = [f"{key}: {', '.join(names)}" for key, names in lists.items() if names]
        settings += [f"size: {spec.size!r}"] + (
            [f"horizon: {self._text(spec.horizon.expr)}"] if spec.horizon else []
        )
        return "\n".join(
            [*(f"# {line}" for line in spec.description.splitlines()), *self.lines, *settings]
        )
