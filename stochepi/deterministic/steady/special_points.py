"""The points on a branch at which its equilibria change.

Each is where a test function changes sign between two points of the branch (Kuznetsov 2004,
Elements of Applied Bifurcation Theory, Springer):

    fold             the parameter's part of the tangent
    Hopf             the product of the sums of all pairs of eigenvalues
    transcritical    the growth rate of a set of species that are absent on the branch

The Hopf test is also 0 where two real eigenvalues sum to 0, so the eigenvalues are then checked.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...base.arrays import TINY, Complexes, Floats, Integers
from ...base.graphs import components
from ...model.conservation import counters
from .continuation import Family, Locus
from .stability import Equilibrium, classify, spectrum

# The products of a test's values on either side, below which a change of sign is not rounding.
_FOLD_NOISE = -1e-16
_HOPF_NOISE = -1e-20
_ON_AXIS = 1e-6  # a real part, against the imaginary part
_POSITION_TOLERANCE = 1e-14
_MEETS = 1e-5  # how near in position another branch must end, to be the one that crosses
_CLEAR = 1e-7  # and how far it must then have gone, to show its direction


@dataclass(frozen=True)
class Branch:
    locus: Locus
    points: list[Floats]

    def crossings(self, position: float) -> list[Floats]:
        """Its points at a position that lies strictly between two of its own."""
        found = []
        for a, b in itertools.pairwise(self.points):
            if (a[-1] - position) * (b[-1] - position) < 0:
                point = self.locus.between(a, b, lambda p: p[-1] - position)
                found.append(np.append(point[:-1], position))
        return found


@dataclass(frozen=True)
class Station:
    """A point of a branch, as it is reported."""

    position: float
    equilibrium: Equilibrium
    special: str = ""
    direction: str = ""


def stations(branch: Branch, marks: list[float]) -> list[Station]:
    """The branch, with its folds, its Hopf points and the user's values put in their places."""
    locus, points = branch.locus, branch.points
    tangents = itertools.pairwise(map(locus.tangent, points))
    hopf_tests = itertools.pairwise(_hopf_test(locus, point) for point in points)
    labelled = [(points[0], "")]
    for (a, b), ends, tests in zip(itertools.pairwise(points), tangents, hopf_tests, strict=True):
        folds = _folds(locus, a, b, ends)
        between = [(point, "fold") for point in folds]
        between += [(point, "hopf") for point in _hopf_points(locus, a, b, tests)]
        piece = Branch(locus, [a, *folds, b])
        between += [(point, "") for mark in marks for point in piece.crossings(mark)]
        order = np.argsort([(point - a) @ (b - a) for point, _ in between], kind="stable")
        labelled += [*(between[k] for k in order), (b, "")]
    return [
        Station(point[-1], classify(locus.family.system(point[-1]), locus.state(point), 0.0), label)
        for point, label in labelled
    ]


def _folds(locus: Locus, a: Floats, b: Floats, tangents: tuple[Floats, Floats]) -> list[Floats]:
    def slope(tangent: Floats) -> float:
        return float(tangent[-1] * np.sign(tangent @ (b - a)))

    if slope(tangents[0]) * slope(tangents[1]) >= _FOLD_NOISE:
        return []
    return [locus.between(a, b, lambda point: slope(locus.tangent(point)))]


def _eigenvalues(locus: Locus, point: Floats) -> Complexes:
    return spectrum(locus.family.system(point[-1]), locus.state(point), 0.0)


def _hopf_test(locus: Locus, point: Floats) -> float:
    """The sign of the product, with the size of its least factor, so that it cannot overflow."""
    values = _eigenvalues(locus, point)
    a, b = np.triu_indices(len(values), 1)
    sums = (values[a] + values[b]) / (np.abs(values[a]) + np.abs(values[b]) + TINY)
    return float(np.prod(sums / (np.abs(sums) + TINY)).real * np.abs(sums).min(initial=1.0))


def _hopf_points(locus: Locus, a: Floats, b: Floats, tests: tuple[float, float]) -> list[Floats]:
    if not tests[0] * tests[1] < _HOPF_NOISE:
        return []
    point = locus.between(a, b, functools.partial(_hopf_test, locus))
    values = _eigenvalues(locus, point)
    return [point] if (np.abs(values.real) < _ON_AXIS * np.abs(values.imag)).any() else []


def with_transcritical(
    family: Family, along: list[Station], branches: list[Branch]
) -> list[Station]:
    """With the points at which species that are absent on a branch become able to invade."""
    network = family.system(0.5).network
    counts = np.array([list(station.equilibrium.state.values()) for station in along])
    present = np.any(counts, axis=0) & ~counters(network)
    absent = np.flatnonzero(~present & ~counters(network))
    locus = Locus(family, present)

    def state_at(position: float, k: int) -> Floats:
        guess = np.append(np.log(counts[k, locus.unknowns]), position)
        point = locus.at(guess, position)
        return locus.state(guess if point is None else point)

    def growth(position: float, k: int, group: Integers) -> float:
        block = family.system(position).jacobian(state_at(position, k))[np.ix_(group, group)]
        return float(np.linalg.eigvals(block).real.max()) if np.isfinite(block).all() else math.nan

    after: list[list[Station]] = [[] for _ in along]
    # Each strain, or other set of species that sustain each other, has a threshold of its own.
    for members in components((network.change[absent] > 0) @ network.reads[absent].T, mutual=True):
        group = absent[members]
        rates = [growth(station.position, k, group) for k, station in enumerate(along)]
        for k, (a, b) in enumerate(itertools.pairwise(station.position for station in along)):
            if (rates[k] > 0) != (rates[k + 1] > 0) and math.isfinite(rates[k] * rates[k + 1]):
                position = brentq(growth, a, b, args=(k, group), xtol=_POSITION_TOLERANCE)
                rising = (rates[k + 1] - rates[k]) * (b - a) > 0
                direction = _direction(branches, position, rising, group)
                equilibrium = classify(family.system(position), state_at(position, k), 0.0)
                after[k].append(Station(position, equilibrium, "transcritical", direction))
    return [
        each
        for station, found in zip(along, after, strict=True)
        for each in [station, *sorted(found, key=lambda x: abs(x.position - station.position))]
    ]


def _direction(branches: list[Branch], position: float, rising: bool, invading: Integers) -> str:
    """Forward if the branch that ends here leaves on the side where invasion succeeds."""
    for branch in branches:
        if set(branch.locus.unknowns).isdisjoint(invading):
            continue
        for points in (branch.points, branch.points[::-1]):
            offsets = [point[-1] - position for point in points]
            clear = [offset for offset in offsets if abs(offset) > _CLEAR]
            if abs(offsets[0]) < _MEETS and clear:
                return "forward" if (clear[0] > 0) == rising else "backward"
    return ""
