"""Expressions that run steadily with the time, as t / 7 and mod(t + 30, 365) do."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from ...algebra.formula import STEPPED, SWITCHES, TIME, Mod
from ...algebra.program import evaluate
from ...base.arrays import Floats
from ...base.errors import ModelError
from ...model.network import Network
from ...model.system import System

MOST_STOPS = 1_000_000


def too_many_stops(start: float, end: float) -> ModelError:
    return ModelError(
        f"The rates switch or swing too often between t = {start:g} and {end:g} to follow. Shorten "
        "the time span."
    )


@dataclass(frozen=True)
class Clock:
    """offset + speed * t, taken modulo the period if there is one."""

    offset: sympy.Expr
    speed: sympy.Expr
    period: sympy.Expr | None

    @classmethod
    def of(cls, expr: sympy.Expr, network: Network) -> "Clock | None":
        line, period = expr.args if isinstance(expr, Mod) else (expr, None)
        if expr.has(*network.symbols) or (period is not None and period.has(TIME)):
            return None
        if not line.has(TIME) or any(node.has(TIME) for node in line.atoms(*SWITCHES, *STEPPED)):
            return None
        speed = line.diff(TIME)
        return None if speed.has(TIME) else cls(line.xreplace({TIME: 0}), speed, period)

    def times_at(self, readings: Floats, system: System, start: float, end: float) -> Floats:
        """When it shows these readings, or starts again, strictly between two times."""
        offset, speed = (
            evaluate(sympy.sympify(x), system.values) for x in (self.offset, self.speed)
        )
        if not speed:
            return np.empty(0)
        if self.period is not None:
            period = evaluate(self.period, system.values)
            first, last = sorted((offset + speed * time) / period for time in (start, end))
            within = np.append(0.0, readings[(readings / period > 0) & (readings / period < 1)])
            if (last - first) * len(within) > MOST_STOPS:
                raise too_many_stops(start, end)
            turns = np.arange(math.floor(first), math.ceil(last))
            readings = (turns[:, None] * period + within).ravel()
        times = (readings - offset) / speed
        return times[(times > start) & (times < end)]
