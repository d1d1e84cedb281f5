"""How advice is checked, where the share of runs that lose a species is made up for each size."""

from types import SimpleNamespace as Made

import pytest
from support import model

from stochepi.comparison.advice import advice
from stochepi.comparison.claims import Claim, Kind
from stochepi.comparison.options import Options
from stochepi.comparison.statistics import Found
from stochepi.comparison.tally import Tally
from stochepi.comparison.verdict import Verdict, findings_of
from stochepi.model.model import own_system

VESSEL = model("X -> 0 @ 1 | X(0) = 9 | infected: none")
CHECKED, UNCHECKED = "checked with 400 runs", "by theory alone"


@pytest.fixture
def advised(monkeypatch):
    def advise(lost_at, runs=1000, seconds=0.001, size=1):
        def make_plan(subject, options, seed, quick):
            return Made(
                job=Made(model=subject, seed=seed),
                system=own_system(subject),
                options=options,
                engine=Made(seconds=lambda _: seconds),
                workload=None,
                yardstick=Made(epidemics=(), measures={}),
            )

        def sample(plan, pool):
            runs = plan.options.runs
            lost = Found(runs, round(runs * lost_at(plan.job.model.size)))
            return Tally(runs, {Claim(Kind.IS_KEPT, "X"): lost}), None

        monkeypatch.setattr(advice, "make_plan", make_plan)
        monkeypatch.setattr(advice, "sample", sample)
        plan = make_plan(VESSEL.replace(size=size), Options(runs=runs), 1, False)
        tally, _ = sample(plan, None)
        found = advice.advise(Verdict(plan, tally, None, findings_of(plan, tally), None), None)
        return found.remedy.factor, found.basis, found.is_usable

    return advise


def test_a_model_that_holds_is_its_own_advice(advised):
    assert advised(lambda size: 0) == (1, CHECKED, True)


def test_each_check_that_fails_raises_the_size_and_at_least_doubles_it(advised):
    """A chance comes to 2% at its power 5.6 from a half, 3.2 from 30%, and 1.4 from 6%."""
    assert advised({1: 0.5, 6: 0.3, 20: 0.06, 40: 0}.get) == (40, CHECKED, True)


def test_after_six_checks_it_gives_up_at_the_last_size_tried(advised):
    assert advised(lambda size: 0.06) == (2**6, "", False)


@pytest.mark.parametrize(
    ("options", "basis"),
    [
        ({"runs": 100}, CHECKED),
        ({"runs": 98}, UNCHECKED),
        ({"seconds": 0.049}, CHECKED),
        ({"seconds": 0.051}, UNCHECKED),
    ],
)
def test_a_check_needs_a_hundred_runs_before_it_and_under_twenty_seconds(advised, options, basis):
    assert advised({1: 0.5, 6: 0}.get, **options) == (6, basis, True)


def test_a_size_beyond_any_real_one_is_neither_checked_nor_usable(advised):
    assert advised({1e11: 0.5, 6e11: 0}.get, size=1e11) == (6, CHECKED, True)
    assert advised({2e11: 0.5}.get, size=2e11) == (6, UNCHECKED, False)
