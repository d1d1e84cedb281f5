import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import ROOT


def run(script):
    """What the script prints, and any Dataset that it writes."""
    done = subprocess.run(
        [sys.executable, ROOT / "experiments" / f"{script}.py", "--quick", "--out", "."],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    stem = f"{Path(script).name}-quick"
    assert Path(f"{stem}.png").exists()
    return xr.load_dataset(f"{stem}.nc") if Path(f"{stem}.nc").exists() else done.stdout


@pytest.mark.slow
def test_extinction_follows_branching_theory_in_all_five_models():
    found = run("extinction_curves")
    assert found.sizes["model"] == 5
    assert abs(found.p_early - 3.0**-found.cases).sel(r0=3).max() < 0.11  # four standard errors
    assert (found.p_early.sel(r0=0.5) > 0.9).all()


@pytest.mark.slow
def test_fade_out_ends_above_a_critical_size():
    found = run("failure_map")
    assert found.fade_out.isel(size=0).all() and found.holds.isel(size=-1, r0=-1) == 1
    assert 2 < found.critical_size < 3.5


@pytest.mark.slow
def test_r0_jumps_and_the_risk_does_not():
    found = run("knife_edge")
    assert (found.r0.min(), found.r0.max()) == (0, np.inf)
    assert np.ptp(found.p_outbreak.values) < 0.06


@pytest.mark.slow
def test_convergence_goes_as_the_square_root():
    assert run("convergence").slope == pytest.approx(-0.5, abs=0.04)


@pytest.mark.slow
def test_treatment_can_stop_outbreaks_and_this_vaccine_cannot():
    found = run("interventions")
    assert (found.r_start.diff("level") < 0).all()
    treated, vaccinated = found.p_outbreak.isel(level=-1)
    assert treated < 0.02 and vaccinated > 0.6


@pytest.mark.slow
def test_a_long_lockdown_is_best_in_a_town_though_never_in_the_ode():
    found = run("wrong_action").drop_sel(scenario="masks")
    assert (found.change_ode > 0).all()
    is_better = found.change_mean < -3 * found.change_error
    assert is_better.values.tolist() == [[False, True], [False, False]]


@pytest.mark.slow
def test_equal_r0_is_not_equal_risk():
    found = run("equal_r0")
    np.testing.assert_allclose(found.r0, 2)
    np.testing.assert_allclose(found.p_early, found.p_branching, atol=0.035)
    assert np.ptp(found.p_early.values) > 0.35


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "lines"),
    [
        ("batubo_george", ["unstable | endemic, stable focus", "150 | 149.2"]),
        ("kumar", ["0.5 | 0.674512", "4.905 | 36.25", "8.23"]),
        ("ojurongbe", ["0.5267 | 0.526434", "| 0 endemic states", "holds (proof)"]),
        ("florea_lazureanu", ["neutral centre", "4.7e-05, 3.62e-05", "0 | 89.96"]),
        (
            "al_arydah",
            [
                "pitchfork | fold at beta = 0.00573732",
                "0 | inf",
                "t = 17.9",
                "endemic states: 0, then 2",
            ],
        ),
    ],
)
def test_the_papers_are_recomputed(paper, lines):
    output = run(f"papers/{paper}")
    assert [line for line in lines if line not in output] == []


@pytest.mark.slow
def test_fade_out_theory_meets_the_runs():
    found = run("fade_out_map")
    assert found.theory.item() == pytest.approx(0.379, abs=1e-3)
    assert found.p_fade_out_first.item() == pytest.approx(0.379, abs=0.045)  # four standard errors


@pytest.mark.slow
def test_a_city_keeps_measles_and_a_town_does_not():
    town, city = run("measles_towns").absent_share.values.ravel()
    assert town > 0.01 > city


@pytest.mark.slow
def test_superspreading_raises_the_chance_of_extinction():
    np.testing.assert_allclose(
        run("superspreading").p_early.values.ravel(), [0.79, 0.4], atol=0.035
    )


@pytest.mark.slow
def test_the_odes_wave_reaches_every_town_and_a_real_one_does_not():
    found = run("towns_reached")
    assert (found.groups_reached_ode == 40).all()
    assert found.groups_reached_high[0] < 20 and found.groups_reached_median[1] == 40


@pytest.mark.slow
def test_measles_lasts_years_only_above_bartletts_size():
    town, city = run("measles_persistence")["mean"].values.ravel()
    assert town < 5 < 50 < city
