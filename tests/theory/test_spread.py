"""The rough variances that the advice rests on, against a closed form and exact runs."""

import numpy as np
import pytest
from scipy import stats
from support import ALARM, NATIVE

import stochepi as se
from stochepi.deterministic.course.course import Course
from stochepi.deterministic.ode.path import Path
from stochepi.model.model import system_of
from stochepi.theory.spread import Spread


def test_an_endemic_level_wanders_as_an_ornstein_uhlenbeck_process():
    """SIS at rest has the variance N / R0, and forgets at the rate beta - gamma."""
    sis = se.load("sis").replace(N=10_000, I=5000, beta=0.5, gamma=0.25)
    times = np.linspace(0, 80, 161)
    at_rest = Path(times, np.full((3, len(times)), 5000.0))
    spread = Spread.along(system_of(sis), at_rest, since=[0], peak_is_smooth=False)
    assert spread.infected[0] == pytest.approx(5000 * (1 - np.exp(-2 * 0.25 * times)), rel=0.01)
    memories = 0.25 * 40
    of_mean = 2 * 5000 / memories * (1 - (1 - np.exp(-memories)) / memories)
    assert spread.late_mean[0] == pytest.approx(of_mean, rel=0.01)


def test_the_variances_of_the_peak_and_the_total_are_those_of_runs():
    sir = se.load("sir").replace(N=20_000, I=200)
    course = Course.of(system_of(sir), 0.0)
    spread = Spread.along(course.system, course.path, since=[0], peak_is_smooth=True)
    runs = se.simulate(sir, [500], runs=2000, **NATIVE)
    within = stats.norm.isf(ALARM / 2) * np.sqrt(2 / 2000)
    assert spread.peak[0] == pytest.approx(runs.peak_infected.var().item(), rel=within)
    assert spread.total[0] == pytest.approx(runs.cumulative_infections.var().item(), rel=within)
