"""What is read off ODEs that have closed forms, and off made-up runs."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.comparison.runs import Chains, Outcome


def plan_of(subject, **options):
    return make_plan(subject, Options.of(engine="native", **options), 1)


def test_each_species_is_told_by_what_it_does():
    """B = 2000 (e^-t - e^-2t) peaks at 500. D stays below 10, E grows, and K is a catalyst."""
    subject = model(
        "A -> B @ 1 | B -> D @ 2 | D -> C @ 150 | K -> K + E @ 1 | F -> 0 @ 0"
        "| A(0) = 2000 | K(0) = 3 | F(0) = 1 | infected: none"
    )
    found = {x.name: x for x in plan_of(subject, horizon=9).yardstick.species}

    def those(fact):
        return "".join(sorted(name for name, x in found.items() if getattr(x, fact)))

    assert found.keys() == set("ABCDEF") and found["B"].highest == pytest.approx(500)
    assert (those("has_peak"), those("has_levelled_off")) == ("BD", "CF")
    assert (those("is_kept"), those("is_scarce")) == ("CEF", "D")


def test_a_measures_grain_is_what_half_an_individual_does_to_it():
    subject = model("A -> B @ 1 | A(0) = 100 | measure x = final(3 * A + 8 * B) | infected: none")
    (own,) = plan_of(subject, horizon=1).yardstick.own
    assert (own.value, own.grain) == pytest.approx((800 - 500 / math.e, 4))


def test_the_peak_and_end_of_an_epidemic():
    ode = plan_of(se.load("sir").replace(I=5)).whole
    assert ode.peak == pytest.approx(500 - 500 * math.log(995 / 500))
    assert 1000 - ode.total == pytest.approx(995 * math.exp(-ode.total / 500), rel=1e-4)
    assert np.interp(ode.end_time, ode.times, ode.cases) == pytest.approx(1, rel=0.02)
    assert (ode.first_cases, ode.waves, ode.goes_on, ode.trough) == (5, 1, False, None)


def test_a_strain_ends_when_it_is_absent_for_good_and_counts_only_its_new_cases():
    present = [[2, 0, 1, 1, 0], [2, 5, 0, 0, 0], [2, 0, 0, 0, 1], [2, 3, 4, 5, 6]]
    so_far = np.linspace(2, [6, 7, 6, 7], 5).T
    ode = Made(infected=[0], counter=1, threshold=Made(value=5), invades=True, lasts_until=20)
    whole = Made(network=Made(place=Made(infection=Made(infected=[0, 2]))))
    job = Made(system=whole, times=np.arange(0, 50, 10))
    chains = Chains.of(ode, job, Made(values=np.array([present, so_far]), extinction=None))
    assert chains.end_time.tolist() == [40, 20, math.inf, math.inf]
    names = [Outcome(x).name for x in chains.outcomes]
    assert names == ["EARLY", "LATE", "UNDECIDED", "PERSISTING"]
    assert chains.faded.tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("horizon", "tolerance", "points", "shows_peak"),
    [(390, 0.05, 201, True), (410, 0.05, 501, True), (390, 0.03, 501, True)]
    + [(390, 1e-4, 2001, False)],
)
def test_runs_are_read_twice_a_generation_and_near_enough_to_the_peak(
    horizon, tolerance, points, shows_peak
):
    """A generation is 4. At a time d from their peak, the cases are lower by 0.96% of d^2."""
    found = plan_of(se.load("sir"), horizon=horizon, tolerance=tolerance, threshold=9).yardstick
    assert (len(found.times), found.shows_peak) == (points, shows_peak)


def test_each_strain_has_its_own_total():
    """A line with the rates b and 1 has had b (e^((b - 1) t) - 1) / (b - 1) new cases."""
    strains = model(
        "I -> 2 I @ 2 | I -> 0 @ 1 | J -> 2 J @ 3 | J -> 0 @ 1 | I(0) = 4 | J(0) = 5"
        "| infected: I, J"
    )
    found = plan_of(strains, horizon=1, threshold=9).yardstick
    totals = [4 + 8 * (math.e - 1), 5 + 7.5 * (math.e**2 - 1)]
    assert {x.title: x.total for x in found.parts} == pytest.approx(
        {"I": totals[0], "J": totals[1]}
    )
    assert [x.total for x in found.epidemics] == pytest.approx([sum(totals), *totals])


def test_the_grain_of_a_ratio_is_taken_where_the_ode_has_that_value():
    subject = model("A -> B @ 1 | A(0) = 100 | measure x = max(1 / A) | infected: none")
    (own,) = plan_of(subject, horizon=2).yardstick.own
    left = 100 * math.exp(-2)
    assert own.grain == pytest.approx(1 / left - 1 / (left + 0.5))
