"""The next time at which a rate jumps or bends, where that can be read off the text.

That is a row of a table that differs from the last, or the turn of a switch, a floor or a mod that
runs steadily with the time. Any other is found by bounds on the rates.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np
import sympy

from ...algebra.formula import Floor, Mod
from ...algebra.interval import greatest
from ...algebra.llvm.value import Value
from ...algebra.program import Program
from ...algebra.table import tabled
from ...deterministic.ode.clock import Clock
from ...deterministic.ode.timeline import RESOLUTION, margins_in_time
from ...model.network import Network
from .lanes import Lanes, smaller

_NEVER = 1e300
_EARLIEST = 1e-3  # times nearer to 0 than this are resolved no more finely than it is


def time_scale(time: Value) -> Value:
    """Against which a length of time counts as short."""
    return greatest(time.intrinsic("fabs"), _EARLIEST)


def next_jump(lanes: Lanes, state: list[Value], time: Value) -> tuple[Value, Value]:
    """A time just before it, and one just after; inf if there is none."""
    soonest = time.constant(math.inf)
    for program in waits_of(lanes.network):
        for wait in lanes.run(program, state, time):
            soonest = (wait >= 0.0).select(smaller(soonest, time + wait), soonest)
    blur = smaller(time_scale(soonest), _NEVER) * RESOLUTION
    return soonest - blur, soonest + blur


@functools.lru_cache(maxsize=16)
def waits_of(network: Network) -> list[Program]:
    """One that gives the time until each jump, if there are any. One that is past is negative."""
    waits = list(dict.fromkeys([*_until_rows(network), *_until_turns(network)]))
    return [network.program(waits)] if waits else []


def _until_rows(network: Network) -> Iterator[sympy.Expr]:
    for node in network.tables:
        keys, reading = node.table.changing_keys, node.args[0]
        if keys.size and (clock := Clock.of(reading, network)):
            following = tabled("steps", np.append(-_NEVER, keys), np.append(keys, _NEVER))
            yield (following(reading) - reading) / clock.speed


def _until_turns(network: Network) -> Iterator[sympy.Expr]:
    steps = {node for expr in network.timed_expressions for node in expr.atoms(Floor, Mod)}
    for node in sympy.ordered(steps):
        line = node.args[0]
        if isinstance(node, Mod) and (clock := Clock.of(node, network)):
            yield (clock.period - node) / clock.speed
        elif isinstance(node, Floor) and not line.has(Mod) and (clock := Clock.of(line, network)):
            yield (node + 1 - line) / clock.speed
    for margin in margins_in_time(network):
        if clock := Clock.of(margin.replace(Mod, lambda line, _: line), network):
            yield -margin / clock.speed
