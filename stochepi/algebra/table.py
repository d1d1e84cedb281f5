"""Tables of values: `steps` and `interpolate` in model text.

Between the keys k_i and k_(i+1) the value is v_i + s_i (x - k_i), where the slope s_i is 0 for
steps. Outside the table the end values hold. Finding i is a binary search, on any kind of number.
"""

import bisect
import hashlib
import weakref
from typing import Any, ClassVar

import numpy as np
import sympy
from sympy.printing.printer import Printer

from ..base.arrays import Floats
from .number import Number, Operand, where


class Table:
    def __init__(self, kind: str, keys: Floats, values: Floats) -> None:
        """The keys rise."""
        self.kind = kind
        self.keys = keys
        self._listed_keys = keys.tolist()
        self.values = values
        self.slopes = np.zeros(len(keys))
        if kind == "interpolate":
            self.slopes[:-1] = np.diff(values) / np.diff(keys)

    @property
    def changing_keys(self) -> Floats:
        """Those at which it jumps or bends."""
        changes = self.values if self.kind == "steps" else self.slopes
        return self.keys[np.diff(changes, prepend=changes[0] * (self.kind == "steps")) != 0]

    def row(self, x: Any) -> Any:
        """The number of the last key that is at most x, or else 0, as a float."""
        if isinstance(x, Number):
            return x.search(self.keys)
        return np.maximum(self.keys.searchsorted(x, "right") - 1.0, 0.0)

    def at_row(self, row: Any, x: Any) -> Any:
        if self.kind == "steps":
            return pick(self.values, row)
        beyond = x - pick(self.keys, row)
        return pick(self.values, row) + pick(self.slopes, row) * where(beyond, beyond, 0.0)

    def slope(self, x: Any) -> Any:
        return where(self.keys[0] - x, 0.0, pick(self.slopes, self.row(x)))

    def __call__(self, x: Operand) -> Any:
        if isinstance(x, float):  # as the ODE asks, a great many times
            return self._at_float(float(x))
        return x.look_up(self) if isinstance(x, Number) else self.at_row(self.row(x), x)

    def _at_float(self, x: float) -> Any:
        row = bisect.bisect_right(self._listed_keys, x, lo=1) - 1
        if self.kind == "steps":
            return self.values[row]
        return self.values[row] + self.slopes[row] * max(x - self._listed_keys[row], 0.0)


def pick(column: Floats, row: Any) -> Any:
    return row.gather(column) if isinstance(row, Number) else column[row.astype(np.intp)]


class Tabled(sympy.Function):  # type: ignore[misc]
    """Each table is a sympy function of its own, so that its rows are no part of an expression."""

    table: ClassVar[Table]

    @classmethod
    def eval(cls, x: sympy.Expr) -> sympy.Expr | None:
        return sympy.Float(cls.table(float(x))) if x.is_Number else None

    def _sympystr(self, printer: Printer) -> str:
        return table_text(
            self.table.kind, printer._print(self.args[0]), self.table.keys, self.table.values
        )

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = rf"\operatorname{{{self.table.kind}}}\left({printer._print(self.args[0])}\right)"
        return f"{{{text}}}^{{{exp}}}" if exp else text


_FUNCTIONS: weakref.WeakValueDictionary[str, type[Tabled]] = weakref.WeakValueDictionary()


def tabled(kind: str, keys: Floats, values: Floats) -> type[Tabled]:
    """Equal tables give the same function."""
    name = f"{kind}_{hashlib.sha256(keys.tobytes() + values.tobytes()).hexdigest()[:20]}"
    function = _FUNCTIONS.get(name) or type(name, (Tabled,), {"table": Table(kind, keys, values)})
    return _FUNCTIONS.setdefault(name, function)


def table_text(kind: str, argument: str, keys: Floats, values: Floats) -> str:
    rows = (
        f"{repr(key).removesuffix('.0')}: {repr(value).removesuffix('.0')}"
        for key, value in zip(keys.tolist(), values.tolist(), strict=True)
    )
    return f"{kind}({argument}, {', '.join(rows)})"
