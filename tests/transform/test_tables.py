"""Tables of rates, contacts and movement are read by their headers, however they were saved."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochepi as se
from stochepi.cli.options import load_model
from stochepi.transform.groups.axes import CONTACTS, MOVEMENT
from stochepi.transform.groups.labels import Labels
from stochepi.transform.groups.matrices import read_matrix

SIR = se.load("sir")
RATES = np.array([[0, 0.1, 0], [0.2, 0, 0.3], [0.05, 0, 0]])
TOWNS = ["a", "b", "c"]


def saved(text):
    Path("table.csv").write_text(text)
    return "table.csv"


def long_form(header, labels):
    rows = [(labels[a], labels[b], RATES[a, b]) for a, b in np.argwhere(RATES)]
    return pd.DataFrame(rows, columns=header)


def ways_to_save(frame):
    for order, separator in zip(itertools.permutations(frame), itertools.cycle(",;\t")):
        text = frame[list(order)].to_csv(index=False, sep=separator)
        yield from (text, f"Survey of 2020\n\n{text.upper()}\n{separator * 2}\n")
    yield frame.to_csv()


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("movement", ["from", "to", "rate"]),
        ("movement", ["origin", "destination", "n"]),
        ("movement", ["sourceZone", "target_id", "flow"]),
        ("contacts", ["age.group", "contact.age.group", "contacts"]),
        ("contacts", ["susceptible", "source", "value"]),
    ],
)
@pytest.mark.parametrize("labels", [TOWNS, [1, 2, 3]])
def test_long_form_is_read_by_its_header(kind, header, labels):
    groups, axes = Labels.of(labels), {"movement": MOVEMENT, "contacts": CONTACTS}[kind]
    expected, frame = read_matrix(RATES, groups, axes), long_form(header, labels)
    for text in ways_to_save(frame):
        assert read_matrix(saved(text), groups, axes) == expected
    turned = frame[header[::-1]]
    assert SIR.stratify(labels, **{kind: turned}) == SIR.stratify(labels, **{kind: RATES})


@pytest.mark.parametrize("count", [2, 3, 4])
def test_numbered_places_are_read_or_asked_about(count):
    lines = "".join(f"{a + 1},{(a + 1) % count + 1},0.1\n" for a in range(count))
    expected = SIR.stratify(count, movement=0.1 * np.roll(np.eye(count), 1, axis=1))
    assert SIR.stratify(count, movement=saved(f"from,to,rate\n{lines}")) == expected
    assert SIR.stratify(count, movement=pd.read_csv("table.csv")) == expected
    if count == 4:
        assert SIR.stratify(count, movement=saved(lines)) == expected
    else:
        with pytest.raises(se.ModelError, match="could be a square table.*from,to,rate"):
            SIR.stratify(count, movement=saved(lines))


def test_a_place_that_is_no_group_is_named():
    with pytest.raises(se.ModelError, match="Line 3.*is for a, d, but the groups are"):
        SIR.stratify(TOWNS, movement=saved("from,to,rate\na,b,0.1\na,d,0.2"))


def test_a_square_table_is_turned_if_its_rows_are_the_destinations():
    turned = pd.DataFrame(RATES.T, pd.Index(TOWNS, name="to"), TOWNS)
    sources = [turned, saved(turned.to_csv()), xr.DataArray(RATES.T, dims=["to", "from"])]
    assert [SIR.stratify(TOWNS, movement=x) for x in sources] == [
        SIR.stratify(TOWNS, movement=RATES)
    ] * 3


def test_a_range_of_labels_is_put_in_order():
    expected = SIR.stratify([10, 0, 5], contacts=RATES[np.ix_([2, 0, 1], [2, 0, 1])])
    ages = pd.RangeIndex(0, 15, 5)
    for frame in (pd.DataFrame(RATES, ages, ages), pd.DataFrame(RATES, ages)):
        assert SIR.stratify([10, 0, 5], contacts=frame) == expected
    with pytest.warns(se.StochepiWarning, match="taken as the labels"):
        split = SIR.stratify([1, 0], values={"N": pd.Series([600, 400])})
    assert split.parameters["N_0"] == 600


STEPS = SIR.replace(beta="steps(t, 0: 0.5, 7: 0.3, 14: 0.4)")
BETA = pd.Series([0.5, 0.3, 0.4], [0, 7, 14])


def with_rates(text, column=""):
    return load_model("sir", None, [f"beta=@{saved(text)}{column}"], None)


@pytest.mark.parametrize(
    "header", [["day", "beta"], ["Time (days)", "rate per day"], ["x", "beta"], ["t", "y"]]
)
def test_rates_are_read_by_their_header(header):
    for text in ways_to_save(
        pd.DataFrame(dict(zip(header, (BETA.index, BETA.values), strict=True)))
    ):
        assert with_rates(text) == STEPS


def test_rates_as_pandas_saves_a_series():
    texts = [BETA.to_csv(), BETA.rename("b").to_csv(), BETA.rename_axis("day").to_csv()]
    assert [with_rates(text) for text in [*texts, BETA.to_csv(header=False)]] == [STEPS] * 4


def test_one_of_several_columns():
    text = pd.DataFrame({"low": BETA / 2, "mid": BETA}).rename_axis("day").to_csv()
    assert with_rates(text, ":mid") == with_rates(text.replace("mid", "Beta")) == STEPS
    with pytest.raises(se.ModelError, match="columns low, mid.*table.csv:COLUMN"):
        with_rates(text)
    with pytest.raises(se.ModelError, match="no one column 'mod'. Did you mean 'mid'"):
        with_rates(text, ":mod")


def test_columns_that_seem_swapped_are_asked_about():
    with pytest.raises(se.ModelError, match="do not rise.*time,beta"):
        with_rates("0.5,0\n0.3,7\n0.4,14")


DRAWS = pd.DataFrame({"beta": np.linspace(0.4, 0.6, 20)})


@pytest.mark.parametrize(
    "draws",
    [
        DRAWS["beta"],
        DRAWS["beta"][5:],
        DRAWS.sample(8, random_state=0)["beta"],
        xr.DataArray(DRAWS["beta"].values, {"draw": np.arange(20)}),
        xr.DataArray(DRAWS["beta"].values),
    ],
)
def test_draws_are_not_taken_for_a_time_series_in_silence(draws):
    with pytest.warns(se.StochepiWarning, match="no index of times.*draws"):
        SIR.replace(beta=draws)


def test_nor_are_draws_in_a_file():
    with pytest.warns(se.StochepiWarning, match="no index of times"):
        with_rates(DRAWS.to_csv())


@pytest.mark.parametrize("header", ["from,to,rate\n", "x,y,z\n", ""])
@pytest.mark.parametrize("value", ["NaN", "", "about 3"])
def test_a_first_line_with_a_bad_value_is_no_title(header, value):
    with pytest.raises(se.ModelError, match="Line [12] "):
        SIR.stratify(TOWNS, movement=saved(f"{header}a,b,{value}\nb,a,0.2\nb,c,0.3"))


def test_other_columns_of_long_form():
    frame = long_form(["from", "to", "rate"], TOWNS).assign(note="by bus")
    assert SIR.stratify(TOWNS, movement=frame) == SIR.stratify(TOWNS, movement=RATES)
    with pytest.raises(se.ModelError, match="one column of values, and it has rate, km"):
        SIR.stratify(TOWNS, movement=frame.assign(km=12))
