"""The threshold, in cases that can be worked out."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest
from scipy.optimize import brentq
from support import model

import stochepi as se
from stochepi.comparison import threshold
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.theory.offspring import NoBranching

SIR = se.load("sir")
CHANGING = "S + I -> 2 I @ b / 2000 | I -> R @ 0.25 | b = 0.75 | S(0) = 1999 | I(0) = 1"


def threshold_of(subject, **options):
    return make_plan(subject, Options.of(engine="native", **options), 1).whole.threshold


def test_in_a_small_town_it_is_half_of_the_final_size():
    left = brentq(lambda s: s - 29 * math.exp(-2 * (30 - s) / 30), 0, 28)
    found = threshold_of(SIR.replace(N=30))
    assert found.value == (29 - left) // 2 and "capped" in found.caveat


def test_with_no_take_off_it_is_a_tenth_of_the_people_or_twice_the_new_cases():
    left = brentq(lambda s: s - 800 * math.exp(-0.8 * (1000 - s) / 1000), 0, 800)
    assert threshold_of(SIR.replace(beta=0.2, N=995)).value == 100
    assert threshold_of(SIR.replace(beta=0.2, I=200)).value == math.ceil(2 * (800 - left))


def test_it_is_at_least_one_case():
    assert threshold_of(SIR.replace(beta=0, N=10)).value == 1


def test_with_no_susceptibles_a_thousand_stand_in():
    chain = model("I -> 2 I @ b | I -> 0 @ 1 | b = 0.5 | I(0) = 1 | infected: I")
    assert threshold_of(chain).value == 100


def test_a_short_horizon_does_not_cap_it():
    assert threshold_of(SIR, horizon=3).value == threshold_of(SIR).value


def test_a_case_that_is_introduced_later_is_added():
    late = model(CHANGING.replace("1999 | I(0) = 1", "2000 | at 5: I = 1"))
    assert threshold_of(late).value == threshold_of(model(CHANGING)).value + 1


def test_of_several_introductions_the_first_sets_it_and_the_others_are_added():
    twice = threshold_of(model(CHANGING + "| at 5: I = I + 3"))
    assert twice.value == threshold_of(model(CHANGING)).value + 3 and math.isnan(twice.p_branching)


def test_a_lockdown_ends_the_theory_and_lowers_it_unless_it_is_after_the_horizon():
    steady, locked = threshold_of(model(CHANGING)), model(CHANGING + "| at 4: b = 0.1")
    seen, unseen = threshold_of(locked, horizon=30), threshold_of(locked, horizon=3)
    # With no lockdown 32% of chains end with under 4 new cases, of the third that end at all.
    assert seen.theory_until == 4 and seen.value <= 4
    assert (unseen.value, unseen.p_branching) == pytest.approx((steady.value, 1 / 3), rel=0.01)


def test_with_imports_and_no_take_off_it_is_twice_the_cases_up_to_the_horizon():
    """At its level of 6 cases, there are 3 imports and 3 infections in each unit of time."""
    imported = model("0 -> I @ 3 | I -> 2 I @ 0.5 | I -> 0 @ 1 | I(0) = 6 | infected: I")
    found = threshold_of(imported, horizon=20)
    assert (found.value, found.theory_until) == (240, 20)


def test_with_no_theory_growth_without_bound_has_a_hundred(monkeypatch):
    monkeypatch.setattr(threshold.Branching, "safe_size", lambda *_: None)
    chain = model("I -> 2 I @ b | I -> 0 @ 1 | b = 0.5 | I(0) = 1 | infected: I")
    assert threshold_of(chain.replace(b=2)).value == 100


def test_theory_that_is_too_slow_gives_way_to_the_first_rates_and_then_to_half(monkeypatch):
    changing = model(CHANGING + "| at 4: b = 0.7")
    steady, safe_size = threshold_of(model(CHANGING)), threshold.Branching.safe_size

    def giving_up(process, *given):
        if process.varies or always:
            raise NoBranching("Too slow.")
        return safe_size(process, *given)

    monkeypatch.setattr(threshold.Branching, "safe_size", giving_up)
    always = False
    held = threshold_of(changing)
    assert held.value == steady.value and "for the first ones" in held.caveat
    always = True
    half = threshold_of(changing)
    total = se.solve(changing).cumulative_infections.values[-1] - 1
    assert half.value == pytest.approx(total / 2, rel=0.01) and "half" in half.caveat


@pytest.mark.parametrize(
    ("new_cases", "below", "above", "expected"),
    [
        (2e6, 0.2991, 0.3011, (64, 0.3)),
        (2e6, 0.2981, 0.3011, (64, 0.3)),
        (2e6, 0.297, 0.4, (64, 0.297)),
        (2e6, 0.2, 0.3009, (2048, 0.3)),
        (2e6, 0.35, 0.4, (1, 0.35)),
        (2.1e6, 0.35, 0.4, (2048, 0.3)),
    ],
)
def test_a_later_change_lowers_it_to_a_size_that_chains_pass(
    new_cases, below, above, expected, monkeypatch
):
    """Twelve sizes up to 2,048 are the powers of two. The chance of ending steps up after 64."""
    process = Made(varies=True, extinction_before=lambda x: np.where(x < 100, below, above))
    monkeypatch.setattr(threshold, "Branching", lambda *_, **__: process)
    path = Made(times=[0, 9], new_cases=[0, new_cases])
    course = Made(waves=[Made(end=1)], path=path, system=Made(network=Made(autonomous=False)))
    assert threshold._allowing_for_changes(course, 2048, 0.3) == expected
