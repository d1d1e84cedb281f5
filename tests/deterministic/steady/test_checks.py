"""The parts of an analysis: faces, Newton's equations, stability and the global checks."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.reproduction.reproduction import Reproduction
from stochepi.deterministic.steady import global_checks as checks
from stochepi.deterministic.steady.faces import FaceSearch
from stochepi.deterministic.steady.newton import Face
from stochepi.deterministic.steady.routh_hurwitz import routh_hurwitz
from stochepi.deterministic.steady.stability import Equilibrium, classify
from stochepi.model.model import system_of

SIS = "S + I -> 2 I @ 0.5 | I -> S @ 1 | S(0) = 4 | I(0) = 1 | size: 10"
OPEN = "0 -> S @ 3 | S -> 0 @ 0.5 | S + I -> 2 I @ 0.1 | I -> 0 @ 2 | size: 10"


def of(text):
    return system_of(model(text))


@pytest.mark.parametrize(
    ("text", "faces"),
    [
        (SIS, {"S", "SI"}),
        (f"{OPEN} | 0 -> I @ 1 | infected: I", {"SI"}),
        (f"{OPEN} | S + J -> 2 J @ 1 | J -> 0 @ 1", {"S", "SI", "SJ", "SIJ"}),
        ("0 -> S @ 1 | S -> 0 @ 1 | S + I -> E + I @ 3 | E -> I @ 1 | I -> 0 @ 1", {"S", "SEI"}),
        ("A + B -> C @ 1 | A(0) = 3", {"A"}),
        ("A <-> B @ 1, 2 | C <-> D @ 1, 2 | A(0) = 3", {"AB"}),
        ("0 -> X @ 1 | X -> 2 X @ 1", set()),
        ("0 -> A + B @ 1 | A + B -> 0 @ 1", {"AB"}),  # A - B is 0, though neither is
        ("S + I -> 2 I @ 3 | I -> S @ 1 | S(0) = 1 | U <-> V @ 1, 1", {"S", "SI"}),
        ("X -> 0 @ rate(max(X - 5, 0)) | Y -> 0 @ 1 | X(0) = 100", {"X"}),  # it stops at 5
        ("0 -> X @ rate(max(0.01 - X, 0)) | X -> 0 @ 1 | X(0) = 100", {"X"}),
        (
            "0 -> S @ 1 | S -> 0 @ 1 | S + I -> E + I @ 3 | E -> I @ 1 | I -> 0 @ 1 | "
            "S + J -> F + J @ 2 | F -> J @ 1 | J -> 0 @ 1",
            {"S", "SEI", "SFJ", "SEIFJ"},
        ),
    ],
)
def test_the_sets_of_species_that_can_be_steady(text, faces):
    system = of(text)
    found, are_all = FaceSearch(system, system.initial, 0.0).faces()
    names = np.array(system.network.species)
    assert sorted(sorted(names[x]) for x in found) == sorted(map(sorted, faces)) and are_all


def test_newtons_equations_are_logs_of_inflow_over_outflow():
    system = of(SIS)
    face = Face(system, system.initial, 0.0, np.array([True, True]))
    (residuals,), (slopes,) = face.equations(np.log([[60.0, 15.0]]))
    np.testing.assert_allclose(np.exp(residuals), [1 / 3, 3, 75 / 50])
    np.testing.assert_allclose(slopes, [[-1, 0], [1, 0], [0.8, 0.2]], atol=1e-14)
    starts = np.log([[1e-6, 1e8], [1e9, 1e3], [1, 1], [50, 1e-3]])
    np.testing.assert_allclose(face.roots(starts), [[20, 30]] * 4, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "state", "eigenvalues", "words"),
    [
        (SIS, [20, 30], [-1.5], "endemic, stable node at S = 20, I = 30"),
        (SIS, [50, 0], [1.5], "disease-free, unstable node at S = 50, I = 0"),
        (OPEN, [60, 0], [-1.4, -0.5], "disease-free, stable node at S = 60, I = 0"),
        (
            "0 -> S @ 2 | S + I -> 2 I @ 1 | I -> D @ 1",
            [1, 2, 0],
            [-1 - 1j, -1 + 1j],
            "endemic, stable focus at S = 1, I = 2, D = inf",
        ),
        (
            "S -> 2 S @ 4 | S + I -> 2 I @ 1 | I -> 0 @ 1",
            [1, 4],
            [-2j, 2j],
            "endemic, neutral centre at S = 1, I = 4",
        ),
        (
            "S -> 2 S @ 0.4 | S + I -> 2 I @ 1 | I -> 0 @ 0.1",
            [0, 0],
            [-0.1, 0.4],
            "disease-free, unstable saddle at S = 0, I = 0",
        ),
    ],
)
def test_eigenvalues_and_words(text, state, eigenvalues, words):
    found = classify(of(text), np.array(state, float), 0.0)
    np.testing.assert_allclose(found.eigenvalues, eigenvalues, atol=1e-12)
    assert str(found) == words


@pytest.mark.parametrize(("b", "words"), [(0.4, "stable node"), (0.6, "unstable saddle")])
def test_with_no_jacobian_r0_decides(b, words):
    text = f"0 -> S @ 2 | S -> 0 @ 1 | S -> I @ rate({b} * S * I^0.5) | I -> 0 @ rate(I^0.5)"
    found = classify(of(text), np.array([2.0, 0.0]), 0.0)
    assert found.eigenvalues is None and str(found) == f"disease-free, {words} at S = 2, I = 0"


@pytest.mark.parametrize("count", [1, 3, 4, 5, 6])
def test_each_hurwitz_condition_is_what_its_name_says(count):
    roots = -np.arange(1.0, count + 1)
    found = routh_hurwitz(Equilibrium({}, roots + 0j, True, "endemic", "node"))
    a = {f"a{k}": x for k, x in enumerate(np.poly(roots))} | {f"a{count + 1}": 0}
    for name in (name for name in found if "minor" not in name):
        assert found[name] == pytest.approx(eval(name.replace("^", "**"), a))
    assert len(found) == max(2 * count - 2, 1)
    if count > 2:  # Orlando's formula
        sums = [-x - y for k, x in enumerate(roots) for y in roots[:k]]
        assert list(found.values())[-1] == pytest.approx(np.prod(sums))


@pytest.mark.parametrize(
    ("eigenvalues", "kind"),
    [(None, "node"), (np.array([-1.0, 0]), "line"), (-np.ones(7), "node"), (np.empty(0), "node")],
)
def test_there_are_no_conditions_without_a_small_jacobian_at_an_isolated_point(eigenvalues, kind):
    assert routh_hurwitz(Equilibrium({}, eigenvalues, True, "endemic", kind)) == {}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SIS, "holds (proof). S + I stays at 50."),
        (OPEN, "holds (proof). S + I never exceeds 60."),
        (f"{OPEN} | S(0) = 7 | I(0) = 2", "holds (proof). S + I never exceeds 90."),
        (f"{OPEN} | S -> 2 S @ 0.3 | 0 -> S @ 1", "holds (proof). S + I never exceeds 200."),
        (f"{OPEN} | 2 S -> S @ 1", "holds (proof). S + I never exceeds 60."),
        (f"{SIS} | I -> 0 @ 1", "holds (proof). S + I never exceeds 50."),
        (
            f"{SIS} | 0 -> S @ 0.05",
            "not shown. S + I has gains that no linear loss is sure to match.",
        ),
        (
            f"{SIS} | S -> 2 S @ 0.1",
            "not shown. S + I has gains that no linear loss is sure to match.",
        ),
        (
            f"{OPEN} | 2 S -> 3 S @ 0.1",
            "not shown. S + I has gains that no linear loss is sure to match.",
        ),
    ],
)
def test_the_bound_on_the_total(text, words):
    system = of(text)
    assert str(checks.bounded_total(system, system.initial)) == words


def test_a_drain_is_shown_at_a_state_that_lacks_its_species():
    system = of(f"{SIS} | leak: S -> 0 @ rate(2 * I)")
    found = checks.positivity(system, system.initial)
    assert found.answer == "fails" and found.detail.endswith("drains S below 0.")
    assert found.state["S"] == 0 and 45 < found.state["I"] <= 50


def test_samples_fill_each_part_of_the_feasible_region():
    system = of(f"{SIS} | 0 -> U @ 3 | U -> 0 @ 0.25 | U(0) = 1")
    region, is_bounded = checks._region(system, system.initial)
    assert [(w.tolist(), total) for w, total in region] == [([1, 1, 0], 50), ([0, 0, 1], 120)]
    states = checks._samples(region, system.initial, 3, [1])
    assert is_bounded and states.min() >= 0 and states[1].min() < 1e-9 < 49 < states[1].max()
    for weights, total in region:
        shares = weights @ states / total
        assert shares.max() == pytest.approx(1) and shares.min() < 0.01


@pytest.mark.parametrize(("recovery", "is_proved"), [(2.6, True), (2.5, True), (2.4, False)])
def test_decline_is_proved_just_up_to_the_threshold(recovery, is_proved):
    system = of(f"S + I -> 2 I @ 0.5 | I -> S @ {recovery} | S(0) = 5 | size: 10")
    region = [(np.ones(2), 50.0)]
    assert checks._proves_decline(system, system.initial, np.array([1, -1]), region) == is_proved


@pytest.mark.parametrize(
    ("text", "ending"),
    [(SIS, "there, as they must if R0 > 1."), (f"{OPEN} | S(0) = 30", "removals there.")],
)
def test_a_state_at_which_the_infected_rise_is_named(text, ending):
    system = of(text)
    found = checks.lyapunov(system, Reproduction.of(system), system.initial)
    assert found.detail.endswith(ending)
    assert system.network.change[1] @ system.flows(np.array(list(found.state.values()))) > 0


def test_equilibria_come_in_order_of_prevalence_and_in_counts():
    bistable = model("S + 2 I -> 3 I @ 1 | I -> S @ 6 | S(0) = 4 | I(0) = 1 | size: 10")
    found = se.equilibria(bistable)
    assert [x.state["I"] for x in found] == pytest.approx([0, 20, 30])
    assert [x.stable for x in found] == [True, False, True]
