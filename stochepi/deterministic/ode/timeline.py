"""Where rates change with time: the stops that an integrator must make, and the period."""

import functools
import math
from fractions import Fraction

import numpy as np
import sympy

from ...algebra.formula import SWITCHES, TIME, Abs, Max, Min, Where
from ...algebra.interval import Interval
from ...algebra.program import Program, evaluate
from ...base.arrays import Floats
from ...base.errors import ModelError
from ...model.network import Network
from ...model.system import System

RESOLUTION = 1e-13  # of the time, to which a switch is located
_NEAR_ZERO = 1e-3  # of a span; times nearer to 0 are resolved no more finely than that
_MOST_SWING = 0.6  # of a feature's whole range, between two stops
_CELL_EDGES = np.geomspace(1e-2, 1e10, 2000)  # in turnover times, on which a change is sought
_MOST_CYCLES = 60  # of the slowest wave, in a common period
_COMMENSURATE = 1e-9
_MOST_CELLS = 1_000_000
_ALL_BUT = 0.01  # the share of a smooth change that is left when it counts as over


def _margins(node: sympy.Expr) -> list[sympy.Expr]:
    if node.func in (Where, Abs):
        return [node.args[0]]
    return (
        [a - b for i, a in enumerate(node.args) for b in node.args[:i]]
        if node.func in (Min, Max)
        else []
    )


@functools.lru_cache(maxsize=128)
def _features(network: Network) -> tuple[list[sympy.Expr], list[sympy.Expr], Program]:
    """The switches' margins and the curved functions that depend on the time and on no species."""
    species = set(network.symbols[: len(network.species)])

    def timed(part: sympy.Expr) -> bool:
        return TIME in part.free_symbols and part.free_symbols.isdisjoint(species)

    nodes = {n for expr in network.timed_expressions for n in expr.atoms(sympy.Function, sympy.Pow)}
    ordered = sorted(nodes, key=sympy.default_sort_key)
    margins = [margin for node in ordered for margin in _margins(node) if timed(margin)]
    curves = [node for node in ordered if timed(node) and not _margins(node)]
    return margins, curves, network.program([Where(margin, 1, 0) for margin in margins] + curves)


def stops(system: System, state: Floats, start: float, end: float) -> list[float]:
    """Times from start to end, between which no rate switches or hides a pulse.

    Each feature's bounds on a cell are narrowed, by halving, to about half its whole range.
    """
    margins, curves, program = _features(system.network)
    if not margins and not curves:
        return [start, end]

    def bounds(left: Floats, right: Floats) -> Floats:
        results = map(Interval.lift, system.run(program, state, Interval(left, right)))
        return np.array([np.broadcast_arrays(r.low, r.high, left)[:2] for r in results])

    left = np.array([start])
    right = np.array([end])
    with np.errstate(invalid="ignore"):
        allowed = _MOST_SWING * np.nan_to_num(
            np.diff(bounds(left, right), axis=1)[:, 0], nan=np.inf
        )
        cells: list[float] = []
        while left.size:
            wide = (np.diff(bounds(left, right), axis=1)[:, 0] > allowed).any(axis=0)
            wide &= right - left > RESOLUTION * np.maximum(
                np.abs(right), _NEAR_ZERO * (end - start)
            )
            cells += left[~wide].tolist()
            middle = (left[wide] + right[wide]) / 2
            left = np.append(left[wide], middle)
            right = np.append(middle, right[wide])
            if len(cells) + left.size > _MOST_CELLS:
                raise ModelError(
                    f"The rates switch or swing too often between t = {start:g} and {end:g} to "
                    "follow. Shorten the time span."
                )
        edges = np.append(np.sort(cells), end)
        each = bounds(edges[:-1], edges[1:])
        kept = [start]
        low = each[:, 0, 0]
        high = each[:, 1, 0]
        for k in range(1, len(cells)):
            low = np.minimum(low, each[:, 0, k])
            high = np.maximum(high, each[:, 1, k])
            if (high - low > allowed[:, 0]).any():
                kept.append(float(edges[k]))
                low, high = each[:, 0, k], each[:, 1, k]
    return [*kept, end]


def _slope(expr: sympy.Expr, system: System) -> float | None:
    """The slope of an expression that is linear in the time."""
    slope = expr.diff(TIME)
    linear = TIME not in slope.free_symbols and not expr.has(*SWITCHES)
    known = all(symbol.name in system.values for symbol in expr.free_symbols - {TIME})
    return evaluate(slope, system.values) if linear and known else None


def last_switch(system: System) -> float:
    """The time of the last scheduled change that can be read off the text."""
    times = [timing.first for timing in system.schedule.timings.values()]
    for margin in _features(system.network)[0]:
        if slope := _slope(margin, system):
            times.append(-evaluate(margin, {**system.values, "t": 0.0}) / slope)
    return max((time for time in times if math.isfinite(time)), default=-math.inf)


def last_change(system: System, start: float, scale: float) -> float:
    """When the schedule is over: the last switch, or where smooth changes have all but stopped.

    Seasons do not count, and nor does a trend that never stops. The rates are bounded on cells
    that widen from a fraction of ``scale``, a time that is short for the model.
    """
    switch = max(last_switch(system), start)
    waves = dict.fromkeys(_waves(system), sympy.S.Half)
    laws = [law.xreplace(waves) for law in system.network.laws]
    laws = [system.network.in_counts(law) for law in laws if TIME in law.free_symbols]
    if not laws:
        return switch
    edges = switch + scale * _CELL_EDGES
    state = np.where(system.signed, system.initial, np.maximum(system.initial, 1.0))
    for rate in system.run(system.network.program(laws), state, Interval(edges[:-1], edges[1:])):
        bounds = Interval.lift(rate)
        low, high, _ = np.broadcast_arrays(bounds.low, bounds.high, edges[1:])
        known = np.isfinite(low) & np.isfinite(high)  # a sigmoid's own parts overflow in time
        if known.any():
            gaps = np.maximum(high - low[known][-1], high[known][-1] - low)[known]
            moving = edges[1:][known][gaps > _ALL_BUT * gaps.max()]
            if moving.size and moving[-1] < edges[-len(edges) // 10]:
                switch = max(switch, float(moving[-1]))
    return switch


def _waves(system: System) -> dict[sympy.Expr, float]:
    """The sines and cosines in the rates that turn at a steady speed, with that speed."""
    laws = [law for law in system.network.timed_expressions if law in system.network.laws]
    slopes = {w: _slope(w.args[0], system) for law in laws for w in law.atoms(sympy.sin, sympy.cos)}
    return {wave: abs(slope) for wave, slope in slopes.items() if slope is not None}


def season(system: System) -> float | None:
    """The common period of the sines and cosines in the rates, whatever else changes."""
    speeds = sorted(speed for speed in _waves(system).values() if speed)
    if not speeds:
        return None
    ratios = [Fraction(speed / speeds[0]).limit_denominator(_MOST_CYCLES) for speed in speeds]
    if not np.allclose([float(r) * speeds[0] for r in ratios], speeds, rtol=_COMMENSURATE, atol=0):
        return None
    return 2 * math.pi / speeds[0] * math.lcm(*(ratio.denominator for ratio in ratios))


def period(system: System) -> float | None:
    """The common period, if the rates read the time only through sines and cosines."""
    waves = {wave: sympy.Dummy() for wave in _waves(system)}
    if not waves or any(TIME in law.xreplace(waves).free_symbols for law in system.network.laws):
        return None
    return season(system)
