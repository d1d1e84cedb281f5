"""The length of a hybrid step, and which channels are slow in it.

The natural length is ``leap`` over the fastest turnover (turnover.py), and ends at the next output,
scheduled event or jump of a rate. A channel is slow if it changes a scarce species, or adds to one
more than a twentieth of its count, as a burst does. If the step
would hold only a few events, all are slow, and it is made long enough to hold about ten.

The length is then halved while any watched part of the model is in doubt (doubt.py). Once the
channels that move that part would fire only a few times, they are made slow instead.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....algebra.llvm.memory import Loop
from ....algebra.llvm.value import Value
from ....algebra.sums import total
from ....base.arrays import Floats
from ....model.network import Network
from ..events import barrier
from ..jumps import next_jump, waits_of
from ..lanes import Lanes, any_of, larger, smaller, weighted
from ..layout import Row
from ..measuring import next_edge
from .doubt import Doubt, most_firings
from .scratch import Scratch
from .turnover import FEW_EVENTS, SCARCE, Followed
from .watches import Kind, Watch

_NEAR_EVENTS = 32.0  # so few that they are taken exactly, near a level
_REGROWTH = 4.0  # of a length that had to be halved, from one step to the next
_MOST_HASTE = 2.0  # by which a turnover may pass what the length was chosen for
_MOST_EXACT_EVENTS = 4 * FEW_EVENTS


@dataclass(frozen=True)
class Step:
    time: Value
    length: Value
    stop: Value  # the time of the next output or event
    state: list[Value]
    rates: list[Value]
    slow: list[Value]  # for each channel, the lanes in which it is slow
    is_exact: Value  # all are
    has_slow: Value  # whether a slow one may fire
    has_fast: Value
    moves_cases: Value  # whether a fast one may change the number of cases
    leap: float
    followed: Followed
    most_watched_firings: dict[Watch, Value]

    def is_too_long(self, lanes: Lanes, state: list[Value], rates: list[Value]) -> Value:
        """Whether the rates have risen far beyond those that the step was chosen for."""
        window = self.length * (1 / (_MOST_HASTE * self.leap))
        flows = _flows(lanes.network, self.followed, state, rates)
        signs = [flow * window > count for flow, count in flows]
        fast_rates = _fast(rates, self.slow)
        for watch, most in self.most_watched_firings.items():
            signs.append(total([fast_rates[j] for j in watch.channels]) * self.length > most)
        is_hasty = any_of(signs) if signs else self.is_exact
        is_crowded = total(rates) * self.length > _MOST_EXACT_EVENTS
        return (self.is_exact & is_crowded) | (~self.is_exact & is_hasty)


def choose_step(
    lanes: Lanes, scratch: Scratch, followed: Followed, watches: Sequence[Watch], leap: float
) -> Step:
    """``Row.WINDOW`` remembers a length that had to be halved, so that the next starts near it."""
    rows, network = lanes.rows, lanes.network
    state = lanes.state()
    time = rows[Row.TIME]
    rates = [rows[row] for row in scratch.first_rates]
    stop = rows[Row.NEXT_OUTPUT]
    if network.events:
        stop = smaller(stop, barrier(lanes, time))
    if network.measures:
        stop = smaller(stop, next_edge(lanes, time))
    if waits_of(network):
        stop = smaller(stop, next_jump(lanes, state, time)[1])
    is_idle = rows[Row.SLOT].reinterpret() < 0
    room = is_idle.select(0.0, stop - time)

    natural, is_exact = _natural_length(network, followed, state, rates, room, leap)
    slow = _changing_the_scarce(network, followed, state, is_exact)
    length = smaller(natural, rows[Row.WINDOW])
    may_leap = _fast(rates, slow)
    doubts = [Doubt(lanes, x, state, time, may_leap, natural, leap) for x in watches]
    length, slow = _allowing_for_doubts(lanes, scratch, doubts, length, slow)
    has_length = length > 0.0
    rows[Row.WINDOW] = (has_length & (length < natural)).select(length * _REGROWTH, math.inf)

    fast_rates = _fast(rates, slow)
    has_slow = any_of(is_slow & (rate > 0.0) for is_slow, rate in zip(slow, rates, strict=True))
    changes_cases = network.change[network.infection.cases].sum(axis=0) != 0
    return Step(
        time=time,
        length=length,
        stop=stop,
        state=state,
        rates=rates,
        slow=slow,
        is_exact=is_exact,
        has_slow=has_length & (has_slow | is_exact),
        has_fast=has_length & ~is_exact,
        moves_cases=has_length & (weighted(fast_rates, changes_cases) > 0.0),
        leap=leap,
        followed=followed,
        most_watched_firings={
            x.watch: most_firings(x.fast_firings(length)) for x in doubts if x.watch.channels
        },
    )


def _fast(rates: list[Value], slow: list[Value]) -> list[Value]:
    return [is_slow.select(0.0, rate) for is_slow, rate in zip(slow, rates, strict=True)]


def _flows(
    network: Network, followed: Followed, state: list[Value], rates: list[Value]
) -> Iterator[tuple[Value, Value]]:
    """Each followed species' outflow and inflow, with the count that makes it a turnover."""
    for i, _ in followed:
        for jumps, least in ((-network.change[i], 1.0), (network.change[i], SCARCE)):
            if jumps.max() > 0:
                yield weighted(rates, np.maximum(jumps, 0)), larger(state[i], least)


def _natural_length(
    network: Network,
    followed: Followed,
    state: list[Value],
    rates: list[Value],
    room: Value,
    leap: float,
) -> tuple[Value, Value]:
    """That length, and the lanes in which the step is all exact."""
    limits = (count * leap / flow for flow, count in _flows(network, followed, state, rates))
    by_turnover = functools.reduce(smaller, (x.intrinsic("fabs") for x in limits), room)
    by_events = FEW_EVENTS / total(rates).intrinsic("fabs")
    is_exact = by_turnover < by_events
    return is_exact.select(smaller(room, by_events), by_turnover), is_exact


def _changing_the_scarce(
    network: Network, followed: Followed, state: list[Value], is_exact: Value
) -> list[Value]:
    @functools.cache
    def is_under(i: int, level: float) -> Value:
        return state[i] < level

    def scarce_for(changes: Floats) -> Iterator[Value]:
        return (is_under(i, max(x, SCARCE * changes[i])) for i, x in followed if changes[i])

    return [any_of([is_exact, *scarce_for(changes)]) for changes in network.change.T]


def _allowing_for_doubts(
    lanes: Lanes, scratch: Scratch, doubts: list[Doubt], length: Value, slow: list[Value]
) -> tuple[Value, list[Value]]:
    """The length that leaves no doubt, and the slow channels with those near a level."""
    timed = [x for x in doubts if x.watch.reads_time and x.watch.kind is not Kind.SWITCH]
    counted = [x for x in doubts if x.watch.channels]
    if not timed and not counted:
        return length, slow
    rows = lanes.rows
    rows[scratch.until] = length
    halvings = Loop(lanes.whole(0))
    with rows.looping(halvings):
        length = rows[scratch.until]
        are_near = [doubt.by_counts(length) for doubt in counted]
        reasons = [doubt.by_time(length) for doubt in timed]
        for doubt, is_near in zip(counted, are_near, strict=True):
            reasons.append(is_near & (doubt.fast_firings(length) > _NEAR_EVENTS))
        is_too_long = any_of(reasons) & (length > 0.0)
        rows[scratch.until] = is_too_long.select(length * 0.5, length)
    halvings.repeat(halvings.value + 1, is_too_long.lane_bits() > 0)

    slow = list(slow)
    for doubt, is_near in zip(counted, are_near, strict=True):
        for j in doubt.watch.channels:
            slow[j] |= is_near
    return length, slow
