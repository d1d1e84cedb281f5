"""The hybrid method in plain Python, as its modules describe it. The kernel must make these runs.

It leaves out the watches, so its models have only rates that are nearly straight in time.
"""

import hashlib
import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy import special
from streams import GOLDEN, as_uniform, mix, stream, word
from support import model

from stochepi.execution.scheduling import Control
from stochepi.model.model import system_of
from stochepi.stochastic.batches import run_batch
from stochepi.stochastic.job import Job
from stochepi.stochastic.native.hybrid.engine import HybridEngine
from stochepi.stochastic.native.lanes import channel_keys

SCARCE = 20
FEW_EVENTS = 10


class Step(NamedTuple):
    start: float
    length: float
    counts: np.ndarray
    is_slow: np.ndarray
    is_exact: bool


def poisson_quantile(chance, mean):
    """For a large mean, by the expansion that test_poisson.py holds to the exact one."""
    if mean < 12:
        return next(k for k in itertools.count() if special.pdtr(k, max(mean, 0)) >= chance)
    w, root = special.ndtri(chance), math.sqrt(mean)
    terms = 1 / 3 + w**2 / 6, -w / 36 - w**3 / 72, -8 / 405 + 7 * w**2 / 810 + w**4 / 270
    return math.floor(mean + root * w + sum(x / root**k for k, x in enumerate(terms)))


class Run:
    """Of a model whose species are all followed, and whose first species is the cases."""

    def __init__(self, subject, leap, seed, number):
        self.system, self.leap = system_of(subject), leap
        self.change = self.system.network.change
        self.keys = channel_keys(self.system.network)
        self.draws, self.leaps = stream(seed, number), word(seed, number, 6)
        self.counts, self.time, self.window = self.system.initial.copy(), 0.0, math.inf
        self.peak, self.peak_time = self.counts[0], 0.0
        self.area, self.measured_to = 0.0, 0.0  # under the cases
        self.gone_at = 0.0
        self.seen = set()

    @property
    def is_infected(self):
        return self.counts[self.system.infection.infected].any()

    def rates(self, counts, time):
        return np.array(self.system.run(self.system.network.propensities, counts, time), float)

    def turnover(self, counts, rates):
        outflow, inflow = (np.maximum(sign * self.change, 0) @ rates for sign in (-1, 1))
        return max(*outflow / np.maximum(counts, 1), *inflow / np.maximum(counts, SCARCE), 1e-300)

    def draw_for(self, purpose):
        offset = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8])
        return as_uniform(mix(self.leaps + offset))

    def measure_until(self, time):
        self.area += self.counts[0] * max(time - self.measured_to, 0)
        self.measured_to = max(time, self.measured_to)

    def keep_peak(self, height, time):
        if height > self.peak:
            self.peak, self.peak_time = height, time

    def choose_step(self, room):
        rates = self.rates(self.counts, self.time)
        natural = min(self.leap / self.turnover(self.counts, rates), room)
        is_exact = natural * rates.sum() < FEW_EVENTS
        if is_exact:
            natural = min(FEW_EVENTS / max(rates.sum(), 1e-300), room)
        most_taken = np.maximum(-self.change.min(axis=1, keepdims=True), 1)
        is_scarce = self.counts[:, None] < SCARCE * np.maximum(most_taken, self.change)
        is_slow = (is_scarce & (self.change != 0)).any(axis=0) | is_exact
        length = min(natural, self.window)
        self.window = 4 * length if length < natural else math.inf
        return Step(self.time, length, self.counts.copy(), is_slow, is_exact)

    def is_too_long(self, step, rates):
        if step.is_exact:
            return rates.sum() * step.length > 4 * FEW_EVENTS
        return self.turnover(self.counts, rates) * step.length > 2 * self.leap

    def run_slow(self, step, half, moves_cases):
        """Returns the time into the step at which it must be cut, if it must."""
        elapsed, until = half * step.length / 2, (half + 1) * step.length / 2
        middle = step.start + (elapsed + until) / 2
        order = np.argsort(self.keys)
        while True:
            sums = (self.rates(self.counts, middle) * step.is_slow)[order].cumsum()
            hazard, pick = -math.log(next(self.draws)), next(self.draws)
            if hazard >= sums[-1] * (until - elapsed):
                return None
            elapsed += hazard / sums[-1]
            self.measure_until(step.start + elapsed)
            if self.is_infected:
                self.gone_at = step.start + elapsed
            self.counts += self.change[:, order[np.argmax(sums > pick * sums[-1])]]
            if not moves_cases:
                self.keep_peak(self.counts[0], step.start + elapsed)
            if self.is_too_long(step, self.rates(self.counts, middle)):
                return elapsed

    def leap_from(self, counts, step, length):
        """The change in the counts."""
        self.measure_until(step.start + length / 2)
        change, first_rates = np.zeros(len(counts)), None
        for _ in range(2):
            self.leaps += GOLDEN
            rates = self.rates(counts + change, step.start + length / 2) * ~step.is_slow
            means = (rates if first_rates is None else 2 * rates - first_rates) * length / 2
            first_rates = rates
            draws = map(self.draw_for, self.keys)
            change += self.change @ list(map(poisson_quantile, draws, means))
        return change

    def split(self, step, has_slow, moves_cases):
        """Returns the length that was covered."""
        leapt = 0
        for half in range(2):
            cut = self.run_slow(step, half, moves_cases) if has_slow else None
            if cut is not None:
                self.seen.add("exact, cut" if step.is_exact else f"cut in half {half}")
                if not step.is_exact:
                    self.counts += self.leap_from(step.counts, step, cut) - leapt
                return cut
            if half == 0 and not step.is_exact:
                leapt = self.leap_from(self.counts, step, step.length)
                self.counts += leapt
        return step.length

    def keep_peak_of_bridge(self, step, rates, end):
        up, down = (np.maximum(sign * self.change[0], 0) ** 2 @ rates for sign in (1, -1))
        variance = 2 * math.sqrt(up * down) * (end - step.start)
        first, last = step.counts[0], self.counts[0]
        spread = math.sqrt((last - first) ** 2 - 2 * variance * math.log(self.draw_for("peak")))
        self.keep_peak(math.floor((first + last + spread) / 2), end if last > first else step.start)

    def take_step(self, stop):
        step = self.choose_step(stop - self.time)
        rates = self.rates(step.counts, step.start)
        moves_cases = (rates * ~step.is_slow * self.change[0]).any()
        before = self.peak, self.peak_time, self.gone_at, self.area, self.measured_to
        covered = self.split(step, step.is_exact or rates[step.is_slow].any(), moves_cases)
        if self.counts.min() < 0:
            self.seen.add("undone")
            self.peak, self.peak_time, self.gone_at, self.area, self.measured_to = before
            self.counts, self.window = step.counts, step.length / 2
            return
        self.time = stop if covered == stop - step.start else step.start + covered
        self.measure_until(self.time)
        if self.is_infected:
            self.gone_at = self.time
        if moves_cases:
            self.keep_peak_of_bridge(step, rates, self.time)
        self.keep_peak(self.counts[0], self.time)

    def counts_at(self, time):
        while self.time < time:
            self.take_step(time)
        return self.counts.tolist()


# Each case sheds so fast that its arrival may cut a step, and shed doses bring cases two at a time.
# The trickle of doses keeps a second case from exactly doubling their flow, which rounding decides.
SHEDDING = model("""
    I -> 0 @ 1.1 | 0 -> I @ 0.4 * (1 + t / 200) | I -> I + W @ shed | W -> 0 @ 0.7
    2 W + S -> 2 I @ infect | 0 -> S @ births * (1 + t / 300) | S -> 0 @ 0.05 | 0 -> W @ 0.01
    shed = 300 | infect = 0 | births = 150 | I(0) = 0 | W(0) = 0 | S(0) = 2000
    infected: I | measure load = mean(I)
""")


@pytest.mark.parametrize(
    ("changes", "leap", "paths"),
    [
        ({}, 0.3, {"cut in half 0", "cut in half 1"}),
        ({"births": 0.5, "S": 3}, 0.3, {"exact, cut"}),
        ({"infect": 1e-6, "shed": 3, "I": 60, "W": 300, "births": 20}, 0.25, set()),
        ({"infect": 1e-3, "shed": 30, "I": 25, "W": 45, "S": 100, "births": 0}, 1, {"undone"}),
    ],
)
def test_runs_equal_a_plain_python_replay(changes, leap, paths):
    subject, seen = SHEDDING.replace(**changes), set()
    job = Job(subject, np.array([0.7, 3, 6]), 0.0, seed=3)
    ours = run_batch(job, HybridEngine(leap), np.arange(5), Control())
    for number in range(5):
        plain = Run(subject, leap, job.seed, number)
        assert ours.values[:3, number].T.tolist() == [plain.counts_at(time) for time in job.times]
        assert ours.peak[number] == plain.peak
        assert ours.peak_time[number] == pytest.approx(plain.peak_time)
        assert ours.measures[number] == pytest.approx(plain.area / job.times[-1])
        gone_at = math.inf if plain.is_infected else plain.gone_at
        assert ours.extinction[number] == pytest.approx(gone_at)
        seen |= plain.seen
    assert paths <= seen
