"""A table of draws is the same table in whatever form it comes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochepi as se
from stochepi.transform.draws import is_table, read_draws

SIR = se.load("sir")
BETA, GAMMA = [0.4, 0.5, 0.6, 0.7], [0.2, 0.25, 0.3, 0.125]
FRAME = pd.DataFrame({"beta": BETA, "gamma": GAMMA})
POSTERIOR = xr.Dataset(
    {name: (("chain", "draw"), np.reshape(x, (2, 2))) for name, x in FRAME.items()},
    {"chain": [0, 1], "draw": [0, 1]},
)


def columns(draws, model=SIR):
    ode = se.solve(model, 1, draws=draws)
    return {name: x.values.tolist() for name, x in ode.coords.items() if "column" in x.attrs}


def in_a_file(text):
    Path("draws.csv").write_text(text, encoding="utf-8")
    return "draws.csv"


@pytest.mark.parametrize(
    "draws",
    [
        FRAME,
        FRAME.set_index(pd.Index([9, 3, 3, 1])),
        FRAME.assign(chain=1, draw=range(4), lp__=-3.5),
        {"beta": BETA, "gamma": GAMMA},
        POSTERIOR,
        POSTERIOR.transpose("draw", "chain"),
        POSTERIOR.stack(sample=["chain", "draw"]),
        xr.DataTree.from_dict({"posterior": POSTERIOR, "observed_data": xr.Dataset({"y": 1})}),
    ],
)
def test_tables_in_memory(draws):
    assert columns(draws) == {"beta": BETA, "gamma": GAMMA}


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index=False, sep="\t"),
        FRAME.to_csv(index=False, sep=";", decimal=","),
        "\ufeff" + FRAME.to_csv(index=False, lineterminator="\r\n"),
        "# a sampler's settings\n" + FRAME.assign(lp__=-1).to_csv(index=False) + "# its timing\n",
        FRAME.assign(**{".chain": 1, ".iteration": 2, ".draw": 3}).to_csv(index=False),
        FRAME.to_csv(index_label=False),
    ],
)
def test_files(text):
    assert columns(in_a_file(text)) == {"beta": BETA, "gamma": GAMMA}


def test_a_further_dimension_names_groups():
    ages = SIR.stratify(["young", "old"], values={"gamma": [0.2, 0.3]})
    draws = xr.Dataset({"gamma": (("age", "draw"), [BETA, GAMMA])}, {"age": ["young", "old"]})
    assert columns(draws, ages) == {"gamma_young": BETA, "gamma_old": GAMMA}


def test_a_count_may_be_named_as_in_model_text():
    assert columns({"I(0)": [3, 4]}) == columns({"I": [3, 4]}) == {"param_I": [3, 4]}


@pytest.mark.parametrize("call", [se.solve, se.simulate])
@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"betta": BETA}, "column 'betta', which is no parameter.*Did you mean 'beta'"),
        (FRAME.assign(beta=[1, 1, np.nan, 1]), "row 2 of the draws, beta is NaN"),
        (POSTERIOR.where(POSTERIOR.beta < 0.7), r"row 3 of the draws \(chain 1, draw 1\)"),
        (FRAME.assign(gamma=[1, -0.1, 1, 1]), "row 1 of the draws.*I -> R.* is negative"),
        ({"I": [1, 2, -1]}, "row 2 of the draws"),
        ({"beta": ["fast", "slow"]}, "row 0 of the draws, beta is 'fast'"),
        ({"beta": BETA, "gamma": GAMMA[1:]}, "of one length"),
        (FRAME[:0], "no rows"),
        (np.ones((3, 2)), "named column"),
    ],
)
def test_bad_tables(call, draws, message):
    with pytest.raises(se.StochepiError, match=message):
        call(SIR, 1, draws=draws)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta,gamma\n0.5,0.2\n0.4,NA\n", r"row 1 .*\(line 3\), gamma is 'NA'"),
        ("beta,gamma\n0.5,0.2\n0.4\n", r"row 1 .*\(line 3\), gamma is ''"),
        ("beta,gamma\n0.5,0.2\n-0.4,0.2\n", r"row 1 of the draws \(line 3; beta = -0.4.*negative"),
        ("beta,gamma\n#DIV/0!,0.2\n0.4,0.2\n", "row 0 .*beta is '#DIV/0!'"),
        ("0.5,0.2\n0.4,0.2\n", "a line of names"),
        ("beta,gamma\n", "a line of names"),
        ("beta,gamma\nNA,NaN\n0.4,0.2\n", "row 0 .*beta is 'NA'"),
        ("beta,gamma\n0.5,0.2\n0.4,0.2,7\n", "Line 3 .* has 3 cells, and the header has 2"),
        ("beta,beta\n0.5,0.2\n", "two columns for 'beta'"),
    ],
)
def test_bad_files(text, message):
    with pytest.raises(se.StochepiError, match=message):
        se.solve(SIR, 1, draws=in_a_file(text))


def read(source, known=()):
    return {name: x.tolist() for name, x in read_draws(source, known).columns.items()}


@pytest.mark.parametrize(
    "source",
    [
        FRAME.beta,
        POSTERIOR.beta,
        xr.Dataset({"beta": ("row", BETA)}),
        {"beta": np.reshape(BETA, (2, 2))},
        FRAME[["beta"]].assign(X=0, Iter=1),
    ],
)
def test_one_column(source):
    assert read(source) == {"beta": BETA}


def test_a_variable_is_repeated_over_a_dimension_that_it_lacks():
    assert read(POSTERIOR.assign(N=("chain", [30, 70])))["N"] == [30, 30, 70, 70]


def test_each_label_of_a_further_dimension_has_a_column():
    draws = xr.Dataset({"g": (("draw", "age"), [[3, 4, 5], [6, 7, 8]])}, {"age": ["a", "b", "c"]})
    assert read(draws) == {"g_a": [3, 6], "g_b": [4, 7], "g_c": [5, 8]}


def test_the_draws_are_a_copy_of_the_table():
    given = np.array(BETA)
    assert not np.shares_memory(read_draws({"beta": given}, ()).columns["beta"], given)


def test_a_name_of_the_models_is_never_bookkeeping():
    assert read({"X": [3], "sample": [5], "lp__": [7]}, known=["X", "sample"]) == {
        "X": [3],
        "sample": [5],
    }


def test_titles_may_stand_above_the_header():
    assert read(in_a_file("Fit of May\nSecond try\nbeta,N\n0.5,30\n")) == {"beta": [0.5], "N": [30]}


def test_draws_are_told_from_the_axes_of_a_grid():
    assert all(map(is_table, [FRAME, FRAME.beta, "draws.csv", Path("draws.csv"), POSTERIOR]))
    assert not any(map(is_table, [{"beta": BETA}, xr.Dataset({"beta": ("row", BETA)})]))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"a": [1, np.inf, 3]}, "row 1 of the draws, a is 'inf', which is not a finite number. L"),
        ({"a": [1, np.nan, 3, np.inf]}, "a is NaN, which is not a finite number, as in 1 more"),
        ({"a": ["x", 2, "y", "z", None]}, "a is 'x', which is not a finite number, as in 3 more"),
        ({"a": pd.to_datetime(["2020-03-04"])}, "a is '2020-03-04"),
        (pd.DataFrame({"a": [1, None]}, [30, 70]), r"row 1 of the draws \(index 70\)"),
        (xr.Dataset({"a": ("draw", [1, np.nan])}), "row 1 of the draws, a is NaN"),
        (xr.Dataset({"a": (("x", "y"), np.ones((2, 3)))}), "which of the dimensions x, y"),
        ({"a": np.ones((2, 3, 4))}, r"shapes are: a \(2, 3, 4\)"),
        ({"a": 3}, r"shapes are: a \(\)"),
        ({"chain": [1, 2]}, "no columns"),
        ({"a": [1], "I": [3], "I(0)": [5]}, "two columns for 'I'"),
        (pd.Series(BETA), "not a Series"),
        (xr.DataArray(BETA), "not a DataArray"),
    ],
)
def test_what_is_wrong_with_a_table_is_named(source, message):
    with pytest.raises(se.StochepiError, match=message):
        read(source)
