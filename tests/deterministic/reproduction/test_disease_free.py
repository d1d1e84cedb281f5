"""The states at which an invasion is judged, and what is said of them."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.reproduction.disease_free import (
    disease_free_state,
    in_long_run_shares,
    invasion_state,
    renewed_populations,
)
from stochepi.deterministic.reproduction.reproduction import Reproduction
from stochepi.model.model import system_of

SI = "S + I -> 2 I @ 0.5 | I -> 0 @ 2 | infected: I"


def of(text):
    return system_of(model(text))


@pytest.mark.parametrize(
    ("state", "shared", "expected"),
    [
        ([30, 8, 10], True, [36, 0, 12]),
        ([30, 8, 10], False, [30, 0, 10]),
        ([0.75, 8, 0.25], True, [6.75, 0, 2.25]),
        ([0, 8, 0], True, [4, 0, 4]),
    ],
)
def test_cases_of_two_origins_go_back_in_proportion_or_not_at_all(state, shared, expected):
    system = of(f"{SI} | V + I -> 2 I @ 0.1")
    assert invasion_state(system, np.array(state, float), shared).tolist() == expected


@pytest.mark.parametrize(
    ("text", "state", "expected", "is_settled"),
    [
        ("0 -> S @ 6 | S -> 0 @ 2", [1, 0], [3, 0], True),
        ("0 -> S @ 6e-9 | S -> 0 @ 2e-9 | 0 -> I @ 1", [3.001, 0], [3, 0], True),
        ("0 -> S @ 6e9 | S -> 0 @ 2", [3.0001e9, 0], [3e9, 0], True),
        ("0 -> S @ 6 + t | S -> 0 @ 2", [3, 0], [5, 0], True),  # it is asked at t = 4
        ("0 -> S @ 6 | S -> 0 @ 2 | R -> 0 @ 1", [3, 0, 5], [3, 0, 0], True),
        ("S -> V @ 1 | V -> S @ 3", [8, 0, 0], [6, 0, 2], True),
        ("S -> V @ 1", [8, 0, 0], [0, 0, 8], True),
        ("S -> 0 @ 1", [8e6, 0], [0, 0], False),
        ("S -> 0 @ 1 | V + I -> 2 I @ 1", [8, 0, 0], [0, 0, 0], False),
    ],
)
def test_where_a_population_goes_with_no_infection(text, state, expected, is_settled):
    found, settled = disease_free_state(of(f"{SI} | {text}"), np.array(state, float), 4.0)
    assert found == pytest.approx(expected, rel=1e-7, abs=0)
    assert settled == is_settled


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S -> 0 @ 1", []),
        ("I -> 2 I @ 1 | I -> I + S @ 1", []),  # there are births only with infection
        ("0 -> I @ 1", []),
        ("S -> 2 S @ 1", ["SI"]),
        ("0 -> S @ 1 | 0 -> V @ 1 | V + I -> 2 I @ 1", ["SIV"]),
        ("0 -> S @ 1 | S -> V @ 1 | V + I -> 2 I @ 1", ["SIV"]),
        ("0 -> S @ 1 | S -> D @ 1", ["SI"]),  # the dead are not living
        ("0 -> S @ 1 | V -> 0 @ 1 | V + I -> 2 I @ 1", ["SI"]),  # V is a cohort
        ("V -> V + S @ 1 | V + I -> 2 I @ 1", ["SIV"]),  # V has a part in the births
        ("0 -> S @ 1 | U -> 2 U @ 1 | W -> 0 @ 1", ["SI", "U"]),
    ],
)
def test_the_populations_that_births_renew(text, expected):
    system = of(f"{SI} | {text}")
    names = np.array(system.network.species)
    assert ["".join(names[part]) for part in renewed_populations(system)] == expected


@pytest.mark.parametrize(
    ("text", "state", "expected"),
    [
        # S grows at the rate 2, and V' = S - 2 V then leaves V at a quarter of S.
        ("S -> 2 S @ 3 | S -> V @ 1 | V -> 0 @ 2", [1, 0, 49], [40, 0, 10]),
        ("S -> 2 S @ 3 + t | S -> V @ 1 | V -> 0 @ 2 | S -> I @ 1", [1e9, 0, 4e9], [4e9, 0, 1e9]),
        # S shrinks at the rate 1, and V' = S - 4 V leaves V at a third of S.
        ("S -> 2 S @ 1 | S -> 0 @ 1 | S -> V @ 1 | V -> 0 @ 4", [1, 0, 39], [30, 0, 10]),
        # U settles, and so is not brought back to its first size.
        ("S -> 2 S @ 1 | 0 -> U @ 60 | U -> 0 @ 3", [7, 0, 2], [7, 0, 20]),
        ("S -> 2 S @ 1 | U -> 2 U @ 1", [7, 0, 0], [7, 0, 0]),
        ("0 -> S @ 6 | S -> 0 @ 2", [1, 0], None),
        ("S -> 0 @ 2", [1, 0], None),
    ],
)
def test_a_population_that_runs_away_keeps_its_size_and_takes_its_last_shares(
    text, state, expected
):
    found = in_long_run_shares(of(f"{SI} | {text}"), np.array(state, float), 0.0)
    assert found is None if expected is None else found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("0 -> S @ 7 | S -> 0 @ 1", []),
        (
            "0 -> S @ 6 | S -> 0 @ 1",
            [
                "R0 = 1.5 is taken where the population settles with no infection, but at the "
                'start R = 2.5. For that, give at="start" to r0 or with_r0.'
            ],
        ),
        (
            "S -> 2 S @ 1",
            [
                "Without infection the population settles on no populated state, so R0 is taken "
                "at its first size."
            ],
        ),
        (
            "when I > 5: S = 0",
            ["The rates change during a run; R0 holds them at their values at t = 0."],
        ),
        (
            "every 5 from 5: S = 10",
            [
                "The rates change during a run; R0 holds them at their values at t = 0. It leaves "
                "out the 'every' events; write the seasons with mod(t, ...) instead."
            ],
        ),
        ("I -> 0 @ 1 + sin(t)", []),
        ("I -> 0 @ 1 + sin(t) | at 5: S = 3", ["R0 leaves out the events after t = 0."]),
        (
            "S + J -> 2 J @ 3 | J -> 0 @ 5",
            [
                "There are 2 contagions, and R0 is the largest of theirs: I with R0 = 2.5; J with "
                "R0 = 6. For one alone, add a line such as 'infected: I'."
            ],
        ),
        (
            "S + J -> 2 J @ 3 + sin(t) | J -> 0 @ 5",
            [
                "There are 2 contagions, and R0 is the largest of theirs: I; J. For one alone, "
                "add a line such as 'infected: I'."
            ],
        ),
    ],
)
def test_the_notes_on_r0(text, notes):
    assert (
        Reproduction.of(of(f"S + I -> 2 I @ 0.5 | I -> 0 @ 2 | S(0) = 10 | {text}")).notes == notes
    )


def test_two_contagions_are_warned_of_unless_they_are_listed():
    text = "S + I -> 2 I @ 0.5 | I -> 0 @ 2 | S + J -> 2 J @ 3 | J -> 0 @ 5 | S(0) = 1"
    with pytest.warns(se.StochepiWarning, match="There are 2 contagions"):
        assert se.r0(model(text)) == pytest.approx(0.6)
    assert se.r0(model(f"{text} | infected: I, J")) == pytest.approx(0.6)


def test_what_may_be_a_stage_or_a_particle_must_be_named_if_there_is_much_of_it():
    text = "T + V -> I + V @ 0.01 | I -> V @ 3 | V -> 0 @ 2 | T(0) = 200"
    with pytest.raises(se.ModelError, match="particle, add .*'cases: I'; .*'cases: I, V'"):
        se.r0(model(f"{text} | V(0) = 11"))
    with pytest.raises(se.ModelError, match="whether V is a stage"):
        se.r0(model(f"{text} | V(0) = 1").replace(T=10))
    assert se.r0(model(f"{text} | V(0) = 9")) == pytest.approx(0.01 * 209 / 2)
    assert se.r0(model(f"{text} | V(0) = 11 | cases: I")) == pytest.approx(1)
    # A population that settles elsewhere forgets how it began.
    settling = f"{text} | V(0) = 11 | 0 -> T @ 300 | T -> 0 @ 1"
    assert se.r0(model(settling)) == pytest.approx(1.5)
