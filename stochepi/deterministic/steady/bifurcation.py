"""Branches of equilibria over a parameter, as a Dataset."""

import math
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr

from ...base.arrays import Floats
from ...base.errors import StochepiError, warn
from ...execution.provenance import provenance
from ...language.parser import plain
from ...model.model import Model, system_of
from .continuation import Family, Locus
from .equilibria import Search, warn_if_frozen
from .special_points import Branch, Station, stations, with_transcritical
from .stability import Equilibrium

_SEEDS = 41  # the most of the user's values at which to search afresh for branches
_EVEN_SEEDS = 11  # and further ones, evenly spaced
_SAME_POINT = 1e-4
_DEEPEST_SEED = 60  # the log of the largest count over the smallest; deeper, it is a branch's end
_AT_EDGE = 1e-6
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
    system = system_of(model)
    parameter = plain(parameter)
    grid = _checked_values(values)
    if name := min({parameter, *model.species} & set(_NAMES), default=None):
        raise StochepiError(
            f"The result needs the name '{name}' for itself. Rename it in the model."
        )
    warn_if_frozen(system)
    family = Family(model, parameter, float(grid[0]), float(grid[-1]))
    marks = [family.position(value) for value in grid]
    seeds = {*marks[:: math.ceil(len(marks) / _SEEDS)], *np.linspace(0, 1, _EVEN_SEEDS).tolist()}
    branches, has_line = _find_branches(family, sorted(seeds, key=lambda seed: abs(seed - 0.5)))
    described = [with_transcritical(family, stations(each, marks), branches) for each in branches]
    if has_line:
        positions = sorted({*marks, *seeds})
        described.append([Station(p, found) for p in positions for found in _line_at(family, p)])
    described.sort(key=lambda along: along[0].equilibrium.kind == "endemic")
    return _as_dataset(model, parameter, family, described)


def _checked_values(values: npt.ArrayLike) -> Floats:
    try:
        grid = np.unique(np.asarray(values, float))
    except (TypeError, ValueError):
        grid = np.empty(0)
    if len(grid) < 2 or not np.isfinite(grid).all():
        raise StochepiError("values must hold at least two different finite numbers.")
    return grid


def _line_at(family: Family, position: float) -> list[Equilibrium]:
    return [e for e in Search.of(family.system(position)).equilibria if e.type == "line"][:1]


def _find_branches(family: Family, seeds: list[float]) -> tuple[list[Branch], bool]:
    """The branches through the equilibria at some positions, and whether most have a line."""
    branches: list[Branch] = []
    lines = 0
    for position in seeds:
        system = family.system(position)
        search = Search.of(system)
        lines += any(equilibrium.type == "line" for equilibrium in search.equilibria)
        for state, equilibrium in zip(search.states, search.equilibria, strict=True):
            locus = Locus(family, state[: len(system.network.species)] > 0)
            logs = np.log(state[locus.unknowns])
            if equilibrium.type == "line" or (logs.size and np.ptp(logs) > _DEEPEST_SEED):
                continue
            seed = np.append(logs, position)
            if not any(_lies_on(branch, locus, seed) for branch in branches):
                branches.append(_followed(locus, seed, equilibrium))
    return branches, lines > len(seeds) / 2


def _lies_on(branch: Branch, locus: Locus, seed: Floats) -> bool:
    if branch.locus.unknowns != locus.unknowns:
        return False
    points = branch.points + branch.crossings(seed[-1])
    return any(np.abs(point - seed).max() < _SAME_POINT for point in points)


def _followed(locus: Locus, seed: Floats, equilibrium: Equilibrium) -> Branch:
    points, is_whole = locus.branch_through(seed)
    ends = points[0][-1], points[-1][-1]
    if not is_whole and all(_AT_EDGE < end < 1 - _AT_EDGE for end in ends):
        warn(
            f"The branch through {equilibrium} could not be followed to its ends; a rate may have "
            "a kink."
        )
    return Branch(locus, points)


def _as_dataset(
    model: Model, parameter: str, family: Family, branches: list[list[Station]]
) -> xr.Dataset:
    """The variables that `bifurcation` lists."""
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
