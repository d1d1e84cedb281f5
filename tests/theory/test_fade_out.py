import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import data, field_model, model, near, prose

import stochepi as se

TROUGHS = {case["name"]: case for case in data("troughs")}
BIRTHS = se.parse(TROUGHS["births-1e5"]["model"]).replace(mu=0.01)


@pytest.mark.parametrize("name", TROUGHS)
def test_it_matches_exact_runs(name):
    case = TROUGHS[name]
    found = se.fade_out_probability(se.parse(case["model"]))
    assert found == pytest.approx(case["fade_out"], abs=0.01)


def test_it_matches_the_published_formula():
    """Parsons, Bolker, Dushoff and Earn (2024), for R0 = 3."""
    assert se.fade_out_probability(BIRTHS.replace(N=1e8)) == pytest.approx(0.379, abs=5e-4)


def kendall(n):
    """The log of the chance, by Kendall's closed form for one type, along the ODE of BIRTHS."""

    def slope(_, y):
        s, log_i, _ = y
        return [0.01 * (1 - s) - 3 * s * math.exp(log_i), 3 * s - 1, math.exp(-log_i)]

    def peak(_, y):
        return 3 * y[0] - 1

    peak.direction = -1
    start = [1 - 30 / n, math.log(30 / n), 0]
    first = solve_ivp(slope, (0, 30), start, events=peak, rtol=1e-11, atol=1e-12).y_events[0][0]
    later = solve_ivp(
        slope, (0, 120), first * [1 - 1e-9, 1, 0], events=peak, rtol=1e-11, atol=1e-12
    )
    _, log_last, area = later.y_events[0][0]
    survival = 1 / (math.exp(first[1]) * (area + math.exp(-log_last)))
    return n * math.exp(first[1]) * math.log1p(-survival)


def test_chances_near_0_and_1_keep_their_digits():
    tiny = se.fade_out_probability(BIRTHS.replace(N=1e10))
    assert tiny < 1e-40 and tiny == pytest.approx(math.exp(kendall(1e10)), rel=5e-3, abs=0)
    sure = se.fade_out_probability(BIRTHS.replace(N=1e3))
    assert 1 - sure < 1e-4 and 1 - sure == pytest.approx(-math.expm1(kendall(1e3)), rel=1e-3)


def test_a_when_event_among_many_cases_acts_as_one_at_that_time():
    city = BIRTHS.replace(N=1e8)
    triggered = se.fade_out_probability(model(f"{city}|when t > 8: mu = 0.011"))
    assert triggered == pytest.approx(
        se.fade_out_probability(model(f"{city}|at 8: mu = 0.011")), rel=1e-3
    )


def test_a_shallow_trough_warns_and_a_comparison_leaves_it_out():
    with pytest.warns(se.StochepiWarning, match="shallow"):
        assert 0 < se.fade_out_probability(se.load("sir-vital")) < 1
    result = se.compare(se.load("sir-vital"), runs=50, seed=1, engine="native", exact=False)
    assert np.isnan(result.summary.p_fade_out_theory)


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        (se.load("sir"), "does not come back.*se.exact"),
        (se.load("sis"), "no trough.*se.exact"),
        (se.load("sir").with_r0(0.5), "does not take off"),
        (model(f"{BIRTHS}|0 -> I @ 0.01"), "imported"),
        (model(f"{BIRTHS.replace(N=1e8)}|at 30: I = I / 2"), "all at once"),
        (model(f"{BIRTHS.replace(N=1e8)}|when t > 30 and I < 50: mu = 0.011"), "time of its own"),
    ],
)
def test_what_it_cannot_tell(subject, message):
    with pytest.raises(se.ModelError, match=message):
        se.fade_out_probability(subject)


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        "",
        "at 120: I -> R @ chance(0.5)",
        "S + I -> 2 I @ 0.03 * (1 + cos(2 * pi * t / 50)) / N",
    ],
)
def test_a_comparison_sets_it_beside_the_runs(more):
    subject = model(f"{TROUGHS['waning-1e5']['model']}|{more}")
    result = se.compare(subject, runs=2000, seed=1, engine="hybrid", horizon=600)
    summary = result.summary
    assert summary.p_fade_out_theory == pytest.approx(se.fade_out_probability(subject), abs=1e-3)
    assert near(summary.p_fade_out_first, 2000, summary.p_fade_out_theory)
    assert f"{float(summary.p_fade_out_theory):.4f} by theory" in prose(result)
    assert "fade-out theory" in se.plot.comparison(result)[1].get_legend_handles_labels()[1]


def test_a_wave_from_a_fraction_of_a_case_is_all_but_sure_to_fade():
    assert 0 < 1 - se.fade_out_probability(field_model("phantom-wave")) < 1e-3
