"""The type and stability of an equilibrium, which must not depend on the units."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.steady.stability import classify, reduction
from stochepi.model.model import system_of

SIR = "S + I -> 2 I @ 0.5 * u | I -> R @ u"
DECAY = "0 -> Z @ 3 * u | Z -> 0 @ u"


def classified(text, unit, **counts):
    system = system_of(model(f"{text} | u = {unit}"))
    return classify(system, np.array([counts.get(x, 0.0) for x in system.network.species]), 0.0)


@pytest.mark.parametrize("unit", [1, 1e-13])
@pytest.mark.parametrize(
    ("text", "counts", "words"),
    [
        (SIR, {"S": 1.5, "R": 3}, "disease-free, stable line"),
        (SIR, {"S": 3, "R": 3}, "disease-free, unstable line"),
        ("I -> 2 I @ 1.5 * u | I -> 0 @ u | infected: I", {}, "disease-free, unstable node"),
        # R0 is 1 but for rounding.
        (
            "0 -> S @ 3 * u | S -> 0 @ u | S + I -> 2 I @ 0.1 * u | I -> D @ 0.3 * u",
            {"S": 3},
            "disease-free, neutral node",
        ),
        (
            "S + I -> 2 I @ u | S + J -> 2 J @ u | I -> S @ 2 * u | J -> S @ 3 * u",
            {"S": 2, "I": 8},
            "endemic, stable node",
        ),
        (
            f"0 -> S @ 2 * u | S + I -> 2 I @ u | I -> 0 @ u | {DECAY}",
            {"S": 1, "I": 2, "Z": 3},
            "endemic, stable focus",
        ),
        (
            f"S -> 2 S @ 4 * u | S + I -> 2 I @ u | I -> 0 @ u | {DECAY}",
            {"S": 1, "I": 4, "Z": 3},
            "endemic, neutral centre",
        ),
        (f"{DECAY} | infected: none", {"Z": 3}, "steady, stable node"),
        # Counts of very different sizes do not make a point look like a line.
        (
            "0 -> S @ 1e-7 * u | S + I -> 2 I @ u | I -> 0 @ u",
            {"S": 1, "I": 1e-7},
            "endemic, stable focus",
        ),
        ("S + I -> 2 I @ u | I -> S @ u", {"S": 1, "I": 1e12}, "endemic, stable node"),
    ],
)
def test_the_words_for_an_equilibrium(text, counts, words, unit):
    assert str(classified(text, unit, **counts)).partition(" at ")[0] == words


@pytest.mark.parametrize("unit", [1, 1e-13])
@pytest.mark.parametrize(("b", "words"), [(0.4, "stable node"), (1.6, "unstable saddle")])
def test_with_no_jacobian_a_conserved_total_is_no_direction_of_growth(b, words, unit):
    text = f"S <-> V @ 0.3 * u, 0.1 * u | S -> I @ rate({b} * S * I^0.5) | I -> S @ rate(I^0.5)"
    assert words in str(classified(text, unit, S=1, V=3))


def test_an_infinite_slope_of_an_uninfected_species_leaves_no_eigenvalues():
    text = f"{DECAY} | X -> 0 @ rate(sqrt(X)) | infected: none"
    assert classified(text, 1, Z=3).eigenvalues is None


def test_a_counter_is_infinite_however_slowly_it_fills():
    found = classified("0 -> Z @ 3 * u | Z -> D @ u | infected: none", 1e-3, Z=3)
    assert found.state == {"Z": 3, "D": np.inf}


@pytest.mark.parametrize("counts", [[9e-12, 1e-12], [9e-12, 0]])
def test_the_most_plentiful_species_is_eliminated_however_few_there_are(counts):
    free, _ = reduction(system_of(model("2 A <-> B @ 1, 1")), np.array(counts))
    assert free == [1]


@pytest.mark.parametrize(
    ("channels", "stable"),
    [
        ("X -> 0 @ rate(sqrt(X))", [True]),
        ("X -> 2 X @ rate(sqrt(X)) | X -> 0 @ 0.1", [False, True]),
    ],
)
def test_an_infinite_slope_at_zero_decides_by_its_sign(channels, stable):
    found = se.equilibria(model(f"{channels} | X(0) = 4 | infected: none"))
    assert [x.stable for x in found] == stable and found[0].state == {"X": 0}
