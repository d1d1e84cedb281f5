"""The estimates and words of the endings, on numbers that can be checked by hand."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support import model, prose

import stochepi as se
from stochepi.deterministic.ode.path import Path
from stochepi.endings import elimination, survey, wording
from stochepi.endings.persistence import BOUND, EXACT, RUNS, Persistence, _whole_counts
from stochepi.model.model import system_of

SIS = "S + I -> 2 I @ 0.01 | I -> S @ 0.5 | S(0) = 99 | I(0) = 1"


def test_persistence_is_the_time_at_risk_for_each_extinction_with_garwoods_interval():
    found = Persistence.of_runs(np.array([1, 2, 5, 8, 12, math.inf]), 2.0, 12.0)
    assert (found.mean, found.method) == (29 / 3, RUNS)
    assert stats.poisson.cdf(3, 29 / found.low) == pytest.approx(0.025)
    assert stats.poisson.sf(2, 29 / found.high) == pytest.approx(0.025)
    found = Persistence.of_runs(np.array([1, math.inf]), 2.0, 12.0)
    assert (found.mean, found.high, found.method) == (
        pytest.approx(10 / math.log(40)),
        math.inf,
        BOUND,
    )


def test_whole_counts_keep_their_total():
    system = system_of(model("S + I -> 2 I @ 1 | I -> R @ 1 | R -> S @ 1"))
    state = np.array([3.4, 2.3, 4.3])
    counts = list(_whole_counts(system, state).values())
    assert sum(counts) == 10 and np.abs(counts - state).max() < 1


def test_the_variance_from_competition_is_its_integral():
    times = np.linspace(0, 5, 501)  # 25 infections and 25 recoveries a day, among 50 and 50
    path = Path(times, np.array([50 + 0 * times, 50 + 0 * times, 25 * times]))
    found = elimination._variances(system_of(model(SIS)), path, 100)
    assert found[[100, 200, 300, 500]] == pytest.approx([0, 0.005, 0.02, 0.06], abs=1e-6)


def test_the_variance_counts_each_case_of_a_burst_and_at_least_one_infected():
    """Pairs come at the rate 3 t among 50 hosts. With x < 1, v = int 12 u (t - u) / 50 du."""
    system = system_of(model("S + I -> 2 I @ 0 | S -> S + 2 I @ 0.06 * t | infected: I"))
    times = np.linspace(0, 5, 501)
    path = Path(times, np.array([50 + 0 * times, 0.5 + 0 * times, times]))
    assert elimination._variances(system, path, 0)[-1] == pytest.approx(2 * 5**3 / 50, rel=0.01)


def test_the_doubt_is_the_effect_of_the_variance_or_all_that_the_chance_has_gained():
    """Five cases hold level, as a critical chain. v is t^2 / 200 to t = 20, and then t / 5 - 2."""
    level = system_of(model("S + I -> 2 I @ 0.01 | I -> S @ 0.5 | S(0) = 50 | I(0) = 5"))
    times = np.append(np.arange(0, 20.5, 0.5), [30, 40, 60])
    found = elimination.Elimination.of(level, 0.0, times)
    gone = (times / (2 + times)) ** 5
    np.testing.assert_allclose(found.chances, gone, atol=1e-6)
    assert found.doubts[0] == 0 and found.doubts[40] == pytest.approx(0.15 * 2, rel=0.03)
    # Its effect is last under 0.02 at about t = 5.
    assert found.doubts[-1] == pytest.approx(0.02 + gone[-1] - gone[10], abs=0.02)


def test_a_doubt_is_told_from_when_it_matters():
    times, chances = np.array([1.0, 2, 3, 4]), np.array([0.1, 0.2, 0.3, 0.4])
    found = elimination.Elimination(chances, np.array([0.01, 0.03, 0.15, 0.05]))
    with pytest.warns(se.StochepiWarning, match="From t = 2, .* from t = 3 it is NaN"):
        kept = elimination._doubted(system_of(model(SIS)), 0.0, times, found)
    np.testing.assert_equal(kept, [0.1, 0.2, np.nan, np.nan])
    found = elimination.Elimination(chances, np.array([0.01, 0.01, 0.07, 0.05]))
    with pytest.warns(se.StochepiWarning, match="From t = 3, .* off by up to 0.07"):
        assert elimination._doubted(system_of(model(SIS)), 0.0, times, found) is chances


def test_a_great_doubt_keeps_the_chances_of_an_ode_that_dies_away():
    text = "S + I -> 2 I @ 0.01 | I -> 0 @ 2 | I(0) = 5"
    found = elimination.Elimination(np.array([0.1, 0.2]), np.array([0.0, 0.9]))
    with pytest.warns(se.StochepiWarning, match="off by up to 0.5\\."):
        kept = elimination._doubted(system_of(model(text)), 0.0, np.array([1.0, 4]), found)
    assert kept is found.chances


def test_chain_sizes_begin_at_one_case_and_account_for_the_rest():
    found = se.chain_sizes(model("I -> 2 I @ 1 | I -> 0 @ 3 | I(0) = 1 | infected: I"), 3)
    chances = [3 / 4, 9 / 64, 2 * 27 / 1024]  # Catalan numbers count the trees
    assert found.cases.values.tolist() == [1, 2, 3]
    np.testing.assert_allclose(
        [*found.values, found.beyond], [*chances, 1 - sum(chances)], rtol=1e-6
    )
    with pytest.raises(se.StochepiError, match="100,001, and the limit is 100,000"):
        se.chain_sizes(model(SIS), 100_001)


def test_with_no_first_case_a_chain_may_have_none():
    text = "I -> 2 I @ 1 | I -> 0 @ 3 | U -> 0 @ 0 | U(0) = 2 | initially: U -> I @ chance(0.5)"
    found = se.chain_sizes(model(f"{text} | infected: I"), 3)
    np.testing.assert_allclose(found.sel(cases=[0, 1]), [1 / 4, 3 / 8], rtol=1e-6)


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        ([0, 0.6, 0.3, 0.06, 0.01], "60.0% of chains end with 1 case, and 95% have at most 3"),
        ([0, 0, 0.0015, 0.3], "0.1% of chains end with 2 cases, and 69.8% pass 3"),
        ([0, 0.0005], "under 0.1% of chains end with 1 case, and over 99.9% pass 1"),
        ([0, 0, 0], "nearly all chains pass 2 cases"),
    ],
)
def test_chains_in_words(chances, words):
    assert wording.chains(np.array(chances)) == words


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (Persistence(1234.5, 12.34, 1.5e7, RUNS), "1,230 on average (12.3 to 1.5e+07), by runs"),
        (Persistence(2.5, 2, 3, EXACT), "2.5 on average, by the master equation"),
        (Persistence(7, 7, math.inf, BOUND), "over 7 on average, which is only a lower bound"),
    ],
)
def test_persistence_in_words(found, words):
    assert wording.persistence(found) == f"from the endemic state it lasts {words}"


def test_elimination_in_words_leaves_out_the_time_before_the_first_case():
    found = xr.DataArray([1, 0, 0.4, 0.8, np.nan], {"time": range(5)}, attrs={"method": EXACT})
    assert survey._of_elimination(found).endswith("gone is 50% by t = 2.25, 80.0% by t = 3")
    found = xr.DataArray([0.25, 0.75], {"time": [0, 4]}, attrs={"method": EXACT})
    assert survey._of_elimination(found).endswith("gone is 50% by t = 2, 75.0% by t = 4")


def test_a_survey_gives_each_answer_or_the_reason_that_there_is_none():
    dying = model("I -> 2 I @ 1 | I -> 0 @ 3 | I(0) = 1 | infected: I")
    found = survey.Survey.of(dying, 0, 0.1, 3, seed=1)
    # By Kendall's formula, 3 (e^0.2 - 1) / (3 e^0.2 - 1) are gone by t = 0.1.
    assert str(found).splitlines()[:3] == [
        "Chains",
        "  By branching theory, 75.0% of chains end with 1 case, and 5.7% pass 3.",
        "",
    ]
    assert "it is gone is 24.9% by t = 0.1. Persistence The ODE dies away" in prose(found)
    chains = found.chains.as_plain_data()
    assert set(chains) == {"value", "cases", "method", "assumes", "error_bound", "beyond", "notes"}
    assert list(found.persistence.as_plain_data()) == ["notes"]
