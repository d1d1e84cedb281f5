"""What a result carries beside its numbers: draws, dates and its format."""

import numpy as np
import pytest
import xarray as xr

import stochepi as se
from stochepi.execution.datasets import can_be_solved_again, draws_of, labelled
from stochepi.execution.dating import calendar_for, calendar_of
from stochepi.model.draws import NO_DRAWS, Draws

DRAWS = Draws({"k": np.array([0.3, 0.7]), "X": np.array([5.0, 9])}, np.array([4, 8]))
DATED = "X -> 0 @ 1\ncalendar: 2020-03-01\nmeasure gone = first(X < 1)\nmeasure most = max(X)\n"


def result(draws=NO_DRAWS, name="X", **attrs):
    variables = {name: (("time",), [7, 3], {})}
    return labelled(variables, draws, {"time": np.array([0.0, 31])}, {"format": 1} | attrs)


@pytest.mark.parametrize(
    ("given", "number", "can_be"),
    [({}, 1, True), ({"leg": 1}, 2, False), ({"scenarios": "{}"}, 2, True)]
    + [({"draws": DRAWS}, 2, True)],
)
def test_the_second_format_is_for_what_the_text_and_the_start_do_not_give(given, number, can_be):
    made = result(**given)
    assert (made.attrs["format"], can_be_solved_again(made)) == (number, can_be)


def test_draws_are_read_back_under_their_own_names_until_they_are_averaged_away():
    made = result(DRAWS)
    assert set(made.coords) == {"draw", "k", "param_X", "time"} and made.attrs["has_draws"] == 1
    one = draws_of(made.sel(draw=8))
    np.testing.assert_equal((one.columns, one.numbers), ({"k": [0.7], "X": [9]}, [8]))
    assert not can_be_solved_again(made.drop_dims("draw"))
    with pytest.raises(se.ModelError, match="has a 'draw'"):
        result(DRAWS, name="draw")


def test_times_and_measures_of_when_have_dates():
    made = result(model=DATED)
    assert made.date.values[-1] == np.datetime64("2020-04-01")
    names = ["peak", "peak_time", "gone", "most"]
    assert [name for name in names if calendar_for(made, name)] == ["peak_time", "gone"]


def test_a_channel_that_is_named_calendar_gives_no_dates():
    assert calendar_of(xr.Dataset(attrs={"model": "k = 1\ncalendar: X -> 0 @ k\n"})) is None
