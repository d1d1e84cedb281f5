"""Models to and from gillespy2's own class, and the arguments of its solver interface."""

import math

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.stochastic.gillespy.source import import_gillespy2

gillespy2 = import_gillespy2()


def decay(span=None, **species):
    theirs = gillespy2.Model()
    theirs.add_species([gillespy2.Species("A", 30, **species), gillespy2.Species("B", 4)])
    theirs.add_parameter(gillespy2.Parameter("k", "0.25"))
    theirs.add_reaction(gillespy2.Reaction("turn", {"A": 1}, {"B": 3}, rate="k"))
    if span:
        theirs.timespan(span)
    return theirs


def propensity(theirs, label, **counts):
    """As gillespy2 reads it."""
    values = {name: float(x.expression) for name, x in theirs.listOfParameters.items()}
    return eval(theirs.listOfReactions[label].propensity_function, values | counts)


@pytest.mark.parametrize(
    ("span", "options", "times"),
    [
        ([0, 3, 6], {}, [0, 3, 6]),
        ([0, 3, 6], {"t": 9}, [0, 3, 6, 9]),
        ([0, 3, 6], {"increment": 2}, [0, 2, 4, 6]),
        ([0, 3, 6], {"t": 0.5}, [0, 0.5]),
        (None, {"increment": 10}, [0, 10, 20]),  # gillespy2's own default end
        (None, {"t": 0.5, "increment": 0.25}, [0, 0.25, 0.5]),
    ],
)
def test_the_native_solver_takes_its_times_as_gillespy2_does(span, options, times):
    (run,) = se.NativeSolver(decay(span)).run(seed=1, **options)
    assert run["time"].tolist() == times and (3 * run["A"] + run["B"] == 94).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t": 5}, "no timespan"),
        ({"t": 0, "increment": 1}, "t must be"),
        ({"increment": -1}, "increment must be"),
        ({"increment": 1, "variables": {"kk": 1}}, "variables names 'kk'.*'k'"),
    ],
)
def test_the_native_solver_refuses_bad_arguments(options, message):
    with pytest.raises(se.StochepiError, match=message):
        se.NativeSolver(decay()).run(**options)


@pytest.mark.parametrize("fixed", ["constant", "boundary_condition"])
def test_a_species_that_gillespy2_holds_fixed_stays_fixed(fixed):
    theirs = decay(**{fixed: True})
    theirs.add_reaction(gillespy2.Reaction("back", {"B": 1}, {"A": 2}, rate="k"))
    solution = se.solve(se.from_gillespy2(theirs), [4])
    assert solution.A.item() == pytest.approx(30)
    assert solution.B.item() == pytest.approx(90 - 86 / math.e)


@pytest.mark.parametrize(("span", "end"), [([0, 0.25, 0.5], 0.5), ([0, 3, 6], 6)])
def test_the_timespan_becomes_the_horizon(span, end):
    assert se.solve(se.from_gillespy2(decay(span))).time[-1] == end


def test_mass_action_takes_the_volume_into_account():
    theirs = gillespy2.Model(volume=5)
    theirs.add_species([gillespy2.Species(name, 40) for name in "ABC"])
    theirs.add_parameter(gillespy2.Parameter("k", "0.25"))
    theirs.add_reaction(gillespy2.Reaction("join", {"A": 1, "B": 1}, {}, rate="k"))
    theirs.add_reaction(gillespy2.Reaction("fade", {"C": 1}, {}, rate="k"))
    ours = se.from_gillespy2(theirs)
    solution = se.solve(ours, [4])
    assert solution.A.item() == pytest.approx(40 / (1 + 40 * 0.25 / 5 * 4))
    assert solution.C.item() == pytest.approx(40 / math.e)
    assert ours.channels[0].law == "mass action"


@pytest.mark.parametrize(
    ("formula", "message"),
    [("A % 2", "'A % 2' in reaction odd"), ("tan(A)", r"'tan\(A\)'.*sqrt"), ("not A", "'not A'")],
)
def test_a_formula_that_cannot_be_read_is_named(formula, message):
    theirs = decay()
    theirs.listOfReactions["odd"] = reaction = theirs.listOfReactions.pop("turn")
    reaction.propensity_function = formula
    with pytest.raises(se.ModelError, match=message):
        se.from_gillespy2(theirs)


def test_an_export_has_the_propensities_in_counts():
    ours = model(
        "2 A -> B @ k | grow: 0 -> A @ 3 | A: B -> 0 @ rate(where(B > 1, B / (1 + A), 0))"
        "| k = 0.5 | A(0) = 2 | size: 10 | horizon: 4"
    )
    theirs = se.to_gillespy2(ours)
    assert list(theirs.listOfReactions) == ["channel_1_", "grow", "channel_3_"]
    rates = [propensity(theirs, label, A=20, B=30) for label in theirs.listOfReactions]
    assert rates == pytest.approx([0.5 * 20 * 19 / 10, 30, 10])
    assert propensity(theirs, "channel_3_", A=20, B=10) == 0
    assert (theirs.listOfSpecies["A"].initial_value, theirs.tspan[-1]) == (20, 4)


@pytest.mark.parametrize("name", ["vol", "β", "lambda", "p"])
def test_a_name_that_gillespy2_would_misread_is_changed(name):
    ours = model(f"X -> 0 @ rate({name} * X * sqrt(X)) | {name} = 3 | X(0) = 4 | horizon: 1")
    with pytest.warns(se.StochepiWarning, match=f"so there {name} is "):
        theirs = se.to_gillespy2(ours)
    assert name not in theirs.listOfParameters
    assert propensity(theirs, "channel_1_", X=4) == pytest.approx(24)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 -> X @ 1 | X -> 0 @ floor(X)", "no floor"),
        ("X -> Y @ 1 | X(0) = 3e9", "counts past"),
        ("0 -> X @ where(X > 1, log(X), 1)", r"log\(X.*\) may not be finite"),
        ("2 X -> 0 @ rate(X) | X(0) = 4", "could consume X"),
    ],
)
def test_an_export_that_is_refused_says_why(text, message):
    with pytest.raises(se.ModelError, match=message):
        se.to_gillespy2(model(text))


@pytest.mark.parametrize(
    "text",
    [
        "0 -> X @ where(X > 1, X^2, k^0.5) / 100 | k = 4",
        "2 X -> 0 @ rate(X * (X - 1)) | X(0) = 4",
    ],
)
def test_a_switch_or_a_rate_that_is_safe_is_exported(text):
    ours = model(f"{text} | horizon: 2")
    back = se.from_gillespy2(se.to_gillespy2(ours))
    np.testing.assert_allclose(se.solve(back, [1]).X, se.solve(ours, [1]).X, rtol=1e-6)
