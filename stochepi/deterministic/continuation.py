"""Following a branch of equilibria as a parameter moves, round any folds."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from ..model.errors import ModelError
from ..model.model import Model, system_of
from ..model.network import Floats, Mask
from ..model.system import System
from .disease_free import opening_state
from .faces import Face

_MOST_POINTS = 3000


class Family:
    """A model with one parameter free. Positions 0 to 1 span its range, by ratio if it is wide."""

    def __init__(self, model: Model, name: str, low: float, high: float) -> None:
        self._by_ratio = low > 0 and high > 20 * low
        self._ends = (math.log(low), math.log(high)) if self._by_ratio else (low, high)
        self.system: Callable[[float], System] = functools.lru_cache(maxsize=4096)(
            lambda position: system_of(model.replace({name: self.value(position)}))
        )

    def value(self, position: float) -> float:
        value = self._ends[0] * (1 - position) + self._ends[1] * position
        return math.exp(value) if self._by_ratio else value

    def position(self, value: float) -> float:
        return ((math.log(value) if self._by_ratio else value) - self._ends[0]) / (
            self._ends[1] - self._ends[0]
        )


class Curve:
    """The equilibria on one face. A point holds the logarithms of the counts, then the position."""

    def __init__(self, family: Family, present: Mask) -> None:
        self.family, self._present = family, present
        self.unknowns = self._face(0.5).unknowns

    def _face(self, position: float) -> Face:
        system = self.family.system(float(position))
        return Face(system, opening_state(system, 0.0), 0.0, self._present)

    def state(self, point: Floats) -> Floats:
        return self._face(point[-1]).states(point[None, :-1])[:, 0]

    def _equations(self, point: Floats) -> tuple[Floats, Floats]:
        nudge = 1e-7 if point[-1] < 0.5 else -1e-7
        (residual,), (slopes,) = self._face(point[-1]).equations(point[None, :-1])
        (nudged,), _ = self._face(point[-1] + nudge).equations(point[None, :-1])
        return residual, np.column_stack([slopes, (nudged - residual) / nudge])

    def tangent(self, point: Floats) -> Floats:
        return np.linalg.svd(self._equations(point)[1])[2][-1]

    def correct(self, guess: Floats, normal: Floats) -> Floats | None:
        """The point of the curve on the plane through the guess."""
        point = guess
        for _ in range(12):
            try:
                residual, slopes = self._equations(point)
            except ModelError:  # a value just outside the range, which the model does not allow
                return None
            if not np.isfinite(slopes).all():
                return None
            step = np.linalg.lstsq(
                np.vstack([slopes, normal]), np.append(-residual, 0.0), rcond=1e-14
            )[0]
            point = point + step
            if np.abs(residual).max(initial=0.0) < 1e-10 and np.abs(step).max() < 1e-6:
                return point
        return None

    def at(self, guess: Floats, position: float) -> Floats | None:
        point = self.correct(np.append(guess[:-1], position), np.eye(len(guess))[-1])
        return None if point is None else np.append(point[:-1], position)

    def between(self, a: Floats, b: Floats, test: Callable[[Floats], float]) -> Floats:
        """The point between two others at which a test changes sign."""

        def along(share: float) -> Floats:
            guess = a + share * (b - a)
            point = self.correct(guess, (b - a) / np.linalg.norm(b - a)) if 0 < share < 1 else None
            return guess if point is None else point

        return along(brentq(lambda share: test(along(share)), 0.0, 1.0, xtol=1e-10))

    def trace(self, seed: Floats) -> tuple[list[Floats], bool]:
        """The branch through a point, and whether it was followed to its ends."""
        tangent = self.tangent(seed)
        tangent = tangent if tangent[-1] >= 0 else -tangent
        onward, ended = self._follow(seed, tangent)
        if len(onward) > 1 and onward[-1] is seed:
            return onward, ended
        backward, began = self._follow(seed, -tangent)
        return backward[:0:-1] + onward, ended and began

    def _follow(self, seed: Floats, tangent: Floats) -> tuple[list[Floats], bool]:
        points, length, first, top = [seed], 0.02, tangent, seed[:-1].max(initial=0.0)
        while len(points) < _MOST_POINTS and length > 1e-9:
            here = points[-1]
            top = max(top, here[:-1].max(initial=0.0))
            # Counts too small to see may move fast; the parameter and the visible counts may not.
            visible = np.append(np.exp(here[:-1] - top) / 0.04 + 1 / 2.0, 1 / 0.02)
            length = min(length, 1 / np.abs(tangent * visible).max())
            guess = here + length * tangent
            leaves = not 0 <= guess[-1] <= 1
            edge = float(guess[-1] > 1)
            if leaves and abs(here[-1] - edge) < 1e-9:
                return points, True
            point = (
                self.at(here + (edge - here[-1]) / tangent[-1] * tangent, edge)
                if leaves
                else self.correct(guess, tangent)
            )
            turned = None if point is None else self.tangent(point)
            if (
                point is None
                or turned is None
                or abs(turned @ tangent) < 0.97
                or np.linalg.norm(point - here) > 1.5 * length
                or not 0 <= point[-1] <= 1
            ):
                length /= 2
                continue
            if (
                len(points) > 3
                and (here - seed) @ first < 0 <= (point - seed) @ first
                and np.linalg.norm(point - seed) < 1.5 * length
            ):
                return [*points, seed], True
            points.append(point)
            tangent, length = turned * np.sign(turned @ tangent), 1.6 * length
            depth = top - point[:-1].min(initial=top)
            meets_boundary = (
                depth > 20 and abs(tangent[-1]) < 1e-8 and tangent[np.argmin(point[:-1])] < 0
            )
            # A count may also vanish just at the end of the range.
            meets_boundary |= (
                depth > 8
                and abs(tangent[-1]) < 1e-3
                and (point[-1] if tangent[-1] < 0 else 1 - point[-1]) < 1e-4
            )
            if leaves or meets_boundary or depth > 90 or top > seed[:-1].max(initial=0.0) + 25:
                return points, True
        return points, False
