"""Five made-up runs of an endemic infection, and their tally, labels and summary."""

import math
from dataclasses import replace
from types import SimpleNamespace as Made

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.comparison.advice.advice import Advice
from stochepi.comparison.advice.remedy import Remedy
from stochepi.comparison.claims import Claim, Kind
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.comparison.runs import Runs
from stochepi.comparison.sampling import labelled_runs
from stochepi.comparison.statistics import Share
from stochepi.comparison.summary import numbers, summary_dataset
from stochepi.comparison.tally import Tally
from stochepi.comparison.theory import Theory
from stochepi.comparison.verdict import Finding, Status, Verdict
from stochepi.stochastic.job import Batch

# One dies out early, one fades, two persist, and one is still small at the horizon.
ENDS = np.array([104.5, 150.25, math.inf, math.inf, math.inf])
NEW_CASES = np.array([8, 9, 700, 900, 8])


def plan_of(subject, **options):
    span = {"start": 100, "horizon": 300, "threshold": 9}
    return make_plan(subject, Options.of(engine="native", **span | options), 1)


@pytest.fixture(scope="module")
def plan():
    return plan_of(se.load("sis").replace(I=3))


def batch_for(job):
    """A run has 4 cases until it ends, and its last new case comes in the last step."""
    batch = Batch.empty(job, len(ENDS))
    batch.values[:] = 0
    batch.values[job.system.network.index["I"]] = 4 * (job.times < ENDS[:, None])
    batch.values[-1, :, 1:] = NEW_CASES[:, None] - 1
    batch.values[-1, :, -1] = NEW_CASES
    peak_time = np.array([101, 120, 130, 170, 102.0])
    return replace(batch, peak=np.array([4, 11, 500, 600, 5]), peak_time=peak_time, extinction=ENDS)


def points(distribution):
    return [distribution.quantile(share) for share in (0.25, 0.5, 0.75, 1)]


def test_the_table_is_of_all_but_early_runs_with_times_from_the_start(plan):
    tally = Tally.of(plan.yardstick, plan.job, batch_for(plan.job))
    assert (tally.outcomes.tolist(), tally.outbreaks, tally.lost) == ([1, 1, 2, 1], 3, 1)
    assert points(tally.peak) == [5, 11, 500, 600]
    assert points(tally.peak_time) == [2, 20, 30, 70]
    assert points(tally.total) == [11, 12, 703, 903]
    assert points(tally.end_time) == [50.25, math.inf, math.inf, math.inf]


def test_a_run_that_fades_is_not_also_held_to_the_total(plan):
    found = Tally.of(plan.yardstick, plan.job, batch_for(plan.job)).found
    assert found[Claim(Kind.TAKES_OFF)].share == Share(1, 5)
    assert found[Claim(Kind.GOES_ON)].share == Share(1, 3)
    assert found[Claim(Kind.NUMBER, "total")].share == Share(3, 3)


def test_batches_add_up_to_the_count_of_ended_runs_at_each_time(plan):
    batch, tally, times = batch_for(plan.job), Tally(), plan.job.times
    for part in (batch[:1], batch[1:]):
        tally.add(Tally.of(plan.yardstick, plan.job, part))
    early, late = 1 * (times >= 104.5), 1 * (times >= 150.25)
    np.testing.assert_equal([tally.early_by, tally.late_by], [early, late])
    np.testing.assert_equal(tally.absent_at, [early + late])
    assert (tally.runs, tally.lost) == (5, 1)


def test_kept_runs_are_labelled(plan):
    runs = labelled_runs(plan, batch_for(plan.job))
    assert " ".join(runs.outcome.values) == "early late persisting persisting undecided"


def test_what_was_not_simulated_of_a_stopped_run_is_nan():
    plan = plan_of(se.load("sis").replace(I=3), follow=False)
    runs = labelled_runs(plan, batch_for(plan.job))
    assert " ".join(runs.outcome.values) == "early outbreak outbreak outbreak undecided"
    np.testing.assert_equal(runs.peak_infected.values, [4, math.nan, math.nan, math.nan, 5])
    # Once the infection has gone it stays so, but the others might have gone on changing.
    np.testing.assert_equal(runs.I.values[:, -1], [0, math.nan, math.nan, math.nan, 4])
    np.testing.assert_equal(np.isnan(runs.S.values[0]), plan.job.times > 104.5)
    np.testing.assert_equal(runs.I.values[:, -2], [0, 0, math.nan, math.nan, 4])


def test_a_species_is_lost_by_the_last_state_of_a_run():
    plan = plan_of(model("X -> 2 X @ 1 | X -> 0 @ 1 | X(0) = 5 | infected: none"))
    batch = Batch.empty(plan.job, 3)
    batch.values[:] = 5
    batch.values[0, 1, -1] = 0
    assert Runs.of(plan.yardstick, plan.job, batch).lasting.tolist() == [True, False, True]


def verdict_on(plan, status=Status.NAMED, trough_ends=160, runs=4):
    """By default, without the run that is undecided."""
    batch = batch_for(plan.job)[:runs]
    tally = Tally.of(plan.yardstick, plan.job, batch)
    fade_out = Made(probability=0.3, until=trough_ends)
    theory = Theory(Made(r0=2, r_start=2, notes=[]), None, math.nan, math.nan, fade_out)
    finding = Finding(Claim(Kind.TAKES_OFF), tally.found[Claim(Kind.TAKES_OFF)], status)
    return Verdict(plan, tally, theory, [finding], batch)


def advice_for(plan, factor=6, basis="by theory alone"):
    return Advice(Remedy(plan.job.model, factor, {"I": 25}, True), basis)


@pytest.mark.parametrize(
    ("status", "holds"), [(Status.NAMED, 0), (Status.CLEARED, 1), (Status.UNRESOLVED, math.nan)]
)
def test_it_holds_just_where_nothing_is_named(plan, status, holds):
    found = numbers(verdict_on(plan, status), advice_for(plan))
    np.testing.assert_equal([found["holds"], found["early_extinction"]], [holds, 1 - holds])


@pytest.mark.parametrize(("trough_ends", "share"), [(150, 0), (151, 1 / 3), (301, math.nan)])
def test_the_first_trough_has_the_outbreaks_that_end_in_it(plan, trough_ends, share):
    found = numbers(verdict_on(plan, trough_ends=trough_ends, runs=5), advice_for(plan))
    np.testing.assert_equal(found["p_fade_out_first"], share)


@pytest.mark.parametrize(
    ("follow", "factor", "basis", "safe_size", "has_model"),
    [
        (True, 6, "by theory alone", 6, True),
        (True, 6, "", math.nan, False),
        (False, 6, "by theory alone", math.nan, False),
        (False, math.inf, "by theory alone", math.inf, False),
    ],
)
def test_a_safe_size_needs_advice_on_the_whole_course(
    plan, follow, factor, basis, safe_size, has_model
):
    plan = replace(plan, options=replace(plan.options, follow=follow))
    summary = summary_dataset(verdict_on(plan), advice_for(plan, factor, basis))
    np.testing.assert_equal(summary.safe_size.item(), safe_size)
    assert ("safe_changes" in summary.attrs) == has_model


def test_the_summary_has_what_a_figure_and_a_table_need(plan):
    summary = summary_dataset(verdict_on(plan), advice_for(plan))
    np.testing.assert_equal(summary.p_early.by_time, (plan.job.times >= 104.5) / 4)
    np.testing.assert_equal(summary.p_late.by_time, (plan.job.times >= 150.25) / 4)
    assert "by_time" not in summary.absent_share.attrs
    assert summary.peak_ode.remark == "the ODE has no peak to judge"


def test_an_infection_that_is_under_way_cannot_die_out_early():
    plan = plan_of(se.load("sis").replace(I=500), threshold=None)
    tally = Tally.of(plan.yardstick, plan.job, batch_for(plan.job))
    theory = Theory(Made(r0=2, r_start=1), None, math.nan, math.nan, None)
    found = numbers(Verdict(plan, tally, theory, [], None), advice_for(plan))
    assert found["threshold"] == found["p_early"] == found["p_early_high"] == 0
