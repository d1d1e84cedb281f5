"""Exact steps where the rates change with time, by thinning.

Let B be at least the total rate a(t) throughout a window of time. Propose an event after an
exponential wait at the rate B, and accept it with the chance a(t) / B. The accepted events have
just the rate a(t) (Lewis & Shedler 1979, Nav. Res. Logist. Q. 26, 403-413). One uniform draw u does
both jobs: the channel fires whose running sum of rates first passes u B, and none does if u B is
past them all.

They take B as given. We get it by interval arithmetic on the rates, over a window that adapts:

- It doubles when it passes with no proposal, and halves when one is rejected.
- It also halves, with no move, while it may hide a negative rate or the turn of a 'when' condition.
  So such a condition is located to the resolution of the time.
"""

import math
from collections.abc import Iterator

from ...algebra.interval import Interval, greatest, least
from ...algebra.sums import total
from ...deterministic.ode.timeline import RESOLUTION
from .events import barrier
from .lanes import Lanes, any_of
from .layout import Row
from .llvm.value import Value

MOST_STALLS = 1e5  # steps in a row that bounds which never settle may hold to the finest windows
_ROUNDING = 1e-12  # by which a bound is raised, so that rounding cannot put a rate above it
_EARLIEST = 1e-3  # times nearer to 0 than this are resolved no more finely than it is
_SIGN_CHECK = 1024  # a rate that may be negative is looked at this often in the time so far
CRAWLING = 1e-6  # of the time: a window so short is a stall, if it also brings no event


def time_scale(time: Value) -> Value:
    """Against which a length of time counts as short."""
    return greatest(time.intrinsic("fabs"), _EARLIEST)


def thinned_step(
    lanes: Lanes, state: list[Value], time: Value, hazard: Value, pick: Value
) -> tuple[Value, Value, Value]:
    """The next time, the target for the running sums, and the lanes at fault."""
    network, rows = lanes.network, lanes.rows
    window = rows[Row.WINDOW]
    end = least(time + window, barrier(lanes, time)) if network.events else time + window
    span = Interval(time, end)
    bounds = [Interval.lift(bound) for bound in lanes.run(network.propensities, state, span)]
    highs = [lanes.defined(j, bound.high, state) for j, bound in enumerate(bounds)]
    ceiling = total([(high < 0.0).select(0.0, high) for high in highs]).intrinsic("fabs")
    ceiling *= 1 + _ROUNDING

    scale = time_scale(time)
    unbounded = ~(ceiling < math.inf)
    may_be_negative = any_of(time.constant(bound.low) < 0.0 for bound in bounds)
    doubtful = may_be_negative & (window > greatest(scale, 1.0) / _SIGN_CHECK)
    for may_turn in _conditions_that_may_turn(lanes, state, span):
        doubtful |= may_turn
    is_finest = window <= scale * RESOLUTION
    retry = (doubtful | unbounded) & ~is_finest

    candidate = time + hazard / ceiling
    proposed = ~retry & ~unbounded & (candidate < end)
    later = retry.select(time, proposed.select(candidate, end))
    rate, fault = lanes.sum_up(lanes.propensities(state, later), state)
    target = proposed.select(pick * ceiling, math.inf)

    shrink = retry | (proposed & (target >= rate) & ~is_finest)
    rows[Row.WINDOW] = window * shrink.select(0.5, proposed.select(1.0, 2.0))
    stalls = rows[Row.STALLS]
    moving = (window > scale * CRAWLING) | (target < rate)
    rows[Row.STALLS] = moving.select(0.0, stalls + (doubtful | unbounded).select(1.0, 0.0))
    return later, target, fault | (stalls > MOST_STALLS)


def _conditions_that_may_turn(lanes: Lanes, state: list[Value], span: Interval) -> Iterator[Value]:
    for event, program in zip(lanes.network.events, lanes.network.event_programs, strict=True):
        if event.kind == "when":
            condition = Interval.lift(lanes.run(program, state, span)[0])
            yield ~state[0].constant(condition.low).equals(condition.high)
