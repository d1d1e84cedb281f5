"""One measure in every scenario: its means, their differences, and where its spread comes from.

Let y be a measure in R runs of each of D draws, and d the difference between two paired runs.

- The standard error of the mean of d is sd(d) / sqrt(R) with one draw. With several, it is
  sd(the draws' means of d) / sqrt(D), which allows for their being a sample too.
- By the law of total variance, Var y = E Var(y | draw) + Var E(y | draw). The first part is chance,
  and is estimated by W, the mean variance within a draw. The second is the variance of the draws'
  means, less the W / R of it that is only chance.
- The partial rank correlation of the draws' means with one column is the correlation of their
  ranks, once the ranks of the other columns are regressed out of both (Marino, Hogue, Ray &
  Kirschner 2008, J. Theor. Biol. 254, 178-196).
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from ..base.arrays import Floats
from ..language.outputs import OF_CONDITIONS

_SURE = 0.00135  # the chance of a normal error beyond three standard ones, on one side
_FEWEST_DIFFERING = 10  # pairs, all of which would lean one way by chance about as seldom
_ROUNDING = 1e-9  # of the spread of some ranks: what is left of them if others determine them


@dataclass(frozen=True)
class Gap:
    """The mean of one scenario's runs, less another's."""

    mean: float
    error: float
    is_sure: bool
    is_nothing: bool  # whether every pair of runs is the same
    draws_below: float  # the shares of the draws in which it is negative, and positive
    draws_above: float

    @classmethod
    def of(cls, values: Floats, others: Floats) -> "Gap":
        """Both are (draw, run)."""
        if not (np.isfinite(values).all() and np.isfinite(others).all()):
            return cls(
                math.nan, math.nan, False, np.array_equal(values, others), math.nan, math.nan
            )
        differences = values - others
        by_draw = differences.mean(axis=1)
        sample = by_draw if len(by_draw) > 1 else differences[0]
        mean, count, differing = float(sample.mean()), len(sample), np.count_nonzero(differences)
        error = float(sample.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan
        is_sure = (
            differing >= _FEWEST_DIFFERING and abs(mean) > stats.t.isf(_SURE, count - 1) * error
        )
        below, above = np.mean([by_draw < 0, by_draw > 0], axis=1).tolist()
        return cls(mean, error, bool(is_sure), not differing, below, above)


@dataclass(frozen=True)
class Measured:
    """``runs`` is (scenario, draw, run), and ``ode`` is (scenario, draw)."""

    name: str
    kind: str
    runs: Floats
    ode: Floats
    is_maximised: bool = False

    @property
    def is_a_time(self) -> bool:
        """Then neither earlier nor later is known to be better."""
        return self.kind in ("first", "last")

    @cached_property
    def means(self) -> Floats:
        return _mean(self.runs.reshape(len(self.runs), -1))

    @cached_property
    def ode_means(self) -> Floats:
        return _mean(self.ode)

    def quantile(self, share: float) -> Floats:
        return np.quantile(self.runs, share, axis=(1, 2), method="inverted_cdf")

    @cached_property
    def happening(self) -> "Measured | None":
        """Of a time or a duration: 1 where it happens, and 0 where it does not."""
        if self.kind not in OF_CONDITIONS:
            return None
        runs, ode = (np.isfinite(x) if self.is_a_time else x > 0 for x in (self.runs, self.ode))
        return Measured(self.name, "mean", runs.astype(float), ode.astype(float))

    def gap(self, one: int, other: int) -> Gap:
        return Gap.of(self.runs[one], self.runs[other])

    def ode_gap(self, one: int, other: int) -> float:
        with np.errstate(invalid="ignore"):
            return float(self.ode_means[one] - self.ode_means[other])

    @cached_property
    def ranking_holds(self) -> float:
        """0 if any two are surely not in the ODE's order, 1 if all surely are, and else NaN."""
        is_open = False
        for pair in itertools.combinations(range(len(self.runs)), 2):
            gap, by_ode = self.gap(*pair), self.ode_gap(*pair)
            if gap.is_sure and not math.isnan(by_ode):
                if np.sign(gap.mean) != np.sign(by_ode):
                    return 0.0
            elif not (gap.is_nothing and np.array_equal(*self.ode[list(pair)])):
                is_open = True
        return math.nan if is_open else 1.0

    @cached_property
    def chance_shares(self) -> Floats:
        """NaN where there is no variance, or one run a draw cannot tell its parts."""
        _, draws, runs = self.runs.shape
        if runs == 1:
            return np.full(len(self.runs), math.nan)
        with np.errstate(invalid="ignore"):
            within = self.runs.var(axis=2, ddof=1).mean(axis=1)
            of_means = self.runs.mean(axis=2).var(axis=1, ddof=1) if draws > 1 else 0.0
            return within / (within + np.maximum(of_means - within / runs, 0))

    def sensitivities(self, columns: Floats) -> Floats:
        """(scenario, column), from (column, draw)."""
        ranks = stats.rankdata(columns, axis=1).T
        responses = stats.rankdata(_mean(self.runs), axis=1).T
        return np.transpose(
            [_partial_correlations(ranks, k, responses) for k in range(len(columns))]
        )


def _mean(values: Floats) -> Floats:
    """Along the last axis; inf if any is."""
    with np.errstate(invalid="ignore"):
        return values.mean(axis=-1)


def _partial_correlations(ranks: Floats, column: int, responses: Floats) -> Floats:
    """Each array has a row for each draw. It is NaN where either has no spread of its own."""
    both = np.column_stack([ranks[:, column], responses])
    both = np.nan_to_num(both - both.mean(axis=0))
    others = np.delete(ranks - ranks.mean(axis=0), column, axis=1)
    left = both - others @ np.linalg.lstsq(others, both)[0]
    sizes = np.linalg.norm(left, axis=0)
    sizes[sizes <= _ROUNDING * np.linalg.norm(both, axis=0)] = math.nan
    has_freedom = len(ranks) > np.linalg.matrix_rank(ranks - ranks.mean(axis=0)) + 1
    correlations = left[:, 0] @ left[:, 1:] / (sizes[0] * sizes[1:])
    return correlations.clip(-1, 1) if has_freedom else correlations * math.nan
