"""Whether an infection goes on as far as the horizon shows, and what counts as its start."""

import pytest
from support import model

from stochepi.comparison.options import Options
from stochepi.comparison.seen import as_opened, course_seen
from stochepi.comparison.solution import Solution

# It grows to 100 cases by t = 3, and then at the rate 2 - g. Nobody is ever in E.
CONTROLLED = model(
    "I -> 2 I @ 2 | I -> 0 @ g | E -> I @ 1 | g = 1 | I(0) = 5 | infected: E, I"
    "| at 3: g = during | at 10: g = after | at 12: g = last"
    "| during = 3 | after = 1 | last = after"
)
TOWN = model(
    "S + I -> 2 I @ b / 1e4 | I -> S @ back | I -> R @ 1 - back | S(0) = 1e4 - I(0) | I(0) = 10"
    "| b = 2 | back = 1"
)
SEEDED = model(
    "I -> 2 I @ b | I -> 0 @ g | E -> I @ 1 | b = 0.5 | g = 1 | infected: E, I"
    "| at 5: I = I + 3 | at change: b = 1.5 | at 8: g = 3 | change = 1"
)


def solution_of(subject, horizon):
    return Solution.of(subject, Options(horizon=horizon))


def persists(subject, horizon):
    ode = solution_of(subject, horizon)
    return course_seen(ode.run, ode.system, ode.path).persists


@pytest.mark.parametrize(
    ("changes", "horizon", "goes_on"),
    [
        ({}, 9, False),
        ({}, 11.5, False),  # it is growing, but has only 0.4 of a case
        ({}, 12.8, True),  # and now 1.5
        ({"during": 2}, 9, True),  # level after its wave
        ({"during": 2.5, "last": 3}, 14, False),  # a second wave, which is over
        ({"during": 200}, 9, False),  # too few for a float from here on
        ({"during": 200}, 11, True),
        ({"during": 200, "last": 3}, 14, False),
    ],
)
def test_after_a_wave_it_goes_on_if_it_is_level_or_grows_again(changes, horizon, goes_on):
    assert persists(CONTROLLED.replace(changes), horizon) == goes_on


def test_with_no_wave_a_level_goes_on_only_if_a_lack_of_hosts_holds_it():
    assert persists(TOWN.replace(I=9900), 9)
    assert not persists(TOWN.replace(b=0.99), 9)


@pytest.mark.parametrize(("back", "goes_on"), [(1, True), (0, False)])
def test_a_trickle_of_imports_after_an_epidemic_is_not_its_going_on(back, goes_on):
    imported = model(f"{TOWN.to_text()} | 0 -> I @ 0.1 | infected: I")
    assert persists(imported.replace(back=back), 100) == goes_on


@pytest.mark.parametrize(("change", "opening"), [(4.999, None), (5.001, 5.001), (5.1, None)])
def test_a_change_just_after_the_first_cases_is_as_if_made_before_them(change, opening):
    ode = solution_of(SEEDED.replace(change=change), 9)
    path, found = as_opened(ode.system, ode.path)
    rates = path.values[ode.system.network.index["b"]]
    assert found == opening and (rates == 1.5).all() == bool(opening)
