"""Peaks, totals and times, of the ODE and of each run."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from support import ENGINES, NATIVE, field_model, model, prose

import stochepi as se

TOWN = se.load("sir").replace(N=10_000, I=20)


def compare(subject, **options):
    return se.compare(subject, **{**NATIVE, "exact": False, "runs": 200, **options})


def test_the_odes_measures_against_kermack_and_mckendrick():
    def infected(s):
        return 10_000 - s + 5000 * np.log(s / 9980)

    def time_to(s):
        return quad(lambda x: 10_000 / (0.5 * x * infected(x)), s, 9980, limit=200)[0]

    summary = compare(TOWN, runs=1).summary
    assert summary.peak_ode == pytest.approx(infected(5000), rel=1e-5)
    assert summary.peak_time_ode == pytest.approx(time_to(5000), rel=1e-3)
    assert summary.total_ode == pytest.approx(10_000 - brentq(infected, 1, 5000), rel=1e-5)
    one_left = brentq(lambda s: infected(s) - 1, 1, 5000)
    assert summary.end_time_ode == pytest.approx(time_to(one_left), rel=1e-4)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_runs_measures_are_those_of_the_same_runs_in_simulate(engine):
    result = compare(se.load("sir"), engine=engine, start=7)
    summary, end = result.summary, float(result.summary.horizon)
    times = np.linspace(7, end, 20_001) if engine == "native" else result.ode.time.values
    runs = se.simulate(se.load("sir"), times, start=7, runs=200, seed=1, engine=engine)
    runs = runs.isel(run=(runs.cumulative_infections[:, -1] > summary.threshold).values)
    measured = {
        "peak": runs.peak_infected,
        "peak_time": runs.I.idxmax("time"),
        "total": runs.cumulative_infections[:, -1],
        "end_time": runs.extinction_time,
    }
    for name, values in measured.items():
        expected = np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf")
        found = [float(summary[f"{name}_{part}"]) for part in ("low", "median", "high")]
        # The finest grid can still miss a peak that lasts an instant.
        assert found == pytest.approx(expected, abs=0.3 if name == "peak_time" else 0.06)


def test_the_measures_do_not_depend_on_the_workers():
    one, other = (compare(se.load("sir"), runs=3000, workers=n).summary for n in (1, 3))
    assert one.identical(other)


def test_the_report_sets_the_ode_beside_the_runs():
    result = compare(TOWN)
    peak = [f"{float(result.summary[f'peak_{x}']):,.0f}" for x in ("ode", "median", "low", "high")]
    assert "ODE outbreaks: median (90% of them) peak {} {} ({} to {})".format(*peak) in prose(
        result
    )
    assert f">{peak[0]}</td>" in result._repr_html_()
    assert "all runs: median" in str(compare(TOWN.with_r0(0.5)))


def test_gillespy2_is_not_left_to_miss_a_sharp_peak():
    sharp = se.load("sir").replace(beta=5, I=10, horizon=50_000)
    chosen = compare(sharp, engine=None)
    assert chosen.summary.attrs["engine"] == "native" and chosen.holds
    assert "too far apart" in prose(compare(sharp, engine="gillespy2", runs=40))


def test_cases_can_be_people_alone():
    text = field_model("host-vector").replace(N=2000).to_text()
    both, people = compare(se.parse(text)), compare(se.parse(text + "cases: I"))
    assert "I, V, all counted as cases" in prose(both)
    assert "I, V; counted as cases: I" in prose(people)
    assert people.summary.total_ode == pytest.approx(2000 - people.ode.S.values[-1], rel=1e-6)
    assert people.summary.peak_ode == pytest.approx(people.ode.I.values.max(), rel=2e-3)
    last = people.ensemble.isel(time=-1)
    assert (last.cumulative_infections == 2000 - last.S).all()
    for name in ("r0", "p_branching"):
        assert people.summary[name] == pytest.approx(float(both.summary[name]))


def test_cases_can_be_a_later_stage_and_follow_stages_and_groups():
    onsets = se.parse(se.load("seir").replace(E=4, I=0).to_text() + "cases: I")
    for subject in (onsets, onsets.erlang("I", 2).stratify(2)):
        assert se.parse(subject.to_text()) == subject and se.r0(subject) == pytest.approx(2)
        ode = se.solve(subject, [0, 50])
        ill_so_far = sum(ode[name] for name in subject.species if name[0] in "IR")
        np.testing.assert_allclose(ode.cumulative_infections, ill_so_far)


def test_cases_must_be_infected_and_the_word_is_not_reserved():
    with pytest.raises(se.ModelError, match="R is not one of them"):
        se.parse(se.load("sir").to_text() + "cases: R")
    assert model("cases: X -> 0 @ cases | cases = 2").channels[0].name == "cases"
