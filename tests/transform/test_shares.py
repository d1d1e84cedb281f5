"""Which parameters add up over groups, and which sizes follow those who move."""

import pytest
from support import model

import stochepi as se
from stochepi.model.model import system_of
from stochepi.transform.groups.occupancy import Crowd, crowds
from stochepi.transform.groups.shares import Extents

SIR = "S + I -> 2 I @ 0.5 / N | I -> R @ g | g = 0.25 | N = 1000"
WHOLE = f"{SIR} | S(0) = N - I(0) | I(0) = 10"
DENSITY = "S + I -> 2 I @ 0.0005 | I -> R @ 0.25"


@pytest.mark.parametrize(
    ("text", "values", "kind"),
    [
        (f"{DENSITY} | S(0) = x | x = 990 | I(0) = 10", [600, 390], "populations"),
        (f"{DENSITY} | S(0) = 900 | R(0) = x | x = 100 | I(0) = 10", [60.5, 40], "populations"),
        (f"{DENSITY} | S(0) = 990 | R(0) = x | x = 10 | I(0) = 10", [6, 4], "counts"),
        (f"{DENSITY} | S(0) = 900 | I(0) = x | x = 100", [100, 0], "counts"),
        (f"{DENSITY} | S(0) = 900 - x | R(0) = x | x = 100 | I(0) = 1", [70, 30], "counts"),
        (f"{DENSITY} | S(0) = 999 | I(0) = x | x = 1", [3, 0.5], None),
        (f"{DENSITY} | S(0) = 1000 - I(0) | I(0) = 800 * x | x = 0.01", [1, 0], None),
        (f"{DENSITY} | S(0) = 1000 - I(0) | I(0) = 400 * x | x = 1", [1, 0], "counts"),
        (f"{DENSITY} | R -> S @ x | S(0) = 999 | I(0) = x | x = 1", [3, 0], None),
        # One that divides a rate is a population only if it is about that size.
        (f"{WHOLE} | R -> S @ I / x | x = 1015", [600, 415], "populations"),
        (f"{WHOLE} | R -> S @ I / x | x = 1030", [600, 430], None),
        (f"{WHOLE} | R -> S @ x / N | x = 1000", [600, 400], None),
        (f"{WHOLE} | R -> S @ x^2 | x = 1000", [600, 400], None),
        ("S + I -> 2 I @ 3 / x | I -> S @ 1 | x = 1 | S(0) = 0.9 | I(0) = 0.1", [3, 5], None),
        # A whole flow reads no count and no population.
        (f"{WHOLE} | 0 -> S @ x * g | x = 10", [8, 2], "flows"),
        (f"{WHOLE} | at 5: S = S - x | x = 10", [8, 2], "flows"),
        (f"{WHOLE} | 0 -> S @ x | x = 10", [10, 10], None),
        (f"{WHOLE} | 0 -> S @ x * N * g | x = 0.01", [8, 2], None),
        (f"{WHOLE} | 0 -> S @ x | S -> 0 @ x | x = 10", [8, 2], None),
        (f"{WHOLE} | 0 -> S @ x | x = 10 | size: 2", [8, 2], None),
        (f"{WHOLE} | at 5: S = S * x | x = 0.5", [0.8, 0.2], None),
        (f"{WHOLE} | at 5: g = g + x | x = 0.5", [0.8, 0.2], None),
    ],
)
def test_what_a_parameter_that_is_given_by_group_is_taken_for(text, values, kind):
    extents = Extents.of(system_of(model(text)), {"x": list(map(float, values))})
    kinds = [name for name in ("populations", "counts", "flows") if getattr(extents, name)]
    assert kinds == ([kind] if kind else [])


FIRST = "I -> R @ 0.25 | S(0) = 990 | I(0) = 10"
FRACTIONS = "S + I -> 2 I @ 1 | I -> R @ 0.25 | S(0) = 0.9 | I(0) = 0.1"
HOSTS = ["S", "I", "R"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"S + I -> 2 I @ 0.5 / 1015 | {FIRST}", [Crowd(HOSTS, [0], True)]),
        (f"S + I -> 2 I @ 0.5 / 1030 | {FIRST}", []),
        (f"S + I -> 2 I @ 1 / (N + R) | N = 1000 | {FIRST}", [Crowd(HOSTS, [0], True)]),
        (f"S + I -> 2 I @ 1e-9 * N^2 | N = 1000 | {FIRST}", []),
        (f"S + I -> 2 I @ 0.5 / 1000 | R -> S @ 3 / 1000 | {FIRST}", [Crowd(HOSTS, [0], True)]),
        (f"S + I -> 2 I @ 0.5 / 1000 | {FIRST} | R -> 0 @ 1", [Crowd(HOSTS, [0], False)]),
        (f"S + I -> 2 I @ 0.5 / 1000 | {FIRST} | at 3: S = 7", [Crowd(HOSTS, [0], False)]),
        (f"S + I -> 2 I @ k / 1000 | k = 1 | {FIRST} | at 3: k = 7", [Crowd(HOSTS, [0], True)]),
        (f"{FRACTIONS} | S + R -> 2 R @ 1 | infected: I", [Crowd(HOSTS, [0], True)]),
        ("S + I -> 2 I @ 1 / (S + I) | I -> S @ 0.2 | S(0) = 0.9 | I(0) = 0.1", []),
    ],
)
def test_a_size_is_a_divisor_of_contact_that_equals_a_first_population(text, expected):
    assert crowds(system_of(model(text)), ["S"]) == expected


def test_a_size_follows_only_a_population_that_travels():
    bites = "S + V -> I + V @ 1 / 200 | U + I -> V + I @ 1 / 200 | I -> S @ 0.1 | V -> U @ 0.2"
    system = system_of(model(f"{bites} | S(0) = 196 | I(0) = 4 | U(0) = 700"))
    assert crowds(system, ["S"]) == [Crowd(["S", "I"], [0, 1], True)]
    assert crowds(system, ["U", "V"]) == []


@pytest.mark.parametrize(
    ("values", "susceptible"),
    [
        ({"R": [30, 10], "I": [10, 0]}, (40 / 50 * 950, 10 / 50 * 950)),
        ({"I": [10, 0]}, (475, 475)),
    ],
)
def test_first_values_are_shared_as_the_given_ones_unless_those_are_cases(values, susceptible):
    split = model(f"{DENSITY} | S(0) = 950 | R(0) = 40 | I(0) = 10").stratify(2, values=values)
    assert (split.initial["S_1"], split.initial["S_2"]) == pytest.approx(susceptible)


@pytest.mark.parametrize(
    ("first", "message"),
    [
        (500, None),
        (510.5, None),
        (489.5, None),
        (512, "Group 1 has N = 500, but its counts add up to 512"),
        (0, "Group 1 has nobody in it"),
    ],
)
def test_a_groups_population_and_its_counts_must_agree_to_2_percent_and_one(first, message):
    values = {"N": [500, 500], "S": [first, 499], "I": [0, 1]}
    if message is None:
        assert model(WHOLE).stratify(2, values=values).initial["S_1"] == first
    else:
        with pytest.raises(se.ModelError, match=message):
            model(WHOLE).stratify(2, values=values)


def test_populations_are_compared_as_amounts_at_any_size():
    whole = model("S + I -> 2 I @ 1 / N | I -> S @ 1 | N = 1 | S(0) = N | size: 1000")
    whole.stratify(2, values={"N": [0.5, 0.5], "S": [505, 495]})
    with pytest.raises(se.ModelError, match="N = 0.5, but its counts add up to 0.6"):
        whole.stratify(2, values={"N": [0.5, 0.5], "S": [600, 400]})
