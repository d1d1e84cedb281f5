"""Each group's outcomes, where group k gets cases at the steady rate k / 100 and loses none."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import model

from stochepi.comparison.advice.remedy import Remedy
from stochepi.comparison.compare import _labelled_ode
from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.comparison.sampling import labelled_runs
from stochepi.comparison.summary import variable_names
from stochepi.stochastic.job import Batch

RATES = np.arange(1, 41) / 100


def plan_of(rates):
    town = model("0 -> I @ a | I -> 0 @ 1e-9 | a = 1 | infected: I")
    towns = town.stratify(len(rates), values={"a": rates})
    return make_plan(towns, Options.of(engine="sparse", start=5, horizon=35, follow=False), 1)


@pytest.fixture(scope="module")
def plan():
    return plan_of(RATES)


def test_the_ode_has_each_groups_total_peak_and_first_case(plan):
    ode = _labelled_ode(plan)
    np.testing.assert_allclose(plan.yardstick.groups.totals, 30 * RATES)
    np.testing.assert_allclose([ode.group_total, ode.group_peak], [30 * RATES] * 2, rtol=1e-6)
    np.testing.assert_allclose(ode.group_arrival, [*[math.inf] * 3, *(5 + 1 / RATES[3:])])
    assert ode.group_arrival.time_resolution == pytest.approx(30 / 100)


def test_the_ode_has_paths_by_group_only_if_the_runs_do(plan):
    assert {"I", "I_7"} <= _labelled_ode(plan).keys()
    totals = _labelled_ode(replace(plan, job=replace(plan.job, paths=False)))
    assert "I" in totals and "I_7" not in totals and totals.attrs["paths"] == 0


def test_a_stopped_run_has_no_outcomes_by_group(plan):
    batch = Batch.empty(plan.job, 3)
    batch.values[:], batch.extinction[:], batch.groups[:] = 0, math.inf, 7
    batch.values[-1, 1, -1] = plan.job.threshold
    totals = labelled_runs(plan, batch).group_total
    np.testing.assert_equal(totals.values, np.outer([7, math.nan, 7], np.ones(40)))


def test_a_few_groups_are_shown_by_their_paths_alone():
    few = plan_of(RATES[:3])
    assert "group" not in _labelled_ode(few).dims
    assert "groups_reached_ode" not in variable_names(few.system)


def test_a_summary_of_many_groups_tells_how_many_are_reached_and_when(plan):
    assert {"groups_reached_ode", "groups_reached_time_high"} <= {*variable_names(plan.system)}


def test_advice_names_the_first_cases_of_up_to_three_groups_and_lists_those_of_more(plan):
    three = {"I_1": 5, "I_2": 6, "I_4": 7}
    assert Remedy(plan.job.model, 1, three, True).changes == three
    four = Remedy(plan.job.model, 1, three | {"I_5": 8}, True)
    assert list(four.changes.values()) == [[5, 6, 0, 7, 8, *[0] * 35]]
    assert plan.job.model.replace(four.changes).initial["I_5"] == 8
