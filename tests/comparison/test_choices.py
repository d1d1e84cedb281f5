"""What a plan chooses for real models: where runs stop, their engine and their number."""

import math
from dataclasses import replace
from types import SimpleNamespace as Made

import pytest
from support import model

import stochepi as se
from stochepi.comparison import plan
from stochepi.comparison.options import Options

SIR = se.load("sir")
DECAY = model("X -> 0 @ 1 | X(0) = 9 | infected: none")
IMPORTED = model("0 -> I @ 3 | I -> 2 I @ 0.5 | I -> 0 @ 1 | I(0) = 6 | infected: I")


def plan_of(subject, quick=False, **options):
    """As on a machine with no compiler, so that none is waited for."""
    options = Options.of(**{"horizon": 90, "threshold": 40} | options)
    return plan.make_plan(subject, options, 1, quick, compiler=False)


def test_runs_that_are_not_followed_stop_at_the_threshold_and_are_priced_up_to_it():
    found = plan_of(SIR, engine="native", follow=False)
    assert (found.horizon, found.job.threshold, found.job.stop_when_gone) == (90, 40, True)
    before_last, last = found.workload.path.new_cases[-2:]
    assert before_last < 40 <= last


def test_a_run_with_imports_to_come_does_not_stop_when_it_has_no_case():
    assert not plan_of(IMPORTED, engine="native", follow=False).job.stop_when_gone


def test_molecules_are_always_followed():
    found = plan_of(DECAY, engine="native", follow=False)
    assert found.options.follow and found.job.threshold == math.inf


@pytest.mark.parametrize(
    ("options", "engine", "reason"),
    [
        ({}, "native", "no g++ that works was found."),
        ({"horizon": 50_000}, "native", "could miss its peak."),
        ({"horizon": 50_000, "engine": "sparse"}, "sparse", ""),
        ({"quick": True}, "native", ""),
        ({"quick": True, "engine": "sparse"}, "sparse", ""),
    ],
)
def test_the_default_engine_gives_way_with_a_reason_and_a_named_one_stands(options, engine, reason):
    found = plan_of(SIR, **options)
    note = found.engine_notes.get("engine_note", "")
    assert found.engine.name == engine and note.endswith(reason) and bool(note) == bool(reason)


@pytest.mark.parametrize(
    ("options", "runs"), [({}, 300), ({"runs": 1000}, 1000), ({"engine": "native"}, 1000)]
)
def test_slow_runs_are_fewer_only_if_the_user_chose_nothing(options, runs, monkeypatch):
    monkeypatch.setattr(plan, "_affordable_runs", lambda *_: 300)
    assert plan_of(DECAY, quick=True, **options).options.runs == runs


@pytest.mark.parametrize(
    ("subject", "mend"),
    [(SIR, "runs, a shorter horizon or follow=False;"), (DECAY, "runs or a shorter horizon;")],
)
def test_long_runs_of_an_infection_may_be_stopped_at_the_threshold(subject, mend):
    slow = Made(seconds=lambda _: 3, is_exact=True, hint="")
    found = replace(plan_of(subject, engine="native"), engine=slow)
    with pytest.warns(se.StochepiWarning, match=f"about 30 seconds.*Use fewer {mend}"):
        found.say_if_long(40, Made(count=4))


@pytest.mark.parametrize("name", ["tolerance", "precision"])
@pytest.mark.parametrize("value", [0, 1.5])
def test_a_tolerance_or_a_precision_is_a_share(name, value):
    with pytest.raises(se.StochepiError, match=name):
        Options.of(**{name: value})
