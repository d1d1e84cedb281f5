import numpy as np
import pytest
from support import EXACT, NATIVE, follows, model, poisson, random_network, theory

import stochepi as se


def birth_death(birth, death):
    return model(f"I -> 2 I @ {birth} | I -> 0 @ {death} | I(0) = 1 | infected: I")


@pytest.mark.parametrize("case", theory("extinction_by", "mean_extinction_time", "final_size"))
def test_known_values(case):
    found = getattr(se.exact, case["quantity"])(
        se.parse(case["model"]), *[case["times"]] if "times" in case else []
    )
    np.testing.assert_allclose(found, case["value"], rtol=1e-8)
    assert found.error_bound < 1e-7 * max(float(found.max()), 1)


@pytest.mark.slow
def test_a_truncated_answer_lies_within_its_bound():
    times = np.array([0.5, 2, 4])
    found, growth = se.exact.extinction_by(birth_death(2, 1), times), np.exp(times)
    assert found.error_kind == "bound"
    assert np.abs(found - (growth - 1) / (2 * growth - 1)).max() <= found.error_bound < 1e-8


def test_mean_times_of_open_populations():
    found = se.exact.mean_extinction_time(birth_death(0.9, 1))
    assert found == pytest.approx(-np.log(0.1) / 0.9, rel=1e-8)
    assert found.error_kind == "estimate"


@pytest.mark.parametrize(
    "subject",
    [birth_death(1, 1), birth_death(2, 1), model("S + I -> 2 I @ 1 | S(0) = 5 | I(0) = 1")],
)
def test_an_infinite_mean(subject):
    assert se.exact.mean_extinction_time(subject) == np.inf


def test_final_sizes_of_an_open_population_are_catalan():
    found = se.exact.final_size(birth_death(2, 1), up_to=5)
    np.testing.assert_allclose(
        found, [0, *(c * (2 / 9) ** k / 3 for k, c in enumerate([1, 1, 2, 5, 14]))]
    )
    assert found.beyond == pytest.approx(1 - float(found.sum()))
    with pytest.raises(se.ModelError, match="up_to"):
        se.exact.final_size(se.load("sis"))


def test_the_quasi_stationary_law_of_a_subcritical_process_is_geometric():
    found = se.exact.quasi_stationary(birth_death(0.5, 1))
    np.testing.assert_allclose(found[1:10], 0.5 ** np.arange(1, 10), rtol=1e-6)
    assert found.decay_rate == pytest.approx(0.5)


def test_astronomical_times_agree_with_each_other():
    sis = se.load("sis").replace(N=250, I=125)
    rate = se.exact.quasi_stationary(sis).decay_rate
    assert rate * float(se.exact.mean_extinction_time(sis)) == pytest.approx(1)
    assert se.exact.extinction_by(sis, [1 / rate]).item() == pytest.approx(1 - np.exp(-1))


def test_the_distribution_of_arrivals_and_deaths_is_poisson():
    found = se.exact.distribution(model("0 -> X @ 30 | X -> 0 @ 1"), [0, 1])
    np.testing.assert_allclose(found[1, :50], poisson(30 * (1 - np.exp(-1)))[:50], atol=1e-9)
    assert found[0, 0] == 1


@pytest.mark.parametrize("engine", EXACT)
@pytest.mark.parametrize("seed", range(4))
def test_the_distribution_agrees_with_the_exact_engines(seed, engine):
    network = random_network(seed)
    runs = se.simulate(network, [1.5], runs=10_000, seed=seed, engine=engine)
    for name in "ABC":
        assert follows(runs[name], se.exact.distribution(network, [1.5], species=name)[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "size", "threshold"), [("zero_but_persists", 100, None), ("inf_but_dies", 1000, 20)]
)
def test_p_exact_is_within_four_standard_errors_of_a_million_runs(preset, size, threshold):
    summary = se.compare(
        se.load("power-law", preset).replace(size=size),
        runs=10**6,
        threshold=threshold,
        follow=False,
        **NATIVE,
    ).summary
    assert abs(summary.p_early - summary.p_exact) < 4 * np.sqrt(
        summary.p_exact * (1 - summary.p_exact) / 1e6
    )


def test_p_exact_counts_only_what_has_ended_by_the_horizon():
    summary = se.compare(se.load("sir"), horizon=1, threshold=1, runs=10, **NATIVE).summary
    assert summary.p_exact == pytest.approx(0.25 / 0.7495 * (1 - np.exp(-0.7495)))


def test_refusals():
    with pytest.raises(se.ModelError, match=r"needs [\d,]+ states.*se.simulate"):
        se.exact.final_size(se.load("sir").replace(N=100_000))
    with pytest.raises(se.ModelError, match="constant rates"):
        se.exact.distribution(model("0 -> X @ t"), 1)
    with pytest.raises(se.ModelError, match="would consume"):
        se.exact.distribution(model("X -> 0 @ rate(1) | X(0) = 2"), 1)


def test_an_absent_strain_does_not_prolong_the_infection():
    both = se.parse(
        birth_death(0.5, 1)
        .to_text()
        .replace("infected: I", "J -> 2 J @ 2\nJ -> 0 @ 1\ninfected: I, J")
    )
    assert se.exact.mean_extinction_time(both) == pytest.approx(2 * np.log(2))
