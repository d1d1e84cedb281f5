"""Expressions that run steadily with the time, and when they show a reading."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.ode.clock import Clock
from stochepi.model.model import system_of


def clock_of(text):
    system = system_of(model(f"0 -> X @ steps({text}, 0: 1, 4: 2) + a | a = 0"))
    (table,) = system.network.tables
    return Clock.of(table.args[0], system.network), system


@pytest.mark.parametrize("text", ["t + X", "mod(t, t + 1)", "t + where(t > 3, 1, 0)", "t^2"])
def test_what_does_not_run_steadily_is_no_clock(text):
    assert clock_of(text)[0] is None


@pytest.mark.parametrize(
    ("text", "start", "times"),
    [
        ("t / 2 - 1", 5, [10, 16]),
        ("a * t", 5, []),
        ("mod(t, 10)", 5, [7, 10, 14, 17, 20, 24]),
        ("mod(t, 6)", 5, [6, 10, 12, 16, 18, 22, 24]),  # which never shows 7
        ("mod(t, 10)", 1e9, [1e9 + x for x in (4, 7, 10, 14, 17)]),
    ],
)
def test_the_times_of_two_readings_and_of_each_new_turn(text, start, times):
    clock, system = clock_of(text)
    assert clock.times_at(np.array([4.0, 7]), system, start, start + 20).tolist() == times


def test_every_reading_of_every_turn_counts_towards_the_most_stops():
    clock, system = clock_of("mod(t, 10)")
    with pytest.raises(se.ModelError, match="too often between t = 5 and 4e\\+06"):
        clock.times_at(np.array([4.0, 7]), system, 5, 4e6)
