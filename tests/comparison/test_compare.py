import numpy as np
import pytest
from support import ENGINES, NATIVE, PRESETS, model, near, prose

import stochepi as se

LARGE = se.load("sir").replace(N=100_000, I=200)


def compare(subject, **options):
    return se.compare(subject, **{**NATIVE, "exact": False, **options})


@pytest.mark.parametrize("engine", ENGINES)
def test_the_headline_case(engine):
    result = se.compare(se.load("sir-vital").replace(S=150), seed=1, engine=engine)
    assert result.summary.r0 == pytest.approx(10.656, abs=1e-3)
    assert result.summary.p_exact == pytest.approx(0.094, abs=1e-3)
    assert near(result.summary.p_early, 1000, result.summary.p_exact)
    assert result.failures == ("early_extinction", "fade_out") and result.holds is False
    assert str(result).startswith("The deterministic prediction fails: ")


@pytest.mark.parametrize(
    ("subject", "named"),
    [
        (
            se.load("power-law", "inf_but_dies").replace(size=10_000),
            {"early_extinction", "fade_out"},
        ),
        (
            se.load("power-law", "zero_but_persists").replace(size=100),
            {"unexpected_outbreak", "r0_misleads"},
        ),
        (se.load("sir-vital", "fig1"), {"early_extinction", "fade_out", "below_one_case"}),
        (se.load("sir").with_r0(1.05), {"early_extinction", "path_differs"}),
        (se.load("sis").with_r0(1.05).replace(I=200), {"fade_out"}),
        (
            se.load("sir-vital").replace(Lambda0=20, mu=2e-4, beta=4e-5, I=50, horizon=9000),
            {"fade_out", "below_one_case"},
        ),
        (LARGE, set()),
        (LARGE.with_r0(0.5), {"path_differs"}),
        (se.load("sir").with_r0(0.5), set()),
        (se.load("sis").replace(I=200), set()),
        (se.load("sis").replace(I=800), set()),
        (se.load("sis").replace(I=500), set()),
        (se.load("sis").with_r0(0.3).replace(I=200), set()),
        (model("I -> 2 I @ 1 | I -> 0 @ 2 | I(0) = 1 | infected: I"), set()),
        (
            model("I -> 2 I @ 2 | I -> 0 @ 1 | I(0) = 1 | infected: I"),
            {"early_extinction", "path_differs"},
        ),
        (model("S + I -> 2 I @ 0.001 | S(0) = 990 | I(0) = 10"), set()),
    ],
)
def test_verdicts(subject, named):
    result = compare(subject, runs=300 if subject.horizon == 9000 else 1000)
    assert set(result.failures) == named
    assert result.holds is (not named)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "preset"), PRESETS)
def test_every_preset_gets_a_coherent_report(name, preset):
    result = compare(se.load(name, preset), runs=400)
    summary = result.summary
    assert (
        summary.p_early + summary.p_late + summary.p_persisting + summary.p_undecided
        == pytest.approx(1)
    )
    assert summary.p_undecided < 0.05
    assert "nan" not in str(result).lower().split()
    if summary.r0 > 1 and np.isfinite(summary.p_branching) and "capped" not in str(result):
        assert near(summary.p_early, 400, summary.p_branching)


@pytest.mark.parametrize("engine", ENGINES)
def test_stopping_at_the_threshold(engine):
    result = compare(se.load("sis"), follow=False, runs=3000, engine=engine, exact=True)
    assert near(result.summary.p_early, 3000, result.summary.p_exact)
    assert np.isnan(result.summary.p_late) and result.unresolved == ("fade_out", "path_differs")
    last = result.ensemble.isel(time=-1)
    assert last.sizes["run"] == 1000 and (last.I.isnull() == (last.outcome == "outbreak")).all()


def test_what_cannot_be_judged_is_unresolved():
    assert compare(LARGE, follow=False).holds is None
    close = compare(se.load("sir"), tolerance=0.5, runs=100)
    assert close.unresolved == ("early_extinction",) and "runs may settle it" in " ".join(
        str(close).split()
    )


def test_the_threshold_does_not_depend_on_the_horizon():
    assert (
        len(
            {
                int(compare(se.load("sir-vital", "fig1"), horizon=h, runs=1).summary.threshold)
                for h in (5, 500)
            }
        )
        == 1
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.slow
def test_precision(engine):
    one, other = (
        compare(se.load("sir"), precision=0.01, follow=False, engine=engine, workers=n).summary
        for n in (1, 2)
    )
    assert 0.009 < (one.p_early_high - one.p_early_low) / 2 <= 0.01
    assert one.identical(other)


def test_caveats_are_reported():
    assert "too many for branching" in str(compare(se.load("sir").replace(I=200)))
    assert "(1.6 at the start)" in str(compare(se.load("sir-vital").with_r0(2).replace(S=119)))


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (se.load("sir").replace(I=0), {}, "Nobody is infected"),
        (se.load("sir"), {"tolerance": 5}, "tolerance"),
        (se.load("sir"), {"threshold": 0}, "threshold"),
        (se.load("sir").replace(N=1e10), {}, "Each run would take"),
        (LARGE, {"exact": True, "threshold": 50_000}, "master equation needs"),
        ("sir", {}, "Expected a Model"),
    ],
)
def test_refusals(subject, options, message):
    with pytest.raises(se.StochepiError, match=message):
        compare(subject, **options)


@pytest.mark.parametrize(
    ("subject", "prediction"),
    [
        (
            model(
                "0 -> S @ 20 | S -> 0 @ 0.02 | S + I -> 2 I @ 5e-5 | S + J -> 2 J @ 3e-4 | I -> 0 "
                "@ 0.1 | J -> 0 @ 0.1 | S(0) = 990 | I(0) = 10"
            ),
            "does not take off and dies away",
        ),
        (
            model("S + I -> 2 I @ 2 / (S + I) | I -> 0 @ 1 | S(0) = 9900 | I(0) = 100"),
            "and dies away",
        ),
        (se.load("sis").with_r0(1), "does not take off and dies away"),
        (se.load("sir-vital").with_r0(1), "does not take off and dies away"),
        (se.load("sis-vaccinated").replace(c=1e-4, p=1e-4), "does not take off and persists"),
    ],
)
def test_the_fate_of_awkward_odes(subject, prediction):
    assert compare(subject, runs=20).summary.attrs["prediction"].endswith(prediction)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "preset", "named"),
    [
        ("sir", None, "early_extinction path_differs"),
        ("sis", None, "early_extinction"),
        ("seir", None, "early_extinction path_differs"),
        ("host-vector", None, "early_extinction path_differs"),
        ("sir-vital", "fig2", "early_extinction fade_out"),
        ("power-law", "fig2", "r0_misleads"),
        ("power-law", "fig5a", ""),
        ("power-law", "fig5b", "early_extinction"),
        ("power-law", "inf_but_dies", "early_extinction fade_out below_one_case"),
        ("power-law", "eq_3_10_counterexample", "early_extinction r0_misleads path_differs"),
        ("sirs-treatment", "fig1", ""),
        ("sirs-treatment", "endemic", "early_extinction path_differs"),
        ("sirs-vital", "example2", ""),
        ("sis-vaccinated", "fig1_left", "early_extinction"),
    ],
)
def test_the_verdicts_on_the_catalog(name, preset, named):
    assert compare(se.load(name, preset)).failures == tuple(named.split())


def test_a_moot_check_is_unresolved_but_not_printed():
    result = compare(se.load("sir-vital", "fig2"), runs=200)
    assert result.unresolved == ("path_differs",) and "path_differs" not in str(result)
    assert "path_differs (unresolved)" in str(compare(se.load("sis"), follow=False))


def test_the_total_is_a_claim_in_mid_growth():
    result = compare(LARGE.replace(I=10), horizon=20, runs=200)
    assert result.failures == ("path_differs",) and "miss the ODE's total" in prose(result)
