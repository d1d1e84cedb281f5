import math
import re

import pytest
from support import data, field_model, model, prose

import stochepi as se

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
    assert failing.holds is False
    size = float(failing.summary.safe_size)
    cases = {first: 2 * float(failing.summary.safe_cases)} if first else {}
    assert se.compare(subject.replace(cases, size=3 * size), **OPTIONS).holds is True
    assert se.compare(subject.replace(cases, size=size / 5), **OPTIONS).holds is False


def test_the_last_line_gives_people_and_a_call_that_works():
    result = se.compare(SIR, **OPTIONS)
    assert result.summary.safe_cases == 5  # 2^-5 is the first power well inside 5%
    line = " ".join(str(result).split("\n\n")[-1].split())
    people, size = re.search(r"about ([\d,]+) people.*replace\(I=5, size=([\d.]+)\)", line).groups()
    assert float(people.replace(",", "")) == pytest.approx(1000 * float(size))
    assert line.endswith(f"--set I=5 --set size={size}.")
    followed = se.compare(SIR.replace(I=5, size=float(size)), **OPTIONS)
    assert followed.holds and "should be safe" not in prose(followed)


def test_the_advice_allows_for_runs_that_top_a_plateau_by_chance():
    wary = model(
        "S + I -> 2 I @ 5e-6 / (1 + I / 500) | I -> R @ 0.2 | S(0) = 1e5 | I(0) = 10 / size"
    )
    size = float(se.compare(wary, **OPTIONS).summary.safe_size)
    assert se.compare(wary.replace(size=size), **OPTIONS).holds is True


def test_no_size_helps_against_a_scheduled_lockdown():
    result = se.compare(field_model("phantom-wave"), runs=200, **OPTIONS)
    assert result.summary.safe_size == math.inf and "No size would" in prose(result)


def test_where_theory_cannot_tell_it_points_to_runs():
    triggered = model(f"{SIR.replace(N=200, I=10)}|when I > 20: beta = 0.3")
    result = se.compare(triggered, seed=1, engine="native")
    assert result.holds is False and math.isnan(result.summary.safe_size)
    assert "se.critical_size" in prose(result)


def test_chains_that_break_need_a_larger_population_to_be_small():
    village = SIR.replace(N=40).with_r0(0.9)
    result = se.compare(village, **OPTIONS)
    assert result.failures == ("unexpected_outbreak",)
    assert se.compare(village.replace(size=2 * float(result.summary.safe_size)), **OPTIONS).holds


@pytest.mark.slow
def test_a_critical_size_needs_no_range():
    waning = TROUGHS["waning-1e5"].replace(I=20)
    found = se.critical_size(waning, horizon=218, probability=0.2, runs=400, **OPTIONS)
    at_that_size = se.fade_out_probability(waning.replace(size=float(found.critical_size)))
    assert at_that_size == pytest.approx(0.2, abs=0.07)
    assert found.critical_size_low > 0 and found.sizes["size"] < 20
