"""Strains: sets of infected species that never give rise to each other."""

import dataclasses

import numpy as np

from ...base.graphs import components
from ...language.spec import Spec
from ...model.model import system_for
from ...model.system import System
from .course import Course
from .growth import infected_kinds


def courses_of(system: System, start: float, horizon: float | None = None) -> list[Course]:
    """Of the whole infection; and, if two or more strains appear, of each as the only infected."""
    course = Course.of(system, start, horizon)
    appears = infected_kinds(system, course.path.states).any(axis=1)
    names = np.array(system.network.place.infection.names)[appears]
    strains = components(course.links[np.ix_(appears, appears)], mutual=False)
    specs = [_restricted(system.spec, tuple(names[members].tolist())) for members in strains]
    return [course, *(Course.of(system_for(spec), start, horizon) for spec in specs if strains[1:])]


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
