"""The rules of Berkeley Madonna, XPP and odin, by the values that they give."""

import pytest
from notations.evaluating import equations, rates, starts
from pasting import assert_refused

import stochepi as se

DECAY = "deriv(X) <- -k * X + j\ninitial(X) <- 7\nk <- user(3)\nj <- user(5)"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("STEP(5, 3)", [0, 5, 5]),
        ("SQUAREPULSE(3, 4)", [0, 1, 0]),
        ("INT(TIME - 2.5)", [-1, 0, 4]),
        ("IF TIME = 3 OR NOT (TIME <> 7) THEN X ** 2 ELSE MIN(X, 9, TIME)", [2, 49, 49]),
        ("IF TIME > 2\nAND TIME < 7\nTHEN 5\nELSE x", [7, 5, 7]),
        ("Age * 3\nRENAME TIME = age", [6, 9, 21]),
        ("Half(X, 3)\nhalf(U, v) = u / 2 - V", [0.5, 0.5, 0.5]),
    ],
)
def test_the_functions_of_madonna(formula, expected):
    spec = equations(f"METHOD RK4\nINIT X = 7\nd/dt(X) = {formula}")
    assert [rates(spec, t)["X"] for t in (2, 3, 7)] == expected


@pytest.mark.parametrize(
    ("text", "horizon"),
    [
        ("INIT X = 7\nX' = -X\nSTOPTIME = 9", 9),
        ("INIT X = 7\nX' = -X\nSTARTTIME = 4\nSTOPTIME = 9", 5),
        ("INIT X = 7\nX' = -X\nRENAME STOPTIME = last\nlast = 9", 9),
        ("INIT X = 7\nX' = -X", None),
        ("par a=1\nx'=-x", 20),
        ("x'=-x\n@ t0=4, total=9, meth=rk4", 9),
        ("x'=-x\n@ total=*", None),
    ],
)
def test_the_end_time(text, horizon):
    found = equations(text).horizon
    assert (found and found.expr) == horizon


def test_in_xpp_what_has_no_value_is_0():
    text = "\" A remark\npar a=5, b\ninit y=3\nx'=a+b+Y\ny'=0\n!c=a*2\nz'=c\nb y-1\nd\nz=1"
    spec = equations(text)
    assert starts(spec) == {"x": 0, "y": 3, "z": 0}
    assert rates(spec) == {"x": 8, "y": 0, "z": 10}


def test_a_missing_name_is_asked_for_as_it_was_spelt_and_given_in_any_case():
    text = "INIT X = 7\nd/dt(X) = -Decay * X * TIME"
    with pytest.raises(se.ModelError, match="no value for Decay"):
        equations(text)
    assert rates(equations(text, parameters={"DECAY": 3}), t=5) == {"X": -105}


def test_in_odin_letter_case_matters():
    spec = equations(f"{DECAY} \nderiv(x) <- k * K\ninitial(x) <- X + 1\nK <- 11")
    assert (starts(spec), rates(spec)) == ({"X": 7, "x": 8}, {"X": -16, "x": 33})


@pytest.mark.parametrize(
    ("use", "k", "horizon"),
    [
        ("m <- gen$new(); m$run(0:9)", 3, 9),
        ("m <- gen$new(user = list(k = 11)); m$run(t = c(0, 9), 5:6 * 0)", 11, None),
        ("m <- gen$new(k = 9); m$set_user(k = 11); m$run(0:9); m$set_user(k = 13)", 11, 9),
        ("k <- 11; m <- gen$new(k = k, X = 1); m$run()", 11, None),
        ("m <- dust_system_create(gen, list(k = 11), 5); dust_system_run_to_time(m, 0:9)", 11, 9),
        ("m <- dust_system_create(gen, pars = list(k = 11))", 11, None),
    ],
)
def test_a_script_gives_odin_the_values_of_its_first_run(use, k, horizon):
    spec = equations(f"gen <- odin({{{DECAY}}})\n{use}")
    assert rates(spec) == {"X": -k * 7 + 5}
    assert spec.named_values.keys() == {"k", "j"}
    assert (spec.horizon and spec.horizon.expr) == horizon


def test_of_two_odin_models_the_first_is_taken_aloud():
    with pytest.warns(se.StochepiWarning, match="several models"):
        spec = equations(f"a <- odin({{{DECAY}}})\nb <- odin({{deriv(Y) <- 1}})")
    assert spec.species == ("X",)


def test_a_script_gives_odin_its_tables():
    model = "deriv(X) <- k\ninitial(X) <- 0\nk <- interpolate(at, level, 'linear')"
    use = "gen$new(user = list(at = seq(0, 8, 4), level = c(3, 11, 5)))"
    spec = equations(f"gen <- odin({{{model}}})\n{use}")
    assert [rates(spec, t)["X"] for t in (1, 6)] == [5, 8]
    with pytest.raises(se.ModelError, match="a list of numbers for at, level"):
        equations(model)
    with pytest.raises(se.ModelError, match="Only a linear or a constant"):
        equations(model.replace(", 'linear'", ""), parameters={"at": [0, 1], "level": [3, 5]})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("INIT X = 1\nX'' = 1", "not a first-order equation"),
        ("{A comment\n} X'' = 1\nINIT X = 1", "not a first-order equation"),
        ("par a=1\nx'=a;a", "must be one formula"),
        ("par a=1\nf(x)=\nx'=a", "not a first-order equation"),
        ("par a=1\nf(x)=x+\nx'=a", "This function or integral"),
        ("par a=1\nu(t)=int{x}\nx'=a", "This function or integral"),
        ("par a=1\nx'=(a+1)(x)", "An operator is missing"),
        ("par a=1\nk=a+\nx'=k", "ends too soon. Or give k"),
        ("par a=1\npar b[1..3]=2\nx'=a", "Arrays"),
        ("par a=1\nspecial k=conv(even,1,2,w,x)\nx'=a", "'special' cannot be read"),
        ("initial(X) <- 1\nderiv(X) <- k[1]", "Arrays"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_line(text, words):
    assert_refused(text, 2, words)
