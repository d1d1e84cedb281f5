"""The events that equations are read as, by the rules in model/equations."""

import re

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.model.equations import pieces
from stochepi.model.model import from_text, system_of

VALUES = "a = 0.25 | p = 0.75 | q = 0.5 | g = 2 | k = 3 | m = 5 | r = 7"
V_INFECTS = "S' = -S*V | I' = S*V"
INFECTION = {"+1I -1S": 1}


def read(text):
    """With those of VALUES, and with its notes kept in place of warnings."""
    return system_of(from_text(f"{text} | {VALUES}".replace("|", "\n")))


def events(text):
    return events_of(system_of(model(text)))


def events_of(system):
    """What each channel changes, with its rate at first, and at one of any species not given."""
    rates, found = system.flows(np.where(system.initial, system.initial, 1)), {}
    for channel, rate in zip(system.network.channels, rates, strict=True):
        key = " ".join(f"{n:+d}{name}" for name, n in sorted(channel.change.items()) if n)
        found[key] = found.get(key, 0) + rate
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "A' = -g*A | B' = p*g*A - B | g = 2 | p = 0.25",
            {"-1A +1B": 0.5, "-1A": 1.5, "-1B": 1},
        ),
        (
            "A' = -g*A | B' = p*g*A - B | C' = p*g*A | g = 2 | p = 0.25",
            {"-1A +1B +1C": 0.5, "-1A": 1.5, "-1B": 1},
        ),
        (
            "A' = -g*A | B' = p*g*A - B | C' = q*g*A - C | g = 2 | p = 0.25 | q = 0.5",
            {"-1A +1B": 0.5, "-1A +1C": 1, "-1A": 0.5, "-1B": 1, "-1C": 1},
        ),
        (
            "A' = -g*A | B' = p*g*A - B + B^2 | C' = p*g*A - C | D' = B*C | g = 2 | p = 0.25",
            {"-1A +1B": 0.5, "-1A +1C": 0.5, "-1A": 1, "-1B": 1, "+1B": 1, "-1C": 1, "+1D": 1},
        ),
        ("A' = -0.7*A | B' = 0.5*A - 0.2*B", {"-1A +1B": 0.5, "-1A": 0.2, "-1B": 0.2}),
        ("A' = -2*k*A^2 | B' = k*A^2 - B | k = 3", {"-2A +1B": 3, "-1B": 1}),
        ("A' = -k*A | B' = 3*k*A - B | k = 2", {"-1A +3B": 2, "-1B": 1}),
        ("A' = -k*A | B' = 7*k*A | k = 2", {"-1A +7B": 2}),
        (
            "A' = -k*A*B | B' = -k*A*B | C' = k*A*B - C | k = 2",
            {"-1A -1B +1C": 2, "-1C": 1},
        ),
        (
            "S' = -b*S*I | b = 0.5 | I' = b*S*I - (g + m)*I | R' = g*I | g = 2 | m = 3",
            {"+1I -1S": 0.5, "-1I +1R": 2, "-1I": 3},
        ),
        ("X' = (b - d)*X | b = 3 | d = 2", {"+1X": 3, "-1X": 2}),
        ("X' = r*X*(1 - X/K) | r = 3 | K = 4", {"+1X": 2.25, "-1X": 0}),
        ("X' = a*X - X | a = -2", {"-1X": 3}),
        ("X' = 5 - 2*cos(t) - X", {"+1X": 3, "-1X": 1}),
    ],
)
def test_losses_and_gains_become_events(text, expected):
    assert events(text) == pytest.approx(expected)


COUNTS = [
    ("A' = -k*A - m*A | B' = 2*k*A - B", {"-1A +2B": 3, "-1A": 5, "-1B": 1}),
    ("A' = -k*A - m*A | B' = 4*k*A", {"-1A +4B": 3, "-1A": 5}),
    ("A' = -k*A - m*A | B' = 5*k*A", {"+1B": 15, "-1A": 8}),
    ("A' = -2*k*A | B' = k*A - B", {"-1A +1B": 3, "-1A": 3, "-1B": 1}),
    ("A' = 2*k*A - k*A", {"+1A": 6, "-1A": 3}),
    ("A' = -m*A | B' = 2*k*A - B | C' = k*A", {"+1B +1C": 3, "+1B": 3, "-1A": 5, "-1B": 1}),
]
SUMS = [
    ("A' = -m*A | B' = (m - k)*A | C' = k*A - C", {"-1A +1B": 2, "-1A +1C": 3, "-1C": 1}),
    ("A' = -A*B/3 | B' = 0.333333333333333*A*B - B", {"-1A +1B": 1 / 3, "-1B": 1}),
    ("A' = -A*B/3 | B' = 0.33333*A*B - B", {"-1A": 1 / 3, "+1B": 0.33333, "-1B": 1}),
    ("A' = -k*A*B - A | B' = -k*A*B", {"-1A -1B": 3, "-1A": 1}),
    ("A' = -k*A*B - A | B' = -m*A*B", {"-1A": 4, "-1B": 5}),
]
SHARES = [
    ("A' = -0.7*A | B' = 0.7*p*A", {"-1A +1B": 0.525, "-1A": 0.175}),
    ("A' = -3*g*A | B' = p*g*A", {"-1A +1B": 1.5, "-1A": 4.5}),
    ("A' = -g*A | B' = h*g*A - B | h = 1", {"-1A +1B": 2, "-1A": 0, "-1B": 1}),
    ("A' = -h*A | B' = 3*p*A | h = g + 3", {"-1A +1B": 2.25, "-1A": 2.75}),
    ("A' = -h*A | B' = p*A | h = g + 3", {"+1B": 0.75, "-1A": 5}),
    ("A' = -1*A | B' = 1*p*A", {"+1B": 0.75, "-1A": 1}),
    ("A' = -0.7*A | B' = 0.5*p*A", {"+1B": 0.375, "-1A": 0.7}),
    ("A' = -0.7*A - m*A | B' = 0.9*A", {"+1B": 0.9, "-1A": 5.7}),
    ("A' = -g*A | B' = g*(1 + cos(t)/2)*A", {"+1B": 3, "-1A": 2}),
    (
        "A' = -(g + q + m)*A | B' = 0.9*g*A | C' = g*q*A | D' = B*C",
        {"-1A +1B": 1.8, "-1A": 5.7, "+1C": 1, "+1D": 1},
    ),
]
NUMBERS = [
    ("A' = -0.7*A*B | B' = 0.5*A*B - B", {"-1A": 0.7, "+1B": 0.5, "-1B": 1}),
    ("A' = -0.7*A | V' = 0.5*A | S' = -S*V", {"-1A +1V": 0.5, "-1A": 0.2, "-1S": 1}),
    (f"A' = -0.7*A | V' = 0.5*A | {V_INFECTS}", {"+1V": 0.5, "-1A": 0.7, **INFECTION}),
    (f"A' = -0.7*A^3 | V' = 0.5*A^3 | {V_INFECTS}", {"-1A +1V": 0.5, "-1A": 0.2, **INFECTION}),
    (
        f"A' = -0.7*A | V' = 0.5*A - 0.2*V | {V_INFECTS}",
        {"-1A +1V": 0.5, "-1A": 0.2, "-1V": 0.2, **INFECTION},
    ),
    (
        f"A' = -0.7*A | V' = 0.4*A - 0.2*V | C' = 0.1*A | {V_INFECTS}",
        {"-1A +1V": 0.4, "-1A +1C": 0.1, "-1A": 0.2, "-1V": 0.2, **INFECTION},
    ),
]
COUNTERS = [
    ("A' = -g*A | C' = g*A | V' = g*A - V | D' = V^3", {"-1A +1C +1V": 2, "-1V": 1, "+1D": 1}),
    (
        f"A' = -0.7*A | C' = 0.5*A | V' = 0.5*A - 0.2*V | {V_INFECTS}",
        {"-1A +1C +1V": 0.5, "-1A": 0.2, "-1V": 0.2, **INFECTION},
    ),
    (
        "A' = -g*A | B' = q*g*A | C' = p*g*A | D' = B",
        {"-1A +1B": 1, "-1A": 1, "+1C": 1.5, "+1D": 1},
    ),
    (
        "A' = -r*A | B' = a*r*A | E' = a*q*r*A | C' = a*r*A - C | D' = B*E",
        {"-1A +1B +1C": 1.75, "-1A +1E": 0.875, "-1A": 4.375, "-1C": 1, "+1D": 1},
    ),
    (
        f"A' = -m*A | C' = r*A | V' = r*A - V | {V_INFECTS}",
        {"+1C +1V": 7, "-1A": 5, "-1V": 1, **INFECTION},
    ),
    ("A' = k - A | C' = k", {"+1A +1C": 3, "-1A": 1}),
]
SHED = [
    ("A' = k - A | B' = k - B", {"+1A": 3, "+1B": 3, "-1A": 1, "-1B": 1}),
    (
        "A' = -m*A | B' = r*A | E' = r*A - E | D' = B*E",
        {"+1B +1E": 7, "-1A": 5, "-1E": 1, "+1D": 1},
    ),
    (
        f"A' = -m*A | B' = r*A | V' = r*A - V | D' = B | {V_INFECTS}",
        {"+1B": 7, "+1V": 7, "-1A": 5, "-1V": 1, "+1D": 1, **INFECTION},
    ),
    ("Z' = r*Z - m*Z | B' = r*Z | D' = B", {"+1B": 7, "+1Z": 7, "-1Z": 5, "+1D": 1}),
]


@pytest.mark.parametrize(("text", "expected"), COUNTS + SUMS + SHARES + NUMBERS + COUNTERS + SHED)
def test_a_gain_pairs_with_a_loss_only_as_their_formulas_say(text, expected):
    assert events_of(read(text)) == pytest.approx(expected)


SEASONS = [
    ("X' = 5 + cos(t)/2 - X", {"+1X": 5.5, "-1X": 1}),
    ("X' = 3 - 3*cos(t) - X", {"+1X": 0, "-1X": 1}),
    ("X' = m*X - r*X + 3*cos(t)*X", {"+1X": 5, "-1X": 4}),
    ("X' = m*X - g*X + 3*cos(t)*X", {"+1X": 8, "-1X": 2}),
    ("X' = h*(t + sin(t)^2)^2*X | h = -3", {"-1X": 0}),
]
BRACKETS = [
    ("X' = (1 - p)*k*X", {"+1X": 0.75}),
    ("X' = (m - k)*(X + Y) | Y' = -Y", {"+1X": 4, "-1Y": 1}),
    ("X' = k*(9 - X - Y) | Y' = -Y", {"+1X": 21, "-1Y": 1}),
    ("X' = X*(r - g - Y) | Y' = -Y", {"+1X": 7, "-1X": 3, "-1Y": 1}),
    ("X' = X*(r*Y - X) | Y' = -Y", {"+1X": 7, "-1X": 1, "-1Y": 1}),
    ("X' = k*X*(Y - X) | Y' = -Y", {"+1X": 3, "-1X": 3, "-1Y": 1}),
    ("X' = k*X*(N - X) | Y' = -Y | N = X + Y", {"+1X": 3, "-1Y": 1}),
    (
        "S' = -F*S | A' = k*A*S | B' = m*B*S - B | F = k*A + m*B",
        {"+1A -1S": 3, "+1B -1S": 5, "-1B": 1},
    ),
    ("S' = -F*S | A' = k*A*S - A | F = k*A", {"+1A -1S": 3, "-1A": 1}),
]
PREY = "X' = r*X*(1 - a*Y - X/4)"
CROWDING = [
    (f"{PREY} | Y' = r*a*X*Y - Y", {"+1X": 7, "-1X": 1.75, "-1X +1Y": 1.75, "-1Y": 1}),
    (f"{PREY} | Y' = -k*X*Y", {"+1X": 3.5, "-1X": 0, "-1Y": 3}),
    (f"{PREY} | Y' = -k*X*Y | Z' = k*X*Y", {"+1X": 3.5, "-1X": 0, "-1Y +1Z": 3}),
    (f"{PREY} | Y' = -r*a*X*Y | Z' = r*a*X*Y", {"+1X": 3.5, "-1X": 0, "-1Y +1Z": 1.75}),
    (
        f"{PREY} | Y' = -k*X*Y | Z' = k*X*Y + r*a*X*Y",
        {"+1X": 7, "-1X": 1.75, "-1X +1Z": 1.75, "-1Y +1Z": 3},
    ),
]


@pytest.mark.parametrize(("text", "expected"), SEASONS + BRACKETS + CROWDING)
def test_a_term_is_broken_up_only_where_it_lists_several_flows(text, expected):
    assert events_of(read(text)) == pytest.approx(expected)


def test_equations_that_multiply_out_to_too_many_terms_are_refused(monkeypatch):
    text = "X' = (a + p)*(q + g)*(k + m)*X"
    monkeypatch.setattr(pieces, "_MOST_PIECES", 8)
    assert not read(text).spec.no_channels
    monkeypatch.setattr(pieces, "_MOST_PIECES", 7)
    assert "pass 7 terms" in read(text).spec.no_channels


@pytest.mark.parametrize(
    ("text", "other"),
    [
        (f"A' = -g*A - m*A | R' = m*A | V' = 9*A | {V_INFECTS}", "burst.*: A -> R \\+ 2 V @ m"),
        (f"A' = -h*A | V' = r*A | h = 0 | {V_INFECTS}", None),
        (f"A' = -g*sin(t)^2*A | V' = r*A | {V_INFECTS}", "burst"),
        (f"A' = 1 | B' = r*A | V' = k*A | {V_INFECTS}", None),  # nothing ends a stay in A
        ("A' = -m*A | B' = k*A | D' = B", "stage.*: A -> B @ k"),
        ("A' = -m*A - g*A | R' = g*A | B' = k*A | D' = B", "stage.*: A -> B @ k"),
        ("A' = -g*A | B' = k*A | D' = B", None),  # more than the loss
        ("A' = -m*A | R' = m*A | B' = k*A | D' = B", None),  # the loss is accounted for
        ("A' = -m*A | E' = -m*E | B' = k*A + k*E | D' = B", None),  # births
        ("A' = -m*A | B' = k*A", None),  # a counter
    ],
)
def test_a_choice_is_open_only_if_the_gain_could_end_a_stay(text, other):
    notes = read(text).spec.choices
    assert [bool(re.search(f"For a {other}", note)) for note in notes] == [True] * bool(other)


WARD = "U' = (1 - a)*g*N - g*U | C' = a*g*N - g*C | N = U + C | U(0) = 3 | C(0) = 5"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A' = -6*m*A^2 | B' = 9*m*A^2 | A(0) = 4", {"-2A +3B": 240}),
        ("A' = -5*k*A^5 | B' = k*A^5", {"-5A +1B": 3}),
        ("A' = -2*k*A | B' = k*A", {"-1A +1B": 3, "-1A": 3}),  # two need not meet
        ("A' = -2*k*sqrt(A) | B' = k*sqrt(A)", {"-1A +1B": 3, "-1A": 3}),
        ("A' = -1e-12*A | B' = 7e-12*A | A(0) = 1e12", {"-1A +7B": 1}),
        ("A' = k | B' = 7*k", {"+1A +7B": 3}),
        ("A' = -k*A | B' = 7*h*A | h = 3", {"-1A": 3, "+1B": 21}),
        ("A' = -A*sqrt(A - 1e6) | B' = 7*A*sqrt(A - 1e6) | A(0) = 2e6", {"-1A +7B": 2e9}),
        (WARD, {"+1C -1U": 1.5, "-1C +1U": 7.5}),
    ],
)
def test_flows_that_break_a_law_are_put_together_afresh(text, expected):
    assert events_of(read(text)) == pytest.approx(expected)


def test_a_yield_that_is_shared_out_keeps_both_the_law_and_the_ode():
    system = read("A' = -k*A | B' = 6.5*k*A - m*B | C' = 0.5*k*A + m*B")
    change = system.network.change
    assert not ([7, 1, 1] @ change).any()
    assert change @ system.flows(np.array([2.0, 3, 4])) == pytest.approx([-6, 24, 18])


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (WARD, ["The equations keep U + C constant"]),
        ("S' = h*(S + I) - g*S | I' = -g*I | h = 2", ["The ODE keeps S + I constant"]),
        ("S' = h*(S + I) - g*S | I' = -g*I | h = 2 | at 9: h = 3", []),
        ("S' = h*S - g*S | h = 2", []),
    ],
)
def test_a_note_names_a_total_that_is_held_or_drifts(text, notes):
    assert [re.match(".*? constant", x)[0] for x in read(text).spec.choices] == notes


def test_a_net_flow_that_may_turn_round_becomes_two_channels():
    found = events("A' = -A * B * cos(t) | B' = A * B * cos(t)")
    assert found == {"-1A +1B": 1, "+1A -1B": 0}


def test_a_flow_cannot_turn_round_unless_it_needs_all_that_it_makes():
    text = "A' = -A*B*log(B) | B' = A*B*log(B) | C' = A*B*log(B) | B(0) = 3"
    assert list(events(text)) == ["-1A +1B +1C"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A' = 3 - 2*B | B' = -B", r"the term -2\*B in dA/dt: it would go on draining A"),
        ("A' = 3*cos(t)*B | B' = 0 | B(0) = 5", r"the term 3\*B\*cos\(t\) in dA/dt"),
        ("A' = -A | A(0) = -2 | size: 5", "makes a count of -10 at size 5"),
    ],
)
def test_equations_that_no_channels_can_give_say_why(text, words):
    assert re.search(words, system_of(model(text)).spec.no_channels)


@pytest.mark.parametrize(
    ("gain", "words"), [("7", "For a burst, .* I -> 3 V"), ("1", "For a stage, .* I -> V")]
)
def test_what_is_shed_could_be_a_burst_or_a_stage(gain, words):
    text = f"T' = -T*V | I' = T*V - d*I | V' = p*I - 9*V | d = 2.5 | p = {gain}"
    with pytest.warns(se.StochepiWarning, match=rf"the term I\*p is.* {words}"):
        model(text)
