"""Probabilities at given times, by uniformisation, in which nothing is subtracted."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ..model.network import Floats
from ._chain import Chain
from ._space import Budget

_JUMPS = 500  # expected in one window of time
_OVERHEAD = 8_000  # the cost of a step in Python, in multiplications


def _poisson(mean: float) -> Floats:
    k = np.arange(math.ceil(mean + 8 * math.sqrt(mean) + 20))
    weights = np.exp(k * math.log(mean) - mean - gammaln(k + 1))
    return weights / weights.sum()


def evolve(chain: Chain, times: Floats, budget: Budget) -> Iterator[tuple[Floats, Floats, float]]:
    """At each time: the chance of each state, of having left by each way, and what was dropped."""
    rates = sparse.hstack([chain.moves, chain.exits], format="csr")
    spans = np.diff(times, prepend=0.0)
    jumps = rates.sum(axis=1).max() * times[-1]
    squarings = len(np.unique(spans.astype(np.float32))) * (math.log2(jumps + 2) + 20)
    dense_work = squarings * (rates.shape[1] ** 3 / 25 + _OVERHEAD)
    if chain.size <= 3000 and dense_work < (rates.nnz + _OVERHEAD) * (jumps + 30 * len(times)):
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
    p, step, last = np.eye(size)[start], np.eye(size), 0.0
    for span in spans:
        if not math.isclose(span, last, rel_tol=1e-12):
            halvings = max(math.ceil(math.log2(fastest * span)) + 2, 0)
            step, last = np.eye(size), span
            for k in range(14, 0, -1):
                step = np.eye(size) + jump @ step * (math.ldexp(fastest * span, -halvings) / k)
            for _ in range(halvings + 1):
                step /= step.sum(axis=1, keepdims=True)
                step[step < 1e-150] = 0.0  # their squares would be denormal, which is slow
                step = step @ step if _ < halvings else step
        p = p @ step
        yield p[:n], p[n:], 0.0


class _Windows:
    """The fastest states set the cost and are mostly empty, so a window leaves out what it can."""

    def __init__(self, rates: sparse.csr_array, start: int, end: float, budget: Budget) -> None:
        n, size = rates.shape
        speeds = rates.sum(axis=1)
        self._order = np.argsort(speeds, kind="stable")
        self._speeds, self._budget, self._end = speeds[self._order], budget, end
        self._into = rates[self._order][:, np.append(np.arange(n, size), self._order)].T.tocsr()
        self._ways = size - n
        self._p = np.append(np.zeros(self._ways), self._order == start)
        ceilings = self._speeds[-1] / 1.3 ** np.arange(40 if n > 2000 else 1)
        self._levels = np.unique(np.searchsorted(self._speeds, ceilings, "right").clip(min=1))
        self._jumps: dict[int, sparse.csr_array] = {}
        self._dropped = 0.0

    def through(self, spans: Floats) -> Iterator[tuple[Floats, Floats, float]]:
        for span in spans:
            while span > 0 and self._speeds[-1] > 0:
                if (left := self._p[self._ways :].sum()) < 0.1 * self._budget.tolerance:
                    self._p[self._ways :], self._dropped = 0.0, self._dropped + left
                    break
                span -= self._window(span)
            p = np.empty(len(self._order))
            p[self._order] = self._p[self._ways :]
            yield p, self._p[: self._ways].copy(), self._dropped

    def _window(self, longest: float) -> float:
        above = np.append(np.cumsum(self._p[: self._ways - 1 : -1])[::-1], 0.0)
        for active in self._levels:
            fastest = max(self._speeds[active - 1], 1e-9 * self._speeds[-1])
            span = min(longest, _JUMPS / fastest)
            allowed = 0.2 * self._budget.tolerance * span / self._end
            if above[active] > 1e-2 * allowed:
                continue
            weights, jump = _poisson(fastest * span), self._jump(active, fastest)
            self._budget.spend(len(weights) * (jump.nnz + active + _OVERHEAD))
            term = self._p[: self._ways + active]
            before, total = term.sum(), weights[0] * term
            for weight in weights[1:]:
                term = jump @ term
                if weight > 1e-18:
                    total += weight * term
            spilled = max(before - total.sum(), 0.0) if active < len(self._order) else 0.0
            if spilled <= allowed + 2e-13:
                self._dropped += spilled + above[active]
                self._p = np.append(
                    np.where(total < 1e-100, 0.0, total), np.zeros(len(self._order) - active)
                )
                break
        return float(span)

    def _jump(self, active: int, fastest: float) -> sparse.csr_array:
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
