"""Following a branch of equilibria as a parameter moves, round any folds.

A branch is a curve G(u, s) = 0, where G are the equations of a face (newton.py), u the logs of the
counts, and s the parameter's position in its range. At a fold s turns back, so it cannot serve to
step along the curve. Pseudo-arclength continuation steps along the tangent instead:

    predict    y = y0 + h t,  where the tangent t spans the null space of G'(y0);
    correct    solve G = 0 by Newton's method, on the plane through y that is normal to t.

(Keller 1977, in Applications of Bifurcation Theory, Academic Press, 359-384; Allgower & Georg 1990,
Numerical Continuation Methods, Springer.)

Where we depart from them: in logarithms a branch never crosses another at a count of 0, but runs
off to -inf at a fixed s. That is taken as its end, and no branch switching is needed.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from ...base.arrays import Floats, Mask
from ...base.errors import ModelError, StochepiError
from ...model.events import opening_state
from ...model.model import Model, system_of
from ...model.system import System
from .newton import Face

_BY_RATIO_FROM = 20  # the ratio of a range's ends from which positions are logarithmic

# The corrector.
_NUDGE = 1e-7  # of the position, for the slope by it
_MOST_CORRECTIONS = 12
_SINGULAR = 1e-14
_RESIDUAL = 1e-10
_LAST_CORRECTION = 1e-6

# The steps.
_MOST_POINTS = 3000
_SHORTEST_STEP = 1e-9
_POSITION_STEP = 0.02  # the most by which one step may move the position,
_VISIBLE_STEP = 0.04  # a count, as a share of the largest,
_LOG_STEP = 2.0  # and the log of a count, however small it is
_LEAST_COSINE = 0.97  # between one tangent and the next
_STRAYED = 1.5  # step lengths; a point that lands further off is on another branch
_LENGTHENING = 1.6

# The ends. A depth is the log of the largest count over the smallest.
_VANISHED = (20, 1e-8)  # a depth, and a slope of the position, at which a count has gone
_VANISHED_AT_EDGE = (8, 1e-3)  # likewise, within _NEAR_EDGE of an end of the range
_NEAR_EDGE = 1e-4
_DEEPEST = 90
_ESCAPED = 25  # the rise in the log of the largest count at which a branch has gone to infinity


class Family:
    """A model with one parameter free. Positions 0 to 1 span its range, by ratio if it is wide."""

    def __init__(self, model: Model, name: str, low: float, high: float) -> None:
        self.name = name
        self._by_ratio = low > 0 and high > _BY_RATIO_FROM * low
        self._low, self._high = map(self._scaled, (low, high))
        self.system: Callable[[float], System] = functools.lru_cache(maxsize=4096)(
            lambda position: system_of(model.replace({name: self.value(position)}))
        )

    def _scaled(self, value: float) -> float:
        return math.log(value) if self._by_ratio else value

    def value(self, position: float) -> float:
        scaled = self._low * (1 - position) + self._high * position
        return math.exp(scaled) if self._by_ratio else scaled

    def position(self, value: float) -> float:
        return (self._scaled(value) - self._low) / (self._high - self._low)


class Locus:
    """The equilibria on one face. A point holds the logarithms of the counts, then the position."""

    def __init__(self, family: Family, present: Mask) -> None:
        self.family = family
        self._present = present
        self.unknowns = self._face(0.5).unknowns

    def _face(self, position: float) -> Face:
        system = self.family.system(float(position))
        return Face(system, opening_state(system, 0.0), 0.0, self._present)

    def state(self, point: Floats) -> Floats:
        return self._face(point[-1]).states(point[None, :-1])[:, 0]

    def _equations(self, point: Floats) -> tuple[Floats, Floats]:
        nudge = _NUDGE if point[-1] < 0.5 else -_NUDGE
        (residual,), (slopes,) = self._face(point[-1]).equations(point[None, :-1])
        (nudged,), _ = self._face(point[-1] + nudge).equations(point[None, :-1])
        if len(nudged) != len(residual):
            raise StochepiError(
                f"At {self.family.name} = {self.family.value(point[-1]):g} the model conserves a "
                "sum that it does not conserve nearby, so its branches cannot be followed there. "
                "Give a range that stops short of that value."
            )
        return residual, np.column_stack([slopes, (nudged - residual) / nudge])

    def tangent(self, point: Floats) -> Floats:
        return np.linalg.svd(self._equations(point)[1])[2][-1]

    def correct(self, guess: Floats, normal: Floats) -> Floats | None:
        """The point of the curve on the plane through the guess."""
        point = guess
        for _ in range(_MOST_CORRECTIONS):
            try:
                residual, slopes = self._equations(point)
            except ModelError:  # a value just outside the range, which the model does not allow
                return None
            if not np.isfinite(slopes).all():
                return None
            bordered = np.vstack([slopes, normal])
            step = np.linalg.lstsq(bordered, np.append(-residual, 0.0), rcond=_SINGULAR)[0]
            point = point + step
            is_root = np.abs(residual).max(initial=0.0) < _RESIDUAL
            if is_root and np.abs(step).max() < _LAST_CORRECTION:
                return point
        return None

    def at(self, guess: Floats, position: float) -> Floats | None:
        """The point near the guess that has just this position."""
        point = self.correct(np.append(guess[:-1], position), np.eye(len(guess))[-1])
        return None if point is None else np.append(point[:-1], position)

    def between(self, a: Floats, b: Floats, test: Callable[[Floats], float]) -> Floats:
        """The point between two others at which a test changes sign."""

        def along(share: float) -> Floats:
            guess = a + share * (b - a)
            point = self.correct(guess, (b - a) / np.linalg.norm(b - a)) if 0 < share < 1 else None
            return guess if point is None else point

        return along(brentq(lambda share: test(along(share)), 0.0, 1.0, xtol=_RESIDUAL))

    def branch_through(self, seed: Floats) -> tuple[list[Floats], bool]:
        """Its points in order, and whether it was followed to its ends."""
        tangent = self.tangent(seed)
        if tangent[-1] < 0:
            tangent = -tangent
        onward, ended = self._follow(seed, tangent)
        if len(onward) > 1 and onward[-1] is seed:  # a closed loop
            return onward, ended
        backward, began = self._follow(seed, -tangent)
        return backward[:0:-1] + onward, ended and began

    def _follow(self, seed: Floats, first_tangent: Floats) -> tuple[list[Floats], bool]:
        """The points in one direction. A step is halved until it succeeds, and then lengthened."""
        points = [seed]
        tangent = first_tangent
        length = _POSITION_STEP
        top = first_top = seed[:-1].max(initial=0.0)  # the log of the largest count so far
        while len(points) < _MOST_POINTS and length > _SHORTEST_STEP:
            here = points[-1]
            top = max(top, here[:-1].max(initial=0.0))
            length = min(length, _longest_step(here, tangent, top))
            edge = _edge_passed(here[-1] + length * tangent[-1])
            if edge is not None and abs(here[-1] - edge) < _SHORTEST_STEP:
                return points, True
            if not (stepped := self._step(here, tangent, length, edge)):
                length /= 2
                continue
            point, tangent = stepped
            passes_seed = (here - seed) @ first_tangent < 0 <= (point - seed) @ first_tangent
            if len(points) > 3 and passes_seed and np.linalg.norm(point - seed) < _STRAYED * length:
                return [*points, seed], True
            points.append(point)
            length *= _LENGTHENING
            if edge is not None or _has_vanished(point, tangent, top) or top > first_top + _ESCAPED:
                return points, True
        return points, False

    def _step(
        self, here: Floats, tangent: Floats, length: float, edge: float | None
    ) -> tuple[Floats, Floats] | None:
        """The next point and its tangent, or None if the step is too long to be trusted."""
        if edge is None:
            point = self.correct(here + length * tangent, tangent)
        else:
            point = self.at(here + (edge - here[-1]) / tangent[-1] * tangent, edge)
        if point is None:
            return None
        turned = self.tangent(point)
        cosine = turned @ tangent
        has_strayed = np.linalg.norm(point - here) > _STRAYED * length or not 0 <= point[-1] <= 1
        if has_strayed or abs(cosine) < _LEAST_COSINE:
            return None
        return point, turned * np.sign(cosine)


def _longest_step(point: Floats, tangent: Floats, top: float) -> float:
    """Counts too small to see may move fast; the parameter and the visible counts may not."""
    weights = np.append(
        np.exp(point[:-1] - top) / _VISIBLE_STEP + 1 / _LOG_STEP, 1 / _POSITION_STEP
    )
    return 1 / np.abs(tangent * weights).max()


def _edge_passed(position: float) -> float | None:
    if 0 <= position <= 1:
        return None
    return 1.0 if position > 1 else 0.0


def _has_vanished(point: Floats, tangent: Floats, top: float) -> bool:
    """Whether a count is running off to 0 while the parameter stands still."""
    depth = top - point[:-1].min(initial=top)
    slope = abs(tangent[-1])
    if depth > _VANISHED[0] and slope < _VANISHED[1] and tangent[np.argmin(point[:-1])] < 0:
        return True
    room = point[-1] if tangent[-1] < 0 else 1 - point[-1]
    at_edge = depth > _VANISHED_AT_EDGE[0] and slope < _VANISHED_AT_EDGE[1] and room < _NEAR_EDGE
    return bool(at_edge or depth > _DEEPEST)
