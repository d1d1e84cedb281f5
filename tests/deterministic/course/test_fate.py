"""The decisions by which the fate of an infection, and so the horizon, is found."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from deterministic.course.made_up import SIS, of, path
from support import model

import stochepi as se
from stochepi.deterministic.course import fate, horizon
from stochepi.deterministic.course.course import Course, waves_of
from stochepi.deterministic.course.fate import Fate
from stochepi.deterministic.course.start import starts_near_its_level
from stochepi.deterministic.course.waves import Curve, Wave
from stochepi.deterministic.ode.path import Path
from stochepi.deterministic.ode.settle import Ending
from stochepi.model.model import own_system


def stops(text, quiet, review, *steps, wait_for=None):
    run = SimpleNamespace(system=of(text), start=10.0, state=np.array([99.0, 1.0]))
    lookout = fate._Lookout(run, quiet, review)
    if wait_for:
        lookout.wait_for(wait_for)
    return [t for t, infected in steps if lookout.should_stop(t, np.array([99.0, infected]))]


def test_an_infection_has_faded_below_a_millionth_of_a_case():
    steps = [(11, 50), (12, 1.5e-6), (13, 0.5e-6), (16, 1e-9), (18, 1e-12)]
    assert stops(SIS, 10, 99, *steps) == [13, 16, 18]
    assert stops(SIS, 14, 99, *steps) == [16, 18]
    assert stops(f"{SIS} * mod(t, 5)", 10, 99, *steps) == [18]
    assert stops(SIS, 10, 99, *steps[1:], wait_for=1e-10) == [18]
    assert stops(SIS, 10, 99, *steps, wait_for=1e-10) == [13, 16, 18]


def test_in_fractions_a_case_is_a_thousandth_of_the_peak():
    run = SimpleNamespace(system=of(SIS), start=10.0, state=np.array([1, 0.1]))
    lookout = fate._Lookout(run, 10, 99)
    found = [lookout.should_stop(t, np.array([1, x])) for t, x in [(11, 1.5e-10), (12, 0.5e-10)]]
    assert found == [False, True]


@pytest.mark.parametrize(
    ("hosts", "infected", "steps", "is_sustained"),
    [
        (50, [50] * 60, 60, True),
        (50, [50] * 20, 20, False),  # too short to have settled
        (20, [20] * 60, 60, False),  # too few to invade
        (20, [20, 25] * 250, 7000, True),
        (20, [20, 25] * 250, 5000, False),
        (20, [20, 25] * 150, 7000, False),  # under 200 generations
    ],
)
def test_an_infection_is_sustained_once_it_has_settled_or_lasted(
    hosts, infected, steps, is_sustained
):
    taken = path([hosts] * len(infected), infected)
    run = SimpleNamespace(system=of(SIS), steps=lambda: taken, step_count=steps, start=10.0)
    run.time = taken.times[-1]
    assert fate._is_sustained(run, 10.0) == is_sustained


@pytest.mark.parametrize(
    ("drop", "quiet", "is_sustained"),
    [(200, 10, True), (280, 10, False), (280, 300, True), (200, 320, False)],
)
def test_only_what_is_used_up_lately_tells_against_a_long_lasting_infection(
    drop, quiet, is_sustained
):
    """Lately is after both the midway, t = 260, and the schedule. It takes 200 generations too."""
    taken = path(np.where(10 + np.arange(500) < drop, 400, 100), [1, 1.25] * 250)
    system = of("S + I -> 2 I @ 0.001 | I -> S @ 1")
    run = SimpleNamespace(system=system, steps=lambda: taken, step_count=7000, start=10.0, time=509)
    assert fate._is_sustained(run, quiet) == is_sustained


@pytest.mark.parametrize(
    ("others", "is_fed"), [([50, 50, 50], True), ([50, 50, 30], False), ([0.5, 0.4, 0.1], True)]
)
def test_each_class_that_gives_a_case_must_be_replaced(others, is_fed):
    system = of(f"{SIS} | U + I -> 2 I @ 0.01")
    assert fate._is_fed(system, path([50] * 3, [50] * 3, others), 1.0) == is_fed


@pytest.mark.parametrize(("last", "is_fed"), [(70, True), (30, False)])
def test_among_linked_groups_it_is_their_total_that_must_be_replaced(last, is_fed):
    herds = model(
        "groups g: a, b | S_g + I_g -> 2 I_g @ 0.01 | I_g -> S_g @ 0.5 | "
        "links roads from a: b 1 | move S_g over roads @ 1"
    )
    steps = path([50, 30], [50, last], [50, 50], [50, 50])
    assert fate._is_fed(own_system(herds), steps, 1.0) == is_fed


def test_reviews_come_when_half_as_long_again_has_passed():
    assert stops(SIS, 10, 18, *((t, 5) for t in range(11, 40))) == [18, 22, 28, 37]


@pytest.mark.parametrize(
    ("hosts", "infected", "ending", "expected"),
    [
        (10, [5, 1e10], Ending.UNBOUNDED, Fate.GROWS_WITHOUT_BOUND),
        (10, [5, 3e9], Ending.UNBOUNDED, Fate.PERSISTS),
        (10, [1e-3, 5e8], Ending.UNBOUNDED, Fate.PERSISTS),
        (10, [1e-3, 1.5e9], Ending.UNBOUNDED, Fate.GROWS_WITHOUT_BOUND),
        (10, [5, 1e10], Ending.RESTLESS, Fate.PERSISTS),
        (10, [5, 5, 5, 1e-4], Ending.RESTLESS, Fate.ENDS),
        (60, [5, 5, 5, 1e-4], Ending.RESTLESS, Fate.PERSISTS),
        (10, [5, 5, 5, 1e-4], Ending.AT_REST, Fate.PERSISTS),
        (10, [5, 1e-7], Ending.STOPPED, Fate.ENDS),
        (60, [5, 1e-7], Ending.STOPPED, None),
        (60, [5, 0], Ending.STOPPED, Fate.PERSISTS),
        (10, [5, 0], Ending.AT_REST, Fate.ENDS),
        (60, [5, 0], Ending.AT_REST, Fate.PERSISTS),
    ],
)
def test_the_fate_by_how_the_solver_ended(hosts, infected, ending, expected):
    steps = path([hosts] * len(infected), infected)
    run = SimpleNamespace(system=of(SIS), steps=lambda: steps, underflowed=True)
    run.state, run.time = steps.states[:, -1], steps.times[-1]
    assert fate._fate(run, ending, SimpleNamespace(faded=True, season=0, wait_for=id)) is expected


@pytest.mark.parametrize(("chance", "invades"), [(0.62, True), (0.64, False)])
def test_invasion_against_a_repeated_cull(chance, invades):
    system = of(f"{SIS} | every 2 from 1: I -> S @ chance({chance})")  # it grows by e in between
    assert fate.can_invade(system, path([100, 100], [5, 1e-9])) == invades


@pytest.mark.parametrize(("hosts", "invades"), [(51, True), (49, False)])
def test_invasion_with_seasons_goes_by_the_mean(hosts, invades):
    system = of(f"{SIS} * (1 + 0.9 * cos(2 * pi * t / 11))")
    assert fate.can_invade(system, path([hosts] * 2, [5, 1e-9])) == invades


@pytest.mark.parametrize(("chance", "invades"), [(0.62, True), (0.64, False)])
def test_invasion_against_two_culls_goes_by_their_common_cycle(chance, invades):
    system = of(  # in 6 days it grows by e^3, so the five culls must leave e^-3 = 0.37^3
        f"{SIS} | every 2 from 1.5: I -> S @ chance({1 - (1 - chance) ** 0.2}) | "
        f"every 3 from 1: I -> S @ chance({1 - (1 - chance) ** 1.2})"
    )
    assert fate.can_invade(system, path([100, 100], [5, 1e-9])) == invades


@pytest.mark.parametrize(("first", "invades"), [(20, True), (400, False)])
def test_invasion_against_a_cull_waits_for_the_hosts_to_settle(first, invades):
    """They come to 100 from below, or to 80 from above. The cull needs 96."""
    level = 100 if invades else 80
    system = of(f"{SIS} | 0 -> S @ {level} | S -> 0 @ 1 | every 2 from 1: I -> S @ chance(0.6)")
    assert fate.can_invade(system, path([first] * 2, [5, 1e-9])) == invades


@pytest.mark.parametrize(
    ("text", "rows", "invades"),
    [
        (f"{SIS} | I -> S @ where(t < 12.5, 9, 0)", [[60] * 4, [5] * 4], True),
        (f"{SIS} | U + I -> 2 I @ 0.01", [[20] * 2, [20] * 2, [20] * 2], True),  # 60 hosts in all
        (f"{SIS} | S -> 0 @ 1", [[60] * 2, [5] * 2], False),
        # The strain that could invade was never there.
        (
            f"{SIS} * (1 + 0.5 * cos(t)) | S + J -> 2 J @ 1 | J -> S @ 1",
            [[40] * 2, [5, 1e-9], [0] * 2],
            False,
        ),
        # Less than one host is none, unless the model is in fractions.
        ("S + I -> 2 I @ 9 | I -> 0 @ 1", [[0.5] * 2, [5, 1e-9]], False),
        ("S + I -> 2 I @ 9 | I -> 0 @ 1", [[0.5] * 2, [0.8, 0.4]], True),
    ],
)
def test_invasion_is_of_the_state_at_the_end_by_the_strains_that_were_there(text, rows, invades):
    assert fate.can_invade(of(text), path(*rows)) == invades


def test_a_model_that_breaks_down_later_is_judged_at_its_horizon():
    system = of(f"{SIS} | S -> 0 @ 1 - t / 30 | at 50: I = 0 | S(0) = 40 | I(0) = 5")
    run, found, quiet = fate.follow(system, 10.0, 20.0)
    assert (run.time, found, quiet) == (20, Fate.ENDS, 20)
    with pytest.raises(se.ModelError, match="is negative"):
        fate.follow(of(f"{SIS} | 0 -> S @ 1 - t / 30 | at 50: I = 0 | I(0) = 5"), 10.0)


@pytest.mark.parametrize(
    ("hosts", "infected", "is_near"),
    [
        (60, [40, 60, 50], True),
        (60, [40, 220, 50], False),
        (50, [1.4, 2, 1], False),
        (50, [2, 3, 2], True),
        (40, [40, 60, 50], True),  # with a wave to come, it may be falling at first
    ],
)
def test_an_infection_starts_near_its_level_if_no_great_rise_is_to_come(hosts, infected, is_near):
    steps = path([hosts, 200, 200], infected)
    system = of(f"{SIS} * where(t < 10.5, 1, 0.1)")  # only the first step counts
    curve = Curve(steps.times, steps.states[1], np.array([True, False, False]), 1, 0, 10)
    assert starts_near_its_level(system, steps, curve, Wave(0, 1, 1, 2)) == is_near


@pytest.mark.parametrize(("first", "is_established"), [(30, True), (29, False)])
def test_many_cases_in_decline_are_the_tail_of_an_earlier_wave(first, is_established):
    steps = path([0] * 4, [first, 1, 90, 1])
    curve = Curve(steps.times, steps.states[1], np.array([0, 1, 0, 0], bool), 1, 0, 10)
    waves, found = waves_of(of(SIS), steps, curve, False, False, 30)
    assert (found, [wave.peak for wave in waves]) == (is_established, [0, 2] if found else [2])


@pytest.mark.parametrize(
    ("infected", "persists", "imports", "peaks"),
    [
        ([9, 8, 7, 6], True, False, [0]),
        ([0.9, 0.8, 0.7, 0.6], True, False, [0]),
        ([9, 8, 7, 6], False, False, []),
        ([9, 8, 7, 6], True, True, []),  # the imports may be all that keeps it
        ([9, 8, 7, 0], True, False, []),
    ],
)
def test_an_infection_that_only_falls_has_a_wave_if_it_sustains_itself(
    infected, persists, imports, peaks
):
    steps = Path(np.arange(4.0), np.array([[0] * 4, infected, [0, 0, 0, 1]], float))
    curve = Curve(steps.times, steps.states[1], np.zeros(4, bool), 1, 0, 0)
    waves, _ = waves_of(of(SIS), steps, curve, persists, imports, 30)
    assert [wave.peak for wave in waves] == peaks


@pytest.mark.parametrize(("persists", "count"), [(True, 1), (False, 0)])
def test_weekly_flickers_are_a_wave_only_if_the_infection_persists(persists, count):
    steps = path([0] * 7, [10, 12, 9, 10, 8, 9, 1])
    curve = Curve(steps.times, steps.states[1], np.array([1, 0, 1, 0, 1, 0, 0], bool), 1, 2, 10)
    assert len(waves_of(of(SIS), steps, curve, persists, False, 30)[0]) == count


@pytest.mark.parametrize(
    ("generation", "season", "span"), [(0.1, 0, 16 * math.pi / 15**0.5), (1, 0, 20), (0.1, 9, 18)]
)
def test_an_established_infection_is_followed_for_its_own_swings(generation, season, span):
    system = of("0 -> S @ 1 | S + I -> 2 I @ 1 | I -> 0 @ 2 | infected: I")  # z^2 + z / 2 + 1 = 0
    steps = path([2] * 40, [0.5] * 40)
    curve = Curve(steps.times, steps.states[1], np.zeros(40, bool), generation, season, 10)
    course = Course(system, steps, curve, Fate.PERSISTS, [Wave(0, 0, 0, 0)], True, False, None, [])
    assert horizon.natural_horizon([course]) == pytest.approx(10 + span, abs=0.05)


def test_with_nobody_infected_the_others_set_the_horizon_and_measures_lengthen_it():
    text = f"{SIS} | S -> 0 @ 2 | S(0) = 9"
    assert 1 <= horizon.default_end(of(text), 0.0) / math.log(100) < 1.1
    assert horizon.default_end(of(f"{text} | measure late = max(S) to 30"), 0.0) == 30
    with pytest.raises(se.ModelError, match="no natural end"):
        horizon.default_end(of(SIS), 0.0)
