"""The numbers of every row of the draws at once, and the rows that a model cannot take."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.model.drawn import Drawn
from stochepi.model.draws import NO_DRAWS, Draws
from stochepi.model.model import own_system

STAGED = (
    "S + I1 -> 2 I1 @ beta / (1 + I) | I1 -> I2 @ g | I2 -> R @ g | I = I1 + I2 | beta = r * g |"
    "r = 3 | g = 0.5 | S(0) = 9 - I1(0) | I1(0) = 0.3 | I2(0) = 0.4 | size: 10 |"
    "infected: I1, I2 | every gap from day to last: g = 0.1 | gap = 3 | day = 4 | last = 20 |"
    "measure late = max(I) from day"
)
TOWNS = (
    "S_g + I_g -> 2 I_g @ beta | I_g -> 0 @ k_g * (I_g - least)^0.5 | least = 0 | beta = 3 |"
    "k_g = each(5, 7) | S_g(0) = each(30, 40) | groups g: a, b | infected: I_g"
)


def table(**columns):
    columns = {name: np.array(values, float) for name, values in columns.items()}
    return Draws(columns, np.arange(len(next(iter(columns.values())))))


def drawn(text, **columns):
    return Drawn(own_system(model(text)), table(**columns))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (STAGED, {"r": [5, 6, 7], "g": [0.1, 0.3, 0.7]}),
        (STAGED, {"size": [20, 50, 70]}),
        (STAGED, {"size": [20, 50, 70], "I": [3, 5, 9], "R": [4, 0, 6]}),
        (STAGED, {"day": [5, 6, 9], "gap": [0.1, 4, 7]}),
        (TOWNS, {"beta": [4, 5, 6], "k_b": [1, 3, 9], "I_a": [3, 5, 8]}),
    ],
)
def test_each_row_is_the_model_with_its_values(text, columns):
    rows = drawn(text, **columns)
    rows.check()
    flows = rows.all.flows(rows.initial)
    for k in range(3):
        alone = own_system(model(text).replace(rows.draws.row(k)))
        assert rows.at(k).parameters == pytest.approx(alone.parameters)
        assert rows.at(k).initial.tolist() == rows.initial[:, k].tolist() == alone.initial.tolist()
        assert rows.at(k).schedule.between(0, 30) == alone.schedule.between(0, 30)
        assert flows[:, k] == pytest.approx(alone.flows(alone.initial))


def test_what_varies_follows_from_the_columns():
    assert drawn(STAGED, r=[5, 6], g=[0.3, 0.3]).varying == {"r", "beta"}
    assert drawn(TOWNS, beta=[5, 6], least=[0, 0]).varying == {"beta"}


@pytest.mark.parametrize(
    ("columns", "counts", "opens"),
    [({"day": [3, 7, 12]}, [3, 2, 0], [3, 7, 12]), ({"r": [3, 7, 12]}, [3, 3, 3], [4, 4, 4])],
)
def test_each_row_has_its_own_schedule_and_windows(columns, counts, opens):
    rows = drawn(STAGED, **columns)
    assert rows.occurrences(0, 10).tolist() == counts
    assert rows.windows(0, 15).tolist() == [[[time, 15]] for time in opens]


def test_a_window_outside_the_run_is_blamed_on_a_row_only_if_it_is_drawn():
    with pytest.raises(se.ModelError, match=r"^In row 1 of the draws \(day = 12\): .*window"):
        drawn(STAGED, day=[3, 12]).windows(0, 10)
    with pytest.raises(se.ModelError, match="^Line .*window"):
        drawn(STAGED, r=[3, 12]).windows(0, 3)


PLAIN = "A -> B @ k | B -> 0 @ 1 | k = 3"
PULSED = f"{PLAIN} | at 3: k = later, A -> B @ chance(p) | later = 5 | p = 0.5"


@pytest.mark.parametrize(
    ("text", "name", "good", "bad", "words"),
    [
        (PLAIN, "A", 0, -0.5, "initial count of -0.5"),
        (PLAIN, "size", 0.5, 0, "size"),
        (PLAIN, "k", 0, -0.5, "'A -> B @ k' is negative"),
        ("A -> 0 @ 1 / k | k = 3", "k", 4, 0, "is not a finite number"),
        ("A -> 0 @ j | j = log(k) | k = 3", "k", 5, -1, "works out to nan"),
        ("A -> 0 @ rate(A * (k - A)) | k = 9", "A", 7, 12, "is negative"),
        (STAGED, "gap", 0.5, 0, "positive length of time"),
        (STAGED, "last", 4, 3, "ends at t = 3"),
        (PULSED, "p", 1, 1.25, "has a chance of 1.25"),
        (PULSED, "p", 0, -0.25, "has a chance of -0.25"),
        (PULSED, "later", 0, -4, "is negative after 'at 3"),
        (TOWNS, "k_b", 0, -4, "I_b -> 0 .* is negative"),
        (TOWNS, "least", 1, 1.5, "is not a number"),
    ],
)
def test_the_first_row_that_the_model_cannot_take_is_named(text, name, good, bad, words):
    drawn(text, **{name: [good, good]}).check()
    with pytest.raises(se.ModelError, match=rf"In row 2 of the draws \({name} = {bad}\).*{words}"):
        drawn(text, **{name: [good, good, bad, good]}).check()


def test_a_fault_that_the_model_has_anyway_is_not_blamed_on_a_row():
    drawn("A -> 0 @ rate(A * (k - 5)) | k = 3", k=[7, 4]).check()


def test_a_term_of_an_ode_may_be_negative_in_any_row():
    drawn("X' = k - Y | Y' = X | k = 3", k=[3, -5], X=[4, -4]).check()


def test_rows_must_read_the_equations_alike():
    text = "X' = k * X | k = 3"
    drawn(text, k=[3, 5, 0.5]).check()
    with pytest.raises(se.ModelError, match=r"other channels in row 2 .* than in row 0 "):
        drawn(text, k=[3, 5, -0.5]).check()


def test_a_quantity_that_follows_the_counts_cannot_be_drawn():
    with pytest.raises(se.ModelError, match="'force', but in the model that follows the counts"):
        drawn("A -> B @ force | force = 3 * B", force=[3, 5])


def test_a_table_keeps_its_numbers_and_places_when_it_is_cut_down():
    whole = table(a=[5, 9, 4, 6, 3], b=[4, 5, 7, 6, 5])
    assert whole.extremes() == [0, 1, 2, 4]
    assert table(a=[5, 6, 9, 3]).extremes() == [0, 2, 3]
    lined = Draws(whole.columns, whole.numbers, {"line": np.arange(5) + 10})
    part = lined.rows(slice(2, 5)).only(["b", "c"])
    assert (part.shape, part.describe(1)) == ((3,), "row 3 of the draws (line 13; b = 6)")
    assert (NO_DRAWS.count, NO_DRAWS.shape) == (1, ())
