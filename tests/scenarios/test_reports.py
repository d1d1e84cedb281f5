"""An experiment in which nothing is left to chance: all the molecules are soon converted."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from support import NATIVE, model, prose

import stochepi as se
from stochepi.execution.progress import Progress
from stochepi.scenarios import report

DECAY = model(
    "A -> B @ k | k = 50 | A(0) = 10 | measure made = final(B) | measure full = first(B > 99)"
)
PLANS = {"ten": DECAY, "more": DECAY.replace(A=25), "fewer": DECAY.replace(A=4)}


def experiment(plans=PLANS, times=None, **options):
    return se.experiment(plans, times, **{"horizon": 2, "runs": 12} | NATIVE | options)


def test_changes_are_from_the_baseline():
    summary = experiment().summary.sel(measure="made")
    np.testing.assert_allclose([summary.change_ode, summary.change_mean], [[0, 15, -6]] * 2)
    assert summary.change_error.values.tolist() == [0, 0, 0]


def test_the_tables_have_a_row_for_each_scenario():
    summary = experiment().summary
    made, full = report.tables(summary)
    assert made[1:] == [
        ["ten", "10", "10", "10", "", ""],
        ["more", "25", "25", "25", "+15", "+15"],
        ["fewer", "4", "4", "4", "-6", "-6"],
    ]
    assert full[2] == ["more", "never", "never", "never", "-", "-"]
    assert "A change is from ten," in dict(report.facts(summary))["Key"]


def test_a_time_that_comes_in_some_draws_has_its_share():
    found = experiment({"some": DECAY}, draws={"A": [10, 10, 10, 200]})
    made, full = report.tables(found.summary)
    assert full[1][1:3] == ["-", "in 25%"]
    assert made[1][1:] == ["57.5", "57.5", "10 (10 to 200)", "", "", "0%"]


@pytest.mark.parametrize(("draws", "runs"), [(2, 1000), (25, 400), (1200, 10)])
def test_by_default_the_draws_share_ten_thousand_runs(draws, runs):
    found = experiment({"some": DECAY.replace(A=0)}, draws={"k": np.ones(draws)}, runs=None)
    assert found.ensemble.sizes["run"] == runs


def test_the_summary_has_only_measures_that_all_share():
    extra = DECAY.measure(left="final(A)")
    with pytest.warns(se.StochepiWarning, match="Not every scenario has left"):
        found = experiment({"a": extra, "b": extra, "c": DECAY})
    assert found.summary.measure.values.tolist() == ["made", "full"]


def test_the_horizon_is_the_last_time_or_the_latest_that_is_stated():
    plans = {f"to {x}": se.parse(f"{DECAY.to_text()}\nhorizon: {x}") for x in (3, 5, 4)}
    assert experiment(plans, horizon=None).summary.horizon == 5
    assert experiment(plans, [0, 1, 2], horizon=None).summary.horizon == 2


def test_draws_may_not_undo_a_difference_in_a_count():
    with pytest.raises(se.ModelError, match="'ten' and 'more' differ in A"):
        experiment(draws={"A": [1, 2]})


def test_the_page_runs_the_same_experiment_again(capsys):
    plans = {"ten": DECAY, "more": PLANS["more"]}
    found = experiment(plans, [1, 2], start=1, draws={"k": [1, 2]}, maximise="made")
    found.to_html("page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert found._repr_html_() in page
    exec(html.unescape(re.search(r"(?s)<pre>(.*)</pre>", page)[1]), {})
    assert capsys.readouterr().out == f"{found}\n"


def test_a_wrong_choice_is_explained_by_the_scenario_that_the_ode_misses_most():
    """A lone molecule cannot pair, though the ODE lets it: A = 1 / (1 + 2 t) in the end."""
    pairs = model(
        "2 A -> B @ k | C -> B @ 50 | k = 1 | A(0) = 1 | C(0) = 0 | measure n = final(A + C / 2)"
        "| infected: none"
    )
    other = model(
        "C -> C + A @ 0 | A(0) = 0 | C(0) = 1 | measure n = final(A + C / 2) | infected: none"
    )
    found = experiment({"pairs": pairs, "other": other}, horizon=4.5)
    assert found.summary.reason.startswith(
        "With pairs, the ODE gives 0.1 for n, and the runs 1 on average. By a comparison of 400"
    )


@pytest.mark.parametrize("plans", [{"": DECAY, "a": DECAY}, {1: DECAY, "1": DECAY}])
def test_each_scenario_needs_its_own_name(plans):
    with pytest.raises(se.StochepiError, match="a name of its own"):
        experiment(plans)


def test_equal_draws_leave_the_spread_to_chance():
    found = experiment({"slow": DECAY}, draws={"k": [0.5] * 2}, runs=2000)
    assert report.tables(found.summary)[0][1][-1] == "100%"


def test_a_value_that_is_unknown_or_no_time_is_not_called_never():
    summary = experiment().summary
    summary["ode"][0] = [np.inf, np.nan]
    summary["chance_share"][0, 0] = 0.37
    made, full = report.tables(summary)
    assert made[1][1] == full[1][1] == "-"
    assert report.tables(summary.assign_attrs(draws=5))[0][1][-1] == "37%"


def test_long_facts_and_notes_hang_under_their_labels():
    found = experiment()
    found.summary.attrs["notes"] = "Long words. " * 12
    *_, key, more, _, note, rest = str(found).splitlines()
    assert key.startswith("  Key     Best") and re.match(r" {10}\w", more)
    assert note.startswith("  Note: Long") and re.match(r" {4}\w", rest)


def test_progress_counts_every_scenario_draw_and_run(monkeypatch):
    totals, enter = {}, Progress.__enter__

    def noted(progress):
        totals[progress.unit] = progress.total
        return enter(progress)

    monkeypatch.setattr(Progress, "__enter__", noted)
    experiment(draws={"k": [40, 50]})
    assert totals == {"solutions": 3 * 2, "runs": 3 * 2 * 12}


def test_two_draws_are_enough_to_say_in_how_many_the_best_leads():
    found = experiment(draws={"k": [40, 50]})
    assert "It leads ten in 100% of the draws." in prose(found)
    assert found.summary.notes == ""


def test_a_note_says_where_scenarios_define_a_measure_differently():
    found = experiment({"a": DECAY, "b": DECAY.measure(made="final(A + B)")})
    assert found.summary.notes == "made is final(B) or final(A + B), by scenario."


def test_with_no_seed_one_is_drawn_and_recorded():
    assert experiment(seed=None).summary.seed >= 0


def test_the_report_is_laid_out_in_columns():
    lines = str(experiment()).splitlines()
    assert lines[:3] == ["The best action is fewer on made. The ODE agrees.", "", "  made"]
    assert lines[3].startswith("    Best: fewer, surely. The mean is 6 less than with ten.")
    assert "  made     ODE   mean  median (90% of runs)  change in ODE  change in mean" in lines
    assert "  more      25     25                    25            +15             +15" in lines
    assert "  Runs    12 of each scenario, to t = 2; paired; native, seed 1" in lines
