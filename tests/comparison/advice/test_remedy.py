"""How much larger a model should be, for made-up findings."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.comparison.advice.remedy import Remedy, factor_for, first_remedy, people, rounded_up
from stochepi.comparison.claims import Claim, Kind
from stochepi.comparison.epidemic import Trough
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.comparison.statistics import Distribution, Found
from stochepi.comparison.verdict import Doubt, Finding, Status
from stochepi.model.model import own_system


def factor(kind, missed=50, values=(), ode=0, doubt=None, p_branching=math.nan, trough=0.5):
    """The claim is of a strain, and the tolerance is a tenth."""
    strain = Made(threshold=Made(p_branching=p_branching), trough=Trough(9, trough, trough))
    plan = Made(options=Made(tolerance=0.1), yardstick=Made(epidemics=[None, strain]))
    found = Found(100, missed, Distribution(np.array(values, float)))
    finding = Finding(Claim(kind, subject=1, ode=ode), found, Status.NAMED, doubt)
    return factor_for(Made(plan=plan), finding)


def test_a_numbers_spread_and_bias_shrink_to_fill_the_tolerance():
    """Two thirds of the runs are within 50 of 250, which is 50 from the ODE."""
    k = factor(Kind.NUMBER, values=np.arange(176, 325), ode=200)
    assert 50 / math.sqrt(k) + 50 / k == pytest.approx(0.1 * 200)


def test_a_rare_outcome_is_brought_to_two_fifths_of_its_limit():
    assert 0.3 ** factor(Kind.GOES_ON, 30) == pytest.approx(0.04)
    assert 0.9 ** factor(Kind.TIMING, 90) == pytest.approx(0.2)
    assert 0.6 ** factor(Kind.TAKES_OFF, 30, p_branching=0.6) == pytest.approx(0.04)
    for useless in (0, 1, math.nan):
        assert 0.3 ** factor(Kind.TAKES_OFF, 30, p_branching=useless) == pytest.approx(0.04)


def test_runs_that_say_nothing_of_how_far_give_one_blind_guess():
    guess = factor(Kind.GOES_ON, 91)
    assert guess == factor(Kind.GOES_ON, 100) == factor(Kind.NUMBER, values=[1, 2], ode=0) > 1
    assert guess == factor(Kind.NUMBER, values=[1, math.inf], ode=5)


def test_a_trough_is_raised_to_a_dozen_cases():
    assert factor(Kind.HAS_A_CASE, trough=0.25) == 48
    assert factor(Kind.HAS_A_CASE, trough=0) == factor(Kind.R0_DECIDES) == math.inf


def test_a_claim_that_no_run_misses_or_is_left_for_asks_for_nothing():
    assert factor(Kind.GOES_ON, 0) == factor(Kind.GOES_ON, doubt=Doubt.NOTHING_LEFT) == 1


@pytest.mark.parametrize(
    ("given", "rounded"), [(1, 1), (1.2, 2), (3 + 1e-12, 3), (41.2, 42), (101, 110), (9901, 10_000)]
)
def test_a_factor_is_rounded_up_to_two_whole_digits(given, rounded):
    assert rounded_up(given) == rounded


@pytest.mark.parametrize(("least", "grow", "cases"), [(9, True, 9), (3, True, 8), (3, False, 3)])
def test_first_cases_grow_with_the_size_unless_more_are_named(least, grow, cases):
    remedy = Remedy(se.load("sir").replace(I=2, size=3), 4, {"I": least}, grow)
    assert remedy.changes == {"I": cases, "size": 12} and remedy.people == 12_000
    assert remedy.cases(Made(imports=False)) == cases


def test_unnamed_first_cases_include_particles():
    ode = Made(imports=False, first_cases=2, first_particles={"W": 5})
    assert Remedy(se.load("sir"), 3, {}, True).cases(ode) == 21


def test_the_people_leave_out_what_they_shed():
    cholera = se.parse(
        "S + W -> I + W @ 0.001\nI -> I + W @ 1\nW -> 0 @ 1\nI -> R @ 1\n"
        "S(0) = 90\nI(0) = 3\nR(0) = 7\nW(0) = 500"
    )
    assert people(own_system(cholera)) == 100


def test_every_strain_keeps_its_first_cases():
    strains = model(
        "S + I -> 2 I @ 0.002 | S + J -> 2 J @ 0.002 | I -> R @ 0.25 | J -> R @ 0.2"
        "| S(0) = 295 | I(0) = 2 | J(0) = 3"
    )
    plan = make_plan(strains, Options.of(engine="native"), 1)
    remedy = first_remedy(Made(plan=plan, findings=[]))
    assert (remedy.least, remedy.factor) == ({"I": 2, "J": 3}, 1)


def remedy_for(subject, *kinds):
    """Each of these claims is missed by a fifth of the runs."""
    plan = make_plan(subject, Options.of(engine="native", threshold=9), 1)
    findings = [Finding(Claim(kind), Found(100, 20), Status.NAMED) for kind in kinds]
    return first_remedy(Made(plan=plan, findings=findings))


@pytest.mark.parametrize(("town", "factor"), [(1000, 1), (250, 3)])
def test_first_cases_are_added_with_a_hundred_people_for_each(town, factor):
    """Each chain dies out with the chance 1/2, so six are the fewest for a chance under 2%."""
    remedy = remedy_for(se.load("seir").replace(N=town, E=0, I=3), Kind.TAKES_OFF)
    assert (remedy.least, remedy.factor) == ({"I": 6}, factor)


def test_an_infection_that_is_under_way_has_no_first_cases_to_name():
    remedy = remedy_for(se.load("sis").replace(I=500), Kind.GOES_ON)
    assert (remedy.least, remedy.factor) == ({}, 3)  # 0.2^3 is the first power under 2%


def test_first_cases_stay_as_they_are_if_only_a_chance_outbreak_is_wrong():
    village = se.load("sir").replace(beta=0.2, I=2)
    assert remedy_for(village, Kind.STAYS_SMALL).changes == {"I": 2, "size": 3}
    assert remedy_for(village, Kind.STAYS_SMALL, Kind.SIZE).changes == {"I": 6, "size": 3}


@pytest.mark.parametrize(("factor", "changes"), [(1, {}), (2, {"I": 6, "R": 10, "size": 2})])
def test_counts_that_would_not_grow_with_the_size_are_named(factor, changes):
    assert Remedy(se.load("sir").replace(I=3, R=5), factor, {}, True).changes == changes


def test_the_first_count_of_a_species_is_as_named_or_else_scaled():
    sir = se.load("sir")
    assert Remedy(sir, 3, {}, True).first("W", 5) == 15
    named = Remedy(sir, 3, {"I": 7}, True)
    assert (named.first("I", 1), named.first("W", 0)) == (7, 0)


def test_there_is_no_number_of_first_cases_with_imports_or_where_no_size_helps():
    sir = se.load("sir")
    assert math.isnan(Remedy(sir, 3, {"I": 7}, True).cases(Made(imports=True)))
    assert math.isnan(Remedy(sir, math.inf, {"I": 7}, True).cases(Made(imports=False)))
