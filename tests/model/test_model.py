import numpy as np
import pytest
from support import CATALOG, NATIVE, model

import stochepi as se


def test_what_is_derived_follows_a_change():
    changed = se.load("sir-vital").replace({"mu": 0.01}, I=5)
    assert changed.initial == {"S": 295, "I": 5, "R": 0}
    assert se.load("sis-vaccinated").replace(a=-0.01).parameters["a1"] == 0


def test_a_given_count_stays_when_size_changes():
    assert se.load("power-law").replace(I=7).replace(size=30_000).initial == {
        "S": 29_993,
        "I": 7,
        "R": 0,
    }


@pytest.mark.parametrize(
    "change",
    [{"bta": 1}, {"beta": float("nan")}, {"beta": None}, {"size": 0}, {"I": -1}, {"I": 2000}],
)
def test_bad_changes_are_refused(change):
    with pytest.raises(se.ModelError):
        se.load("sir").replace(change)


def test_a_model_is_immutable():
    sir = se.load("sir")
    sir.parameters["beta"] = 9
    assert sir.parameters["beta"] == 0.5
    with pytest.raises(AttributeError):
        sir.size = 5


@pytest.mark.parametrize(
    ("name", "adjust"),
    [
        ("sir", None),
        ("sir", "gamma"),
        ("host-vector", "b"),
        ("sir-vital", "mu"),
        ("sis-vaccinated", "c"),
    ],
)
def test_with_r0(name, adjust):
    assert se.r0(se.load(name).with_r0(2.5, adjust)) == pytest.approx(2.5, rel=1e-9)


def test_an_r0_that_cannot_be_reached():
    with pytest.raises(se.ModelError, match="No value of 'N'"):
        se.load("sir").with_r0(3, "N")
    with pytest.raises(se.ModelError, match="adjust="):
        se.load("host-vector").with_r0(3)


@pytest.mark.parametrize("name", CATALOG)
def test_the_infected_are_inferred(name):
    known = se.load(name)
    assert se.parse(known.to_text().replace("infected:", "#")).infected == known.infected


def test_unclear_infected_are_asked_for():
    no_cycle = model("S + I -> J + I @ 1 | I -> 0 @ 1 | J -> 0 @ 1 | I(0) = 1")
    assert se.solve(no_cycle, 1).I[-1] == pytest.approx(np.exp(-1))
    with pytest.raises(se.ModelError, match="infected: E, I"):
        se.r0(no_cycle)


@pytest.mark.slow
def test_a_model_of_a_thousand_channels():
    chain = model("|".join(f"X{k} -> X{k + 1} @ 2" for k in range(1000)) + "| X0(0) = 100")
    assert se.solve(chain, 1).X2[-1] == pytest.approx(200 * np.exp(-2))
    runs = se.simulate(chain, [1], runs=50, **NATIVE)
    assert (runs.to_dataarray().sum("variable") == 100).all()


def test_explain_gives_falling_factorials_and_safe_latex():
    explained = model("my_step: 2 A_b_c -> B @ β | β = 1 | size: 10").explain()
    assert "β*A_b_c*(A_b_c - 1)/size" in str(explained)
    assert r"\beta\,\mathrm{A\_b\_c}^{2}" in explained.latex
    assert r"S + I \to 2\,I" in se.load("sir")._repr_markdown_()


FRACTIONS = (
    "S' = -S*I | I' = S*I - I/3 | R' = I/3 | S(0) = 0.9 | I(0) = 0.01 | R(0) = 1 - S(0) - I(0)"
)


def test_a_share_given_as_a_count_gets_a_warning_and_a_mend_that_works():
    city = model(FRACTIONS).replace(size=1e6)
    for change in (
        lambda: city.replace(S=0.5),
        lambda: model(FRACTIONS).replace(S=0.5).replace(size=1e6),
    ):
        with pytest.warns(se.StochepiWarning, match=r"replace\(S='0.5\*size'\)"):
            change()
    assert city.replace(S="0.5*size").initial["S"] == 500_000


def test_no_size_is_offered_for_a_count_that_would_not_follow_it():
    with pytest.raises(se.ModelError, match="stays that count at any size"):
        se.simulate(se.load("sir").replace(I=0.5), 1, **NATIVE)


def test_a_count_that_does_not_fit_the_size_says_so():
    with pytest.raises(se.ModelError, match="makes a count of -19.9 at size 1"):
        se.r0(model(FRACTIONS).replace(I=20))
