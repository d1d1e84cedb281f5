"""Reaching a given R0 by changing one parameter."""

import math

import pytest
from support import model

import stochepi as se
from stochepi.deterministic.reproduction import adjust


def sis(contact, recovery, k):
    return model(f"S + I -> 2 I @ {contact} | I -> S @ {recovery} | k = {k} | S(0) = 4")


@pytest.mark.parametrize(
    ("contact", "recovery", "first", "target", "value"),
    [
        ("k", "2", 3, 10, 5),
        # A parameter that scales R0 is found however far off it is.
        ("k", "2", 3e-20, 0.5, 0.25),
        ("3", "k", 2, 1.5e20, 8e-20),
        ("sqrt(k)", "2", 9, 1e10, 25e18),
        ("k", "2", 3, 0, 0),
        ("k", "2", 0, 10, 5),
        ("1 + k", "2", 3, 2, 0),
        ("1 + k", "2", 3, 50, 24),
        ("1 + k", "2", 3, 2.2, 0.1),
        ("1 + k", "2", 3, 14, 6),  # just where the search doubles to
        ("exp(k)", "2", -3, 1, -math.log(2)),
        ("1 + (k - 5)^2", "2", 7, 20, 8),  # and not 2, which is further off
    ],
)
def test_the_value_that_gives_an_r0(contact, recovery, first, target, value):
    found = sis(contact, recovery, first).with_r0(target, adjust="k")
    assert found.parameters["k"] == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("contact", ["where(k > 4, 9, 3)", "3 + k / (1 + k) - 3 / 4"])
def test_an_r0_that_is_jumped_over_or_never_reached_is_refused(contact, monkeypatch):
    monkeypatch.setattr(adjust, "_MOST_DOUBLINGS", 4)  # each builds two models
    with pytest.raises(se.ModelError, match="No value of 'k' gives R0 = 10; it is 6 at k = 3"):
        sis(contact, "2", 3).with_r0(10, adjust="k")


def test_by_default_the_parameter_is_the_one_that_acts_on_infections_alone():
    text = "S + I -> 2 I @ k * g / n | I -> S @ g | k = 3 | g = 2 | n = 4 | S(0) = n"
    assert model(text).with_r0(5).parameters == pytest.approx({"k": 5, "g": 2, "n": 4})
    with pytest.raises(se.ModelError, match="adjust=.*The choices are: k, n\\."):
        model(text.replace("S(0) = n", "S(0) = 4")).with_r0(5)
    with pytest.raises(se.ModelError, match="adjust=.*The choices are: g, n\\."):
        model(text.replace("k * g", "g").replace("k = 3 | ", "")).with_r0(5)
    with pytest.raises(se.ModelError, match="no parameter 'K' to adjust. Did you mean 'k'"):
        model(text).with_r0(5, adjust="K")
