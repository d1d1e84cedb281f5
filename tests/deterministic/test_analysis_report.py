"""What an analysis says, and how it is laid out."""

import math

import numpy as np
import pytest
import sympy
from support import model, prose

import stochepi as se
from stochepi.deterministic import analysis_report as report
from stochepi.deterministic.steady.stability import Equilibrium


def test_the_report_of_an_open_population():
    text = (
        "0 -> S @ a | S -> 0 @ 1 | S + I -> 2 I @ 1 | I -> 0 @ g | a = 6 | g = 2 | S(0) = 3 | "
        "I(0) = 1"
    )
    said = prose(se.analyse(model(text)))
    for words in [
        "R0 = 3 = a/g Taken at S = 6, I = 0. At the start of the invasion, R = 2.",
        "F = [[a]] = [[6.0]] V = [[g]] = [[2.0]], over I Elasticities: a +1, g -1",
        "Equilibria (proved complete) disease-free, unstable saddle at S = 6, I = 0 S = a eig",
        "eigenvalues: -1, 4 characteristic polynomial:",
        "stable if all positive: a1 = -3, a2 = -4",
        "endemic, stable focus at S = 2, I = 2 S = g I = (a - g)/g eigenvalues: -1.5 ± 1.3229i c",
        "stable if all positive: a1 = 3, a2 = 4",
        "bounded total: holds (proof). S + I never exceeds 6.",
    ]:
        assert words in said


def test_an_equilibrium_with_no_formula_is_told_in_numbers():
    found = Equilibrium({"X": 2.0}, np.array([-3, -0.5]) + 0j, True, "endemic", "node")
    said = prose(" ".join(report.equilibrium_lines(found, None, None, {"a1": 3.5})))
    assert "no closed form" in said
    assert said.endswith("polynomial: λ^2 + 3.5*λ + 1.5 stable if all positive: a1 = 3.5")
    said = report._eigenvalue_text(np.arange(-20.0, 0) + 0j)
    assert said.startswith("leading eigenvalues: -12, -11,") and said.endswith("-2, -1")


def test_elasticities_are_told_from_the_largest_down():
    said = report._elasticity_notes({"a": math.nan, "b": 0.25, "c": 0.0, "d": -2.0})
    assert said == ["Elasticities: d -2, b +0.25, a (R0 jumps)"]


@pytest.mark.parametrize(
    ("length", "has_count", "has_polynomial"),
    [(150, True, True), (200, False, True), (300, False, False)],
)
def test_a_formula_that_is_too_long_to_read_is_left_out(length, has_count, has_polynomial):
    found = Equilibrium({"X": 2.0}, np.array([-3 + 0j]), True, "endemic", "node")
    long = sympy.Symbol("k" * length)
    said = prose(" ".join(report.equilibrium_lines(found, {"X": long}, long, {"a1": 3})))
    assert ("X = kkk" in said, "polynomial: kkk" in said) == (has_count, has_polynomial)
    assert ("polynomial: λ + 3" in said) != has_polynomial


def test_long_lines_hang_under_their_headings():
    text = "S + I -> 2 I @ contacts | I -> S @ recovery | contacts = 3 | recovery = 2 | S(0) = 4"
    for short, long in {"S": "S" * 40, "I": "I" * 40, "contacts": "b" * 80}.items():
        text = text.replace(short, long)
    lines = str(se.analyse(model(text))).splitlines()

    def indents(opening):
        """Of the first line that opens so, and of the line that it runs on to."""
        first = next(k for k, line in enumerate(lines) if line.lstrip().startswith(opening))
        return [len(line) - len(line.lstrip()) for line in lines[first : first + 2]]

    assert indents("R0 =") == [0, 5]
    assert indents("Taken at") == indents("bounded total") == [2, 4]
    assert indents("disease-free") == [2, 6]
    assert indents("characteristic polynomial") == [4, 6]


def test_changing_rates_are_held_as_they_are_at_the_start():
    text = "S + I -> 2 I @ 3 + t | I -> S @ g | g = 2 | at 0.5: g = 100 | S(0) = 4"
    analysis = se.analyse(model(text))
    assert (analysis.r0, analysis.F.item(), analysis.V.item()) == (6, 12, 2)
    assert "Equilibria (proved complete; rates held at t = 0)" in str(analysis)
    assert analysis.checks["Lyapunov"].answer == "fails"


def test_matrices_with_no_parameter_are_told_once_and_with_no_negative_zero():
    said = prose(se.analyse(model("S + I -> E + I @ 3 | E -> I @ 5 | I -> 0 @ 2 | S(0) = 4")))
    assert "F = [[0.0, 12.0], [0.0, 0.0]] V = [[5.0, 0.0], [-5.0, 2.0]], over E, I" in said
    assert "none" not in said


def test_a_model_with_no_equilibrium_says_so():
    said = str(se.analyse(model("0 -> X @ 1 | X -> 2 X @ 1 | infected: none")))
    assert said.startswith("Equilibria (proved complete)\n  none\n\nGlobal checks\n")
