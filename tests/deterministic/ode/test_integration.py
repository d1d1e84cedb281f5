"""An integration's own records: its steps, restarts and dense reading, against closed forms."""

import math

import numpy as np
import pytest
from support import model

from stochepi.deterministic.ode import cuts
from stochepi.deterministic.ode.integrate import Integration, pace
from stochepi.deterministic.ode.kernel import compiled_slopes
from stochepi.deterministic.ode.measuring import Outline, Window
from stochepi.model.model import system_of

DECAY = "A -> B @ k | k = 0.5 | A(0) = 80"


def run_of(text, **options):
    system = system_of(model(text))
    return Integration(system, system.initial, 2.0, **options)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("A -> 0 @ 0.25 | 0 -> A @ 2 | B -> 0 @ 0.1 | A(0) = 8 | B(0) = 5", 2),
        ("A -> B @ 0.5 | A(0) = 80", 1 / 40),
        ("A -> B @ 0.5 | A(0) = 0.01", 2),
        ("A -> B @ 0.5 | A(0) = 1e9", 2e-4),
        ("A -> B @ 0.5 | A(0) = 0.25 | B(0) = 1e-9", 2e-4),
        ("A -> B @ 0.5", 1),
    ],
)
def test_pace_is_the_fastest_turnover_within_sight_of_the_fastest_loss(text, time):
    system = system_of(model(text))
    assert pace(system, system.initial, 0.0) == pytest.approx(time)


def test_an_event_shows_as_two_steps_and_a_restart():
    run = run_of(f"{DECAY} | at 4: A = A + 10", dense=True)
    assert not run.advance(6.0)
    path, before = run.steps(), 80 / math.e
    (jump,) = np.flatnonzero(np.diff(path.times) == 0)
    assert (run.restarts, run.step_count) == ([0, jump + 1], len(path.times))
    assert path.states[0, jump : jump + 2] == pytest.approx([before, before + 10])
    expected = [80, 80 * math.exp(-0.35), before + 10, (before + 10) / math.e]
    assert run.at(np.array([2, 2.7, 4, 6])).states[0] == pytest.approx(expected, rel=1e-8)


def test_a_solution_stops_at_the_first_step_that_satisfies_and_goes_on_from_there():
    run = run_of(DECAY, outputs=np.array([2.0, 3, 9]))
    assert run.advance(9.0, lambda _, values: values[0] < 20)
    assert (run.steps().states[0] < 20).sum() == 1 and run.time == run.steps().times[-1] < 6
    run.advance(9.0)
    assert run.outputs().states[0] == pytest.approx(80 * np.exp([0, -0.5, -3.5]), rel=1e-8)


def test_frozen_rates_are_those_of_the_start_with_no_events():
    run = run_of("0 -> A @ t | at 3: A = 0", frozen=True)
    run.advance(7.0)
    assert run.state == pytest.approx([10])


@pytest.mark.parametrize("options", [{}, {"frozen": True}, {"every_step": False}])
def test_the_infected_keep_their_digits_down_to_the_floor(options):
    text = "I -> 0 @ 1 | J -> 0 @ 0.001 | K -> 0 @ 1 | I(0) = 1 | J(0) = 1 | infected: I, J, K"
    run = run_of(text, rtol=1e-8, **options)
    run.advance(402.0)
    assert math.log(run.state[0]) == pytest.approx(-400, abs=1e-3) and not run.underflowed
    run.advance(502.0)
    assert run.state[0] == 0 and run.underflowed


def test_on_the_way_to_rest_a_catalyst_is_followed_far_but_not_to_the_floor():
    text = "C -> 0 @ 1 | C -> C + A @ 1 | C(0) = 1"
    run = run_of(text, frozen=True, infection_free=True)
    run.advance(42.0)
    assert math.log(run.state[0]) == pytest.approx(-40, abs=1e-3)
    run.advance(1e6)
    assert run.step_count < 1500


def test_a_count_that_reaches_0_in_finite_time_has_not_underflowed():
    run = run_of("I -> 0 @ rate(sqrt(I)) | I(0) = 4 | infected: I")
    run.advance(9.0)
    assert run.state[0] == 0 and not run.underflowed


def test_a_fast_fall_at_a_late_time_is_not_taken_for_extinction():
    system = system_of(model("I -> 0 @ 8192 | I(0) = 3 | infected: I"))
    run = Integration(system, system.initial, 2.0**31)
    run.advance(2.0**31 + 1 / 4096)
    assert run.state[0] == pytest.approx(3 * math.exp(-2))


def test_without_every_step_only_the_outputs_and_the_restarts_are_kept():
    times = np.array([2.0, 3, 5, 11, 40, 41, 45, 70])
    run = run_of("I -> 0 @ 1 | I(0) = 7 | infected: I", outputs=times, every_step=False)
    run.advance(70.0)
    np.testing.assert_allclose(run.outputs().states[0], 7 * np.exp(2 - times), rtol=1e-7)
    path = run.steps()
    assert path.times.tolist() == sorted({*times, *path.times[run.restarts]})
    np.testing.assert_allclose(path.states[0], 7 * np.exp(2 - path.times), rtol=1e-7)


def test_a_condition_is_given_each_state_with_its_own_time():
    run, seen = run_of(DECAY), []
    run.advance(9.0, lambda time, values: seen.append((time, values[0])))
    times, counts = np.transpose(seen)
    assert times.tolist() == run.steps().times[1:].tolist()
    np.testing.assert_allclose(counts, 80 * np.exp(1 - times / 2), rtol=1e-8)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({}, 30 + 110 - 10),
        ({"events": False}, 30),
        ({"held": np.array([1.0, 0])}, 30 - 10),  # as if the first had acted already
    ],
)
def test_events_act_unless_they_are_off_or_have_acted(options, count):
    run = run_of(
        "0 -> A @ 10 | 0 -> B @ 1 | at 2: A = A + 110 | when B > 1: A = A - 10 * (t - 2)", **options
    )
    run.advance(5.0)
    assert run.state[0] == pytest.approx(count)


def test_an_event_that_changes_nothing_adds_no_step():
    run = run_of(f"{DECAY} | at 4: A = min(A, 99)")
    run.advance(6.0)
    assert np.diff(run.steps().times).min() > 0


def test_counters_begin_with_the_first_cases_and_go_on_through_an_event():
    run = run_of(
        "I -> R @ 0.5 | I(0) = 8 | infected: I | flow cured: I -> R | at 4: I = I + 5 | "
        "measure all_cases = final(cumulative_infections)",
        counting=True,
    )
    run.advance(6.0)
    left = (8 / math.e + 5) / math.e
    np.testing.assert_allclose(run.steps().counters[:, [0, -1]], [[0, 13 - left], [8, 13]])


def test_a_stretch_ends_where_a_rate_switches():
    run = run_of("0 -> A @ where(t > 7 and t < 7.001, 3000, 0)")
    run.advance(90.0)
    assert run.state[0] == pytest.approx(3)


def test_compiled_slopes_leave_out_species_at_their_floors():
    system = system_of(model("A + B -> C @ 3 | 2 A -> 0 @ t | C -> A @ 7"))
    program, slopes = system.network.flows, np.zeros((3, 3))
    constants = np.array(system.constants(program))
    compiled_slopes(program)(np.array([2.0, 5, 0, 4]), constants, np.zeros(3), slopes)
    assert slopes.tolist() == [[15, 6, 0], [16, 0, 0], [0, 0, 0]]


def test_the_first_time_of_anything_is_found_to_the_last_digit():
    found = cuts._first(lambda times: times >= math.pi, 1.0, 7.0, 0.0)
    assert 0 <= found - math.pi < 2e-15
    assert 0 <= cuts._first(lambda times: times >= math.pi, 1.0, 7.0, 1e-3) - math.pi < 1e-3


@pytest.mark.parametrize(
    ("text", "peak", "peak_time", "end_time"),
    [
        # I = 16 (x - x^2), for x = exp(2 - t).
        ("E -> I @ 2 | I -> 0 @ 1 | E(0) = 8 | infected: I", 4, math.log(2), math.log(8 + 48**0.5)),
        ("I -> 0 @ 1 | I(0) = 0.5 | infected: I", 0.5, 0, 0),
        ("I -> 0 @ 0.01 | I(0) = 5 | infected: I", 5, 0, math.inf),
        ("0 -> I @ 6 | I -> 0 @ 2 | infected: I", 3, 20, math.inf),
    ],
)
def test_the_outline_of_an_infection_over_two_windows(text, peak, peak_time, end_time):
    run = run_of(text, dense=True)
    run.advance(22.0)
    found = Outline(run.system).add(Window.of(run, 2.0, 3.0)).add(Window.of(run, 3.0, 22.0))
    assert [
        found.peak.item(),
        found.peak_time.item() - 2,
        found.end_time.item() - 2,
    ] == pytest.approx([peak, peak_time, end_time], abs=1e-6)
