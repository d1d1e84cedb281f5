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

Paired runs need the same bounds until their rates differ. So there a window ends just before any
jump that is known (jumps.py), and goes on through a scheduled event as if there were none.
"""

import math
from collections.abc import Iterator

from ...algebra.interval import Interval, greatest, least
from ...algebra.llvm.value import Value
from ...algebra.sums import total
from ...deterministic.ode.timeline import RESOLUTION
from .events import barrier
from .jumps import next_jump, time_scale
from .lanes import Lanes, any_of, larger, smaller
from .layout import Row

MOST_STALLS = 1e5  # steps in a row that bounds which never settle may hold to the finest windows
_ROUNDING = 1e-12  # by which a bound is raised, so that rounding cannot put a rate above it
_SIGN_CHECK = 1024  # a rate that may be negative is looked at this often in the time so far
CRAWLING = 1e-6  # of the time: a window so short is a stall, if it also brings no event


def thinned_step(
    lanes: Lanes, state: list[Value], time: Value, hazard: Value, pick: Value
) -> tuple[Value, Value, Value, Value]:
    """The next time, the target for the running sums, the hazard used, and the lanes at fault."""
    network, rows = lanes.network, lanes.rows
    window = rows[Row.WINDOW]
    span, end = _paired_window(lanes, state, time) if lanes.is_paired else _window(lanes, time)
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

    candidate = lanes.after(time, hazard / ceiling, ceiling)
    proposed = ~retry & ~unbounded & (candidate < end)
    later = retry.select(time, proposed.select(candidate, end))
    rate, fault = lanes.sum_up(lanes.propensities(state, later), state)
    target = proposed.select(pick * ceiling, math.inf)

    shrink = retry | (proposed & (target >= rate) & ~is_finest)
    factor = shrink.select(0.5, proposed.select(1.0, 2.0))
    if lanes.is_paired:
        opens = span.low
        is_cut = ~retry & ~proposed & (end < opens + window)
        has_draws = pick < math.inf
        factor = (is_cut | ~has_draws).select(1.0, factor)
        rows[Row.WINDOW_OPENS] = (is_cut & (end < span.high)).select(opens, later)
    rows[Row.WINDOW] = window * factor
    stalls = rows[Row.STALLS]
    moving = (window > scale * CRAWLING) | (target < rate)
    rows[Row.STALLS] = moving.select(0.0, stalls + (doubtful | unbounded).select(1.0, 0.0))
    used = (retry | unbounded).select(0.0, ceiling * (later - time))
    return later, target, used, fault | (stalls > MOST_STALLS)


def _window(lanes: Lanes, time: Value) -> tuple[Interval, Value]:
    """The times over which to bound the rates, and that at which the step must end."""
    end = time + lanes.rows[Row.WINDOW]
    end = least(end, barrier(lanes, time)) if lanes.network.events else end
    return Interval(time, end), end


def _paired_window(lanes: Lanes, state: list[Value], time: Value) -> tuple[Interval, Value]:
    opens = lanes.rows[Row.WINDOW_OPENS]
    closes = opens + lanes.rows[Row.WINDOW]
    before_jump, after_jump = next_jump(lanes, state, time)
    end = smaller(closes, after_jump)
    end = smaller(end, barrier(lanes, time)) if lanes.network.events else end
    return Interval(opens, larger(smaller(closes, before_jump), time)), end


def _conditions_that_may_turn(lanes: Lanes, state: list[Value], span: Interval) -> Iterator[Value]:
    for event, program in zip(lanes.network.events, lanes.network.event_programs, strict=True):
        if event.kind == "when":
            condition = Interval.lift(lanes.run(program, state, span)[0])
            yield ~state[0].constant(condition.low).equals(condition.high)
