"""Patches joined by travel."""

import numpy as np
import pytest
from support import NATIVE, model

import stochepi as se
from stochepi.model.model import system_of
from stochepi.transform.groups.axes import MOVEMENT
from stochepi.transform.groups.labels import Labels
from stochepi.transform.groups.movement import read_movement

TRAVEL = [[0, 0.1], [0.1, 0]]
FIRST = "I -> R @ 0.25|S(0) = 999|I(0) = 1"
COUNTS = {"S": [8991, 999], "I": [9, 1]}


def towns(whole, values=COUNTS, **options):
    return whole.stratify(["a", "b"], movement=TRAVEL, values=values, **options)


LIVING = towns(model(f"S + I -> 2 I @ 0.5 / N|N = S + I + R|{FIRST}"))


@pytest.mark.parametrize(
    ("whole", "values"),
    [
        (se.load("sir"), {"N": [9000, 1000], "I": [9, 1]}),
        (model(f"S + I -> 2 I @ 0.5 / N|N = 1000|{FIRST}"), COUNTS),
        (model(f"S + I -> 2 I @ k|k = 0.5 / N|N = 1000|{FIRST}"), COUNTS),
        (model(f"S -> I @ rate(0.5 * S * I / 1000)|{FIRST}"), COUNTS),
        (model("S + I -> 2 I @ 0.5|I -> R @ 0.25|S(0) = 0.999|I(0) = 0.001|size: 1000"), COUNTS),
    ],
)
def test_a_size_that_stands_for_the_living_follows_them(whole, values):
    split = towns(whole, values)
    assert se.r0(split) == pytest.approx(2)
    ode = se.solve(split, 300)
    assert float(ode.cumulative_infections[-1]) == pytest.approx(7972, abs=1)
    np.testing.assert_allclose(ode.I_b, se.solve(LIVING, 300).I_b, rtol=1e-6, atol=1e-6)


def test_two_towns_get_the_verdict_of_a_living_total():
    split = towns(se.load("sir"), {"N": [9000, 1000], "I": [9, 1]})
    found, known = (se.compare(x, **NATIVE).summary for x in (split, LIVING))
    assert found.verdict == known.verdict and found.total_median == known.total_median


def test_the_size_follows_after_replace_and_with_contacts():
    even = towns(se.load("sir"), {"N": [500, 500], "I": [9, 1]}, contacts=[[0.9, 0.1], [0.1, 0.9]])
    assert se.r0(even.replace(N_a=9000, N_b=1000)) == pytest.approx(2)


def test_identical_towns_with_deaths_keep_the_ode():
    whole = model(f"S + I -> 2 I @ 0.9 / N|N = 1000|I -> 0 @ 0.2|{FIRST}")
    split = se.solve(whole.stratify(2, movement=TRAVEL), 40)
    np.testing.assert_allclose(2 * split.I_1, se.solve(whole, 40).I, rtol=1e-6)


def test_contact_by_density_is_named_where_towns_fill():
    with pytest.warns(se.StochepiWarning, match="by density.*divide its rate by N"):
        towns(model(f"S + I -> 2 I @ 0.0005|{FIRST}"))


def test_a_counter_does_not_travel():
    whole = model("S + I -> 2 I + C @ 0.5 / N|I -> R @ 0.25|N = 1000|S(0) = N - I(0)|I(0) = 10")
    split = whole.stratify(2, movement=[[0, 0.05], [0.05, 0]], values={"I": [10, 0]})
    ode = se.solve(split, [400])
    assert (ode.C_1.item(), ode.C_2.item()) == pytest.approx((430.91, 357.05), abs=0.01)


@pytest.mark.parametrize(("exit", "stays"), [("I -> D @ 0.01", "D"), ("I -> Q + C @ 0.01", "C")])
def test_the_dead_and_a_doubtful_counter_stay_with_a_warning(exit, stays):
    with pytest.warns(se.StochepiWarning, match=f"{stays} is taken for a count"):
        split = towns(model(f"S + I -> 2 I @ 0.5 / 1000|{FIRST}|{exit}"))
    moves = [set(channel.change) for channel in split.channels]
    assert {"R_a", "R_b"} in moves and {f"{stays}_a", f"{stays}_b"} not in moves


def test_head_counts_are_no_rates():
    with pytest.warns(se.StochepiWarning, match="5000 from a to b.*divide each row"):
        se.load("sir").stratify(["a", "b"], movement=[[0, 5000], [300, 0]])


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("X -> 0 @ 0.01 | X(0) = 40", 10),
        ("X -> 0 @ 3 | X(0) = 40", 30),
        ("X -> Y @ 3 | Y -> 0 @ 4 | Y -> X @ 1 | X(0) = 40", 50),
        ("2 X -> Y @ 0.5 | Y -> 0 @ 1 | 0 -> Y @ 99 | X(0) = 7", 70),
        ("X + Y -> 0 @ 3", 30),
    ],
)
def test_a_head_count_is_ten_times_the_fastest_rate_of_an_individual_and_at_least_10(text, level):
    def read(entry):
        """What stays in its place is no movement, however large."""
        matrix = {"X": [[999, 0.1], [entry, 0]]}
        read_movement(system_of(model(text)), Labels.of(2), matrix, MOVEMENT)

    read(0.99 * level)
    with pytest.warns(se.StochepiWarning, match=f"has {level} from 2 to 1"):
        read(level)


@pytest.mark.parametrize(
    ("movement", "fills"),
    [
        ({"S": [[0, 0.1, 0], [0.3, 0, 0], [0, 0, 0]]}, False),
        ({"S": [[0, 0.1, 0], [0.31, 0, 0], [0, 0, 0]]}, False),
        ({"S": [[0, 0.1, 0], [0.32, 0, 0], [0, 0, 0]]}, True),
        ({"S": [[0, 0.1, 0], [0, 0, 0], [0, 0, 0]], "R": [[0, 0, 0], [3, 0, 0], [0, 0, 0]]}, False),
        ({"I": [[0, 0.1, 0], [0, 0, 0], [0, 0, 0]]}, False),
    ],
)
def test_towns_fill_if_the_hosts_who_come_and_go_do_not_balance(movement, fills, recwarn):
    values = {"S": [600, 200, 199], "R": [0, 20, 0], "I": [1, 0, 0]}
    model(f"S + I -> 2 I @ 0.0005|{FIRST}").stratify(3, movement=movement, values=values)
    assert ["contact by density" in str(x.message) for x in recwarn] == [True] * fills
