"""Where made-up steps are cut short."""

import numpy as np
import pytest
from support import model

from stochepi.deterministic.ode.cuts import Cut, up_to_a_trigger, usable
from stochepi.deterministic.ode.integrate import Integration
from stochepi.deterministic.ode.steps import Steps
from stochepi.model.model import system_of

TEXT = "I -> A @ 1 | J -> 0 @ 1 | A -> 0 @ 1 | B -> 0 @ 1 | I(0) = 1 | B(0) = 1 | infected: I, J"


def stretch(start=100.0, text=TEXT):
    system = system_of(model(text))
    return Integration(system, system.initial, start)._stretch_to(start + 10)


def taken(edges, start=100.0, **courses):
    """Each species stays as it begins, unless it is given as a function of the elapsed time."""
    own, species = stretch(start), model(TEXT).species

    def read(elapsed):
        values = np.repeat(own.values[:, None], len(elapsed), axis=1)
        for name, course in courses.items():
            values[species.index(name)] = course(elapsed)
        return values

    return usable(Steps(np.array(edges, float), read, False), own)


@pytest.mark.parametrize(
    ("courses", "count", "cut"),
    [
        ({}, 5, Cut.NONE),
        ({"B": lambda t: 10 ** (-5 * t)}, 5, Cut.NONE),
        ({"A": lambda t: -1e-10 * t / 10}, 5, Cut.NONE),
        ({"A": lambda t: -(10 ** (2 * t - 12))}, 2, Cut.RUN_OUT),
        ({"I": lambda t: 10 ** (-2.1 * t)}, 3, Cut.RUN_OUT),
        ({"J": lambda t: 1e-9 * t}, 5, Cut.NONE),
        ({"J": lambda t: np.where(t == 2, 1e-3, 1e-9)}, 3, Cut.RUN_OUT),
        ({"A": lambda t: np.where(t > 2, 1e200, 1)}, 2, Cut.FAILED),
        ({"A": lambda t: np.where(t > 3, np.nan, 1)}, 3, Cut.FAILED),
    ],
)
def test_steps_end_where_the_infected_fall_far_or_any_count_goes_wrong(courses, count, cut):
    found = taken([0, 1, 2, 3, 4, 10], **courses)
    assert (found.count, found.cut) == (count, cut)
    assert found.times[-1] == pytest.approx([100, 101, 102, 103, 104, 110][count], abs=1)


def test_a_step_is_cut_where_the_first_species_runs_out():
    found = taken([0, 1, 4, 10], I=lambda t: 1 - t / 3, B=lambda t: 1 - t / 2.5)
    assert (found.cut, found.times.tolist()) == (Cut.RUN_OUT, pytest.approx([100, 101, 102.5]))
    ends = dict(zip(model(TEXT).species, found.ends[:, -1], strict=False))
    assert (ends["B"], ends["I"]) == (0, pytest.approx(1 / 6))


def test_a_species_may_run_out_at_the_very_beginning_of_a_step():
    found = taken([0, 0.5, 1, 4, 10], B=lambda t: 1 - t / 1.01)
    assert found.times.tolist() == pytest.approx([100, 100.5, 101, 101.01])
    assert found.ends[model(TEXT).species.index("B")] == pytest.approx([51 / 101, 1 / 101, 0])


@pytest.mark.parametrize(("start", "unit"), [(100.0, 1), (0.0, 1e-9)])
def test_steps_end_where_a_trigger_first_holds_to_thirteen_digits(start, unit):
    system = system_of(model(f"{TEXT} | when A > 5: B = 0"))
    steps = taken(unit * np.arange(6), start, A=lambda t: (t / unit) ** 2)
    found = up_to_a_trigger(steps, system, np.zeros(1), np.zeros(5))
    expected = start + unit * np.array([0, 1, 2, 5**0.5])
    np.testing.assert_allclose(found.times, expected, rtol=2e-13)
    assert found.cut is Cut.AFRESH
    assert found.ends[model(TEXT).species.index("A")] == pytest.approx([1, 4, 5])


def test_beside_a_large_count_a_small_one_may_dip_further_below_0():
    own = stretch(text=TEXT.replace("B(0) = 1", "B(0) = 1e6"))
    is_a = np.arange(5) == model(TEXT).species.index("A")
    assert not own.has_run_out(own.values - 1e-4 * is_a)
    assert own.has_run_out(own.values - 1e-2 * is_a)


def test_a_step_that_the_clock_cannot_tell_needs_a_fresh_start():
    assert taken([0, 1e-16, 2e-16, 1]).cut is Cut.NONE
    found = taken([0, 1, 1 + 1e-15, 2, 3])
    assert (found.count, found.cut) == (2, Cut.AFRESH)


def test_an_alarm_that_is_set_by_a_birth_stays_set():
    own, j = stretch(), model(TEXT).species.index("J")
    born, fallen = np.repeat(own.values[None, :, None], 2, axis=0)
    born[j], fallen[j] = 1e-3, 1e-9
    assert own.first_alarm(fallen) is own.first_alarm(born) is None
    assert own.first_alarm(fallen)[1].tolist() == [j]
    assert not own.has_run_out(fallen[:, 0]) and own.has_run_out(-born[:, 0])


def test_the_first_step_is_within_the_span_and_the_fastest_loss():
    own, still = stretch(), np.zeros(5)
    own.choose_first_step(still, np.array([4e3, 0, 0, 1]), 0.01)
    assert own.first_step == 1 / 4e3
    own.choose_first_step(still, np.zeros(4), 0.01)
    assert own.first_step == pytest.approx(1)
    own.choose_first_step(own.values * 0.1 * 24**0.5, np.zeros(4), 0.01)
    assert own.first_step == pytest.approx(1 / 5, rel=1e-5)
