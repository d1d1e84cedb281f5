import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import data, field_model, model, near, prose

import stochepi as se
from stochepi.deterministic.course.course import Course
from stochepi.deterministic.course.fate import Fate
from stochepi.deterministic.course.waves import Curve
from stochepi.deterministic.ode.path import Path
from stochepi.model.model import system_of
from stochepi.theory.fade_out import FadeOut, _first_two_peaks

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


@pytest.mark.parametrize("rise", [3, 9])
def test_a_scheduled_trough_against_kendalls_formula(rise):
    """It grows at 2 until t = 3, falls at 1 with no births until t = 9.5, and then grows again."""
    subject = model(
        "I -> 2 I @ b | I -> 0 @ 1 | I(0) = 5 | infected: I | b = 3 | at 3: b = 0 | "
        f"at 9.5: b = 3 | at {9.5 + rise}: b = 0"
    )
    found = FadeOut.of(Course.of(system_of(subject), 0.0))
    lowest, growth = 5 * math.exp(-0.5), math.exp(2 * rise)
    survival = math.exp(-6.5) * 2 * growth / (3 * growth - 1)
    assert found.probability == pytest.approx((1 - survival) ** (5 * math.exp(6)), rel=1e-5)
    assert (found.until, found.lowest, found.second_peak) == pytest.approx(
        (9.5 + rise, lowest, lowest * growth), rel=1e-5
    )


def course_of(infected, persists=True, more=""):
    """Written out by hand, a step a day."""
    infected, times = np.array(infected, float), np.arange(len(infected), dtype=float)
    curve = Curve(times, infected, np.diff(infected, append=0) > 0, 1.0, 0.0, 0.0)
    system = system_of(model(f"I -> 2 I @ 2 | I -> 0 @ 1 | infected: I | {more}"))
    path, fate = Path(times, np.array([infected, times])), Fate.PERSISTS if persists else Fate.ENDS
    return Course(system, path, curve, fate, curve.waves(persists), False, False, None, [])


def test_a_second_peak_may_be_too_slight_for_a_wave_but_not_a_ripple():
    slight = [1, 30, 90, 40, 20, 20.2, 19.9, 21, 24, 24.5, 24.4, 20]
    assert _first_two_peaks(course_of(slight)) == (2, 9)
    assert _first_two_peaks(course_of(slight[:10])) == (2, 9)
    with pytest.raises(se.ModelError, match="persists with no trough"):
        _first_two_peaks(course_of(slight[:7]))
    with pytest.raises(se.ModelError, match="dies away and does not come back"):
        _first_two_peaks(course_of(slight, persists=False))


def test_imports_must_stop_by_the_first_peak():
    waves = [1, 30, 90, 5, 2, 50, 1, 20, 1]
    assert _first_two_peaks(course_of(waves, more="0 -> I @ where(t < 2.5, 1, 0)")) == (2, 5)
    with pytest.raises(se.ModelError, match="imported after the first peak"):
        _first_two_peaks(course_of(waves, more="0 -> I @ where(t < 3.5, 1, 0)"))


def test_a_trough_too_deep_to_follow_is_a_sure_fade_out():
    assert FadeOut.of(course_of([1, 90, 0, 50, 1])) == FadeOut(1, math.inf, 0, math.inf)
