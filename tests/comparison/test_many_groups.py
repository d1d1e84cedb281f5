from pathlib import Path

import numpy as np
import pytest
from linked import CASES, both, herds
from support import ROOT, prose

import stochepi as se


@pytest.fixture(scope="module")
def result():
    return se.compare(herds(700), horizon=60, runs=60, seed=1)


@pytest.mark.xdist_group("herds")
def test_the_report_counts_the_places_that_plain_runs_reach(result):
    summary, many = result.summary, herds(700)
    runs = se.by_group(se.simulate(many, [60], runs=60, seed=1, paths=True))
    totals = runs.cumulative_infections[..., -1].sel(run=result.ensemble.outcome != "early")
    predicted = se.by_group(se.solve(many, [60])).cumulative_infections[:, -1]
    assert summary.groups_reached_ode == (predicted >= 1).sum() > 400
    assert summary.groups_reached_median == pytest.approx((totals > 0).sum("group").median(), abs=3)
    assert summary.groups_reached_high < 250 and result.failures == ("path_differs",)

    worst = summary.attrs["groups"].split("'")[1]
    assert totals.sel(group=worst).median() == 0 and predicted.sel(group=worst) > 100
    assert "groups reached" in prose(result) and len(str(result).splitlines()) < 40


@pytest.mark.xdist_group("herds")
def test_it_keeps_totals_and_each_groups_outcomes(result):
    for part in (result.ode, result.ensemble):
        assert len(part.data_vars) < 12 and part.sizes["group"] == 700
        np.testing.assert_allclose(
            part.group_total.sum("group"), part.cumulative_infections[..., -1]
        )
    se.save(result, "herds.nc")
    assert str(se.open("herds.nc")) == str(result)


@pytest.mark.xdist_group("herds")
@pytest.mark.slow
def test_its_figure_has_strips_and_its_page_one_group(result):
    axes = se.plot.comparison(result)[0].figure.axes
    assert len(axes) == 6 and max(len(ax.lines) for ax in axes[3:]) == 2
    np.testing.assert_allclose(axes[5].lines[1].get_ydata(), np.sort(result.ode.group_total))
    result.to_html("herds.html")
    assert Path("herds.html").read_text(encoding="utf-8").count("<math>") == 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["movement", "latency", "births", "travel closed", "measures"])
def test_the_verdict_is_that_of_the_model_written_out(name):
    factored, written = both(CASES[name])
    ours = se.compare(factored, horizon=60, seed=1)
    theirs = se.compare(written, horizon=60, seed=2, engine="native")
    assert ours.failures == theirs.failures
    for number in ("r0", "p_branching", "peak_ode", "total_ode"):
        np.testing.assert_allclose(ours.summary[number], theirs.summary[number], 1e-5, 5e-4)
    np.testing.assert_allclose(ours.summary.threshold, theirs.summary.threshold, 0.1)  # a rung


def test_stored_runs_of_many_groups_open():
    runs = se.open(ROOT / "tests" / "data" / "format2" / "herds.nc")
    assert runs.group_total.sum("group").equals(runs.cumulative_infections.isel(time=-1, drop=True))
    assert se.r0(se.parse(runs.attrs["model"])) == pytest.approx(2.5)
