"""What the names in equations stand for, and the channels that are written for the flows."""

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from support import model

import stochepi as se
from stochepi.language.parser import read_spec
from stochepi.model.constants import constant_values
from stochepi.model.equations.context import Context
from stochepi.model.model import from_text, system_of
from stochepi.model.network import roles_of


def context_of(text):
    spec = read_spec(text.replace("|", "\n"))
    roles = roles_of(spec)
    return Context(spec, roles, constant_values(spec, roles))


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("k / m", "(k**2 + k) / (m*k + m)", True),
        ("k / m", "m / k", False),
        ("k", "m", False),  # though their values are equal
        ("derived", "3*k", True),
        ("switched", "3*k", False),
        ("k + m", "k + 3*m", False),
        ("k + m", "k", False),
        ("k", "k + m", False),
        ("k + 1e-15*m", "k", True),
        ("1e-20*k", "3e-20*k", False),
    ],
)
def test_formulas_are_the_same_only_if_they_are_at_all_values(first, second, same):
    context = context_of(
        "X' = -X | k = 5 | m = 5 | derived = 3*k | switched = 3*k | at 4: switched = 1"
    )
    assert context.is_same(sympy.sympify(first), sympy.sympify(second)) == same


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("X - 1e11", True),
        ("1e13 - X", True),
        ("X + Y", False),
        ("cos(t)", True),
        ("1.5 + cos(t)", False),
        ("(X - 1e12)**2 + cos(t)", True),  # only where it starts
    ],
)
def test_a_sign_is_looked_at_over_time_and_far_either_side_of_the_start(formula, expected):
    context = context_of("X' = -X | Y' = X | X(0) = 1e12")
    assert context.may_be_negative(sympy.sympify(formula)) == expected


def channels(text):
    return [str(x) for x in from_text(text.replace("|", "\n")).channels]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A' = -0.25*A*B | B' = 0", ["A + B -> B @ 0.25"]),
        ("A' = -0.5*A - 0.125*A", ["A -> 0 @ 0.625"]),
        ("A' = -A^2*B | B' = 0", ["A + B -> B @ rate(A^2*B)"]),
        ("A -> 0 @ 3 | B' = -5*B", ["A -> 0 @ 3", "B -> 0 @ 5"]),
        ("A' = -A/3", ["A -> 0 @ 1/3"]),
        ("A' = -3*A^2", ["A -> 0 @ rate(3*A^2)"]),
        ("A' = -3*A/(1 + A)", ["A -> 0 @ rate(3*A/(A + 1))"]),
        ("A' = -3*A/B | B' = 0", ["A -> 0 @ 3/B"]),
        ("A' = -k*m*A - k*g*A | k = 3 | m = 5 | g = 7", ["A -> 0 @ k*(g + m)"]),
        ("A' = 3*(9 - A - B) | B' = 0", ["0 -> A @ 3*(-A - B + 9)"]),
    ],
)
def test_a_channel_is_mass_action_where_it_can_be_and_lists_what_it_needs(text, expected):
    assert channels(text) == expected


@pytest.mark.parametrize("loss", ["g", "0.3"])
def test_shares_that_add_up_to_the_whole_loss_leave_no_negative_rate(loss):
    text = f"A' = -{loss}*A\nB' = p*{loss}*A\nC' = q*{loss}*A\ng = 0.3\np = 0.9\nq = 0.1"
    system = system_of(from_text(text))
    assert system.checked_propensities(np.array([50.0, 0, 0]), 0) == pytest.approx([13.5, 1.5, 0])


def test_a_rate_that_is_truly_negative_at_times_is_not_cut_off():
    def slopes(t, y):
        moving = (1 + 2 * np.cos(t)) * y[0]
        return [5 - moving, moving]

    ode = se.solve(model("A' = 5 - (1 + 2*cos(t))*A | B' = (1 + 2*cos(t))*A"), [5])
    expected = solve_ivp(slopes, (0, 5), [0, 0], rtol=1e-9, atol=1e-9).y[:, -1]
    assert [ode.A.item(), ode.B.item()] == pytest.approx(expected, rel=1e-5)


VIRUS = "I -> I + V @ 9 | V -> 0 @ 3"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            f"{VIRUS} | T -> 0 @ rate(5*T*V + T) | caught: 0 -> I @ rate(5*T*V + 7)",
            ["T -> 0 @ 1", "caught: T + V -> V + I @ 5", "0 -> I @ 7"],
        ),
        (f"{VIRUS} | T -> 0 @ 5*V | 0 -> I @ rate(5*T*V)", ["T + V -> V + I @ 5"]),
        (f"{VIRUS} | I -> 0 @ 5 | 0 -> R @ rate(5*I) | infected: I, V", ["I -> R @ 5"]),
        (
            f"{VIRUS} | I -> 0 @ rate(5*I^2 + 7*I) | 0 -> R @ rate(5*I^2 + 4) | infected: I, V",
            ["I -> 0 @ 7", "I -> R @ rate(5*I^2)", "0 -> R @ 4"],
        ),
        (
            f"{VIRUS} | T -> 0 @ 5 | T -> 0 @ 7 | 0 -> I @ rate(12*T) | infected: I, V",
            ["T -> I @ 12"],
        ),
    ],
)
def test_a_loss_and_a_gain_of_the_infection_are_joined(text, expected):
    assert channels(text)[2:] == expected


@pytest.mark.parametrize(
    "text",
    [
        "A -> 0 @ 5 | 0 -> B @ rate(5*A)",
        "I -> 0 @ 5 | 0 -> S @ rate(5*I + 5*S) | infected: I",
        "T -> 0 @ 5 | 0 -> 2 I @ rate(5*T) | infected: I",
        "T -> 0 @ 5 | 0 -> I + R @ rate(5*T) | infected: I",
        "T -> 0 @ 5 | T -> T + I @ rate(5*T) | 0 -> T @ rate(3) | infected: I",
        "2 T -> 0 @ rate(5*T) | 0 -> I @ rate(5*T) | infected: I",
        "T -> R @ 5 | 0 -> I @ rate(5*T) | infected: I",
        "T -> 0 @ 5 | 0 -> I @ rate(5*T - I) | infected: I",
    ],
)
def test_other_channels_stay_as_they_are_written(text):
    assert channels(text) == [line.strip() for line in text.split("|") if "->" in line]
