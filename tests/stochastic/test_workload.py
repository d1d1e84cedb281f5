"""The work that runs are expected to take, on paths that are written out by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.ode.path import Path
from stochepi.model.model import system_of
from stochepi.stochastic import cost
from stochepi.stochastic.native.hybrid.turnover import fastest_turnover, followed
from stochepi.stochastic.rounding import warn_of_rounded_events
from stochepi.stochastic.workload import Workload


def of(text):
    return system_of(model(text))


def workload(text, times, *counts):
    return Workload(of(text), Path(np.array(times, float), np.array([*counts, times], float)))


def engine(seconds, is_exact):
    return SimpleNamespace(seconds=lambda _: seconds, is_exact=is_exact, hint="hint")


STEADY = workload("0 -> A @ 600 | A -> 0 @ 2 | quick: B -> A @ 7", [3, 8], [300, 300], [100, 100])


def test_species_are_followed_if_they_are_read_and_scarce_by_their_largest_loss():
    network = of("3 A + K -> B + K @ 1 | A -> C + D @ k | k = 1 | when C > 5: k = 2").network
    assert {network.variables[i]: level for i, level in followed(network)} == {"A": 60, "C": 20}


def test_turnover_is_the_larger_of_outflow_and_inflow_for_each_individual():
    network = of("0 -> 2 A @ 1 | A -> 0 @ 1 | 3 A -> 0 @ 1").network
    states, flows = np.array([[0.5, 10, 50]]), np.array([[1.0, 50, 100], [4, 1, 1], [1, 1, 1]])
    turnover, shares = fastest_turnover(network, states, flows)
    assert turnover.tolist() == [7, 5, 4] and shares.T.tolist() == [[0, 4, 3], [5, 0, 0], [4, 0, 0]]
    idle = fastest_turnover(of("0 -> A @ 1").network, states, flows[:1])
    assert idle[0].tolist() == [0, 0, 0]


def test_events_and_steps_at_steady_rates():
    assert STEADY.events == 5 * 1900 and STEADY.fastest_channel.name == "quick"
    assert (STEADY.steps(0.1), STEADY.steps(0.01)) == pytest.approx((5 * 70, 5 * 190))
    assert (STEADY.channels, STEADY.bounded_operations) == (3, 0)
    assert STEADY.rates_touched == pytest.approx(4 / 3)
    assert workload("A -> 0 @ 1 | B -> 0 @ 1 | C -> 0 @ 1", [0], [1], [1], [1]).rates_touched == 1


def test_leaps_fall_short_of_exponential_growth_by_a_cube_in_each():
    times = np.linspace(1, 4, 7)
    growing = workload("A -> 2 A @ 2", times, 30 * np.exp(2 * times))
    assert growing.leap_error(0.1) == pytest.approx(60 * 0.1**3 / 6)
    # At the rate t, there are t / 0.1 leaps in a unit of time, and 75 in all.
    faster = workload("0 -> C @ 0 | A -> 2 A @ t", times, 0 * times, 30 * np.exp(times**2 / 2))
    assert faster.leap_error(0.1) == pytest.approx(75 * 0.1**3 / 6)
    assert workload("A -> 2 A @ 2", [0, 0.1], [10, 12]).leap_error(0.1) == 0


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (12, "12 seconds"),
        (110, "110 seconds"),
        (180, "3 minutes"),
        (9720, "3 hours"),
        (3e5, "3 days"),
    ],
)
def test_long_runs_are_announced(seconds, words):
    with pytest.warns(se.StochepiWarning) as said:
        assert cost.say_if_long(engine(seconds / 500, True), STEADY, 2000, 4, "Mend")
    assert str(said[0].message) == (
        f"These 2,000 runs may take about {words}, since each has about 1e+04 events. Mend; hint."
    )


def test_only_leaps_are_refused_for_their_length():
    assert not cost.say_if_long(engine(9, True), STEADY, 4, 4, "Mend")
    cost.refuse_endless_leaps(engine(900, True), STEADY)
    cost.refuse_endless_leaps(engine(500, False), STEADY)
    with pytest.raises(se.ModelError, match="about 15 minutes, since leaps .* channel, 'quick"):
        cost.refuse_endless_leaps(engine(900, False), STEADY)


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ("every 2 from 1: A = A + 0.4", "change A by 2 in all, .* makes that about 0"),
        ("at 3: B = B - 1.7", "change B by 1.7 in all, .* makes that about 2"),
        ("at 3: A = A - 0.8, B = B + 0.4, C = C + 0.4", "loses or makes individuals"),
        ("at 0: B = B + 1.7", "change B by 1.7 in all"),
        ("at 3: A = A / 3, B = B + A / 3, C = C + A / 3", "loses or makes individuals"),
        ("0 -> A @ 1 | when A > 12: B = B + 0.4", "change B by 0.4 in all"),
        ("at 3: A = 1.15 * A", "change A by 1.35 in all"),
        ("at 3: A = A + 0.4 | at 6: B = B + 1", "change A by 0.4 in all"),
        ("0 -> B @ 1 | when B > 12: A = A + 0.4 | at 6: C = 1", "change A by 0.4 in all"),
        ("C -> 0 @ k | k = 0 | at 3: A = A + 0.4, k = 3 | at 6: k = 0", "change A by 0.4 in all"),
        ("at 3: A = A + 0.15", "change A by 0.15 in all"),
        ("at 3: A = A - 3, B = B + 3", None),
        ("at 3: A = A + 0.09", None),
        ("at 3: A = A + 10.4", None),
        ("at 3: A -> B @ chance(0.01)", None),
    ],
)
def test_a_warning_comes_where_rounding_an_event_matters(event, words):
    system = of(f"A + B -> C @ 0 | A(0) = 9 | B(0) = 9 | {event}")
    if words is None:
        warn_of_rounded_events(system, 0.0, 10.0)
    else:
        with pytest.warns(se.StochepiWarning, match=words):
            warn_of_rounded_events(system, 0.0, 10.0)
