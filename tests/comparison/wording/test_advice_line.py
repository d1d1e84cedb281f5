"""The last line of a report, for made-up advice."""

import math
from types import SimpleNamespace as Made

import pytest

import stochepi as se
from stochepi.comparison.advice.advice import Advice
from stochepi.comparison.advice.remedy import Remedy
from stochepi.comparison.claims import Claim, Kind
from stochepi.comparison.options import Options
from stochepi.comparison.statistics import Found
from stochepi.comparison.verdict import Finding, Status, Verdict
from stochepi.comparison.wording.advice import advice_line
from stochepi.model.model import own_system

SIR = se.load("sir").replace(N=1234)
INVASION = {"established": False, "imports": False, "first_cases": 2, "first_particles": {}}


def line(factor, least=(), basis="checked", subject=SIR, ode=(), finding=None, **options):
    whole = None if ode is None else Made(**INVASION | dict(ode))
    plan = Made(whole=whole, options=Options(**options), system=own_system(subject))
    kind, status = finding or (Kind.TAKES_OFF, Status.NAMED)
    verdict = Verdict(plan, None, None, [Finding(Claim(kind), Found(), status)], None)
    return advice_line(verdict, Advice(Remedy(subject, factor, dict(least), True), basis))


def test_it_gives_the_first_cases_the_people_and_the_call():
    assert line(2, {"I": 7}) == (
        "The ODE should be safe from 7 first cases among about 2,500 people (checked): "
        "model.replace(I=7, size=2), or --set I=7 --set size=2."
    )


@pytest.mark.parametrize(
    ("factor", "given", "words"),
    [
        (1, {"least": {"I": 7}}, "The ODE should be safe from 7 first cases (checked)"),
        (1, {"least": {"I": 7}, "follow": False}, "The start should be safe from 7 first cases ("),
        (3, {}, "safe from 6 first cases among about 3,700 people ("),
        (3, {"ode": {"established": True}}, "safe among about 3,700 people ("),
        (3, {"ode": {"imports": True}}, "safe among about 3,700 people ("),
        (3, {"ode": {"established": True}, "least": {"I": 7}}, "safe from 7 first cases among"),
        (3, {"ode": {"first_particles": {"W": 5, "V": 0}}}, "6 first cases and 15 W particles am"),
        (1, {"ode": {"first_cases": 0, "first_particles": {"W": 1}}}, "safe from 1 W particle ("),
        (3, {"ode": None}, "safe with 3 times the volume and the molecules ("),
        (30, {"basis": ""}, "it still fails with every count 30 times as large. Use the runs."),
        (3e9, {}, "No real size would make the ODE safe: checked, it would take 3e+09 times this"),
        (math.inf, {}, "No real size would make the ODE safe. Use the runs."),
        (math.inf, {"finding": (Kind.R0_DECIDES, Status.NAMED)}, "No size would mend this: R0"),
    ],
)
def test_it_says_only_what_applies(factor, given, words):
    assert words in line(factor, **given)


def test_there_is_none_unless_a_failure_is_named():
    assert line(3, finding=(Kind.TAKES_OFF, Status.UNRESOLVED)) == ""


@pytest.mark.parametrize(
    ("least", "call"), [({"I1": 7}, "replace(I=7)"), ({"I1": 7, "I2": 3}, "(I1=7, I2=3)")]
)
def test_cases_in_the_first_stage_alone_go_by_the_name_of_the_sum(least, call):
    assert call in line(1, least, subject=SIR.erlang("I", 2))


@pytest.mark.parametrize(("factor", "scale"), [(1, "."), (2, ", which is 2 times as large.")])
def test_a_list_of_counts_is_left_to_the_safe_model(factor, scale, monkeypatch):
    monkeypatch.setattr(Remedy, "changes", {"I": [5, 6, 7, 8], "size": factor})
    assert line(factor).endswith(f"(checked): result.safe_model{scale}")
