"""A model's rates and their slopes in counts, worked by hand, and how they are shown."""

import math

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.model.model import system_of


def of(text):
    return system_of(model(text))


@pytest.mark.parametrize(
    ("channel", "flow", "propensity"),
    [
        ("0 -> A @ 3", 30, 30),
        ("2 A + B -> 0 @ 3", 3 * 40**2 * 90 / 100, 3 * 40 * 39 * 90 / 100),
        ("A -> B @ 3 / (A + B)", 3 * 40 / 13, 3 * 40 / 13),
        ("A -> B @ rate(A^5 + sqrt(B))", 10270, 10270),
        ("A -> B @ rate(A / (1 + B))", 4, 4),
        ("A -> B @ rate(2^A)", 160, 160),
        ("A -> B @ rate(where(B < 10, A, 0))", 40, 40),
        ("A -> B @ rate(A * floor(B / 4))", 80, 80),
    ],
)
def test_rates_are_written_per_unit_size_and_given_in_counts(channel, flow, propensity):
    system = of(f"{channel} | A(0) = 4 | B(0) = 9 | B -> 0 @ 1 | size: 10")
    assert system.flows(system.initial)[0] == pytest.approx(flow)
    assert system.propensities(system.initial)[0] == pytest.approx(propensity)


def test_only_a_plain_sum_is_given_in_counts_in_results_and_in_measures():
    system = of(
        "A -> B @ rate(N * P * F * W) | N = A + 3 * B | P = A * B + A | F = A / A(0) | W = 7 + t |"
        "A(0) = 4 | size: 10 | measure n = max(N) | measure p = max(P) | measure f = max(F) |"
        "measure lost = max(A(0) - A)"
    )
    state, network = np.array([20.0, 50]), system.network
    found = system.evaluate(network.quantities, state)
    assert dict(zip(network.quantity_names, found, strict=True)) == pytest.approx(
        {"N": 170, "P": 12, "F": 0.5, "W": 7}
    )
    assert system.evaluate(network.measured, state) == pytest.approx([170, 12, 0.5, 20])


def test_the_jacobian_of_a_dimer_whose_rate_follows_the_time():
    system = of("2 A -> B @ 3 * (1 + t) | B -> 0 @ 7 | size: 10")
    state = np.array([40.0, 90])
    assert system.jacobian(state) == pytest.approx(np.array([[-48, 0], [24, -7]]))
    assert system.jacobian(state, 4) == pytest.approx(np.array([[-240, 0], [120, -7]]))
    assert system.flow_slopes(state) == pytest.approx(np.array([[24, 0], [0, 7]]))
    assert system.flows(state) == pytest.approx([480, 630])
    assert system.propensities(state) == pytest.approx([468, 630])
    assert system.checked_propensities(state, None) == pytest.approx([468, 630])
    assert system.checked_propensities(state, 4) == pytest.approx([2340, 630])


def test_zero_over_zero_is_zero_only_where_a_reactant_is_short():
    system = of("2 A -> B @ rate(A * B / (A * B + B)) | 0 -> B @ 0.5")
    states = np.array([[0, 1, 2, 3], [0, 0, 0, 5.0]])
    np.testing.assert_array_equal(system.flows(states)[0], [0, np.nan, np.nan, 0.75])
    np.testing.assert_array_equal(system.propensities(states)[0], [0, 0, np.nan, 0.75])


@pytest.mark.parametrize(
    ("channel", "words"),
    [
        ("A -> B @ rate(A * (A - 1.5))", "is negative at"),
        ("A -> B @ 1 / (A - 1)", "is infinite at"),
        ("A -> B @ sqrt(A - 2)", r"is not a number \(NaN\) at"),
        (
            "2 A + B -> 0 @ rate(A * B / 28)",
            "would consume A that is not there: its rate is 0.25 at",
        ),
    ],
)
def test_the_first_impossible_propensity_is_named_with_its_state(channel, words):
    system = of(f"0 -> A + B @ 3 | {channel}")
    states = np.array([[5.0, 1], [3, 7]])
    with pytest.raises(se.ModelError, match=f"{words} t = 4, A = 1, B = 7"):
        system.checked_propensities(states, 4)
    assert system.checked_propensities(states, 4, only=np.array([True, False]))[0, 1] == 3


def test_a_channel_may_overdraw_unless_its_rate_ensures_its_reactants():
    system = of("2 A -> 0 @ 1 | A + B -> 0 @ rate(3 * A) | 2 B -> 0 @ rate(B)")
    assert system.network.may_overdraw == [[], [(1, 1)], [(1, 2)]]


@pytest.mark.parametrize(
    ("infection", "count"),
    [
        ("S + I -> 2 I @ 1 | V + I -> 2 I @ 1 | S(0) = 5 | V(0) = 4", 90),
        ("I -> 2 I @ 1 - I / 8", 50),
        ("S + I -> 2 I @ 1 | S(0) = 5 | 0 -> J @ rate(I * (7 - J)) | J -> 0 @ 1", 120),
        ("I -> 2 I @ 1", math.inf),
    ],
)
def test_the_susceptibles_include_those_written_as_what_is_left(infection, count):
    infected = "I, J" if "J" in infection else "I"
    system = of(f"{infection} | I -> 0 @ 1 | I(0) = 3 | size: 10 | infected: {infected}")
    assert system.susceptibles(system.initial, 0) == pytest.approx(count)


def test_first_counts_lose_their_rounding_error_and_no_more():
    text = "A -> B + C + D @ 1 | A(0) = 0.9 | B(0) = 0.1 | C(0) = 1 - A(0) - B(0) - D(0)"
    assert model(f"{text} | size: 1e9").initial == {"A": 9e8, "B": 1e8, "C": 0, "D": 0}
    assert model("A -> 0 @ 1 | A(0) = 0.07 | size: 100").initial == {"A": 7}
    assert model("A -> 0 @ 1 | A(0) = 3e-20").initial == {"A": 3e-20}
    assert model("A -> 0 @ 1 | A(0) = 1000.000001").initial == {"A": 1000.000001}


def test_only_what_follows_a_term_of_an_ode_may_start_negative():
    assert model("X' = -1 | X(0) = -3").initial == {"X": -3}
    with pytest.raises(se.ModelError, match="initial count of -3"):
        model("X -> 0 @ 1 | X(0) = -3")


def test_the_time_is_watched_in_rates_and_conditions_but_not_in_schedules():
    system = of("A -> B @ 3 | B -> 0 @ t | at 4: A = 5 | when A > t: B = 7 | when A > 9: B = 8")
    read = [sorted(map(str, x.free_symbols)) for x in system.network.timed_expressions]
    assert read == [["B", "t"], ["A", "t"]]


def test_any_positive_horizon_will_do():
    assert model("A -> 0 @ 1 | horizon: 0.25").horizon == 0.25
    with pytest.raises(se.ModelError, match="positive time, not 0"):
        model("A -> 0 @ 1 | horizon: 0")


def test_explain_at_a_size_other_than_one():
    explained = model("bind: 2 A -> B @ k | B -> B + C @ rate(B + 5) | k = 3 | size: 10").explain()
    assert str(explained).splitlines() == [
        "channel         rate law  propensity         ODE terms",
        "bind: 2 A -> B  k*A^2     k*A*(A - 1)/size   A: -2, B: +1",
        "B -> B + C      B + 5     size*(5 + B/size)  C: +1",
        "Rate laws are per unit size and propensities are in counts; size = 10.",
        "",
        "dA/dt = -2*k*A^2",
        "dB/dt = k*A^2",
        "dC/dt = 5 + B",
    ]


def test_explain_puts_species_in_the_models_order_and_conditions_per_unit_size():
    text = "Z + M + A -> B @ 0.5 | 0 -> A @ rate(where(B > 3, 5, 7)) | size: 10"
    shown = str(model(text).explain())
    assert "dB/dt = 0.5*Z*M*A" in shown and "B/size" in shown


def test_explain_in_a_notebook():
    subject = model("2 A -> B @ k | B -> 0 @ rate(k * B) | k = 1 / 3 | A(0) = 7")
    rows = [
        r"| channel | rate law | propensity | ODE terms |",
        r"| :-- | :-- | :-- | :-- |",
        r"| $2\,A \to B$ | $k\,A^{2}$ | $k\,A\,\left(A - 1\right)$ "
        r"| $A\colon {-2},\ B\colon {+1}$ |",
        r"| $B \to \emptyset$ | $k\,B$ | $k\,B$ | $B\colon {-1}$ |",
    ]
    assert subject.explain()._repr_markdown_().splitlines()[:4] == rows
    brief = subject._repr_markdown_().splitlines()
    assert brief[0] == "| channel | rate law |"
    assert brief[-1] == "$k = 0.333333$, $A(0) = 7$, $B(0) = 0$"


def test_a_term_with_no_channel_is_shown_with_no_propensity():
    explained = model("A -> 0 @ 3 | X' = -A").explain()
    assert [row.split()[-3] for row in str(explained).splitlines()[1:3]] == ["3*A", "none"]
    assert [r"\text{none}" in row for row in explained.latex.splitlines()[2:4]] == [False, True]
