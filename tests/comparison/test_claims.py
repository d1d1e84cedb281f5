"""Each claim on a few made-up runs, just inside and just outside what it allows."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest

from stochepi.comparison import claims
from stochepi.comparison.chemistry import Species
from stochepi.comparison.epidemic import Trough, stands_out
from stochepi.comparison.groups import Groups
from stochepi.comparison.runs import Outcome, outcomes
from stochepi.comparison.seen import has_levelled_off


def misses(claim, ode, runs):
    return {x.title: (x.ode, found.missed) for x, found in claim(ode, runs)}


def epidemic(**facts):
    return Made(tolerance=0.1, epidemics=[Made(**facts), None])


def runs_with(count, **facts):
    return Made(chains=[None], lasting=np.full(count, True), **facts)


def test_an_outcome_is_by_the_threshold_and_the_end():
    found = outcomes(np.array([9, 10, 10, 9]), np.array([1, 1, math.inf, math.inf]), 10)
    assert [Outcome(x).name for x in found] == ["EARLY", "LATE", "PERSISTING", "UNDECIDED"]


def chains_of(ode, **facts):
    usual = {"takes_off": True, "invades": True, "imports": False, "threshold": Made(value=9)}
    return Made(ode=Made(**usual | ode), **facts)


def kinds(claim, ode, runs):
    return [(x.kind.name, x.subject, found.missed, found.runs) for x, found in claim(ode, runs)]


def test_a_chain_is_to_take_off_where_the_ode_invades_and_to_stay_small_where_it_does_not_grow():
    odes = [{}, {"takes_off": False}, {"invades": False}, {"threshold": Made(value=0)}]
    early, outbreak = np.array([[1, 1, 0], [0, 0, 1]], bool)
    runs = Made(chains=[chains_of(ode, early=early, outbreak=outbreak) for ode in odes])
    assert kinds(claims.take_off, None, runs) == [("TAKES_OFF", 0, 2, 3), ("STAYS_SMALL", 1, 1, 3)]


@pytest.mark.parametrize(("followed", "judged"), [(True, (1, 2)), (False, (0, 0))])
def test_only_outbreaks_that_were_followed_can_fade(followed, judged):
    faded, outbreak = np.array([[1, 0, 0], [1, 1, 0]], bool)
    odes = [{"goes_on": False, "imports": True}, {"goes_on": True}]
    runs = Made(chains=[chains_of(ode, faded=faded, outbreak=outbreak) for ode in odes])
    assert kinds(claims.going_on, Made(followed=followed), runs) == [("GOES_ON", 1, *judged)]


@pytest.mark.parametrize(("takes_off", "missed"), [(True, 0), (False, 1)])
def test_a_run_that_was_stopped_counts_for_the_total_only_with_no_take_off(takes_off, missed):
    runs = Made(lasting=np.array([True, False]), totals=np.array([50, 99]))
    ode = epidemic(total=50, takes_off=takes_off)
    assert misses(claims.total, ode, runs) == {"total": (50, missed)}


def test_an_endemic_level_is_judged_by_its_late_mean_and_its_end():
    """The means of the runs are 220, 222 and 195."""
    ode = epidemic(persists=True, has_levelled_off=True)
    ode.counts = np.array([[1, 50, 190, 200, 210]])
    counts = np.array([[1, 9, 220, 220, 220], [1, 9, 222, 222, 222], [1, 9, 200, 240, 100]])
    job = Made(system=Made(network=Made(place=Made(infection=Made(cases=[0])))))
    runs = runs_with(3, job=job, counts=lambda _: counts)
    assert misses(claims.level, ode, runs) == {"late mean": (200, 1), "last level": (210, 1)}


def test_the_reach_among_many_groups_is_reported_and_never_missed():
    never = [math.inf] * 10
    ode = Made(groups=Groups([""] * 10, None, np.array([0, 3, 7, 9, *never[4:]])))
    arrivals = np.array([[0, 8, 5, *never[3:]], never])
    runs = Made(groups=np.array([0 * np.isfinite(arrivals)] * 2 + [arrivals]), shown=[True, False])
    found = [(x.subject, x.ode, y.values.quantile(0), y.missed) for x, y in claims.reach(ode, runs)]
    assert found == [(0, 4, 3, 0), (0, 3, 5, 0)]


@pytest.mark.parametrize(
    ("value", "grain", "values", "missed"),
    [
        (-300, 0.5, [-331, -330, -270, math.nan], 2),
        (3, 0.5, [2.4, 2.5, 3.5], 1),
        (math.nan, 0.5, [math.nan, 3, 4], 2),
    ],
)
def test_a_users_number_may_be_off_by_the_tolerance_or_its_grain(value, grain, values, missed):
    own = Made(measure=Made(name="x", is_timed=False), value=value, grain=grain)
    runs = Made(batch=Made(measures=np.array([values]).T), shown=slice(None))
    found = kinds(claims.own_measures, Made(tolerance=0.1, own=[own]), runs)
    assert found == [("NUMBER", 0, missed, len(values))]


@pytest.mark.parametrize(("time", "missed"), [(7, 1), (math.inf, 2)])
def test_a_users_time_is_judged_only_by_whether_it_comes(time, missed):
    own = Made(measure=Made(name="x", is_timed=True, happens=np.isfinite), value=time)
    runs = Made(batch=Made(measures=np.array([[1], [900], [math.inf]])), shown=slice(None))
    assert kinds(claims.own_measures, Made(own=[own]), runs) == [("HAPPENS", 0, missed, 3)]


@pytest.mark.parametrize(("total", "leeway"), [(1000, 100), (50, 20)])
def test_a_total_may_be_off_by_the_tolerance_or_by_twenty(total, leeway):
    totals = total + np.array([-leeway - 1, -leeway, 0, leeway, leeway + 1])
    ode = epidemic(total=total, takes_off=True)
    assert misses(claims.total, ode, runs_with(5, totals=totals)) == {"total": (total, 2)}


def test_a_peak_may_be_off_by_the_tolerance_and_come_while_the_ode_is_above_half():
    ode = epidemic(has_peak=True, peak=50, peak_time=4, times=[0, 4, 12], cases=[0, 50, 0])
    batch = Made(peak=np.array([44, 45, 55, 56, 80]), peak_time=np.array([1.9, 2, 5, 8, 8.1]))
    assert misses(claims.peak, ode, runs_with(5, batch=batch)) == {"peak": (50, 3)}
    assert misses(claims.timing, ode, runs_with(5, batch=batch)) == {"time of peak": (4, 2)}


@pytest.mark.parametrize(
    ("ode", "run", "is_far"),
    [(100, 200, 0), (100, 201, 1), (100, 50, 0), (100, 49, 1), (5, 25, 0), (5, 26, 1), (20, 0, 0)],
)
def test_a_part_is_far_off_by_more_than_both_a_factor_of_two_and_twenty(ode, run, is_far):
    yardstick = epidemic(total=1000)
    yardstick.groups, yardstick.parts = None, [Made(title="J", counter=0, total=ode)]
    runs = runs_with(1, totals=np.array([1000]), counts=lambda _: np.array([[0, 0, run]]))
    assert misses(claims.parts, yardstick, runs) == {"total in J": (ode, is_far)}


def test_a_run_that_is_off_alike_in_all_groups_misses_none_of_them():
    ode = epidemic(total=400)
    ode.groups, ode.parts = Groups(["a", "b"], np.array([100, 300]), np.zeros(2)), []
    groups = np.array([[[10, 30], [10, 390], [300, 900]]])
    runs = runs_with(3, totals=groups[0].sum(axis=1), groups=groups)
    assert misses(claims.parts, ode, runs) == {"total in 'a'": (100, 1), "total in 'b'": (300, 0)}


def molecules(predicted, counts, **facts):
    usual = {"has_peak": False, "has_levelled_off": False, "is_kept": False, "is_scarce": False}
    species = Species("X", 0, max(predicted), **usual | facts)
    ode = Made(tolerance=0.1, own=(), species=[species], counts=np.array([predicted], float))
    runs = runs_with(len(counts), counts=lambda _: np.array(counts, float))
    runs.batch = Made(measures=np.empty((len(counts), 0)))
    return [(x.title, x.ode, found.missed) for x, found in claims.molecules(ode, runs)]


def test_a_level_is_judged_by_the_mean_of_its_last_half_and_by_its_end():
    """The means of the runs are 110, 112.5 and 100."""
    runs = [[0, 0, 110, 110, 110], [0, 0, 150, 100, 100], [0, 0, 100, 130, 40]]
    found = molecules([0, 50, 96, 100, 104], runs, has_levelled_off=True)
    assert found == [("mean X", 100, 1), ("final X", 104, 1)]


def test_a_run_is_not_far_from_a_moving_ode_if_they_were_near_in_the_last_quarter():
    start = [1000] * 5
    runs = [
        [*start, 400, 0],
        [*start, 49, 0],
        [*start, 50, 0],
        [*start, 900, 801],
        [*start, 99, 110],
        [*start, 900, 100],
    ]
    assert molecules([*start, 400, 100], runs) == [("final X", 100, 4), ("final X", 100, 2)]


@pytest.mark.parametrize(("highest", "leeway"), [(1000, 20), (100, 10), (2, 0.5)])
def test_a_species_that_is_used_up_has_a_leeway_from_its_highest(highest, leeway):
    runs = [[highest, leeway], [highest, leeway + 0.1]]
    assert molecules([highest, 0], runs)[0] == ("final X", 0, 1)


@pytest.mark.parametrize(("level", "missed"), [(19, 0), (21, 1)])
def test_a_scarce_species_is_judged_only_by_a_level_of_more_than_a_few(level, missed):
    found = molecules([0, 40 - level, level], [[90] * 3], is_scarce=True, has_levelled_off=True)
    assert found == [("mean X", 20, 0), ("final X", level, missed)]


@pytest.mark.parametrize(
    ("individuals", "infected", "faded", "is_below"),
    [(0.9, 0.9, 0, True), (1, 1, 1, False), (0.9, 1.5, 0.5, False), (0.9, 1.5, 0.6, True)],
)
def test_particles_excuse_a_trough_unless_most_runs_fade(individuals, infected, faded, is_below):
    ode = Made(invades=True, trough=Trough(5, individuals, infected))
    assert claims.is_below_one_case(ode, faded) == is_below


@pytest.mark.parametrize(
    ("r0", "facts", "misleads"),
    [
        (0.9, {}, True),
        (1, {}, False),
        (0.9, {"takes_off": False}, False),
        (0.9, {"grows_at_first": False}, False),
        (0.9, {"established": True}, False),
        (0.9, {"established": True, "persists": True}, True),
    ],
)
def test_an_r0_below_one_misleads_if_the_infection_spreads_at_once(r0, facts, misleads):
    usual = {"takes_off": True, "grows_at_first": True, "persists": False, "established": False}
    assert claims.r0_misleads(Made(**usual | facts), r0, False) == misleads
    assert claims.r0_misleads(Made(**usual | facts), r0, True) == (r0 < 1)


def test_a_peak_stands_out_if_the_curve_later_falls_below_half():
    assert stands_out(np.array([9, 10, 4.9, 8])) and not stands_out(np.array([1, 10, 5, 8]))


@pytest.mark.parametrize(("before_middle", "is_level"), [(81, True), (79, False)])
def test_a_curve_is_level_if_its_last_half_is_within_a_fifth(before_middle, is_level):
    times, values = np.array([10, 13, 14, 16, 20]), np.array([0, 0, before_middle, 100, 90])
    assert has_levelled_off(times, values) == is_level


@pytest.mark.parametrize(("reached", "time"), [(0, 1), (2, 1), (3, 2), (4, 2), (5, 3)])
def test_half_of_the_groups_is_half_of_those_that_the_ode_reaches(reached, time):
    arrivals = np.where(np.arange(6) < reached, 0, math.inf)
    assert Groups([], arrivals, arrivals).half_reached(np.array([6, 2, 4, 1, 5, 3])) == time
