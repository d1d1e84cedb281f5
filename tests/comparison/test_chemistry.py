"""The verdict on a network with no infection."""

import re

import numpy as np
import pytest
from scipy import stats
from support import NATIVE, data, model, near, prose

import stochepi as se

CASES = {case["name"]: se.parse(case["model"]) for case in data("claims")}
EPIDEMIC_WORDS = r"\b(R0|cases?|outbreaks?|people|infection)\b"
PREDATORS = CASES["predators"].to_text()


def compare(subject, **options):
    return se.compare(subject, **{**NATIVE, "runs": 400, **options})


@pytest.mark.parametrize("name", ["enzyme", "switch"])
def test_the_report_and_the_page_are_in_a_chemists_words(name, tmp_path):
    result = compare(CASES[name])
    result.to_html(tmp_path / "page.html")
    page = re.sub(r'base64,[^"]*', "", (tmp_path / "page.html").read_text())
    labels = [ax.get_xlabel() + " " + ax.get_ylabel() for ax in se.plot.comparison(result)]
    assert not re.search(EPIDEMIC_WORDS, " ".join([str(result), page, *labels]))
    assert "molecules" in labels[0] and np.isnan(result.summary.r0)


@pytest.mark.parametrize(("level", "holds"), [(3, False), (1000, True)])
def test_the_level_of_a_species_made_and_lost_at_random_is_poisson(level, holds):
    result = compare(model(f"0 -> X @ {level} | X -> 0 @ 1 | horizon: 12"), runs=4000)
    assert result.holds is holds
    assert result.summary.X_final_ode == pytest.approx(level, rel=1e-4)
    found = [float(result.summary[f"X_final_{point}"]) for point in ("low", "median", "high")]
    assert found == pytest.approx(stats.poisson.ppf([0.05, 0.5, 0.95], level), abs=1 + level / 250)
    assert result.summary.fade_out == 0  # a count of 0 is no extinction where more is made


def test_the_peak_of_an_intermediate_against_its_closed_form():
    result = compare(model("A -> B @ 1 | B -> C @ 2 | A(0) = 40000"))
    assert result.holds and result.summary.B_peak_ode == pytest.approx(10_000, rel=1e-7)
    assert result.summary.B_peak_median == pytest.approx(10_000, rel=0.01)
    assert np.isnan(result.summary.A_peak_ode)  # it only ever falls
    few = compare(model("A -> B @ 1 | B -> C @ 2 | A(0) = 40"))
    assert "miss the ODE's peak B of 10 " in prose(few)


def test_a_scarce_intermediate_is_judged_by_its_effect():
    def gene(switching):
        return model(
            f"Off <-> On @ {switching}, {switching} | On -> On + P @ 1000 | P -> 0 @ 1 | "
            "Off(0) = 1 | horizon: 30"
        )

    fast, slow = compare(gene(300)), compare(gene(0.1))
    assert fast.holds and "scarce, so judged by its effect" in str(fast)
    assert slow.failures == ("path_differs",) and "mean P" in slow.summary.path_differs.finding
    assert "On" not in slow.summary.path_differs.finding.split()


def test_a_plentiful_reservoir_does_not_hide_two_levels():
    schlogl = model(
        "A + 2 X -> A + 3 X @ 1.5e-7 | 3 X -> 2 X @ 1e-4 / 6 | A -> A + X @ 2e-3 | X -> 0 @ 3.5 | "
        "A(0) = 100000 | X(0) = 235 | horizon: 20 | A -> B @ 1e-9"
    )
    assert "far from the ODE's final X" in prose(compare(schlogl))


def test_extinction_of_a_species_that_the_ode_keeps_against_its_closed_form():
    # A line that is born and dies at one rate has ended by t with the chance t / (1 + t).
    result = compare(model("X -> 2 X @ 1 | X -> 0 @ 1 | X(0) = 5 | infected: none"), horizon=4)
    share = float(re.search(r"([\d.]+)% of the runs lose X for good", prose(result))[1]) / 100
    assert "fade_out" in result.failures and near(share, 400, 0.8**5)


def test_a_substrate_that_is_used_up_has_not_faded():
    assert compare(model("A -> B @ 1 | A(0) = 5000 | horizon: 8")).holds


def test_it_says_which_reading_was_assumed():
    assumed = compare(se.parse(PREDATORS), runs=50, horizon=50)
    assert "taken for an infection by Y" in prose(assumed)
    settled = compare(se.parse(f"{PREDATORS}\ninfected: none"), runs=50, horizon=50)
    assert "taken for" not in prose(settled) and "fade_out" in settled.failures
    assert "taken for chemistry" in prose(compare(CASES["enzyme"], runs=10))
    assert "taken for" not in prose(compare(se.load("sir"), runs=10))


def test_the_advice_is_a_larger_volume_that_holds():
    result = compare(CASES["switch"])
    assert "times the volume and the molecules (checked with 400 runs)" in prose(result)
    assert se.compare(result.safe_model, seed=2).holds


def test_it_is_stored_and_swept_with_the_users_measures(tmp_path):
    decay = model("A -> B @ k | k = 1 | A(0) = 2000 | horizon: 1 | measure half = first(B > A)")
    result = compare(decay)
    se.save(result, tmp_path / "decay.nc")
    assert str(se.open(tmp_path / "decay.nc")) == str(result)
    swept = se.sweep(decay, {"k": [1, 2]}, runs=50, keep=2, **NATIVE)
    assert swept.A_final_ode.values == pytest.approx(2000 * np.exp([-1, -2]))
    assert swept.half_ode.values == pytest.approx(np.log(2) / np.array([1, 2]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("A -> B @ 1 | A(0) = 10", {"precision": 0.01}, "no p_early"),
        ("X -> 2 X @ 1 | X(0) = 10 | infected: none", {}, "Give an end time"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(se.ModelError, match=message):
        compare(model(text), **options)
