"""LSODA on the compiled right-hand side: its rates, the steps that it finds, and its failures."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import model

from stochepi.deterministic.ode.integrate import Integration
from stochepi.deterministic.ode.lsoda import lsoda_at
from stochepi.model.model import system_of

CYCLE = "X -> 2 X @ 1 | X + Y -> 2 Y @ 1 | Y -> 0 @ 1 | X(0) = 3 | Y(0) = 3"


def solver_of(text, end):
    system = system_of(model(text))
    run = Integration(system, system.initial, 2.0)
    return run._lsoda, run._stretch_to(end)


@pytest.mark.parametrize(
    ("counts", "flows"),
    [
        ([0, 0, 0.5], [2, 0, np.nan, 0, 0]),
        ([0, 0, 0], [2, 0, 0, 0, 0]),
        ([0, 0.5, 0], [2, 0, 0, 0, np.nan]),
        ([3, 5, 7], [2, 3 / 8, 21 / 5, 105 / 8, 15 / 7]),
    ],
)
def test_0_over_0_is_0_only_for_a_channel_that_lacks_a_reactant(counts, flows):
    lsoda, _ = solver_of(
        "0 -> A @ 2 | A -> B @ 1 / (A + B) | C -> 0 @ A / B | A + B -> 0 @ C / (A + B) | "
        "B -> 0 @ A / C | A(0) = 1 | B(0) = 1 | C(0) = 1",
        3.0,
    )
    np.testing.assert_allclose(lsoda.flows(np.array([*counts, 0.0]), 2.0), flows)


def test_the_steps_that_are_found_are_those_that_scipy_accepts():
    # The corner makes it reject steps, and there is no sum that could be rounded in two ways.
    lsoda, stretch = solver_of("X -> 0 @ 1 | 0 -> Z @ max(X, 2) | X(0) = 9 | Z(0) = 1", 6.0)
    (steps,) = lsoda.steps(stretch, may_stop=False)
    options = {"rtol": 1e-10, "atol": 1e-10 * stretch.levels, "first_step": stretch.first_step}
    expected = solve_ivp(stretch.slope, (0, 4), stretch.values, "LSODA", **options)
    np.testing.assert_allclose(steps.edges, expected.t, rtol=1e-12)
    np.testing.assert_allclose(steps.read(steps.edges[1:]), expected.y[:, 1:], rtol=1e-12)


def test_a_caller_that_may_stop_gets_the_same_steps_in_growing_batches():
    lsoda, stretch = solver_of(CYCLE, 62.0)
    (whole,) = lsoda.steps(stretch, may_stop=False)
    batches = [steps.edges for steps in lsoda.steps(stretch, may_stop=True)]
    assert len(batches[0]) < len(batches[1]) < len(whole.edges) / 2
    assert np.hstack([0, *(edges[1:] for edges in batches)]).tolist() == whole.edges.tolist()


def test_a_plain_pass_gives_the_times_asked_for_and_the_end():
    lsoda, stretch = solver_of("0 -> 3 X @ t / 60 | X(0) = 7", 8.0)
    reach, values = lsoda.plainly(stretch, np.array([0.5, 4]))
    expected = 7 + (np.array([2.5, 6, 8]) ** 2 - 4) / 40
    assert reach == 6 and values[:, 0] == pytest.approx(expected, rel=1e-8)


def test_a_plain_pass_ends_just_after_the_infected_have_fallen_a_millionfold():
    lsoda, stretch = solver_of("I -> 0 @ 1 | I(0) = 7 | infected: I", 92.0)
    reach, values = lsoda.plainly(stretch, np.array([0.5, 4, 30]))
    assert 0 < reach - np.log(1e6) < 0.5
    assert values[:, 0] == pytest.approx(7 * np.exp([-0.5, -4, -reach]), rel=1e-7)


def test_the_infected_are_watched_from_when_they_appear():
    lsoda, stretch = solver_of("E -> I @ 2 | I -> 0 @ 1 | E(0) = 8 | infected: I", 92.0)
    reach, values = lsoda.plainly(stretch, np.array([1.0]))
    # I = 16 (x - x^2), for x = exp(-elapsed). It is resolved to a millionth of the size.
    assert values[0, 1] == pytest.approx(16 * (np.exp(-1) - np.exp(-2)), rel=1e-8)
    assert 0 < reach - np.log(16e6) < 0.5


@pytest.mark.parametrize(
    "text",
    [
        "X -> 0 @ rate(1) | X(0) = 2",
        "0 -> X @ 3.5 - t | X(0) = 50",
        "X -> 2 X @ 80 | Y -> 0 @ 1 | X(0) = 2 | Y(0) = 1",
        "0 -> X @ sqrt(3.5 - t)",
        "2 X -> 3 X @ 1 | X(0) = 2",
    ],
)
def test_there_is_no_plain_pass_through_an_empty_species_a_bad_rate_or_a_blow_up(text):
    lsoda, stretch = solver_of(text, 8.0)
    assert lsoda.plainly(stretch, np.array([0.25])) is None


def test_a_slope_in_python_is_never_read_beyond_the_last_time():
    seen = []
    found = lsoda_at(lambda y, t: seen.append(t) or -y, np.array([3.0]), np.array([1.0, 2, 3, 3.5]))
    assert max(seen) <= 3.5 and found[:, 0] == pytest.approx(
        3 * np.exp([0, -1, -2, -2.5]), rel=1e-6
    )
