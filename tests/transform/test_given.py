"""Values that are given beside equations, and what is said of those that are missing."""

import math

import pandas as pd
import pytest

import stochepi as se

LATEX = r"\dot X = -a X, \quad \dot Y = a X - b Y"
RATES = {"a": 3, "b": 5}


@pytest.mark.parametrize(
    ("parameters", "initial", "names", "advice"),
    [
        ({}, {}, "a, b, X(0), Y(0)", "parameters={'a': ..., 'b': ...} and initial={'X': ..., 'Y'"),
        (RATES, {}, "X(0), Y(0)", "initial={'X': ..., 'Y': ...}, or on the command line --set X="),
        ({"a": 3}, {"X": 7}, "b", "parameters={'b': ...}, or on the command line --set b="),
    ],
)
def test_one_error_names_all_that_is_missing(parameters, initial, names, advice):
    with pytest.raises(se.ModelError) as refusal:
        se.from_ode(LATEX, parameters=parameters, initial=initial)
    assert f"The text gives no value for {names}. Pass {advice}" in str(refusal.value)


@pytest.mark.parametrize(
    ("parameters", "initial"), [(RATES, {"x(0)": 7}), (RATES | {"X(0)": 7}, {})]
)
def test_once_one_initial_value_is_given_the_others_are_0(parameters, initial):
    assert se.from_ode(LATEX, parameters=parameters, initial=initial).initial == {"X": 7, "Y": 0}


def test_a_value_that_nothing_reads_gets_a_warning():
    with pytest.warns(se.StochepiWarning, match=r"No equation reads 'c'. The choices are: a, b\."):
        found = se.from_ode(LATEX, parameters=RATES | {"c": 9}, initial={"X": 7})
    assert found.parameters == RATES


@pytest.mark.parametrize("equations", [LATEX, "X' = -a*X\nY' = a*X - b*Y"])
def test_an_initial_value_needs_an_equation(equations):
    with pytest.raises(se.ModelError, match="'Z' has an initial value but no equation"):
        se.from_ode(equations, parameters=RATES, initial={"Z": 7})


def test_only_a_function_takes_its_initial_values_as_a_list():
    found = se.from_ode(lambda y, t: [-3 * y[0], 3 * y[0]], initial=[7, 5])
    assert list(found.initial.values()) == [7, 5]
    with pytest.raises(se.StochepiError, match="initial"):
        se.from_ode("X' = -3*X", initial=[7])


def test_a_mapping_of_equations_starts_at_0_where_nothing_is_given():
    assert se.from_ode({"X": "-3*X", "Y": "3*X"}, initial={"X": 7}).initial == {"X": 7, "Y": 0}


def test_a_series_by_dates_is_read_by_the_calendar_of_the_text():
    rates = pd.Series([0, 1], pd.to_datetime(["2020-03-01", "2020-03-04"]))
    found = se.from_ode(
        "X' = -a*X\ncalendar: 2020-03-01", parameters={"a": rates}, initial={"X": 7}
    )
    assert se.solve(found, [3, 4]).X.values == pytest.approx([7, 7 / math.e], rel=1e-6)


def test_values_override_those_of_model_text():
    found = se.from_ode("X' = -a*X\na = 3\nX(0) = 7", parameters={"a": 5}, initial={"X(0)": 9})
    assert (found.parameters, found.initial) == ({"a": 5}, {"X": 9})


@pytest.mark.parametrize("equations", ["X' = -a*X", r"\dot X = -a X"])
def test_a_calendar_may_come_with_the_values_that_need_it(equations):
    values = {"calendar": "2020-03-01", "a": "where(t < 2020-03-04, 0, 1)"}
    ode = se.solve(se.from_ode(equations, parameters=values, initial={"X": 7}), [3, 4])
    assert ode.X.values == pytest.approx([7, 7 / math.e], rel=1e-6)


@pytest.mark.parametrize("key", ["X", "X(t)", "X'", "dX/dt", "dXdt"])
def test_each_way_to_name_a_derivative(key):
    assert [x.change for x in se.from_ode({key: "-3 * X"}).channels] == [{"X": -1}]


@pytest.mark.parametrize("equations", [{}, ["-X"]])
def test_what_are_no_equations(equations):
    with pytest.raises(se.ModelError, match="Give the equations as text"):
        se.from_ode(equations)


def test_the_text_says_how_each_term_was_read():
    text = se.from_ode({"X": "7 - 3*X", "Y": "3*X - 5*Y"}).to_text()
    assert "- 7: X gains it and nothing loses (0 -> X)." in text
    assert "- 3*X: one event takes from X and gives to Y (X -> Y)." in text
    assert "- 5*Y: Y loses it and nothing gains (Y -> 0)." in text
