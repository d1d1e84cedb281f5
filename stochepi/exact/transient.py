"""Probabilities at given times, by uniformisation.

Let L be at least the total rate of leaving any state, and Q the matrix of rates. Then P = I + Q / L
is a matrix of chances, and

    p(t) = sum_k Poisson(k; L t) p(0) P^k

(Jensen 1953, Skand. Aktuarietidskr. 36, 87-91). Nothing is subtracted, so small chances keep their
digits. The cost is L t products, which we cut in one of two ways:

- A small chain is taken over a short time, and that matrix is squared again and again.
- In a large one the fastest states set L, and are mostly empty. So time is taken in windows, each
  with only the slower states that then matter. The probability that is dropped, or that spills
  into the others, is added to the error bound.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ..base.arrays import Floats
from .budget import Budget
from .chain import Chain

_JUMPS = 500  # expected in one window of time
_OVERHEAD = 8_000  # the cost of a step in Python, in multiplications
_DENSE_SPEED = 25  # how many multiplications of dense matrices cost as much as one of sparse
_MOST_DENSE = 3000  # states
_TAYLOR_TERMS = 14  # enough where a quarter of a jump is expected
_SAME_SPAN = 1e-12
_LEVEL_RATIO = 1.3  # between the fastest rates of one set of active states and the next
_LEVELS = 40
_FEW_STATES = 2000  # too few for levels to save anything
_SLOWEST = 1e-9  # of the fastest rate, so that a window among idle states is finite
_ROUNDING = 2e-13  # of the total probability, in one window
# Chances below these are 0: they are too small to matter, and would become denormal, which is slow.
_LEAST_SQUARED = 1e-150
_LEAST_CHANCE = 1e-100
_LEAST_WEIGHT = 1e-18
# The shares of the tolerance for what is left at the end, and for what all the windows lose.
_FOR_REMNANT = 0.1
_FOR_WINDOWS = 0.2


def _poisson(mean: float) -> Floats:
    """The chances of 0, 1, 2, ..., far enough to hold all but rounding."""
    k = np.arange(math.ceil(mean + 8 * math.sqrt(mean) + 20))
    weights = np.exp(k * math.log(mean) - mean - gammaln(k + 1))
    return weights / weights.sum()


def evolve(chain: Chain, times: Floats, budget: Budget) -> Iterator[tuple[Floats, Floats, float]]:
    """At each time: the chance of each state, of having left by each way, and what was dropped."""
    rates = sparse.hstack([chain.moves, chain.exits], format="csr")
    spans = np.diff(times, prepend=0.0)
    jumps = rates.sum(axis=1).max() * times[-1]
    squarings = len(np.unique(spans.astype(np.float32))) * (math.log2(jumps + 2) + 20)
    dense_work = squarings * (rates.shape[1] ** 3 / _DENSE_SPEED + _OVERHEAD)
    if chain.size <= _MOST_DENSE and dense_work < (rates.nnz + _OVERHEAD) * (
        jumps + 30 * len(times)
    ):
        budget.spend(dense_work)
        return _by_squaring(rates, chain.start, spans)
    return _Windows(rates, chain.start, times[-1], budget).through(spans)


def _by_squaring(
    rates: sparse.csr_array, start: int, spans: Floats
) -> Iterator[tuple[Floats, Floats, float]]:
    """For small chains and any length of time. Rows are scaled to sum to 1 at each squaring."""
    n, size = rates.shape
    moves = np.pad(rates.toarray(), ((0, size - n), (0, 0)))
    fastest = moves.sum(axis=1).max() or 1.0
    jump = moves / fastest + np.diag(1 - moves.sum(axis=1) / fastest)
    p = np.eye(size)[start]
    step = np.eye(size)
    last = 0.0
    for span in spans:
        if not math.isclose(span, last, rel_tol=_SAME_SPAN):
            step = _over(jump, fastest * span)
            last = span
        p = p @ step
        yield p[:n], p[n:], 0.0


def _over(jump: Floats, mean_jumps: float) -> Floats:
    """The chances of each move in a time that has so many jumps on average."""

    def normalised(step: Floats) -> Floats:
        step = step / step.sum(axis=1, keepdims=True)
        step[step < _LEAST_SQUARED] = 0.0
        return step

    halvings = max(math.ceil(math.log2(mean_jumps)) + 2, 0)
    step = identity = np.eye(len(jump))
    for k in range(_TAYLOR_TERMS, 0, -1):
        step = identity + jump @ step * (math.ldexp(mean_jumps, -halvings) / k)
    step = normalised(step)  # which brings in the Poisson weights' factor e^-mean
    for _ in range(halvings):
        step = normalised(step @ step)
    return step


class _Windows:
    """The vector of chances holds the ways out, and then the states from the slowest up."""

    def __init__(self, rates: sparse.csr_array, start: int, end: float, budget: Budget) -> None:
        n, size = rates.shape
        speeds = rates.sum(axis=1)
        self._order = np.argsort(speeds, kind="stable")
        self._speeds = speeds[self._order]
        self._budget = budget
        self._end = end
        self._into = rates[self._order][:, np.append(np.arange(n, size), self._order)].T.tocsr()
        self._ways = size - n
        self._p = np.append(np.zeros(self._ways), self._order == start)
        ceilings = self._speeds[-1] / _LEVEL_RATIO ** np.arange(_LEVELS if n > _FEW_STATES else 1)
        self._levels = np.unique(np.searchsorted(self._speeds, ceilings, "right").clip(min=1))
        self._jumps: dict[int, sparse.csr_array] = {}
        self._dropped = 0.0

    def through(self, spans: Floats) -> Iterator[tuple[Floats, Floats, float]]:
        for span in spans:
            while span > 0 and self._speeds[-1] > 0:
                if (left := self._p[self._ways :].sum()) < _FOR_REMNANT * self._budget.tolerance:
                    self._p[self._ways :] = 0.0
                    self._dropped += left
                    break
                span -= self._window(span)
            p = np.empty(len(self._order))
            p[self._order] = self._p[self._ways :]
            yield p, self._p[: self._ways].copy(), self._dropped

    def _window(self, longest: float) -> float:
        """Go on, with the fewest states that lose little enough. Returns the time covered."""
        states = self._p[self._ways :]
        beyond = np.append(np.cumsum(states[::-1])[::-1], 0.0)  # the chance of each state or faster
        for active in self._levels:
            fastest = max(self._speeds[active - 1], _SLOWEST * self._speeds[-1])
            span = min(longest, _JUMPS / fastest)
            allowed = _FOR_WINDOWS * self._budget.tolerance * span / self._end
            if beyond[active] > allowed / 100:  # with that much there already, more will spill
                continue
            before = self._p[: self._ways + active]
            after = self._uniformised(before, active, fastest, span)
            spilled = max(before.sum() - after.sum(), 0.0) if active < len(states) else 0.0
            if spilled <= allowed + _ROUNDING:
                self._dropped += spilled + beyond[active]
                after[after < _LEAST_CHANCE] = 0.0
                self._p = np.append(after, np.zeros(len(states) - active))
                break
        return float(span)

    def _uniformised(self, p: Floats, active: int, fastest: float, span: float) -> Floats:
        weights = _poisson(fastest * span)
        jump = self._jump(active, fastest)
        self._budget.spend(len(weights) * (jump.nnz + active + _OVERHEAD))
        total = weights[0] * p
        for weight in weights[1:]:
            p = jump @ p
            if weight > _LEAST_WEIGHT:
                total += weight * p
        return total

    def _jump(self, active: int, fastest: float) -> sparse.csr_array:
        """P, transposed, on the active states. The last few are kept."""
        if active not in self._jumps:
            size = self._ways + active
            moves = sparse.hstack(
                [sparse.csr_array((size, self._ways)), self._into[:size, :active] / fastest]
            )
            stays = np.append(np.ones(self._ways), 1 - self._speeds[:active] / fastest)
            self._jumps = dict(list(self._jumps.items())[-3:]) | {
                active: (moves + sparse.diags_array(stays)).tocsr()
            }
        return self._jumps[active]
