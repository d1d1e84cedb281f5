"""When a solution counts as at rest, unbounded or restless."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.ode.integrate import Integration
from stochepi.deterministic.ode.settle import Ending, Settling, _Watch
from stochepi.model.model import system_of


def of(text):
    return system_of(model(text))


def settled(text, start=40.0, tolerance=1e-6, **options):
    system = of(text)
    run = Integration(system, system.initial, start, rtol=1e-8)
    return Settling(run, tolerance=tolerance, most_steps=1000, **options).settle(), run


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("0 -> X @ 3 | X -> 0 @ 1 | X -> X + C @ 1", Ending.AT_REST),
        ("X -> 2 X @ 1 | Y -> 0 @ 1 | X(0) = 2 | Y(0) = 1", Ending.UNBOUNDED),
        ("X -> 2 X @ 1 | X + Y -> 2 Y @ 1 | Y -> 0 @ 1 | X(0) = 2 | Y(0) = 2", Ending.RESTLESS),
    ],
)
def test_how_a_solution_ends(text, ending):
    found, run = settled(text)
    assert found is ending and run.step_count < 1010


def test_a_solution_is_not_at_rest_before_a_change_that_is_to_come():
    system = of("0 -> X @ k | X -> 0 @ 1 | k = 3 | X(0) = 3 | at 5000: k = 7")
    run = Integration(system, system.initial, 4000.0, rtol=1e-8)
    settling = Settling(run, tolerance=1e-6, most_steps=1000, not_before=5000.0)
    assert settling.settle(end=4500.0) is Ending.RESTLESS and run.time == 4500
    assert settling.settle(lambda _, values: values[0] > 5) is Ending.STOPPED
    assert settling.settle() is Ending.AT_REST and run.state[0] == pytest.approx(7)


@pytest.mark.parametrize("start", [0.0, -300.0, 4000.0])
def test_rest_takes_ten_turnovers_and_a_calm_doubling(start):
    # X turns over in half a unit of time. No rate reads C, which only keeps the steps short.
    text = "0 -> X @ 3 | X -> 0 @ 1 | X(0) = 3 | 0 -> C @ 9 + 9 * sin(5 * t) | C(0) = 100"
    ending, run = settled(text, start)
    assert ending is Ending.AT_REST and 10 <= run.time - start < 11


def endings(counts, first=5.0):
    """Of made-up counts of X, one for each doubling of the time."""
    system = of("X -> 0 @ 1 | size: 1e-30")
    watch = _Watch(Integration(system, np.array([first]), 0.0), 1e-6, 1.0)
    return [watch.ending(2.0**k, np.array([count, 0])) for k, count in enumerate(counts)]


def test_the_calm_doublings_must_come_in_a_row():
    assert endings([5, 7, 7, 7]) == [None, None, None, Ending.AT_REST]


def test_a_count_is_still_once_it_is_lost_in_the_rounding_of_its_greatest():
    assert endings([1e9, 3e-6, 2e-6, 1e-6])[-1] is Ending.AT_REST
    assert endings([3e-16, 2e-16, 1e-16], first=4e-16) == [None] * 3


def test_infected_who_dwindle_for_ever_are_given_up_after_1e18_turnovers():
    system = of("2 X -> 0 @ 5 | X(0) = 1 | infected: X")
    run = Integration(system, system.initial, 40.0, rtol=1e-6)
    assert Settling(run, tolerance=1e-6, most_steps=9999).settle() is Ending.RESTLESS
    assert run.time == pytest.approx(1e17)


@pytest.mark.parametrize(("tolerance", "is_at_once"), [(1e-2, True), (1e-8, False)])
def test_the_tolerance_is_relative_to_each_count(tolerance, is_at_once):
    """Y gains a thousandth of itself, slowly."""
    text = "0 -> X @ 3 | X -> 0 @ 1 | 0 -> Y @ 1001 | Y -> 0 @ 0.001 | X(0) = 3 | Y(0) = 1e6"
    ending, run = settled(text, tolerance=tolerance)
    assert ending is Ending.AT_REST
    assert (run.time < 1000) == is_at_once


def test_rest_must_be_that_of_every_species():
    ending, run = settled("0 -> X @ 3 | X -> 0 @ 1 | Y -> Z @ 1e-3 | X(0) = 3 | Y(0) = 5")
    assert ending is Ending.AT_REST and run.state[2] == pytest.approx(5, rel=1e-7)


def test_a_trace_of_infection_that_grows_is_no_rest_but_one_of_anything_else_is():
    text = "0 -> X @ 3e6 | X -> 0 @ 1 | X(0) = 3e6 | 0 -> Y @ 1e-12 | Y -> 0 @ 1e-3 | Y(0) = 1e-12"
    assert settled(text)[1].time < 1000
    assert settled(f"{text} | infected: Y")[1].state[1] == pytest.approx(1e-9, rel=1e-5)


@pytest.mark.parametrize(("first", "limit"), [(5000, 5e15), (1e-3, 1e12)])
def test_growth_is_unbounded_at_a_trillion_times_the_largest_count_or_the_size(first, limit):
    ending, run = settled(f"X -> 2 X @ 1 | Y -> 0 @ 0.01 | X(0) = {first} | Y(0) = 1e-4")
    assert ending is Ending.UNBOUNDED and limit < run.state[0] < 1.5 * limit


def test_a_count_that_no_rate_reads_may_grow_without_bound():
    ending, _ = settled("0 -> X @ 3 | X -> 0 @ 1 | X -> X + C @ 1e15 | X(0) = 3")
    assert ending is Ending.AT_REST


def test_rates_that_vary_are_followed_through_their_switches_to_rest():
    ending, run = settled("0 -> X @ where(t > 90, 7, 3) | X -> 0 @ 1 | X(0) = 3", not_before=90.0)
    assert ending is Ending.AT_REST and run.state[0] == pytest.approx(7)
    assert 40 + 4 * 50 <= run.time < 3000


def test_a_wait_through_too_many_events_is_refused_unless_the_rates_are_frozen():
    system = of("0 -> X @ 3 | X -> 0 @ 1 | every 0.125 from 0: X = X + 1")
    options = {"tolerance": 1e-6, "most_steps": 1000, "not_before": 1e6}
    with pytest.raises(se.ModelError, match="times by t = 1.99996e"):
        Settling(Integration(system, system.initial, 40.0), **options)
    frozen = Integration(system, system.initial, 40.0, frozen=True)
    assert Settling(frozen, **options).settle() is Ending.AT_REST
