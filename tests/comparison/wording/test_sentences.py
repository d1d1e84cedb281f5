"""The words for made-up findings."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest

from stochepi.comparison.claims import Claim, Kind
from stochepi.comparison.epidemic import Trough
from stochepi.comparison.groups import Groups
from stochepi.comparison.options import Options
from stochepi.comparison.statistics import Distribution, Found
from stochepi.comparison.verdict import Doubt, Finding, Status, Verdict
from stochepi.comparison.wording import findings, outline
from stochepi.deterministic.course.fate import Fate

EPIDEMIC = {
    "takes_off": True,
    "invades": True,
    "established": False,
    "imports": False,
    "waves": 1,
    "persists": False,
    "has_peak": True,
    "peak": 200,
    "peak_time": 0.5,
    "cases": [1, 200, 9],
    "has_levelled_off": False,
    "threshold": Made(value=9),
    "lasts_until": 40,
    "trough": None,
    "first_cases": 1,
    "first_particles": {"W": 30, "V": 0},
    "names": ("A", "B", "C", "D"),
}
SOME = "80% (71.1% to 86.7%)"  # Wilson's interval for 80 of 100


def finding(kind, *about, missed=80, status=Status.NAMED, doubt=None, **more):
    """The runs have the values 0 to 99."""
    found = Found(100, missed, Distribution(np.arange(100.0)))
    return Finding(Claim(kind, *about, **more), found, status, doubt)


def verdict(*found, fate=Fate.ENDS, groups=None, **facts):
    ode = Made(**EPIDEMIC | facts)
    yardstick = Made(epidemics=[ode, ode], groups=groups, measures={})
    solution = Made(long_runs=[Made(fate=fate), None])
    plan = Made(
        whole=ode, yardstick=yardstick, options=Options(), ode=solution, horizon=50, calendar=None
    )
    return Verdict(plan, Made(runs=200, lost=0), None, list(found), None)


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({}, "takes off, peaks at 200 cases near t = 0.5, and dies away"),
        ({"waves": 2, "has_peak": False}, "takes off, has 2 waves, and dies away"),
        ({"established": True, "peak_time": 0}, "is under way at the start and dies away"),
        ({"has_peak": False, "cases": [10]}, "takes off and dies away only after the horizon"),
        (
            {"has_peak": False, "fate": Fate.PERSISTS},
            "takes off and persists only beyond the horizon",
        ),
        (
            {"has_peak": False, "fate": Fate.GROWS_WITHOUT_BOUND},
            "takes off and grows without bound",
        ),
        (
            {"takes_off": False, "has_peak": False, "imports": True, "has_levelled_off": True},
            "does not take off and dies away but for its imports",
        ),
        (
            {"has_peak": False, "waves": 3, "persists": True, "has_levelled_off": True}
            | {"fate": Fate.PERSISTS},
            "takes off, settles near 9 cases, and persists",
        ),
    ],
)
def test_what_the_ode_predicts(facts, words):
    assert outline.prediction(verdict(**facts).plan) == words


def test_a_verdict_leads_with_two_failures_and_names_their_strains():
    three = verdict(
        finding(Kind.NUMBER, "peak"),
        finding(Kind.GOES_ON, subject=1, missed=40),
        finding(Kind.TAKES_OFF, subject=1, missed=30),
        finding(Kind.TAKES_OFF, missed=20),
    )
    assert findings.verdict_line(three) == (
        "The deterministic prediction fails: 20% of the runs die out early, and 40% of the "
        "outbreaks fade out in strain A + ... + D."
    )


@pytest.mark.parametrize(
    ("kind", "facts", "words"),
    [
        (Kind.TAKES_OFF, {}, "A chain that starts from 1 case and 30 W particles can break"),
        (Kind.GOES_ON, {}, f"later wave, but {SOME} of the outbreaks have ended by t = 40."),
        (Kind.GOES_ON, {"threshold": Made(value=0)}, f"{SOME} of the runs have ended"),
        (Kind.GOES_ON, {"trough": Trough(7, 1, 1)}, "to 1 infected at t = 7, few enough to lose"),
        (Kind.GOES_ON, {"trough": Trough(7, 0.9, 1)}, "falls to 0.9 infected at t = 7."),
        (Kind.HAS_A_CASE, {"trough": Trough(7, 0, 0)}, "falls to under 1e-200 infected at t = 7,"),
        (Kind.HAS_A_CASE, {"trough": Trough(7, 0.5, 1, False)}, "The ODE has only 0.5 infected"),
        (Kind.IS_KEPT, {}, f"keeps X, but {SOME} of the runs have lost it by t = 50,"),
        (Kind.TIMING, {}, "under half its peak, which is at t = 300: 90% are from 4 to 94."),
        (Kind.IS_PRESENT, {}, f"none for {SOME} of the time up to t = 40."),
        (Kind.STAYS_SMALL, {}, f"does not take off, but {SOME} of the runs reach the threshold"),
        (Kind.NUMBER, {}, f"{SOME} of the outbreaks miss the ODE's"),
        (Kind.SIZE, {}, "90% are from 4 to 94"),
    ],
)
def test_a_failure_is_told_with_its_cause(kind, facts, words):
    made = verdict(finding(kind, "X", ode=300, leeway=15), **facts)
    assert words in findings.explanation(made, kind.failure)


@pytest.mark.parametrize(("ode", "leeway", "words"), [(300, 15, "5%"), (100, 20, "20")])
def test_a_leeway_is_given_as_the_tolerance_unless_it_is_wider(ode, leeway, words):
    made = verdict(finding(Kind.NUMBER, "total", ode=ode, leeway=leeway))
    assert f"more than {words}" in findings.explanation(made, "path_differs")


@pytest.mark.parametrize(("missed", "runs"), [(55, "2,000"), (57, "800"), (50, "20,000")])
def test_twice_the_runs_that_would_part_a_share_from_one_half_are_suggested(missed, runs):
    """(1.96 / 0.05)^2 / 4 is 384 outbreaks, which is 768 runs. At most it is 100 times more."""
    open_ = {"status": Status.UNRESOLVED, "doubt": Doubt.TOO_FEW_RUNS}
    text = findings.explanation(
        verdict(finding(Kind.NUMBER, missed=missed, **open_)), "path_differs"
    )
    assert text.startswith(f"{missed}% (")
    assert text.endswith(f"straddles one half. About {runs} runs may settle it.")


@pytest.mark.parametrize(("claims", "told"), [(7, 7), (8, 6), (9, 6)])
def test_of_many_claims_six_are_told_unless_only_one_is_left(claims, told):
    many = verdict(*(finding(Kind.SIZE, f"X{k}", ode=1) for k in range(claims)))
    text = findings.explanation(many, "path_differs")
    assert text.count("are far from") == told
    assert (f"with {claims - told} more of its claims" in text) == (claims > told)


def test_of_many_groups_those_that_differ_most_are_named():
    """Ties go to the group whose ODE is furthest from the median, which is 49."""
    totals = np.array([40, 90, 60, 200, *[0] * 6])
    groups = Groups(list("abcdefghij"), totals, np.array([1, math.inf, 3, 4, *[0] * 6]))
    found = [
        finding(Kind.SIZE, f"total {g}", group=g, ode=totals[g], missed=missed)
        for g, missed in enumerate([80, 80, 90, 70])
    ]
    made = verdict(*found, groups=groups)
    runs = "median 49, reached in 99%"
    assert outline.groups(made)["groups"] == (
        f"10; they differ most in 'c' (ODE 60 cases from t = 3; {runs}), 'b' (ODE 90 cases; "
        f"{runs}), 'a' (ODE 40 cases from t = 1; {runs})"
    )
    text = findings.explanation(made, "path_differs")
    assert "total 2" in text and "So it is in 3 more of the 10 groups." in text


def test_a_level_is_told_with_the_median_and_the_swing_of_the_runs():
    made = verdict(finding(Kind.NUMBER, "late mean", ode=55), finding(Kind.SIZE, "last level"))
    assert outline.level(made) == (
        "55 cases over the last half; a run's mean is 49, and 90% of the time it is within 4 to 94"
    )


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({}, "the runs take off and follow the ODE"),
        ({"takes_off": False}, "neither the ODE nor the runs take off"),
        ({"established": True}, "the runs follow the ODE"),
        ({"imports": True}, "the runs follow the ODE"),
    ],
)
def test_a_verdict_that_holds_speaks_of_take_off_only_for_an_invasion(facts, words):
    made = verdict(finding(Kind.SIZE, status=Status.CLEARED), **facts)
    assert findings.verdict_line(made) == f"The deterministic prediction holds: {words}."
    assert findings.explanation(made, "path_differs") == ""


@pytest.mark.parametrize(
    ("kind", "doubt", "words"),
    [
        (Kind.SIZE, Doubt.NOT_FOLLOWED, "follow=True would settle it."),
        (Kind.SIZE, Doubt.NOTHING_LEFT, "Too few outbreaks lasted to tell."),
        (Kind.NUMBER, Doubt.PEAK_UNSEEN, "too far apart to show its peak."),
        (Kind.IS_PRESENT, Doubt.TOO_FEW_RUNS, "The infection is absent for 80% ("),
        (Kind.GOES_ON, Doubt.TOO_FEW_RUNS, "the tolerance of 5%. About 400 runs may settle it."),
    ],
)
def test_an_open_claim_says_what_would_settle_it_unless_a_failure_makes_it_moot(kind, doubt, words):
    open_ = finding(kind, status=Status.UNRESOLVED, doubt=doubt)
    assert findings.verdict_line(verdict(open_)).endswith(f"the verdict is open on {kind.failure}.")
    assert words in findings.explanation(verdict(open_), kind.failure)
    beside_a_failure = findings.explanation(verdict(open_, finding(Kind.TAKES_OFF)), kind.failure)
    assert (beside_a_failure == "") == (doubt is Doubt.NOTHING_LEFT)


@pytest.mark.parametrize(
    ("lost", "variable", "start"),
    [
        (0, "", f"{SOME} of the outbreaks miss the ODE's X of 12.3 by"),
        (9, "", f"{SOME} of the outbreaks that did not fade miss the ODE's X of 12.3 by"),
        (9, "beds", f"For beds = max(H), {SOME} of the outbreaks miss the ODE's X of 12.35 by"),
    ],
)
def test_a_miss_says_which_runs_were_judged(lost, variable, start):
    made = verdict(finding(Kind.NUMBER, "X", variable=variable, ode=12.346, leeway=1))
    made.tally.lost = lost
    made.plan.yardstick.measures["beds"] = Made(name="beds", definition="max(H)")
    text = findings.explanation(made, "path_differs")
    assert text.startswith(start) and text.endswith("one number where chance gives a range.")


@pytest.mark.parametrize(
    ("found", "outcome", "failures"),
    [
        (finding(Kind.GOES_ON), "holds", []),
        (finding(Kind.GOES_ON, subject=1, status=Status.UNRESOLVED), "no failure was found", []),
        (finding(Kind.GOES_ON, subject=1), "80% of the outbreaks fade out", ["fade_out"]),
    ],
)
def test_a_strain_has_a_line_of_its_own_findings(found, outcome, failures):
    made = verdict(found, names=("A", "B", "C"), has_peak=False)
    made.plan.ode.long_runs[1] = Made(fate=Fate.ENDS)
    made.tally.runs, made.tally.absent_at = 300, [[0, 0], [30, 100]]
    assert outline.strains(made) == [
        {
            "species": ("A", "B", "C"),
            "failures": failures,
            "absent": [0.1, 0.3333],
            "line": f"A + B + C takes off and dies away: {outcome}",
        }
    ]
