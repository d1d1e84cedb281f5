"""Where rates switch, how they repeat, and when they have stopped changing."""

import math

import numpy as np
import pytest
from linked import factoring
from support import model

import stochepi as se
from stochepi.deterministic.ode import timeline
from stochepi.model.model import own_system, system_of


def fed_at(rate):
    return system_of(model(f"0 -> X @ {rate} | X -> 0 @ 1"))


@pytest.mark.parametrize(
    ("rate", "switches"),
    [
        ("where(t > 4.3, 2, 1)", [4.3]),
        ("abs(2 * t - 9) + min(t, 7, 20 - t)", [4.5, 7, 10]),
        ("floor(t / 4)", [4, 8]),
        ("mod(t + 1, 5)", [4, 9]),
        ("steps(2 * t - 1, 0: 1, 7: 2, 9: 2, 15: 3, 40: 1)", [4, 8]),
        ("interpolate(mod(2 * t + 3, 10), 1: 1, 4: 2, 12: 0)", [3.5, 4, 5.5, 8.5, 9, 10.5]),
        ("steps(mod(-t, 5), 0: 1, 2: 3)", [5, 8, 10]),
        ("floor(t^2 / 49)", [7, round(98**0.5, 9)]),
        ("steps(t^2, 16: 1, 25: 2, 81: 3)", [4, 5, 9]),
        ("where(t > 4.3, 0.01, 0) + where(t > 4.300001, 0.01, 0)", [4.3, 4.300001]),
        ("where(X > t, 1, 2)", []),
    ],
)
def test_the_solver_stops_at_each_switch_and_nowhere_else(rate, switches):
    system = fed_at(rate)
    found = timeline.stops(system, system.initial, 3.0, 11.0)
    assert np.unique(np.round(found, 9)).tolist() == [3, *switches, 11]


@pytest.mark.parametrize("switch", [-4.3, 0, 4.3e-6, 4.3e6])
def test_a_switch_is_located_to_thirteen_digits_of_the_time_or_sixteen_of_the_span(switch):
    system, span = fed_at(f"where(t > {switch}, 2, 1)"), 7 * abs(switch) or 7
    _, *found, _ = timeline.stops(system, system.initial, switch - span / 3, switch + span)
    assert 1 <= len(found) <= 2
    assert found == pytest.approx([switch] * len(found), rel=1e-13, abs=2e-16 * span)


@pytest.mark.parametrize(
    ("rate", "with_counts", "names"),
    [
        ("b * where(t > a, 2, 1) + exp(-X)", False, {"a"}),
        ("a * sin(b * t)^2 + min(X, 3)", True, {"b"}),
        ("a * floor(X / b)", True, set()),
    ],
)
def test_what_the_switches_of_a_rate_depend_on(rate, with_counts, names):
    network = fed_at(f"{rate} | a = 3 | b = 5").network
    assert timeline.switches_with_counts(network) == with_counts
    assert timeline.names_in_stops(network) == names


def test_linked_groups_have_the_switches_and_the_seasons_of_every_group():
    one = model("X -> 0 @ where(t > T, 2, 1) * (1 + mod(t, p)) | X(0) = 9 | T = 1 | p = 1")
    with factoring():
        groups = one.stratify(
            3, movement=np.eye(3, k=1), values={"T": [5, 7, 5], "p": [20, 30, 20]}
        )
    system = own_system(groups)
    assert list(timeline.timed_places(system)) == [0, 1]
    found = timeline.stops(system, system.initial, 3.0, 11.0)
    assert np.unique(np.round(found, 9)).tolist() == [3, 5, 7, 11]
    assert timeline.last_switch(system) == 7 and timeline.season(system) == pytest.approx(60)
    assert timeline.last_change(system, 2.0, 1.0) == pytest.approx(7, abs=0.02)


def test_stops_part_a_wave_so_that_no_stretch_hides_a_swing():
    system = fed_at("2 + sin(t)")
    found = timeline.stops(system, system.initial, 3.0, 3 + 8 * math.pi)
    swings = np.ptp(np.sin(np.linspace(found[:-1], found[1:], 50)), axis=0)
    assert 0.75 < swings.max() < 1.5 and len(found) < 30


@pytest.mark.parametrize(
    ("rate", "period", "season"),
    [
        ("2 + sin(2 * pi * t / 6) * cos(1 - pi * t / 2)", 12, 12),
        ("mod(t, 7) + mod(3 * t, 6)", 14, 14),
        ("mod(t, 5) + mod(a * t, 3) | a = 0", 5, 5),
        ("t * mod(t, 5)", None, 5),
        ("mod(t, 4) | every 6 from 1: X = 0", 4, 12),
        ("mod(t, 59) + mod(t, 61)", 3599, 3599),
        ("mod(t, 101) + mod(t, 103)", None, None),  # too many cycles to count as one
        ("mod(t, 1e-3) + mod(t, 1.001e-3)", None, None),
        ("3 + sin(t) + sin(pi * t)", None, None),
        ("2 + sin(t^2)", None, None),
    ],
)
def test_common_periods(rate, period, season):
    system = fed_at(rate)
    assert (timeline.period(system), timeline.season(system)) == pytest.approx((period, season))


@pytest.mark.parametrize(
    ("rate", "last"),
    [
        ("where(3 * t > a + 6, 1, 2) | a = 9 | at 4: X = 0", 5),
        ("max(8 - t / 2, 1)", 14),
        ("steps(t - 2, 0: 1, 7: 2, 9: 2)", 9),
        ("steps(mod(t, 30), 0: 1, 7: 2) | at 3: X = 0", 3),
        ("where(t > -6, 1, 2)", -6),
        ("steps(t, -9: 1, -7: 2)", -7),
        ("where(t^2 > 9, 1, 2)", -math.inf),
        ("where(abs(t - 9) > 2, 1, 2)", 9),  # the corner; the other two are not linear
        ("where(mod(t, 7) > 5, 1, 2)", -math.inf),
    ],
)
def test_the_last_switch_is_read_off_the_text(rate, last):
    assert timeline.last_switch(fed_at(rate)) == pytest.approx(last)


@pytest.mark.parametrize(
    ("rate", "span"),
    [
        ("5 + exp(-t / 10)", 10 * math.log(100)),
        ("(2 + sin(t)) / (1 + exp(60 - t))", 40 + math.log(99)),
        ("5 - exp(-t / 10)", 10 * math.log(100)),
        ("5 + X * exp(-t / 10)", 10 * math.log(100)),  # though X starts at 0
        ("5 + exp(-t / 10) | 0 -> Y @ exp(-t / 3)", 10 * math.log(100)),
        ("where(t > 50, 2, 1) + exp(-t / 10)", 30 + 10 * math.log(100)),
        ("exp(t)", 0),
        ("1 + t", 0),
        ("2 + sin(t)", 0),
    ],
)
def test_a_smooth_change_is_over_when_a_hundredth_is_left(rate, span):
    assert timeline.last_change(fed_at(rate), 20.0, 2.0) - 20 == pytest.approx(span, rel=0.02)


def test_a_calendar_of_too_many_stops_is_refused():
    system = fed_at("steps(mod(t, 1), 0: 1, 0.25: 2, 0.5: 3)")
    with pytest.raises(se.ModelError, match="too often between t = 5 and 400000 to follow"):
        timeline.stops(system, system.initial, 5.0, 4e5)
