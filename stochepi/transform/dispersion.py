"""A few classes of infectiousness that stand for B ~ Beta(k, n - k).

They are the nodes of the trapezoidal rule in u = log(B / (1 - B)), in which the density is
B^k (1 - B)^(n - k). Its tails are geometric series, and are gathered at B = 0 and B = 1. Unlike
those of a Gaussian rule, the nodes do not depend on k, so k can stay a parameter of a model. They
are the fewest that give the chance of an outbreak to within 0.001.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import sympy
from scipy.optimize import brentq
from scipy.special import expit

from ..base.errors import ModelError

_ERROR = 6e-4  # in the chance of an outbreak, at the values tried; it leaves room for others
_USUAL_R = (1.1, 1.5, 2.5, 5.0, 10.0, 20.0)  # over which later changes to the model may range
_USUAL_K = (0.02, 0.05, 0.16, 0.4, 0.7, 0.95)
_SPACINGS = (2.0, 1.5, 1.25, 1.0, 0.75, 0.5)
_ABOVE_ZERO = 1e-9  # from which a chance of survival is sought, since 0 is a root too
_DIGITS = 4  # of a node, as the text gives it


@dataclass(frozen=True)
class Nodes:
    spacing: float
    inner: tuple[float, ...]  # the values of B, besides 0 and 1
    stages: int

    @property
    def values(self) -> list[float]:
        return [0.0, *self.inner, 1.0]

    def weights(self, k: sympy.Expr | float) -> list[sympy.Expr]:
        """Not yet summing to 1. All are multiplied by the last one's divisor, so k may be n."""
        ratio = float(f"{math.exp(self.spacing):.6g}")
        density = [b**k * float(f"{1 - b:.12g}") ** (self.stages - k) for b in self.inner]
        upper = ratio ** (self.stages - k) - 1
        return [upper * density[0] / (ratio**k - 1), *(upper * x for x in density), density[-1]]

    def error(self, k: float, r: float) -> float:
        """In the chance that one new case starts an outbreak."""
        weights = np.array(self.weights(k), float)
        weights /= weights.sum()
        means = r * np.array(self.values) / (weights @ self.values)
        n = self.stages
        ours = brentq(lambda s: 1 - weights @ (1 + means * s / n) ** -n - s, _ABOVE_ZERO, 1)
        return float(abs(ours - brentq(lambda s: 1 - (1 + r * s / k) ** -k - s, _ABOVE_ZERO, 1)))

    @classmethod
    def fewest(cls, k: float, stages: int, r0: float) -> "Nodes":
        def nodes(spacing: float, lowest: int, highest: int) -> "Nodes":
            inner = expit(np.arange(lowest, highest + spacing / 2, spacing))
            return cls(spacing, tuple(float(f"{b:.{_DIGITS}g}") for b in inner), stages)

        ranges = itertools.product(_SPACINGS, range(-8, -24, -2), (0, 2, 4))
        candidates = sorted(itertools.starmap(nodes, ranges), key=lambda x: len(x.inner))
        trials = list(itertools.product((k, *_USUAL_K), (max(r0, _USUAL_R[0]), *_USUAL_R)))
        for candidate in candidates:
            if all(candidate.error(*trial) < _ERROR for trial in trials):
                return candidate
        raise ModelError(
            f"No set of classes is accurate enough for k = {k:g} with R0 = {r0:g} and {stages} "
            "stages. Use fewer stages."
        )
