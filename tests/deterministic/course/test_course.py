import numpy as np
import pytest
from support import field_model, model

import stochepi as se
from stochepi.deterministic.course.course import Course
from stochepi.deterministic.course.fate import Fate
from stochepi.deterministic.course.growth import effective_r
from stochepi.deterministic.course.horizon import default_end, natural_horizon
from stochepi.model.model import system_of


def course(subject):
    return Course.of(system_of(subject), 0.0)


@pytest.mark.parametrize("subject", [se.load("sir"), se.load("seir").erlang("E", 3).erlang("I", 4)])
def test_the_effective_reproduction_number_is_r0_times_the_susceptible_share(subject):
    found = course(subject)
    path, susceptible = found.path, found.path.states[subject.species.index("S")]
    assert (found.curve.growing == (susceptible > 500)).all()
    for k in (0, 100, 200):
        r = effective_r(found.system, path.states[:, k], path.times[k])
        assert r == pytest.approx(susceptible[k] / 500)


@pytest.mark.parametrize(
    ("name", "waves"),
    [("staged-periods", 1), ("patches", 1), ("phantom-wave", 2), ("country", 2), ("stuttering", 0)],
)
def test_ripples_are_not_waves(name, waves):
    found = course(field_model(name))
    assert (len(found.waves), found.fate) == (waves, Fate.ENDS)


@pytest.mark.slow
def test_seasonal_vectors_do_not_make_a_closed_epidemic_persist():
    yearly = model(
        "S + V -> I + V @ 0.11 / N | I -> R @ 0.2 | U + I -> V + I @ 0.11 / N | U -> 0 @ 0.1 | "
        "0 -> U @ 0.2 * N * (1 + 0.9 * cos(2 * pi * t / 365)) | V -> 0 @ 0.1 | N = 1e6 | "
        "S(0) = N - 20 | I(0) = 20 | U(0) = 2 * N"
    )
    found = course(yearly)
    assert found.fate is Fate.ENDS and len(found.waves) > 2
    total = se.solve(yearly, [30 * 365]).cumulative_infections.item()
    assert se.solve(yearly).cumulative_infections[-1] == pytest.approx(total, rel=1e-4)


def test_an_infection_that_slowly_kills_its_hosts_persists():
    slow = model(
        "S + I -> 2 I @ 0.5 / (S + I + R) | I -> R @ 0.25 | I -> D @ 0.002 | R -> S @ 1 / 60 | "
        "S(0) = 5000 | I(0) = 20"
    )
    assert course(slow).fate is Fate.PERSISTS and se.solve(slow).time[-1] < 365


def test_susceptibles_who_move_to_another_class_are_not_taken_for_used_up():
    tested = model(
        "S + I -> 2 I @ 4e-7 | T + I -> 2 I @ 4e-7 | S -> T @ 0.005 | I -> R @ 0.2 | "
        "I -> 0 @ 0.006 | 0 -> S @ mu * (S + T + I + R) | S -> 0 @ mu | T -> 0 @ mu | "
        "R -> 0 @ mu | mu = 3e-5 | S(0) = 6e5 | I(0) = 3"
    )
    assert course(tested).fate is Fate.PERSISTS and se.solve(tested).time[-1] < 200 * 365


def test_the_default_end_of_an_endemic_infection_is_past_its_second_peak():
    waning = se.parse(se.load("sir").to_text() + "R -> S @ 0.005")
    rises = np.diff(se.solve(waning).I.values) > 0
    assert (rises[:-1] & ~rises[1:]).sum() == 2


LOCKDOWN = "(1 - 0.9 / (1 + exp(60 - t)) + 0.9 / (1 + exp(300 - t)))"


@pytest.mark.parametrize(
    "tiny",
    [
        "b = 6e-10 | at 5: b = 6e-10",  # a rate that an event sets is part of the state
        "b = 6e-10 | R(0) = 1e-30",
        "b = 6e-10 | I -> I + W @ 1e12",
    ],
)
def test_a_tiny_or_fast_filling_variable_does_not_set_the_time_scale(tiny):
    seir = (
        f"S + I -> E + I @ b * {LOCKDOWN} | E -> I @ 0.3 | I -> R @ 0.2 | S(0) = 1e9 | I(0) = 1e3"
    )
    found, plain = course(model(f"{seir} | {tiny}")), course(model(f"{seir} | b = 6e-10"))
    assert (found.fate, len(found.waves)) == (Fate.ENDS, 2)
    assert found.curve.quiet == pytest.approx(plain.curve.quiet, rel=0.02)


@pytest.mark.parametrize("trend", ["1 + t / 1000", "exp(t / 1000)", "1.02^(t / 365)"])
def test_a_trend_that_never_stops_is_not_waited_for(trend):
    sir = model(f"S + I -> 2 I @ 5e-5 * ({trend}) | I -> R @ 0.25 | S(0) = 1e4 | I(0) = 10")
    assert course(sir).fate is Fate.ENDS and se.solve(sir).time[-1] < 200


SIR = "S + I -> 2 I @ b | I -> R @ 1 | b = 0.003 | S(0) = 1000 | I(0) = 5"


@pytest.mark.parametrize(("births", "fate"), [(0, Fate.ENDS), (1, Fate.PERSISTS)])
def test_a_trickle_of_imports_after_an_epidemic_persists_only_if_it_could_spread(births, fate):
    """With births, about 0.7 stay infected, which is under 1% of the peak."""
    found = course(model(f"{SIR} | 0 -> I @ 0.01 | 0 -> S @ {births} | S -> 0 @ 0.001"))
    assert (found.fate, found.imports, found.curve.season) == (fate, True, 0)


def test_a_remnant_that_grows_among_hosts_who_will_not_last_is_followed_through_its_wave():
    found = course(model(f"{SIR} | at 0: b = 0 | at 20: b = 0.003 | S -> 0 @ 0.002"))
    assert found.fate is Fate.ENDS and found.curve.prevalence[found.waves[-1].peak] > 200


def test_an_infection_that_is_wiped_out_has_ended_though_it_could_invade():
    assert course(model(f"{SIR} | at 1: I = 0")).fate is Fate.ENDS


def test_an_epidemic_from_one_of_its_stages_sets_the_default_end():
    seir = se.load("seir")
    assert default_end(system_of(seir), 0.0) == natural_horizon([course(seir)])
