"""A system and a path that are quick to make, for the tests of a course."""

import numpy as np
from support import model

from stochepi.deterministic.ode.path import Path
from stochepi.model.model import system_of

SIS = "S + I -> 2 I @ 0.01 | I -> S @ 0.5"


def of(text):
    return system_of(model(text))


def path(*rows):
    """From t = 10, a step a day. It has new cases."""
    times = 10.0 + np.arange(len(rows[0]))
    return Path(times, np.array([*rows, times - 10], float))
