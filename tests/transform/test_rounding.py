"""A model whose counts are made whole."""

import numpy as np
import pytest
from support import model

from stochepi.model.events import after_event
from stochepi.model.model import system_of
from stochepi.transform.rounding import in_whole_counts

SEI = "S + I -> E + I @ 1 | E -> I @ 1 | I -> 0 @ 1 | size: 10"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((7.6, 0.2, 0.4), (8, 0, 1)),
        ((7.4, 0.3, 0), (7, 1, 0)),
        ((7, 0.3, 2.6), (7, 0, 3)),
        ((0.4, 0, 0), (0, 0, 0)),
    ],
)
def test_counts_are_rounded_and_an_infection_keeps_a_case(given, expected):
    first = " | ".join(f"{name}(0) = {x} / size" for name, x in zip("SEI", given, strict=True))
    whole = in_whole_counts(model(f"{SEI} | {first}"))
    assert tuple(whole.initial[name] for name in "SEI") == expected


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("I = I + 0.03, S = S + 0.03", (50, 31)),
        ("I = I + 0.26, S = S - 0.26", (47, 33)),
        ("I = I - 0.03, S = 0.74", (7, 30)),
        ("I = I / 4", (50, 7.5)),
    ],
)
def test_fixed_amounts_are_rounded_and_an_introduction_keeps_a_case(change, expected):
    whole = in_whole_counts(model(f"{SEI} | S(0) = 5 | I(0) = 3 | at 4: {change}"))
    system = system_of(whole)
    after = dict(zip(whole.species, after_event(system, 0, system.initial, 4.0), strict=True))
    np.testing.assert_allclose((after["S"], after["I"]), expected)
