"""The lines of a report, from a made-up summary."""

import math

import pytest
import xarray as xr
from scipy import stats

from stochepi.comparison.result import Result
from stochepi.comparison.wording import report
from stochepi.comparison.wording.numbers import count, counted

NAN = math.nan
NUMBERS = {
    "r0": 2,
    "r_start": 1.999,
    "runs": 2000,
    "horizon": 90,
    "threshold": 1,
    "p_early": 0.6,
    "p_early_low": 0.58,
    "p_early_high": 0.62,
    "p_outbreak": 0.4,
    "p_late": 0.3,
    "p_persisting": 0.1,
    "p_undecided": 0,
    "p_branching": 0.5,
    "p_exact": NAN,
}
ATTRS = {"infected": "I", "prediction": "grows", "engine": "native", "seed": 7}


def facts(**changes):
    return dict(report.facts(xr.Dataset(NUMBERS | changes, attrs=ATTRS)))


def variables(rows):
    return {
        f"{name}_{part}": x
        for name, row in rows.items()
        for part, x in zip(("ode", "low", "median", "high"), row, strict=True)
    }


def test_the_usual_facts():
    assert facts() == {
        "Infected": "I",
        "R0": "2",
        "ODE": "grows",
        "Runs": "2,000 to t = 90; threshold 1 new infection; native, seed 7",
        "Outcomes": "60% early, 30% late, 10% persisting",
        "P(early)": "0.6000 (0.5800 to 0.6200) in the runs; 0.5000 by branching theory",
    }
    assert facts(r_start=1.997)["R0"] == "2 (1.997 at the start)"


def test_outcomes_are_those_that_could_be_told():
    stopped = facts(p_late=NAN, p_undecided=0.01)
    assert stopped["Outcomes"] == "60% early, 40% reached the threshold, 1% undecided"
    established = facts(threshold=0)
    assert established["Outcomes"] == "30% ended, 10% persisting"
    assert "P(early)" not in established and "threshold" not in established["Runs"]


def test_fade_out_has_its_interval_among_the_outbreaks():
    low, high = stats.binomtest(200, 800).proportion_ci(method="wilson")
    assert facts(p_fade_out_theory=0.2, p_fade_out_first=0.25)["P(fade)"] == (
        f"in the first trough, 0.2500 ({low:.4f} to {high:.4f}) of the outbreaks; 0.2000 by theory"
    )


def test_the_table_quotes_a_users_measure_to_four_digits_and_says_what_never_comes():
    rows = {name: [12.345, 1, 2, 3] for name in ("peak", "total", "beds")}
    rows |= {"peak_time": [5, 5, 5, 5], "end_time": [7, 6, 8, math.inf], "full": [math.inf] * 4}
    numbers = variables(rows)
    attrs = ATTRS | {"measures": "beds full", "measured": "outbreaks"}
    assert report.measures(xr.Dataset(NUMBERS | numbers | {"full_share": 0.02}, attrs=attrs))[
        1:
    ] == [
        ("peak", "12.3", "2 (1 to 3)"),
        ("time of peak", "5", "5"),
        ("total", "12.3", "2 (1 to 3)"),
        ("time of end", "7", "8 (6 to after 90)"),
        ("beds", "12.35", "2 (1 to 3)"),
        ("full", "never", "never; it happens in 2%"),
    ]


@pytest.mark.parametrize(
    ("x", "plain", "quoted"),
    [(0.012346, "0.0123", "0.01235"), (123.46, "123", "123.5"), (-1234.6, "-1,235", "-1,235")],
)
def test_a_count_has_three_digits_or_four_to_be_quoted(x, plain, quoted):
    assert (count(x), count(x, will_be_quoted=True)) == (plain, quoted)


def test_only_one_is_singular():
    assert [counted(x, "case") for x in (1, 2, 3000)] == ["1 case", "2 cases", "3,000 cases"]


def test_a_report_is_laid_out_in_columns_with_hanging_indents():
    rows = {"X_final": [12345, 1, 2, 3], "Long_mean": [7, 6, 8, 9]}
    numbers = variables(rows)
    attrs = ATTRS | {"infected": "", "measures": " ".join(rows), "measured": "all runs"}
    attrs |= {"verdict": "It fails.", "prediction": "grows " * 20 + "on"}
    attrs |= {"notes": "very " * 25 + "long", "advice": "Use the runs."}
    flags = {
        "of_a_later_release": ((), 1, {"finding": "New."}),
        "path_differs": ((), NAN, {"finding": "Open."}),
        "fade_out": ((), 1, {"finding": "Lost."}),
    }
    summary = xr.Dataset(NUMBERS | numbers | flags | {"threshold": 0}, attrs=attrs)
    verdict, *failures, table, facts, notes, advice = str(Result(summary, None, None)).split("\n\n")
    assert (verdict, advice) == ("It fails.", "Use the runs.")
    assert failures == [
        "  fade_out\n    Lost.",
        "  of_a_later_release\n    New.",
        "  path_differs (unresolved)\n    Open.",
    ]
    assert table.splitlines() == [
        "                ODE    all runs: median (90% of them)",
        "  X_final    12,345    2 (1 to 3)",
        "  Long_mean       7    8 (6 to 9)",
    ]
    starts = ["  ODE        grows", "             grows", "  Runs       2,000"]
    assert [line[:18] for line in facts.splitlines()] == starts
    assert [line[:8] for line in notes.splitlines()] == ["  Note: ", "    very"]
