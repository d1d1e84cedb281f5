"""Positivity, a bounded total and a Lyapunov function, at the edges of what each can claim."""

import numpy as np
import pytest
from support import model

from stochepi.deterministic.reproduction.reproduction import Reproduction
from stochepi.deterministic.steady import global_checks as checks
from stochepi.model.model import system_of

SIS = "S + I -> 2 I @ 0.5 | I -> S @ 1 | S(0) = 4 | I(0) = 1"
OPEN = "0 -> S @ 0.3 | S -> 0 @ 0.1 | S + I -> 2 I @ 0.1 | I -> 0 @ 2"
WATER = "S + W -> I + W @ 0.1 | I -> I + W @ 3 | W -> 0 @ 2 | I -> S @ 1 | S(0) = 4 | W(0) = 7"


def of(text):
    return system_of(model(text))


def lyapunov(text):
    system = of(text)
    return checks.lyapunov(system, Reproduction.of(system), system.initial)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("S -> 0 @ rate(1e-9 * I) | I -> 0 @ 1 | I(0) = 5", "fails"),
        ("S -> 0 @ rate(I) | 0 -> S @ rate(max(I, 2)) | I -> 0 @ 1 | I(0) = 5", "not shown"),
        ("S -> 0 @ k | k = 1 | at 5: k = 3", "holds"),
        ("S -> 0 @ k | k = 1 | at 5: k = 3, S = S - 1", "not shown"),
        ("S -> 0 @ rate(k) | k = 1 | at 5: k = 3 | S(0) = 1", "fails"),
    ],
)
def test_positivity(text, answer):
    system = of(text)
    assert checks.positivity(system, system.initial).answer == answer


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (OPEN, "holds (proof). S + I never exceeds 3."),
        (WATER, "holds (proof). S + I stays at 4."),  # particles are not counted
        (f"{WATER} | 0 -> S @ rate(0.5 * W)", "not shown. S + I has gains"),
        (f"{SIS} | at 5: S -> I @ chance(0.5)", "holds (proof). S + I stays at 5."),
        (f"{OPEN} | I -> D @ 1 | at 5: S -> D @ chance(0.5)", "holds (proof). S + I never exceeds"),
        (f"{OPEN} | I -> D @ 1 | at 5: D -> S @ chance(0.5)", "not shown. The event"),
        # Births outrun deaths only by rounding.
        (
            "S -> 2 S @ 0.1 | S -> 2 S @ 0.2 | S -> 0 @ 0.3 | I -> 0 @ 1 | S(0) = 4",
            "holds (proof). S + I never exceeds 4.",
        ),
    ],
)
def test_what_counts_towards_the_total(text, words):
    system = of(text)
    assert str(checks.bounded_total(system, system.initial)).startswith(words)


@pytest.mark.parametrize(
    ("text", "region", "is_bounded"),
    [
        (SIS, [([1, 1], 5)], True),
        (f"{SIS} | U <-> V @ 1, 1 | U(0) = 3", [([1, 1, 0, 0], 5), ([0, 0, 1, 1], 3)], True),
        (f"{SIS} | U -> 2 U @ 1", [([1, 1, 0], 5)], False),
        # A - B is conserved, and bounds neither.
        ("0 -> A + B @ 1 | A + B -> 0 @ 1 | A(0) = 3", [], False),
        # Of two laws that share C, only the first is used.
        ("A + B <-> C @ 1, 1 | A(0) = 3 | B(0) = 5", [([1, 0, 1], 3)], False),
    ],
)
def test_the_feasible_region_is_of_bounds_that_share_no_species(text, region, is_bounded):
    system = of(f"{text} | infected: none")
    found, covers_all = checks._region(system, system.initial)
    assert [(weights.tolist(), total) for weights, total in found] == region
    assert covers_all == is_bounded


def test_a_latent_case_weighs_as_much_as_its_chance_of_becoming_infectious():
    # R0 is 0.5, yet E + I rises wherever there are only I.
    text = "S + I -> E + I @ 0.5 + t | E -> I @ 1 | E -> S @ 3 | I -> S @ 1 | S(0) = 4"
    assert str(lyapunov(text)).startswith("not shown. Rates or counts change")
    assert str(lyapunov(text.replace(" + t", ""))).startswith("holds (proof)")


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_the_state_that_is_named_is_where_the_infected_rise_fastest(unit):
    found = lyapunov(f"S + I -> 2 I @ {0.3 * unit} | I -> S @ {unit} | S(0) = 5")
    assert found.detail.endswith("as they must if R0 > 1.")
    assert found.state == pytest.approx({"S": 25 / 6, "I": 5 / 6}, abs=0.05)


@pytest.mark.parametrize(
    "text",
    [
        "S + I -> 2 I @ 0.02 / (1 + 1e7 * I) | I(0) = 50",
        "S + I -> 2 I @ 0.0101 | " + " | ".join(f"R{k} -> S @ 1" for k in range(30)),
    ],
    ids=["with very few infected", "with nearly all susceptible"],
)
def test_a_rise_is_found_in_a_corner_of_the_region(text):
    assert lyapunov(f"{text} | I -> S @ 1 | S(0) = 100").answer == "fails"


def test_stages_weigh_alike_where_there_is_no_next_generation_matrix():
    text = "S + I -> E + I @ 0.1 | E -> I @ rate(E^0.5) | I -> S @ 1 | S(0) = 4"
    assert lyapunov(text).answer == "holds"


def test_rates_that_are_not_rational_get_a_search_and_no_proof():
    assert str(lyapunov("S + I -> 2 I @ 0.1 * exp(-I) | I -> S @ 1 | S(0) = 4")) == (
        "holds (numerical search). Infections never outrun removals in the feasible region, at "
        "20,000 states tried."
    )


@pytest.mark.parametrize(
    ("infection", "recovery", "is_proved"),
    [
        ("0.5", "2.5 - 1e-14", True),  # short of the threshold only by rounding
        ("0.5e-15", "2.4e-15", False),
        ("0", "exp(I)", False),  # which is not rational
        ("0", "1 / (3 - I)", False),  # which changes sign
    ],
)
def test_a_proof_of_decline_allows_for_rounding_and_no_more(infection, recovery, is_proved):
    system = of(f"S -> I @ {infection} * I | I -> S @ rate(I * ({recovery})) | S(0) = 5")
    region = [(np.ones(2), 5.0)]
    assert checks._proves_decline(system, system.initial, np.array([1, -1]), region) == is_proved
