"""Branches of equilibria over a parameter, and the points where they change."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr
from scipy.optimize import brentq

from ..model.errors import StochepiError, warn
from ..model.model import Model, system_of
from ..model.network import Floats
from ..model.parser import plain
from .continuation import Curve, Family
from .equilibria import Equilibrium, Search, classify, spectrum, warn_if_frozen
from .faces import tallies
from .reproduction import paths
from .results import provenance

_SEEDS = 41  # the most values at which to search afresh for branches
_NAMES = (
    "branch",
    "point",
    "special",
    "kind",
    "stable",
    "special_type",
    "special_value",
    "special_branch",
    "special_point",
    "special_direction",
)


@dataclass(frozen=True)
class _Point:
    position: float
    equilibrium: Equilibrium
    special: str = ""
    direction: str = ""


def bifurcation(model: Model, parameter: str, values: npt.ArrayLike) -> xr.Dataset:
    """Follow every branch of equilibria across a range of one parameter.

    Parameters
    ----------
    model : Model
    parameter : str
    values : array
        Their least and greatest give the range. Branches are sought afresh at up to 41 of them,
        and each branch has a point at every one that it reaches.

    Returns
    -------
    xarray.Dataset
        On (``branch``, ``point``), padded with NaN: the parameter, each species and ``stable``
        (1 or 0). On ``branch``: ``kind``. On ``special``: ``special_type`` ("transcritical",
        "fold" or "hopf"), ``special_value``, ``special_direction`` ("forward" or "backward" for a
        transcritical point), and its place, ``special_branch`` and ``special_point``.

    Examples
    --------
    >>> found = se.bifurcation(se.load("sis"), "beta", [0.1, 0.5])
    >>> found.special_type.item(), round(found.special_value.item(), 9)
    ('transcritical', 0.25)
    """
    system, parameter = system_of(model), plain(parameter)
    try:
        grid = np.unique(np.asarray(values, float))
    except (TypeError, ValueError):
        grid = np.empty(0)
    if len(grid) < 2 or not np.isfinite(grid).all():
        raise StochepiError("values must hold at least two different finite numbers.")
    for name in {parameter, *model.species} & set(_NAMES):
        raise StochepiError(
            f"The result needs the name '{name}' for itself. Rename it in the model."
        )
    warn_if_frozen(system)
    family = Family(model, parameter, float(grid[0]), float(grid[-1]))
    marks = [family.position(value) for value in grid]
    seeds = sorted(
        {*marks[:: -(-len(marks) // _SEEDS)], *np.linspace(0, 1, 11).tolist()},
        key=lambda s: abs(s - 0.5),
    )
    curves, lines = _find_branches(family, seeds)
    branches = [_describe(curve, points, marks) for curve, points in curves]
    for branch in branches:
        _mark_transcritical(family, branch, curves)
    if lines:
        branches.append(
            [_Point(p, e) for p in sorted({*marks, *seeds}) for e in _line_at(family, p)]
        )
    branches.sort(key=lambda branch: branch[0].equilibrium.kind == "endemic")
    return _as_dataset(model, parameter, family, branches)


def _line_at(family: Family, position: float) -> list[Equilibrium]:
    return [e for e in Search.of(family.system(position)).equilibria if e.type == "line"][:1]


def _crossings(points: list[Floats], position: float) -> list[int]:
    gaps = np.array([point[-1] for point in points]) - position
    return np.flatnonzero(gaps[:-1] * gaps[1:] < 0).tolist()


def _cross(curve: Curve, a: Floats, b: Floats, position: float) -> Floats:
    point = curve.between(a, b, lambda p: p[-1] - position)
    return np.append(point[:-1], position)


def _find_branches(
    family: Family, seeds: list[float]
) -> tuple[list[tuple[Curve, list[Floats]]], bool]:
    curves: list[tuple[Curve, list[Floats]]] = []
    lines = 0
    for position in seeds:
        system = family.system(position)
        search = Search.of(system)
        lines += any(equilibrium.type == "line" for equilibrium in search.equilibria)
        for state, equilibrium in zip(search.states, search.equilibria, strict=True):
            curve = Curve(family, state[: len(system.network.species)] > 0)
            logs = np.log(state[curve.unknowns])
            if equilibrium.type == "line" or (logs.size and np.ptp(logs) > 60):
                continue
            seed = np.append(logs, position)
            known = (
                point
                for other, points in curves
                if other.unknowns == curve.unknowns
                for point in points
                + [
                    _cross(other, points[k], points[k + 1], position)
                    for k in _crossings(points, position)
                ]
            )
            if not any(np.abs(point - seed).max() < 1e-4 for point in known):
                points, whole = curve.trace(seed)
                if not whole and all(min(p[-1], 1 - p[-1]) > 1e-6 for p in (points[0], points[-1])):
                    warn(
                        f"The branch through {equilibrium} could not be followed to its ends; a "
                        "rate may have a kink."
                    )
                curves.append((curve, points))
    return curves, lines > len(seeds) / 2


def _describe(curve: Curve, points: list[Floats], marks: list[float]) -> list[_Point]:
    """The branch, with its folds, its Hopf points and the user's values put in their places."""

    def pair_sums(point: Floats) -> float:
        # Changes sign where two eigenvalues sum to 0, and stays within a float's range.
        values = spectrum(curve.family.system(point[-1]), curve.state(point), 0.0)
        a, b = np.triu_indices(len(values), 1)
        ratios = (values[a] + values[b]) / (np.abs(values[a]) + np.abs(values[b]) + 1e-300)
        return float(
            np.prod(ratios / (np.abs(ratios) + 1e-300)).real * np.abs(ratios).min(initial=1.0)
        )

    def is_hopf(point: Floats) -> bool:
        values = spectrum(curve.family.system(point[-1]), curve.state(point), 0.0)
        return bool((np.abs(values.real) < 1e-6 * np.abs(values.imag)).any())

    tangents, sums = (
        [curve.tangent(point) for point in points],
        [pair_sums(point) for point in points],
    )
    labelled = [(points[0], "")]
    for k, (a, b) in enumerate(itertools.pairwise(points)):

        def slope(tangent: Floats, chord: Floats = b - a) -> float:
            return float(tangent[-1] * np.sign(tangent @ chord))

        extra = []
        if slope(tangents[k]) * slope(tangents[k + 1]) < -1e-16:
            extra.append((curve.between(a, b, lambda point: slope(curve.tangent(point))), "fold"))  # noqa: B023
        if sums[k] * sums[k + 1] < -1e-20 and is_hopf(point := curve.between(a, b, pair_sums)):
            extra.append((point, "hopf"))
        ends = [a, *(point for point, label in extra if label == "fold"), b]
        extra += [
            (_cross(curve, ends[i], ends[i + 1], mark), "")
            for mark in marks
            for i in _crossings(ends, mark)
        ]
        labelled += [*sorted(extra, key=lambda item: (item[0] - a) @ (b - a)), (b, "")]  # noqa: B023
    return [
        _Point(p[-1], classify(curve.family.system(p[-1]), curve.state(p), 0.0), label)
        for p, label in labelled
    ]


def _mark_transcritical(
    family: Family, branch: list[_Point], curves: list[tuple[Curve, list[Floats]]]
) -> None:
    """Insert the points at which species that are absent on the branch become able to invade."""
    network = family.system(0.5).network
    counts = np.array([list(point.equilibrium.state.values()) for point in branch])
    present = counts.any(axis=0) & ~tallies(network)
    absent = np.flatnonzero(~present & ~tallies(network))
    curve = Curve(family, present)

    def state_at(position: float, k: int) -> Floats:
        guess = np.append(np.log(counts[k, curve.unknowns]), position)
        point = curve.at(guess, position)
        return curve.state(guess if point is None else point)

    def growth(position: float, k: int, group: Any) -> float:
        block = family.system(position).jacobian(state_at(position, k))[np.ix_(group, group)]
        return float(np.linalg.eigvals(block).real.max()) if np.isfinite(block).all() else math.nan

    # Each strain, or other set of species that sustain each other, has a threshold of its own.
    reached = paths((network.change[absent] > 0) @ network.reads[absent].T)
    found = []
    for group in {tuple(absent[row]) for row in reached & reached.T}:
        rates = [growth(point.position, k, group) for k, point in enumerate(branch)]
        for k, (a, b) in enumerate(itertools.pairwise(point.position for point in branch)):
            if (rates[k] > 0) != (rates[k + 1] > 0) and math.isfinite(rates[k] * rates[k + 1]):
                position = brentq(growth, a, b, args=(k, group), xtol=1e-14)
                direction = _direction(
                    curves, position, (rates[k + 1] - rates[k]) * (b - a) > 0, group
                )
                equilibrium = classify(family.system(position), state_at(position, k), 0.0)
                found.append(
                    (
                        k,
                        abs(position - a),
                        _Point(position, equilibrium, "transcritical", direction),
                    )
                )
    for k, _, point in sorted(found, key=lambda item: item[:2], reverse=True):
        branch.insert(k + 1, point)


def _direction(
    curves: list[tuple[Curve, list[Floats]]], position: float, rising: bool, absent: Any
) -> str:
    """Forward if the branch that ends here leaves on the side where invasion succeeds."""
    for curve, points in curves:
        for tail in (points, points[::-1]) if set(curve.unknowns) & set(absent) else ():
            offsets = [point[-1] - position for point in tail]
            if abs(offsets[0]) < 1e-5 and (
                clear := [offset for offset in offsets if abs(offset) > 1e-7]
            ):
                return "forward" if (clear[0] > 0) == rising else "backward"
    return ""


def _as_dataset(
    model: Model, parameter: str, family: Family, branches: list[list[_Point]]
) -> xr.Dataset:
    table = np.full(
        (len(model.species) + 2, len(branches), max(map(len, branches), default=0)), np.nan
    )
    for b, branch in enumerate(branches):
        rows = [
            [family.value(p.position), *p.equilibrium.state.values(), p.equilibrium.stable]
            for p in branch
        ]
        table[:, b, : len(branch)] = np.transpose(rows)
    special = sorted(
        ((p, b, k) for b, branch in enumerate(branches) for k, p in enumerate(branch) if p.special),
        key=lambda item: item[0].position,
    )
    axis = f"param_{parameter}" if parameter in model.species else parameter
    variables: dict[str, Any] = {
        name: (("branch", "point"), row)
        for name, row in zip([axis, *model.species, "stable"], table, strict=True)
    }
    variables |= {
        "kind": ("branch", np.array([branch[0].equilibrium.kind for branch in branches], str)),
        "special_type": ("special", np.array([p.special for p, _, _ in special], str)),
        "special_value": ("special", np.array([family.value(p.position) for p, _, _ in special])),
        "special_direction": ("special", np.array([p.direction for p, _, _ in special], str)),
        "special_branch": ("special", np.array([b for _, b, _ in special], int)),
        "special_point": ("special", np.array([k for _, _, k in special], int)),
    }
    return xr.Dataset(
        variables, attrs=provenance(system_of(model), "bifurcation", "continuation", parameter=axis)
    )
