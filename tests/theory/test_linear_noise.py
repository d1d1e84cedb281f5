import numpy as np
import pytest
from support import model, random_network

import stochepi as se


@pytest.mark.parametrize("seed", range(4))
def test_it_is_exact_for_first_order_networks(seed):
    network = random_network(seed, "AB", order=1)
    p, noise = se.exact.distribution(network, [0.5, 2]), se.linear_noise(network, [0.5, 2])

    def mean(x):
        return (p * x).sum(["A", "B"])

    for a, b in ["AA", "AB", "BB"]:
        np.testing.assert_allclose(noise[a], mean(p[a]), atol=1e-6)
        np.testing.assert_allclose(
            noise.covariance.sel(species=a, other_species=b),
            mean(p[a] * p[b]) - mean(p[a]) * mean(p[b]),
            atol=1e-5,
        )


def test_the_stationary_variance_of_sis_is_n_over_r0():
    noise = se.linear_noise(se.load("sis").with_r0(4), 200)
    np.testing.assert_allclose(noise.stationary_covariance, [[250, -250], [-250, 250]], rtol=1e-6)
    np.testing.assert_allclose(noise.covariance[-1], noise.stationary_covariance, rtol=1e-5)
    assert "stationary_covariance" not in se.linear_noise(se.load("sir"))


def test_arrivals_at_a_changing_rate_are_poisson():
    assert se.linear_noise(
        model("0 -> X @ where(t < 1, 100 * t, 0)"), [3]
    ).covariance.item() == pytest.approx(50)


def test_a_deep_trough_is_refused():
    with pytest.raises(se.ModelError, match="grows back"):
        se.linear_noise(
            model("I -> 0 @ where(t < 60, 1, 0) | I -> 2 I @ where(t < 60, 0, 1) | I(0) = 1"), 120
        )
