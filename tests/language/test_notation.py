"""Other ways of writing model text, as they are put into ours. | parts the lines."""

import pytest

from stochepi.language.notation import as_product, standard, with_products


@pytest.mark.parametrize(
    ("written", "ours"),
    [
        ("dS(t)/dt = -k(t) * S(t)|I'(t) = S(t)|k = 3", "S' = -k * S|I' = S|k = 3"),
        ("dSdt = -S|dI_dt = S|k = 3", "S' = -S|I' = S|k = 3"),
        ("A -> B @ B(t) * exp(t) * f(t)", "A -> B @ B * exp(t) * f(t)"),
        ("X' = floor(t) * floor|floor = 3", "X' = floor(t) * floor|floor = 3"),
        ("X' = cos(2π*t) / π + e^t * e**2", "X' = cos(2*pi*t) /pi + exp(1)^t * exp(1)^2"),
        (
            "Ø -> A @ 1|A -> Ø @ 1|birth: null <-> A @ 1, 1",
            "0 -> A @ 1|A -> 0 @ 1|birth: 0 <-> A @ 1, 1",
        ),
    ],
)
def test_what_has_one_meaning_is_put_in_our_notation(written, ours):
    assert standard(written.split("|")) == ours.split("|")


@pytest.mark.parametrize(
    "text",
    [
        "A -> B @ dAdt|dAdt = 3",
        "A' = dBdt|dBdt = 3",
        "X' = 2*π + e^2|π = 3|e = 5",
        "π -> e @ rate(2*π + e^2)",
        "φ -> A @ 1|φ(0) = 3",
        "A -> φ @ 1",
    ],
)
def test_a_name_that_the_text_gives_a_meaning_keeps_it(text):
    assert standard(text.split("|")) == text.split("|")


@pytest.mark.parametrize(
    ("written", "ours"),
    [
        ("2 A -> 0 @ 3k (A + 1)(B) exp(t)", "2 A -> 0 @ 3*k*(A + 1)*(B)*exp(t)"),
        ("k = 1e-3 S(0) + 2.5a", "k = 1e-3*S(0) + 2.5*a"),
        ("k = where(a b < 1 and c > 2, 1, 0)", "k = where(a*b < 1 and c > 2, 1, 0)"),
    ],
)
def test_factors_side_by_side_are_shown_as_products(written, ours):
    assert with_products(written, ["exp", "where"]) == ours


def test_names_that_are_run_together_are_parted_with_the_longest_first():
    known = {"b", "S", "Sv", "v", "vI", "I"}
    assert [as_product(x, known) for x in ("bSvI", "Sb", "bSx")] == ["b*Sv*I", "S*b", None]
