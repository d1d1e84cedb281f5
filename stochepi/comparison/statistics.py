"""Shares with their sampling error, and distributions in constant memory."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Mask

Z95 = 1.959963984540054  # the 97.5% point of the standard normal distribution
TIME_DIGITS = 4


@dataclass(frozen=True)
class Share:
    """So many out of so many, with its 95% interval (Wilson 1927, J. Am. Stat. Assoc. 22, 209)."""

    found: float
    trials: float

    @property
    def value(self) -> float:
        return self.found / self.trials if self.trials else math.nan

    @property
    def low(self) -> float:
        return self._edge(-Z95) if self.found else 0.0

    @property
    def high(self) -> float:
        return self._edge(Z95) if self.found < self.trials else 1.0

    def _edge(self, z: float) -> float:
        spread = math.sqrt(self.found * (1 - self.value) + z**2 / 4)
        return (self.found + z**2 / 2 + z * spread) / (self.trials + z**2)


class Distribution:
    """How often each value has come up, with values rounded to some significant digits.

    Rounding bounds the memory, and counting makes the result independent of the order in which
    runs finish.
    """

    def __init__(self, values: Floats | None = None, digits: int = 5) -> None:
        self._counts: Counter[float] = Counter()
        if values is not None:
            distinct, counts = np.unique(_rounded(values, digits), return_counts=True)
            self._counts.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))

    def __add__(self, other: "Distribution") -> "Distribution":
        both = Distribution()
        both._counts = self._counts + other._counts
        return both

    def _table(self) -> tuple[Floats, Floats]:
        values, counts = np.array(sorted(self._counts.items()), float).reshape(-1, 2).T
        return values, counts

    def quantile(self, share: float) -> float:
        """The least value that at least this share of the sample does not exceed."""
        values, counts = self._table()
        if not values.size:
            return math.nan
        return float(values[np.searchsorted(np.cumsum(counts), share * counts.sum())])

    def count_up_to(self, value: float) -> int:
        values, counts = self._table()
        return int(counts[values <= value].sum())

    def share_up_to(self, value: float) -> float:
        return Share(self.count_up_to(value), self._counts.total()).value

    def mean_as_share(self) -> Share:
        """The mean of values between 0 and 1, as a share with the same standard error.

        The variance is credited with one more run of the most variable kind, so that a few runs
        that happen to agree do not pass for certainty.
        """
        values, counts = self._table()
        runs = counts.sum()
        if not runs:
            return Share(0, 0)
        mean = float(values @ counts / runs)
        greatest = mean * (1 - mean)
        variance = ((values - mean) ** 2 @ counts + greatest) / runs
        trials = float(runs * greatest / variance if greatest > 0 else runs)
        return Share(mean * trials, trials)


@dataclass
class Found:
    """One claim, over the runs that it is judged on."""

    runs: int = 0
    missed: int | None = 0  # None where each value is the share by which its run misses
    values: Distribution = field(default_factory=Distribution)

    @classmethod
    def of(cls, missed: Mask, values: Floats | None = None) -> "Found":
        known = None if values is None else values[~np.isnan(values)]
        return cls(len(missed), int(missed.sum()), Distribution(known))

    @classmethod
    def of_shares(cls, missed: Mask) -> "Found":
        """``missed`` is (run, time), on an even grid."""
        shares = np.trapezoid(missed.astype(float), axis=1) / max(missed.shape[1] - 1, 1)
        return cls(len(missed), None, Distribution(shares, TIME_DIGITS))

    @property
    def share(self) -> Share:
        return self.values.mean_as_share() if self.missed is None else Share(self.missed, self.runs)

    def __add__(self, other: "Found") -> "Found":
        missed = None if other.missed is None else (self.missed or 0) + other.missed
        return Found(self.runs + other.runs, missed, self.values + other.values)


def _rounded(values: Floats, digits: int) -> Floats:
    ordinary = np.isfinite(values) & (values != 0)
    decade = np.floor(np.log10(np.abs(np.where(ordinary, values, 1.0))))
    # Multiplying or dividing by a whole power of ten keeps whole numbers exact.
    up = 10.0 ** np.clip(digits - 1 - decade, 0, 300)
    down = 10.0 ** np.maximum(decade + 1 - digits, 0)
    return np.round(values * up / down) * down / up
