"""Strains: sets of infected species that never give rise to each other."""

import dataclasses

import numpy as np

from ...base.graphs import components
from ...language.spec import Spec
from .course import Course


def strains_of(course: Course) -> list[Spec]:
    """The model once for each strain that appears, with only that strain as the infected.

    The channels are the same, and so are the ODE and the seeded runs. There are none unless two
    or more strains appear.
    """
    system = course.system
    appears = course.path.states[system.infection.infected].any(axis=1)
    names = np.array(system.infection.names)[appears]
    strains = components(course.links[np.ix_(appears, appears)], mutual=False)
    if len(strains) < 2:
        return []
    return [_restricted(system.spec, tuple(names[members].tolist())) for members in strains]


def _restricted(spec: Spec, strain: tuple[str, ...]) -> Spec:
    raising = {
        channel.name
        for channel in spec.channels
        if sum(channel.change.get(name, 0) for name in strain) > 0
    }
    return dataclasses.replace(
        spec,
        infected=strain,
        cases=tuple(name for name in spec.cases or () if name in strain) or None,
        infections=tuple(name for name in spec.infections or () if name in raising) or None,
    )
