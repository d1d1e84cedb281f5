"""Waves and horizons, on curves that are written out by hand."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.course import horizon
from stochepi.deterministic.course.course import Course, _only_ripples, is_trickle
from stochepi.deterministic.course.fate import Fate, _is_falling, _is_fed, can_invade
from stochepi.deterministic.course.growth import effective_r, generation_time
from stochepi.deterministic.course.start import _mean_until, is_held_back
from stochepi.deterministic.course.strains import courses_of
from stochepi.deterministic.course.waves import Curve, Wave, awaits_return, one_case, repeating_wave
from stochepi.deterministic.ode.path import Path
from stochepi.model.model import own_system, system_of

TWO = [0, 2, 50, 400, 90, 3, 2, 30, 200, 60, 5, 1, 0.5, 0.1, 0.001, 1e-4, 1e-5, 1e-6]
SIS = "S + I -> 2 I @ 0.01 | I -> S @ 0.5 | S(0) = 99 | I(0) = 1"
SWING = 2 * math.pi / math.sqrt(15 / 16)  # the period of the roots of z^2 + z / 2 + 1 = 0


def curve(values, generation=1.0, season=0.0, quiet=100.0):
    """At t = 100, 102, 104 and so on. It grows wherever its next value is higher."""
    values = np.array(values, float)
    growing = (np.diff(values, append=0) > 0) & (values > 0)
    return Curve(100 + 2.0 * np.arange(len(values)), values, growing, generation, season, quiet)


def course(values, fate=Fate.ENDS, imports=False, new_cases=0.0, **options):
    """Any new cases come in its last step."""
    line = curve(values, **options)
    path = SimpleNamespace(times=line.times, new_cases=np.append(line.times[1:] * 0, new_cases))
    return Course(
        None, path, line, fate, line.waves(fate is not Fate.ENDS), False, imports, None, []
    )


@pytest.mark.parametrize(
    ("values", "waves"),
    [
        (TWO, [(1, 3, 3, 5), (6, 8, 8, 11)]),
        ([1, 50, 40, 90, 5, 0.1, 0.01], [(0, 3, 3, 5)]),
        ([1, 90, 40, 50, 5, 0.1, 0.01], [(0, 1, 1, 5)]),
        ([1, 90, 30, 70, 5, 0.1, 0.01], [(0, 1, 1, 2), (2, 3, 3, 5)]),
        ([1, 90, 0.01, 0.7, 0.1], [(0, 1, 1, 2)]),
        ([1, 50, 45, 42, 40, 99, 0.1], [(0, 1, 1, 4), (4, 5, 5, 6)]),
        ([2, 0.1, 0.5, 0.1], []),
        ([9, 1, 5, 0.01], [(0, 2, 2, 3)]),
    ],
)
def test_a_later_wave_must_follow_a_real_trough_and_come_to_something(values, waves):
    assert curve(values, generation=2.0).waves(False) == [Wave(*steps) for steps in waves]


def test_a_decline_at_the_start_is_a_wave_only_if_it_is_under_way():
    falling = curve([90, 40, 5, 0.5, 0.1])
    assert falling.waves(False) == []
    assert falling.waves(False, under_way=True) == [Wave(0, 0, 0, 3)]


def test_a_wave_that_is_still_growing_turns_at_the_last_step():
    rising = Curve(np.arange(3.0), np.array([1.0, 4, 16]), np.ones(3, bool), 1.0, 0.0, 0.0)
    assert rising.waves(False) == [Wave(0, 2, 2, 2)]


def test_a_curve_has_settled_once_it_stays_still_for_long_enough():
    values = [1, 40, 120, 110, 103, 101] + [100] * 12
    assert curve(values).settled() == 5
    assert curve(values, quiet=113.0).settled() == 7
    assert curve(values, generation=1.3).settled() is None
    assert curve(values).waves(True) == [Wave(0, 2, 2, 5)]
    assert curve(values).waves(False) == [Wave(0, 2, 2, 6)]
    assert curve([100] * 5 + [150] + [100] * 14).settled() == 6
    slow = [*range(10, 100, 10)] + [100] * 9
    assert curve(slow, generation=0.1).settled() is None
    assert curve([*slow, 100], generation=0.1).settled() == 9


def test_seasons_are_averaged_out():
    swinging = [50, 150] * 10
    assert curve(swinging).settled() is None and curve(swinging, season=4.0).settled() == 0
    assert curve(swinging[:12], season=4.0).settled() is None  # the last season has no average
    times, level = curve(range(10), season=4.0)._season_averages()
    assert (times[-1], level.tolist()) == (114, [1, 2, 3, 4, 5, 6, 7, 8])


def test_a_wave_repeats_if_it_is_over_and_no_higher_and_nothing_more_is_scheduled():
    def peak(line):
        return getattr(repeating_wave(line, line.waves(False)), "peak", None)

    assert peak(curve(TWO)) == peak(curve(TWO, generation=5.0)) == 8
    assert peak(curve(TWO, generation=7.0)) is peak(curve(TWO, quiet=117.0)) is None
    assert peak(curve([1, 100, 1, 101, 1, 0.1, 0.1, 0.1, 0.1])) == 3
    assert peak(curve([1, 100, 1, 103, 1, 0.1, 0.1, 0.1, 0.1])) is None
    assert peak(curve([1, 50, 1, 100, 1, 80, 0.1, 0.1, 0.1, 0.1])) == 5


@pytest.mark.parametrize(
    ("values", "awaits"),
    [
        ([1, 90, 1e-7, 0.5], True),
        ([1, 90, 5, 1e-7], True),
        ([1, 90, 1e-5, 0.5], False),
        ([1e-9, 90, 0.5], False),
        ([1e-3, 0.5, 1e-8, 1e-4], False),  # in fractions, where a case is 5e-4
    ],
)
def test_only_a_deep_trough_awaits_a_return(values, awaits):
    assert awaits_return(curve(values), curve(values).waves(False)) == awaits


def test_what_counts_as_little():
    assert (one_case(1.5), one_case(0.5)) == (1, 0.0005)
    assert [is_trickle(curve([1, 1000, left])) for left in (8, 12)] == [True, False]
    assert not is_trickle(curve([1000, 8]))
    assert _is_falling(np.array([0, 0, 0, 0, 1, 0.1, 0.01, 9e-4]))
    assert not _is_falling(np.array([1] * 15 + [1e-4]))  # one dip is no fall
    assert not _is_falling(np.array([9, 9, 9, 9, 1, 0.1, 0.01, 2e-3]))
    flickers = [10, 12, 9, 10, 8, 9, 1]
    lines = curve(flickers, season=4.0), curve(flickers), curve([4, *flickers], season=4.0)
    assert [_only_ripples(x, x.waves(False)) for x in lines] == [True, False, False]
    assert [_mean_until(curve([2, 4, 10]), step) for step in (0, 1, 2)] == [2, 3, 5]


@pytest.mark.parametrize(
    ("found", "end"),
    [
        (course(TWO), 132),  # twice the last wave, from 112 to 122
        (course(TWO, quiet=200.0), 210),
        (course([0, 5, 1, 0.015, 0.005, 0.001, 0.001]), 114),  # twice the time from 102 to 108
        (course([0, 0.5, 0.1, 0.01, 0.004, 0.001]), 114),  # in fractions, to 1% of the most
        (course([0, 0, 5]), 104),
        (course([5] * 18, Fate.PERSISTS, quiet=104.0), 105),  # nothing ever happens
        (course([5] * 18, Fate.PERSISTS, new_cases=3), 168),
        (course([5] * 18, Fate.PERSISTS, imports=True), 104),  # settled at once, so two steps
        (course([90, 80, 70, 60], Fate.PERSISTS, imports=True), 112),  # it never settles
        (course([1, 1000, 5] + [1] * 6 + [0.001] * 3), 118),  # the time of its last case
        (course([1, 1000, 5] + [1] * 30), 140),  # ten times the wave
        (course([1, 1000, 5] + [1] * 30, imports=True), 108),
        (course([0, 2, 50, 150, 300, 900], Fate.GROWS_WITHOUT_BOUND), 114),
        (course([0, 0.5, 50, 150, 300, 900], Fate.GROWS_WITHOUT_BOUND), 110),  # to 100 cases
        (course(TWO, Fate.GROWS_WITHOUT_BOUND), 118),
        (course(TWO[:15], Fate.PERSISTS), 122),
        (course([0, 1, 40, 90] + [100] * 14, Fate.PERSISTS), 114),
        (course([1, 90, 0.5, 0.1, 0.05, 0.02, 1e-3, 1e-9], Fate.PERSISTS), 112),
        # Before a trough that is too deep to follow, even a long tail is seen out.
        (course([1, 1000, 5, *0.9 ** np.arange(50), 1e-9], Fate.PERSISTS), 194),
    ],
)
def test_the_horizon_of_a_course(found, end):
    assert horizon.natural_horizon([found]) == end


def natural_period(text, *rows):
    times = np.array([10.0, 18, 19, 21, 23, 30])
    path = Path(times, np.array([np.broadcast_to(row, 6) for row in (*rows, 0.0)]))
    return horizon._natural_period(SimpleNamespace(path=path, system=own_system(model(text))))


@pytest.mark.parametrize("k", [1, 1e-6])
def test_the_natural_period_is_that_of_the_least_damped_swing(k):
    text = (
        f"0 -> S @ k | S + I -> 2 I @ k | I -> 0 @ 2 * k | k = {k} | "
        "0 -> U @ 3 * k | U + J -> 2 J @ 3 * k | J -> 0 @ 6 * k | infected: I, J"
    )
    hosts = [9, 9, 9, 5.5, 2, 1]  # in the later half of the time, their mean is 2
    assert natural_period(text, hosts, 0.5, 2, 0.5) == pytest.approx(SWING / k)
    assert natural_period(text, 2, 9, 2, 9) == 0  # overdamped


def test_the_natural_period_of_linked_groups_is_that_of_the_most_infected():
    text = (
        "groups g: a, b | 0 -> S_g @ 1 | S_g + I_g -> 2 I_g @ 1 | I_g -> 0 @ 2 | infected: I_g | "
        "links roads from a: b 1 | move S_g over roads @ 0"
    )
    assert natural_period(text, 2, 2, 0.1, 0.5) == pytest.approx(SWING)


def test_with_no_infection_the_horizon_is_twice_the_time_to_settle():
    decay = system_of(model("A -> 0 @ 0.5 | B + C -> C @ 5 | A(0) = 7 | B(0) = 900 | C(0) = 1"))
    assert 1 <= (horizon.default_end(decay, 50.0) - 50) / (4 * math.log(100)) < 1.1
    with pytest.raises(se.ModelError, match="horizon, t = 30, is not after the start, t = 30"):
        horizon.default_end(system_of(model(f"{SIS} | horizon: 30")), 30.0)


def test_each_of_two_strains_has_its_own_course():
    text = "S + I -> 2 I @ 0.01 | I -> R @ 0.5 | S + J -> 2 J @ 0.001 | J -> R @ 1 | S(0) = 200"
    both, first, second = courses_of(system_of(model(f"{text} | I(0) = 1 | J(0) = 1")), 0.0)
    assert [x.system.infection.names for x in (first, second)] in ([["I"], ["J"]], [("I",), ("J",)])
    assert [x.takes_off for x in (both, first, second)] == [True, True, False]
    assert len(courses_of(system_of(model(f"{text} | I(0) = 1")), 0.0)) == 1


def test_a_strain_has_all_its_stages_and_only_its_own_cases_and_infections():
    text = (
        "one: S + I -> E + I @ 0.01 | E -> I @ 1 | I -> H @ 0.5 | H -> 0 @ 1 | "
        "two: S + J -> 2 J @ 0.001 | J -> 0 @ 1 | S(0) = 200 | I(0) = 1 | at 3: J = 1 | "
        "infected: E, I, H, J | cases: I, J | infections: one, two"
    )
    specs = [x.system.spec for x in courses_of(system_of(model(text)), 0.0)[1:]]
    assert sorted((sorted(x.infected), x.cases, x.infections) for x in specs) == [
        (["E", "H", "I"], ("I",), ("one",)),
        (["J"], ("J",), ("two",)),
    ]


def test_the_effective_reproduction_number_of_a_saturating_rate():
    text = "S -> E @ rate(S * I / (2 + I)) | E -> I @ 3 | E -> 0 @ 1 | I -> 0 @ 0.5 | size: 10"
    subject = model(text)
    state = np.array([{"S": 40.0, "E": 7.0, "I": 30.0}[name] for name in subject.species])
    assert effective_r(system_of(subject), state, 0.0) == pytest.approx(4 / 5 * 0.75 / 0.5)


@pytest.mark.parametrize(
    ("text", "state", "is_held"),
    [
        (SIS, [50, 50], True),
        (SIS, [70, 30], True),
        (SIS, [80, 20], False),
        (SIS, [40, 60], False),
        (SIS, [60, 3], False),  # 1.2 now, and hardly more with no cases
        (f"{SIS} | U + I -> 2 I @ 0.01", [25, 50, 25], True),  # cases go back to both classes
        ("S -> I @ rate(S * I / (10 + I)) | I -> S @ 1", [18.2, 3], True),  # 1.4, and 1.93 for one
    ],
)
def test_an_infection_is_held_back_near_its_endemic_level(text, state, is_held):
    assert is_held_back(system_of(model(text)), np.array(state, float), 0.0) == is_held


def test_what_a_path_says_of_generations_supply_and_invasion():
    def path(susceptible):
        return Path(np.array([5.0, 7.0]), np.array([susceptible, [50.0, 50.0], [0.0, 0.0]]))

    system = system_of(model(SIS))
    assert generation_time(system, path([50, 50])) == 2
    assert _is_fed(system, path([55, 45]), 1.0)  # 50 are used, and 40 replaced
    assert not _is_fed(system, path([60, 40]), 1.0) and not _is_fed(system, path([50, 50]), 51.0)
    assert can_invade(system, path([9, 1]))
    assert not can_invade(system_of(model(f"{SIS} | I -> S @ 0.02")), path([9, 1]))
