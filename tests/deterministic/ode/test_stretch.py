"""Species that are held at 0, linked groups, and the solvers that are stepped from Python."""

import itertools
import math

import numpy as np
import pytest
from linked import factoring
from scipy.integrate import DOP853
from support import model

from stochepi.deterministic.ode.integrate import Integration
from stochepi.deterministic.ode.steps import one_at_a_time
from stochepi.deterministic.ode.stretch import readable_times
from stochepi.model.model import own_system

DOSES = "0 -> S @ 3 | S -> V @ rate(where(S > 0, 5, 0))"


def run_of(subject, **options):
    system = own_system(model(subject) if isinstance(subject, str) else subject)
    return Integration(system, system.initial, 2.0, **options)


def slopes_at_the_start(text):
    run = run_of(text)
    stretch = run._stretch_to(9.0)
    return dict(zip(run.system.network.species, stretch.slope(0.0, stretch.values), strict=False))


@pytest.mark.parametrize(
    ("rate", "is_held"),
    [
        ("where(S > 0, 5, 0)", True),
        ("where(S > 0, 5e-9, 0)", True),
        ("where(S > 0, 5, 0) + sqrt(S)", True),
        ("5 * S", False),
        ("5 * S^0.01", False),
        ("5", False),
    ],
)
def test_a_species_is_held_at_0_only_if_its_outflow_jumps_there(rate, is_held):
    stretch = run_of(f"0 -> S @ 3 | S -> V @ rate({rate})")._stretch_to(9.0)
    assert stretch.held_at_zero.tolist() == [0] * is_held


@pytest.mark.parametrize(
    ("text", "slopes"),
    [
        (DOSES, {"S": 0, "V": 3}),
        ("0 -> S @ 0.2 | S -> V @ rate(where(S > 0, 0.5, 0))", {"S": 0, "V": 0.2}),
        ("0 -> S @ 3 | S -> V @ rate(where(S > 0, V, 0)) | V(0) = 8", {"S": 0, "V": 3}),
        (DOSES.replace("@ 3", "@ 8"), {"S": 3, "V": 5}),
        (f"{DOSES} | S -> W @ rate(where(S > 0, 10, 0))", {"S": 0, "V": 1, "W": 2}),
        # S is there for three fifths of the time.
        (f"{DOSES} | 0 -> W @ where(S > 0, 10, 20)", {"S": 0, "V": 3, "W": 14}),
        (f"{DOSES} | V -> W @ rate(where(V > 0, 7, 0))", {"S": 0, "V": 0, "W": 3}),
        (f"{DOSES} | V -> W @ rate(where(V > 0, 0.5, 0))", {"S": 0, "V": 2.5, "W": 0.5}),
        ("0 -> S @ t | S -> V @ rate(where(S > 0, t + 3, 0))", {"S": 0, "V": 2}),
    ],
)
def test_the_channels_of_a_held_species_run_at_the_share_that_matches_its_inflow(text, slopes):
    assert slopes_at_the_start(text) == pytest.approx(slopes)


def test_a_held_species_stays_at_exactly_0():
    assert slopes_at_the_start("0 -> S @ 0.1 | S -> V @ rate(where(S > 0, 2.9, 0))")["S"] == 0


def test_rates_are_read_just_inside_a_stretch_if_they_vary():
    varying, steady = (own_system(model(f"0 -> X @ {rate}")) for rate in ("t^2", "3"))
    for origin, edge in [(0.0, 700.0), (-700.0, 0.0)]:
        earliest, latest = readable_times(varying, origin, edge)
        assert 1e-13 < earliest - origin < 1e-11 and 1e-13 < edge - latest < 1e-11
        assert readable_times(steady, origin, edge) == (origin, edge)
    step = np.spacing(700.0)
    assert readable_times(varying, 700.0, 700 + 4 * step) == (700 + 2 * step,) * 2


def test_a_stiff_model_with_a_held_species_takes_few_steps():
    run = run_of(f"{DOSES} | A <-> B @ 1e5, 3e5 | A(0) = 4 | B(0) = 4", rtol=1e-6)
    run.advance(12.0)
    assert run.state == pytest.approx([0, 30, 6, 2], rel=1e-5) and run.step_count < 200


STIFF = "0 -> X @ 2000 + t | X -> 0 @ 1000 | X(0) = 2"  # explicit steps are about 1 / 160


@pytest.mark.parametrize(
    ("text", "end", "stays_explicit"),
    [
        ("0 -> X @ 2 + sin(9 * t) | X -> 0 @ 1 | X(0) = 2", 900.0, True),
        (STIFF, 3.1, True),  # which is too near its end to be worth the change
        (STIFF, 9.0, False),
    ],
)
def test_an_explicit_method_is_kept_unless_stiffness_holds_it_back_for_long(
    text, end, stays_explicit
):
    stretch = run_of(f"{DOSES} | {text}")._stretch_to(end)
    found = [steps.edges[1] for steps in itertools.islice(one_at_a_time(stretch, 1e-4), 70)]
    options = {"rtol": 1e-4, "atol": 1e-4 * stretch.levels, "first_step": stretch.first_step}
    explicit = DOP853(stretch.slope, 0.0, stretch.values, stretch.length, **options)
    expected = [explicit.step() or explicit.t for _ in found]
    assert found[:40] == expected[:40] and (found == expected) == stays_explicit


def test_a_step_that_cannot_be_taken_is_reported():
    stretch = run_of("0 -> X @ sqrt(3 - t) | X(0) = 2")._stretch_to(9.0)
    with np.errstate(all="ignore"):
        *taken, last = one_at_a_time(stretch, 1e-4)
    assert last.has_failed and not any(steps.has_failed for steps in taken)
    assert last.edges == pytest.approx([1])


def towns(text, first):
    """Three of 10 each. The infected of each move on to the next."""
    values = {"I": first, "S": 10 - np.array(first)}
    with factoring():
        one = model(f"{text} | S -> 0 @ 0 | I(0) = 1 | S(0) = 9 | infected: I")
        return one.stratify(3, movement={"I": 0.5 * np.eye(3, k=1)}, values=values)


def test_the_infected_of_linked_groups_keep_their_digits_together():
    run = run_of(towns("I -> 0 @ 1", [6, 0, 1e-9]), rtol=1e-7)
    run.advance(52.0)
    assert math.log(run.state[run.system.infection.infected].sum() / 6) == pytest.approx(
        -50, abs=1e-4
    )
    assert len(run.restarts) < 6  # one for each millionfold fall of the largest


def test_the_jacobian_of_linked_groups_leaves_out_a_species_that_is_absent():
    run = run_of(towns("2 I -> 0 @ t", [3, 0, 5]))
    stretch = run._stretch_to(9.0)
    expected = [[-4 * 6 * 3 - 0.5, 0, 0], [0.5, 0, 0], [0, 0, -4 * 6 * 5]]
    found = stretch.jacobian(4.0, stretch.values).toarray()
    infected = run.system.infection.infected
    assert found.shape == (7, 7)
    np.testing.assert_allclose(found[np.ix_(infected, infected)], expected)
