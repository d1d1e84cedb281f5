import numpy as np
import pytest
from scipy import stats
from support import NATIVE, model, near, theory

import stochepi as se
from stochepi.theory.branching import Branching


@pytest.mark.parametrize("case", theory("extinction_probability"))
def test_known_values(case):
    assert se.extinction_probability(
        se.parse(case["model"]), start=case.get("start", 0)
    ) == pytest.approx(case["value"], abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("case", theory("extinction_probability"))
def test_runs_agree(case):
    """On gillespy2 where the rates are constant, at a size where the theory's error is small."""
    subject, start = se.parse(case["model"]), case.get("start", 0)
    size = 1 if "start" in case else 10_000 / sum(subject.initial.values())
    large = subject.replace({name: subject.initial[name] for name in subject.infected}, size=size)
    runs = 200_000 if start else 1500
    threshold = 50_000 if "start" in case else 100
    result = se.compare(
        large,
        start=start,
        runs=runs,
        seed=1,
        follow=False,
        threshold=threshold,
        horizon=5000,
        exact=False,
    )
    assert result.summary.attrs["engine"] == ("native" if "start" in case else "gillespy2")
    assert near(result.summary.p_early, runs, case["value"])


def test_a_carrier_who_never_recovers_makes_an_outbreak_of_any_chain_that_reaches_one():
    """q = (1 + 2 q^2) / 4 for the first case: it recovers, infects, or becomes a carrier."""
    carriers = model(
        "S + I -> 2 I @ 2e-6 | I -> R @ 1 | I -> C @ 1 | S + C -> I + C @ 1e-7 | S(0) = 1e6 - 1 | "
        "I(0) = 1"
    )
    assert se.extinction_probability(carriers) == pytest.approx(1 - 0.5**0.5)


def test_the_next_low_season_is_fade_out_and_not_early_extinction():
    seasonal = se.parse(theory("extinction_probability")[-1].values[0]["model"])
    summary = se.compare(seasonal, start=60, runs=100_000, follow=False, **NATIVE).summary
    assert near(summary.p_early, 100_000, summary.p_branching)
    assert summary.p_branching < 0.6 < 0.9 < se.extinction_probability(seasonal, start=60)


def test_a_scheduled_introduction_starts_the_process():
    late = se.load("sir").replace(I=0).to_text() + "at 20: beta = 1\nat 50: I = 2, S = S - 2"
    assert se.extinction_probability(se.parse(late)) == pytest.approx(1 / 16)


@pytest.mark.parametrize(("r0", "expected"), [(0.5, 1), (1, 1), (1.0001, 1 / 1.0001), (1e6, 1e-6)])
def test_about_the_threshold(r0, expected):
    assert se.extinction_probability(se.load("sir").with_r0(r0)) == pytest.approx(
        expected, rel=1e-8
    )


def test_shedding_is_not_one_over_r0():
    # A case sheds a geometric number of particles, and each infects a geometric number.
    water = model(
        "S + W -> I + W @ 0.001 | I -> I + W @ 6 | W -> 0 @ 2 | I -> R @ 1 | S(0) = 999 | I(0) = 1"
    )
    assert se.extinction_probability(water) == pytest.approx(3 / 7)


def test_a_scheduled_change_against_kendalls_formula():
    late = se.parse(se.load("sir").replace(beta=0).to_text() + "at 2: beta = 0.5")
    assert se.extinction_probability(late) == pytest.approx(1 - np.exp(-0.5) / 2)


def test_a_fleeting_stage_changes_nothing_and_does_not_stall_the_equations():
    rest = "I -> R @ 0.25 | b = 0.3 | at 20: b = 0.5 | S(0) = 999 | I(0) = 1"
    plain, staged = (
        Branching(model(f"{infection} | {rest}")._system, 0.0, patience=20_000)
        for infection in ("S + I -> 2 I @ b/1000", "S + I -> E + I @ b/1000 | E -> I @ 1e7")
    )
    sizes = np.array([3.0, 30.0])
    assert staged.extinction == pytest.approx(plain.extinction, abs=1e-6)
    assert staged.extinction_before(sizes) == pytest.approx(
        plain.extinction_before(sizes), abs=1e-3
    )


@pytest.mark.parametrize("r0", [1.1, 2, 10])
def test_the_safe_size_against_the_catalan_tail(r0):
    k, p = np.arange(20_000), r0 / (1 + r0)
    tail = np.cumsum((stats.binom.pmf(k, 2 * k, p) * (1 - p) / (k + 1))[::-1])[::-1]
    least = np.argmax(tail / (tail + 1 - 1 / r0) < 1e-3)
    assert (
        least
        <= Branching(se.load("sir").with_r0(r0)._system, 0.0).safe_size(1e-3, 1e6)
        <= 1.1 * least + 1
    )


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        (se.load("power-law", "inf_but_dies"), "se.exact"),
        (se.load("power-law", "fig2"), "se.exact"),
        (se.parse(se.load("sir").to_text() + "S -> I @ 1e-4"), "imported"),
        (model("S + I -> 2 I @ 1 | I -> D @ 1 | I(0) = 1 | infected: I, D"), "never empties"),
    ],
)
def test_where_there_is_no_answer(subject, message):
    with pytest.raises(se.ModelError, match=message):
        se.extinction_probability(subject)


@pytest.mark.parametrize("beta", ["where(t < 60, 2, 0.5)", "2 | at 200: b = 0.5"])
@pytest.mark.slow
def test_a_lockdown_that_never_lifts_ends_every_line(beta):
    assert (
        se.extinction_probability(
            model(f"I -> 2 I @ b | I -> 0 @ 1 | I(0) = 1 | infected: I | b = {beta}")
        )
        == 1
    )


@pytest.mark.slow
def test_seasons_that_act_through_the_vectors():
    text = (
        "0 -> M @ 2000 * (1 + 0.9 * cos(2 * pi * t / 365)) | M -> 0 @ 0.1 | W -> 0 @ 0.1 | M + I "
        "-> W + I @ 2e-5 | S + W -> I + W @ 5e-6 | I -> S @ 0.1 | S(0) = 9999 | I(0) = 1 | M(0) = "
        "31542"
    )
    runs = se.simulate(model(text), [450], start=60, runs=400, **NATIVE)
    assert near(
        np.isfinite(runs.extinction_time).mean(),
        400,
        se.extinction_probability(model(text), start=60),
    )
