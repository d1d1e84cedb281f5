"""A piece of advice, and the changes to a model that carry it out."""

import enum
import math
from dataclasses import dataclass, field

import numpy as np

from ...base.graphs import downstream
from ...model.system import System
from ..plan import Plan


class Obstacle(enum.Enum):
    """Why no size helps."""

    SCHEDULE = enum.auto()  # a scheduled change meets a fixed number of cases
    R0 = enum.auto()  # the fault is in R0, and not in the noise


@dataclass(frozen=True)
class Advice:
    """NaN is unknown, and inf is none."""

    cases: float = math.nan
    size: float = math.nan
    counts: dict[str, float] = field(default_factory=dict)  # of first cases, to give to replace
    obstacle: Obstacle | None = None


def changes_for(plan: Plan, advice: Advice, size: float) -> dict[str, float]:
    """For `replace`. A count that it gave before would not grow with the size, so it is named."""
    model, factor = plan.job.model, size / plan.system.spec.size
    if factor == 1:
        return dict(advice.counts)
    pinned = {
        name: float(math.ceil(model.initial[name] * factor))
        for name, value in plan.system.spec.initial_values.items()
        if value.names == {"size"} and not (advice.counts and name in model.infected)
    }
    return {**advice.counts, **pinned, "size": size}


def people(system: System) -> float:
    """At the start: all of the same kind as the cases, whatever their state."""
    species = len(system.network.species)
    change = system.network.change[:species]
    is_case = np.isin(np.arange(species), system.infection.cases)
    turns_into = ((change > 0) @ (change < 0).T) > 0
    kin = downstream(turns_into | turns_into.T, is_case)
    hosts = kin & ~np.isin(np.arange(species), system.infection.particles)
    return max(float(system.initial[:species][hosts].sum()), system.spec.size)
