import math
import re

import pytest
from support import data, field_model, model, prose

import stochepi as se
from stochepi.comparison.advice import advice, remedy

TROUGHS = {case["name"]: se.parse(case["model"]) for case in data("troughs")}
OPTIONS = {"seed": 1, "engine": "hybrid", "exact": False}
SIR = se.load("sir")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("subject", "first"),
    [
        (SIR, "I"),
        (TROUGHS["waning-1e5"], "I"),
        slow(se.load("seir"), "I"),
        slow(se.load("sis").replace(N=40), "I"),
        slow(se.load("sir-vital"), "I"),
        slow(se.load("host-vector").replace(H=100, V=200), "Ih"),
        slow(se.load("sirs-treatment").replace(size=100), "I"),
        slow(SIR.with_r0(1.2), "I"),
        slow(SIR.erlang("I", 3).replace(N=200), "I"),
        slow(SIR.superspreading("I", k=0.2), "I"),
        slow(TROUGHS["births-1e6"], "I"),
        slow(TROUGHS["vector-2e4"], "I"),
        slow(field_model("endemic-start"), None),
        slow(field_model("imports"), None),
    ],
)
def test_the_advice_is_enough_and_not_far_more(subject, first):
    failing = se.compare(subject, **OPTIONS)
    assert failing.holds is False and "(checked with 400 runs)" in prose(failing)
    size = float(failing.summary.safe_size)
    cases = {first: float(failing.summary.safe_cases)} if first else {}
    assert failing.safe_model.initial == subject.replace(cases, size=size).initial
    assert se.compare(failing.safe_model, runs=4000, **OPTIONS | {"seed": 2}).holds is True
    if size > 10 * subject.size:
        assert se.compare(subject.replace(size=size / 10), **OPTIONS).holds is False


def test_the_last_line_gives_people_and_a_call_that_works():
    result = se.compare(SIR, **OPTIONS)
    line = " ".join(str(result).split("\n\n")[-1].split())
    people, cases, size = re.search(r"about ([\d,]+) people.*\(I=(\d+), size=(\d+)", line).groups()
    assert float(people.replace(",", "")) == pytest.approx(1000 * float(size))
    assert line.endswith(f"--set I={cases} --set size={size}.")
    assert result.safe_model == SIR.replace(I=int(cases), size=int(size))
    followed = se.compare(result.safe_model, **OPTIONS)
    assert followed.holds and "should be safe" not in prose(followed)
    assert followed.safe_model.initial == result.safe_model.initial


def test_more_first_cases_are_tried_before_a_larger_size():
    summary = se.compare(SIR.replace(N=1e6), **OPTIONS).summary
    assert summary.safe_size == 1
    assert summary.safe_cases == 6  # 2^-6 is the first power well inside 5%


def test_the_safe_model_has_cases_in_several_species_and_is_stored(tmp_path):
    result = se.compare(se.load("seir").replace(N=1e6, E=1, I=1), **OPTIONS)
    assert "model.replace(E=3, I=3)" in prose(result) and result.summary.safe_cases == 6
    se.save(result, tmp_path / "seir.nc")
    assert se.open(tmp_path / "seir.nc").safe_model == se.load("seir").replace(N=1e6, E=3, I=3)


def test_a_first_guess_that_fails_its_check_is_not_given(monkeypatch):
    monkeypatch.setattr(advice, "first_remedy", lambda _: remedy.Remedy(SIR, 1.0, {"I": 1}, True))
    result = se.compare(SIR, **OPTIONS)
    assert result.summary.safe_size > 4 and se.compare(result.safe_model, **OPTIONS).holds


def test_advice_that_is_not_checked_says_so():
    assert "(by theory alone)" in prose(se.compare(SIR, runs=50, **OPTIONS))


def test_no_model_is_given_where_none_holds():
    misleading = se.compare(se.load("power-law", "fig2"), **OPTIONS)
    assert misleading.safe_model is None and misleading.summary.safe_size == math.inf
    # In the ODE neither product ever leads, and in most runs each does, whatever the size.
    toss = model(
        "A -> B @ 1 | A -> C @ 1 | A(0) = 50 | horizon: 9 | measure lead = first(B > C + 0.5)"
    )
    result = se.compare(toss, **OPTIONS)
    assert result.safe_model is None and math.isnan(result.summary.safe_size)
    assert "No size was found that makes the ODE safe" in prose(result)


def test_the_advice_allows_for_runs_that_top_a_plateau_by_chance():
    wary = model(
        "S + I -> 2 I @ 5e-6 / (1 + I / 500) | I -> R @ 0.2 | S(0) = 1e5 | I(0) = 10 / size"
    )
    assert se.compare(se.compare(wary, **OPTIONS).safe_model, **OPTIONS).holds is True


@pytest.mark.parametrize(
    "subject",
    [
        field_model("phantom-wave"),
        field_model("late-seed"),
        model(f"{SIR.replace(N=200, I=10)}|when I > 20: beta = 0.3"),
    ],
    ids=["lockdown", "introduction", "trigger"],
)
def test_every_count_grows_alike_where_events_act(subject):
    safe = se.compare(subject, runs=200, **OPTIONS).safe_model
    assert safe.size > 1 and se.compare(safe, **OPTIONS).holds is True


def test_chains_that_break_need_a_larger_population_to_be_small():
    village = SIR.replace(N=40).with_r0(0.9)
    result = se.compare(village, **OPTIONS)
    assert result.failures == ("unexpected_outbreak",)
    assert result.summary.safe_cases == 1 and se.compare(result.safe_model, **OPTIONS).holds


@pytest.mark.slow
def test_a_critical_size_needs_no_range():
    waning = TROUGHS["waning-1e5"].replace(I=20)
    found = se.critical_size(waning, horizon=218, probability=0.2, runs=400, **OPTIONS)
    at_that_size = se.fade_out_probability(waning.replace(size=float(found.critical_size)))
    assert at_that_size == pytest.approx(0.2, abs=0.07)
    assert found.critical_size_low > 0 and found.sizes["size"] < 20
