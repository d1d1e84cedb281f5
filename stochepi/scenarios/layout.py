"""The variables of several scenarios as one set of arrays, with the scenario as the first axis."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..execution.datasets import Variables, draw_coordinates
from ..language.outputs import OF_CONDITIONS
from ..model.system import System
from ..stochastic.groups import OUTCOMES
from .design import DIMENSIONS, OF_INFECTION, Design


@dataclass(frozen=True)
class Rounding:
    """Two scenarios may reach one number by other arithmetic. So near, they are given the same."""

    of_value: float
    of_span: float  # for a time, as a share of the whole run


IN_RUNS = Rounding(1e-10, 1e-9)
IN_THE_ODE = Rounding(1e-7, 1e-6)


def path_name(name: str, design: Design) -> str:
    return f"path_{name}" if name in (*DIMENSIONS, *design.kinds) else name


def coordinates(design: Design, variables: Variables) -> dict[str, Any]:
    times = {"time": design.times} if design.times.size else {}
    drawn = draw_coordinates(design.draws, [*variables, "scenario"])
    groups = {"group": design.groups} if "group_total" in variables else {}
    return {"scenario": list(design.models), **drawn, **times, **groups}


def together(
    design: Design,
    outcomes: list[dict[str, Floats]],
    paths: list[Variables],
    systems: list[System],
    dims: tuple[str, ...],
    rounding: Rounding,
) -> Variables:
    """Each list has an item for each scenario. The systems' numbers broadcast against paths."""
    joined: Variables = {}
    dims = ("scenario", *dims)
    for name, kind in design.kinds.items():
        values = np.array(np.broadcast_arrays(*(x.get(name, math.nan) for x in outcomes)), float)
        if kind in OF_CONDITIONS:
            _unify(values, 0.0, rounding.of_span * (design.horizon - design.start))
        else:
            _unify(values, rounding.of_value, 0.0)
        joined[name] = (dims, values, _about(name, systems))
    for name in OUTCOMES if design.groups else ():
        if all(name in own for own in paths):
            values = np.array([own[name][1] for own in paths])
            joined[name] = ((*dims, "group"), values, paths[0][name][2])
    every = {name: x[2] for own in paths for name, x in own.items() if "time" in x[0]}
    for name, attrs in every.items() if design.times.size else ():
        each = [
            own[name][1][..., : len(design.times)]
            if name in own
            else _in_place_of(name, system, systems)
            for own, system in zip(paths, systems, strict=True)
        ]
        joined[path_name(name, design)] = (
            (*dims, "time"),
            np.array(np.broadcast_arrays(*each)),
            attrs,
        )
    return joined


def _unify(values: Floats, relative: float, absolute: float) -> None:
    for later in range(1, len(values)):
        for earlier in reversed(range(later)):
            is_same = np.isclose(values[later], values[earlier], relative, absolute)
            values[later] = np.where(is_same, values[earlier], values[later])


def _about(name: str, systems: list[System]) -> dict[str, Any]:
    if name in OF_INFECTION:
        return {}
    own = (x.definition for system in systems for x in system.spec.measures if x.name == name)
    return {"definition": " or ".join(dict.fromkeys(own))}


def _in_place_of(name: str, system: System, systems: list[System]) -> Any:
    """A species that a scenario lacks is 0 there; a parameter that no event sets is constant."""
    if name in system.values:
        return system.values[name]
    return 0 if any(name in other.spec.species for other in systems) else math.nan
