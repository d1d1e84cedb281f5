"""A comparison reports and judges the model's own measures. Plain runs are the reference."""

import math

import numpy as np
import pytest
import xarray as xr
from support import NATIVE, prose

import stochepi as se

WARD = se.parse("""
    S + I -> 2 I @ 0.5 / 1200
    I -> R @ 0.22
    I -> H @ 0.03
    H -> R @ 0.15
    S(0) = 1190
    I(0) = 10
    infected: I
    horizon: 150
""").measure(beds="max(H)", full="first(H > 30)")
TOWN = se.load("sir").replace(N=50_000, I=500)
FEW = {"runs": 200, **NATIVE}


@pytest.fixture(scope="module")
def ward():
    return se.compare(WARD, seed=1)


def test_the_beds_that_a_ward_needs(ward):
    summary = ward.summary
    assert float(summary.beds_ode) == pytest.approx(30.25, abs=0.005)
    points = [float(summary[f"beds_{part}"]) for part in ("low", "median", "high")]
    assert points == pytest.approx([26, 35, 44], abs=1)
    assert float(summary.full_share) == pytest.approx(0.78, abs=0.05)  # 3.9 standard errors
    assert "beds 30.25 35 (" in prose(ward)
    assert "to never); it happens in 78" in prose(ward)
    assert "For beds = max(H), " in summary.path_differs.finding
    assert "of the outbreaks never see 'full' though the ODE does" in prose(ward)


def test_the_numbers_are_those_of_plain_runs_that_took_off():
    subject = WARD.replace(I=1)
    summary = se.compare(subject, **NATIVE).summary
    runs = se.simulate(subject, runs=1000, **NATIVE)
    took_off = runs.cumulative_infections[:, -1] - 1 >= summary.threshold
    assert 0.4 < took_off.mean() < 0.6
    assert summary.beds_low == np.quantile(runs.beds[took_off], 0.05, method="inverted_cdf")
    assert float(summary.full_share) == pytest.approx(float((runs.full[took_off] < 150).mean()))
    assert float(summary.full_ode) == pytest.approx(float(se.solve(subject).full))


def test_the_figure_the_page_and_the_file_have_them(ward, tmp_path):
    panels = se.plot.comparison(ward)[0].figure.axes[3:]
    assert [ax.get_xlabel() for ax in panels] == ["beds = max(H)", "full = first(H > 30)"]
    assert sum(bar.get_height() for bar in panels[0].patches) == 1000
    ward.to_html(tmp_path / "ward.html")
    assert ">30.25</td>" in (tmp_path / "ward.html").read_text(encoding="utf-8")
    se.save(ward, tmp_path / "ward.nc")
    assert str(se.open(tmp_path / "ward.nc")) == str(ward)


@pytest.mark.parametrize(
    "measure",
    [
        "max(I)",
        "final(R / (S + I + R))",
        "final(I)",  # a fraction of a case, which no run can be within 5% of
        "first(I > 1000)",
        "duration(I > 20000)",
        "mean(I) from 5 to 400",  # past the default horizon
    ],
)
def test_a_fair_guide_holds(measure):
    assert se.compare(TOWN.measure(x=measure), **FEW).holds is True


@pytest.mark.parametrize(
    ("measure", "headline"),
    [
        ("final(I) to 70", "of the outbreaks miss the ODE's 'x'."),
        ("first(R > {total} + 50)", "of the outbreaks see 'x' though the ODE does not."),
        ("duration(R > {total} - 50)", "of the outbreaks never see 'x' though the ODE does."),
    ],
)
def test_one_measure_can_fail_a_model_that_otherwise_holds(measure, headline):
    total = float(se.solve(TOWN).R[-1])
    result = se.compare(TOWN.measure(x=measure.format(total=total)), **FEW)
    assert result.failures == ("path_differs",)
    assert result.summary.verdict.endswith(headline)


def test_they_are_judged_where_nothing_takes_off():
    waning = TOWN.with_r0(0.5).replace(I=100).measure(x="final(R)")
    assert se.compare(waning, **FEW).failures == ("path_differs",)
    stopped = se.compare(waning, follow=False, **FEW)
    assert stopped.unresolved == ("path_differs",)
    assert math.isnan(stopped.summary.x_median)


def test_a_sweep_has_them_at_each_point():
    swept = se.sweep(WARD, {"size": [1, 2]}, **FEW).sel(size=2, drop=True)
    options = FEW | {"seed": int(swept.point_seed)}
    alone = se.compare(WARD.replace(size=2), **options).summary
    names = ["beds_ode", "beds_median", "full_low", "full_share"]
    xr.testing.assert_equal(swept[names], alone[names])
