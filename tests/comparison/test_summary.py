"""A summary against the runs that it sums up, and the notes that a model calls for."""

import numpy as np
import pytest
from support import NATIVE, model, prose

import stochepi as se

SIR = "S + I -> 2 I @ b / 200 | I -> R @ 0.25 | b = 0.75 | S(0) = 199"


def compared(subject, **options):
    return se.compare(subject, **{"runs": 60, "exact": False} | NATIVE | options)


def test_its_shares_and_quantiles_are_those_of_the_runs():
    result = compared(se.load("sir").replace(N=200), start=5, horizon=65)
    summary, runs = result.summary, result.ensemble
    for name in ("early", "late", "persisting", "undecided"):
        assert summary[f"p_{name}"] == np.mean(runs.outcome.values == name)
    assert summary.p_outbreak == pytest.approx(float(summary.p_late + summary.p_persisting))
    outbreaks = runs.isel(run=runs.outcome != "early")
    for name, values in {
        "total": outbreaks.cumulative_infections[:, -1],
        "end_time": outbreaks.extinction_time,
    }.items():
        expected = np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf")
        found = [summary[f"{name}_{point}"] for point in ("low", "median", "high")]
        np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (SIR + "| I(0) = 1", []),
        (SIR + "| I(0) = 15", ["15 initial cases among 214 people are too many"]),
        (SIR + "| at 4: I = 1", ["The invasion starts with the introduction at t = 4."]),
        (SIR + "| I(0) = 1 | at 0.01: b = 1", ["after the change at t = 0.01", "first stretch"]),
        (SIR + "| I(0) = 1 | S -> I @ 0.001 | infected: I", ["Infections are imported"]),
        ("A -> B @ 1 | A(0) = 9", ["This was taken for chemistry."]),
        (SIR.replace("S", "X").replace("I", "Y") + "| Y(0) = 1", ["an infection by Y."]),
    ],
)
def test_a_report_has_only_the_notes_that_apply(text, notes):
    found = compared(model(text), runs=5).summary.attrs["notes"].splitlines()
    assert len(found) == len(notes), found
    assert all(part in note for part, note in zip(notes, found, strict=True))


def test_a_return_from_less_than_a_case_beyond_the_horizon_is_noted():
    waves = model(SIR + "| I(0) = 1 | R -> S @ 0.002")
    assert "Beyond the horizon the ODE goes on from less" in prose(compared(waves, horizon=15))


def test_chemistry_has_no_threshold_and_marks_only_what_is_not_judged():
    """B stays under 4 molecules. In the ODE C passes 189 at t = 2.92, and never passes 191."""
    chain = model(
        "A -> B @ 1 | B -> C @ 50 | A(0) = 200 | horizon: 3"
        "| measure most = first(C > 189) | measure more = first(C > 191)"
    )
    result = compared(chain)
    summary = result.summary
    assert summary.threshold == 0 and "remark" not in summary.C_final_ode.attrs
    assert summary.B_peak_ode.remark == "scarce, so judged by its effect"
    assert summary.most_ode < 3 < summary.more_ode
    for name in ("most", "more"):
        assert summary[f"{name}_share"] == pytest.approx(np.mean(result.ensemble[name].values <= 3))
