"""The weak trapezoidal leap, in every lane at once.

From a state x, with the propensities a, over a time h:

    fire each channel Poisson(a(x) h / 2) times, to reach y;
    then fire it Poisson(max(2 a(y) - a(x), 0) h / 2) times more

(Anderson & Koyama 2012, Multiscale Model. Simul. 10, 1493). A plain leap of Poisson(a(x) h)
would not do: the depth of a trough is the exponential of a long integral, so a small bias in the
rates is a large error in fade-out.

Each Poisson draw inverts one uniform number that is its channel's own in that leap (streams.py). So
scenarios with nearly the same rates have nearly the same noise.
"""

from ....algebra.llvm.memory import Loop
from ....algebra.llvm.value import Value
from .. import streams
from ..lanes import Lanes, channel_keys, weighted
from ..layout import Row
from ..poisson import poisson
from .scratch import Scratch
from .step import Step

EXTRAPOLATION = 2.0  # the second rate is a(x) + 2 (a(y) - a(x))


def leap(lanes: Lanes, scratch: Scratch, step: Step, leaping: Value) -> None:
    """Leap the fast channels. Where the step was cut, this replaces any leap that it had."""
    rows = lanes.rows
    is_cut = rows[scratch.cut] > 0.0
    length = leaping.select(is_cut.select(rows[scratch.elapsed], step.length), 0.0)
    species = len(lanes.network.species)
    first_counts = [*step.state[:species], *(rows[row] for row in scratch.counts[species:])]
    origin = [
        is_cut.select(first, rows[row])
        for first, row in zip(first_counts, scratch.counts, strict=True)
    ]
    for row, count in zip(scratch.point, origin, strict=True):
        rows[row] = count
    for row in scratch.first_rates:
        rows[row] = length.constant(0.0)

    stages = Loop(lanes.whole(0))
    with rows.looping(stages):
        rows[Row.LEAPS] = leaping.select(streams.counted_on(rows[Row.LEAPS]), rows[Row.LEAPS])
        weight = lanes.spread((stages.value > 0).select(EXTRAPOLATION, 1.0))
        _stage(lanes, scratch, step, length * 0.5, weight)
    stages.repeat(stages.value + 1, stages.value < 1)

    for row, point, leapt, first in zip(
        scratch.counts, scratch.point, scratch.leapt, origin, strict=True
    ):
        change = leaping.select(rows[point] - first, rows[leapt])
        rows[row] += change - rows[leapt]
        rows[leapt] = change


def _stage(lanes: Lanes, scratch: Scratch, step: Step, half: Value, weight: Value) -> None:
    rows, memory = lanes.rows, lanes.rows.memory
    species = len(lanes.network.species)
    state = [rows[row] for row in scratch.point[:species]] + step.state[species:]
    rates = lanes.propensities(state, step.time + half)
    for row, rate, is_slow in zip(scratch.draws, rates, step.slow, strict=True):
        rows[row] = is_slow.select(0.0, rate)
    for row, key in zip(scratch.places, channel_keys(lanes.network), strict=True):
        rows[row] = streams.place_for(key, rows[Row.LEAPS])

    # A loop, so that a large model does not compile a Poisson draw for each channel.
    channels = Loop(lanes.whole(0))
    with rows.looping(channels):
        j = channels.value
        first = memory[j + scratch.first_rates.start]
        rate = memory[j + scratch.draws.start]
        memory[j + scratch.first_rates.start] = rate
        mean = (rate - first).fma(weight, first) * half
        draw = streams.uniform_at(memory[j + scratch.places.start])
        memory[j + scratch.draws.start] = poisson(mean, draw)
    channels.repeat(j + 1, j + 1 < len(scratch.draws))

    firings = [rows[row] for row in scratch.draws]
    for row, changes in zip(scratch.point, scratch.changes, strict=True):
        rows[row] += weighted(firings, changes)
