import numpy as np
import pytest
from support import NATIVE

import stochepi as se
from stochepi.plot.bands import envelope, most_central_first

TOWN = se.load("sir").replace(I=20)


def test_a_band_holds_whole_curves_and_so_their_peak():
    """Each curve peaks at 1, at a time of its own."""
    times = np.linspace(-9, 9, 361)
    curves = np.exp(-((times - np.random.default_rng(0).normal(0, 2, (500, 1))) ** 2))
    low, high = envelope(curves[most_central_first(curves)], 0.5)
    assert ((low <= curves) & (curves <= high)).all(axis=1).mean() == pytest.approx(0.5, abs=0.05)
    assert high.max() > 0.99 and np.quantile(curves, 0.75, axis=0).max() < 0.75


def test_the_outermost_curves_come_last():
    heights = np.array([3, 9, 5, 1, 4.0])
    order = most_central_first(np.outer(heights, [1, 2, 1]))
    assert heights[order[0]] == 4 and set(heights[order[-2:]]) == {1, 9}


@pytest.mark.parametrize("times", [None, 80])
def test_scenarios_are_drawn_on_one_scale_under_their_odes(times):
    scenarios = {"nothing": TOWN, "masks": TOWN.replace(beta=0.4)}
    found = se.experiment(scenarios, times, runs=50, seed=1)
    axes = se.plot.experiment(found)
    assert axes[0].get_ylim() == axes[1].get_ylim()
    tops = [ax.lines[0].get_ydata().max() for ax in axes]
    np.testing.assert_allclose(tops, found.ode.peak, rtol=0.01)
    with pytest.raises(se.StochepiError, match="No scenario has 'J'"):
        se.plot.experiment(found, "J")


def test_an_ensemble_shows_only_an_ode_that_is_its_own():
    runs = se.simulate(TOWN, 40, draws={"beta": [0.7, 0.8, 0.9]}, runs=5, **NATIVE)
    peak = se.solve(TOWN.replace(beta=0.8), 40).I.max().item()
    assert any(np.max(x.get_ydata(), initial=0) == pytest.approx(peak) for x in curves_of(runs))
    later = se.simulate(TOWN, 60, after=runs, **NATIVE)
    assert "ODE" not in [line.get_label() for line in curves_of(later)]


def curves_of(runs):
    return se.plot.ensemble(runs).lines
