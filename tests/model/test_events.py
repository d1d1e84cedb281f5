"""When events come and what they do, worked by hand."""

import math

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.model import events
from stochepi.model.model import system_of
from stochepi.model.schedule import grain_of, nth

DECAY = "A -> B @ k | k = 3 | A(0) = 40"


def of(text):
    return system_of(model(text))


def schedule_of(*timings):
    return of(DECAY + "".join(f"| {timing}: A = 5" for timing in timings)).schedule


@pytest.mark.parametrize(
    ("timing", "times", "last"),
    [
        ("at 4.5", [4.5], 4.5),
        ("every 3 from 4", [4, 7, 10], math.inf),
        ("every 3 from -5 to 6.5", [-5, -2, 1, 4], 4),
        ("every 0.1 from 0.1 to 0.7", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], 0.7),
        ("every 1/3 from 0.25 to 1", [3 / 12, 7 / 12, 11 / 12], 11 / 12),
        ("every pi from 3 to 10", [3, 3 + math.pi, 3 + 2 * math.pi], 3 + 2 * math.pi),
    ],
)
def test_an_event_comes_at_exactly_the_times_that_are_meant(timing, times, last):
    (found,) = schedule_of(timing).timings.values()
    assert (list(found.between(-math.inf, 13)), found.last) == (times, last)
    assert list(found.between(times[0], times[-1])) == times[1:-1]
    counts = np.arange(len(times))
    assert (found.count_by(np.nextafter(times, -math.inf)) == counts).all()
    assert (found.count_by(np.array(times)) == counts + 1).all()
    assert found.count_by(-100.0) == 0


@pytest.mark.parametrize(("first", "period"), [(math.pi, 0.5), (0.5, math.pi), (1e15, 0.125)])
def test_times_that_are_no_simple_fractions_are_not_rounded(first, period):
    assert nth(first, period, grain_of(first, period), 3) == first + 3 * period


def test_a_schedule_takes_its_events_in_order():
    schedule = schedule_of("at 7", "every 3 from 4", "every 5 from 0 to 5")
    assert schedule.between(0, 10) == [(4, 1), (5, 2), (7, 0), (7, 1)]
    assert [schedule.next_after(time) for time in (-1, 0, 4, 7)] == [0, 4, 5, 10]
    assert (schedule.coming(0, 7), schedule.coming(5)) == ([1, 2], [0, 1])
    assert schedule.periods == [3]


def test_only_an_output_that_rounding_puts_before_an_event_is_moved_to_it():
    schedule = schedule_of("at 700", "every 3000 from 4000")
    early = np.nextafter([700, 7000], 0)
    assert schedule.instants(early).tolist() == [700, 7000]
    for times in ([699.999999, 6999.999999], [5, early[0], 700]):
        assert schedule.instants(np.array(times)).tolist() == times


def test_the_limit_on_repeats_counts_only_those_within_the_run():
    schedule = schedule_of("every 0.25 from 10 to 40")
    for start, end, count in [(0, 15, 20), (30, 90, 40), (20, 35, 60)]:
        schedule.refuse_beyond(count + 1, start, end)
        with pytest.raises(se.ModelError, match=f"would come {count} times by t = {end},"):
            schedule.refuse_beyond(count - 1, start, end)


@pytest.mark.parametrize(
    ("timing", "words"),
    [
        ("every 0 from 3", "positive length of time, not 0"),
        ("every -0.5 from 3", "positive length of time, not -0.5"),
        ("every 1 from 7 to 3", "ends at t = 3, before it begins at t = 7"),
    ],
)
def test_a_repeat_that_cannot_be(timing, words):
    with pytest.raises(se.ModelError, match=words):
        schedule_of(timing)


def test_a_late_start_keeps_earlier_changes_of_parameters_but_not_of_species():
    system = of(
        f"{DECAY} | every 2 from 1: k = 5 * k, A = 7 | at 2: B = 9 | at 4: A = A + 3 |"
        "at 3.5: k = k + 1"
    )
    assert events.opening_state(system, 4).tolist() == [43, 0, 76]
    state, held = events.before_start(system, system.initial, 6, most=np.array([2, 0, 1, 0]))
    assert (state.tolist(), held.tolist()) == ([40, 0, 75], [2, 0, 1, 0])


def test_a_condition_fires_again_only_after_it_has_been_false():
    system = of(f"{DECAY} | when A > 30: B = B + 5")
    state, held = system.initial, np.zeros(1)
    for count, expected in [(40, 5), (35, 5), (20, 5), (35, 10)]:
        state, held = events.fire_events(system, np.array([count, state[1]]), 0, held)
        assert state[1] == expected


def test_a_run_rounds_changes_of_counts_and_leaves_chance_to_its_engine():
    system = of(f"{DECAY} | at 0: A = A - 2.6, k = 0.4 | at 0: A -> B @ chance(0.25) | at 0: k = 9")
    assert events.begin(system, system.initial, 0)[0] == pytest.approx([28.05, 9.35, 9])
    assert events.begin(system, system.initial, 0, whole=True)[0].tolist() == [37, 0, 0.4]


def test_cases_that_an_event_brings_in_are_counted_but_none_are_taken_back():
    system = of(
        "S + I -> 2 I @ 1 | I -> R @ 1 | S(0) = 40 | I(0) = 3 | at 5: S -> I @ chance(0.25) |"
        "at 9: I = 1 | flow caught: S -> I | measure all = final(cumulative_infections)"
    )
    first = events.opening_of(system, system.initial, 0)
    assert (first.cases, first.counters.tolist()) == (3, [0, 3])
    now = first
    for time, infected in [(5, 13), (9, 1)]:
        before = events.Opening(time, now.state, now.counters, now.held, now.cases)
        now = events.fire_counted(system, before)
        assert (now.state[1], now.cases, now.counters.tolist()) == (infected, 13, [10, 13])
    late = events.opening_of(system, system.initial, 5)
    assert (late.cases, late.counters.tolist()) == (13, [10, 13])


def batch(*counts):
    """Of A, with 7 of B."""
    return np.array([counts, [7] * len(counts)], float)


@pytest.mark.parametrize("chance", ["0.25 / A", "sqrt(A - 0.25)", "1.5 - 2 * A", "2 * A - 0.5"])
def test_a_chance_does_not_matter_where_there_is_nobody_to_move(chance):
    system = of(f"{DECAY} | at 1: B = 5, A -> C @ chance({chance}), A -> 0 @ chance(0.25)")
    states = np.array([[0, 0.5], [7, 7], [9, 9]])
    assert events.chances(system, 0, states, 1).tolist() == [[0, 0.5], [0.25, 0.25]]


def test_a_chance_matters_for_a_fraction_of_an_individual():
    system = of(f"{DECAY} | at 1: A -> B @ chance(1.5)")
    with pytest.raises(se.ModelError, match="chance of 1.5 at t = 1, A = 0.5"):
        events.chances(system, 0, batch(0, 0.5), 1)


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ("B = 3, A = 8.5 - A", "sets A to -0.5"),
        ("B = 3, A = 1 / (9 - A)", "sets A to inf"),
        ("B -> 0 @ chance(0.5), A -> B @ chance(0.8 - A / 10)", "moves A with a chance of -0.1"),
        ("A -> B @ chance(A / 10), A -> 0 @ chance(0.25)", "moves A with a chance of 1.15"),
    ],
)
def test_an_impossible_event_names_the_state_of_the_batch(effect, words):
    system = of(f"{DECAY} | at 1: {effect}")
    states, times = batch(3, 5, 9), np.array([4, 6, 8.0])
    with pytest.raises(se.ModelError, match=f"{words} at t = 8, A = 9, B = 7"):
        events.assigned(
            system, 0, states, events.assignments(system, 0, states, times), times, False
        )
        events.chances(system, 0, states, times)


def test_an_event_may_make_a_parameter_negative_or_move_everyone():
    system = of(f"{DECAY} | at 0: k = -4, A -> B @ chance(0.9), A -> 0 @ chance(0.1)")
    assert events.opening_state(system, 0).tolist() == [0, 36, -4]
