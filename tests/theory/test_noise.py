"""Linear noise where it is exact: binomial and Poisson counts."""

from contextlib import nullcontext

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.model.model import system_of
from stochepi.theory.linear_noise import _refuse_deep_troughs


def test_covariances_are_carried_across_a_switch():
    found = se.linear_noise(
        model("A -> B @ where(t < 1, 2, 0.5) | A(0) = 8 | size: 5"), [0, 0.5, 1, 3]
    )
    left = np.exp([0, -1, -2, -3])
    expected = np.multiply.outer(40 * left * (1 - left), [[1, -1], [-1, 1]])
    np.testing.assert_allclose(found.covariance, expected, rtol=1e-7)
    assert "stationary_mean" not in found


def test_a_rate_that_rises_smoothly_is_read_at_each_time():
    found = se.linear_noise(model("0 -> 3 A @ 4 * t"), [1, 2])
    np.testing.assert_allclose(found.covariance.values.ravel(), [9 * 2, 9 * 8], rtol=1e-7)


def test_many_species_are_followed_too():
    chain = " | ".join(f"X{k} -> X{k + 1} @ 20" for k in range(31))
    found = se.linear_noise(model(f"0 -> X0 @ 7 | {chain} | X31 -> 0 @ 20 + 0.001 * t"), [1])
    means = [found[f"X{k}"].item() for k in range(32)]
    np.testing.assert_allclose(found.covariance[0], np.diag(means), atol=1e-8)


def test_the_stationary_law_of_bursts_leaves_out_a_counter():
    found = se.linear_noise(model("0 -> 3 A @ 4 | A -> D @ 2"), [1])
    assert found.stationary_mean.values.tolist() == [pytest.approx(6), np.inf]
    np.testing.assert_allclose(found.stationary_covariance, [[12, np.nan], [np.nan, np.nan]])


def test_in_tiny_amounts_the_covariances_keep_their_digits():
    found = se.linear_noise(model("A -> 0 @ 2 | A(0) = 3e-20"), [0.5])
    left = np.exp(-1)
    assert found.covariance.item() == pytest.approx(3e-20 * left * (1 - left), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        "A -> 2 A @ 1 | A -> 0 @ 1 | 0 -> B @ 1 | B -> 0 @ 1 | A(0) = 5",  # A wanders for ever
        "0 -> A @ 3 | A -> 0 @ 1 | B -> 2 B @ 1",  # at rest only for want of a B
        "0 -> A @ 3 | A -> 0 @ 1 + exp(-t)",
    ],
)
def test_a_stationary_law_needs_a_stable_state_and_constant_rates(text):
    assert "stationary_mean" not in se.linear_noise(model(text), [1])


def test_the_stationary_law_of_a_closed_pair_is_binomial():
    found = se.linear_noise(
        model("A -> B @ 3 | B -> A @ 1 | C -> A @ 2 | A(0) = 30 | C(0) = 10"), [1]
    )
    np.testing.assert_allclose(found.stationary_mean, [10, 30, 0], atol=1e-7)
    expected = 7.5 * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])
    np.testing.assert_allclose(found.stationary_covariance, expected, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A -> 0 @ 1 | at 2: A = 5", "cannot follow events"),
        ("species -> covariance @ 1", "needs the name 'covariance' for itself"),
        ("0 -> B @ rate(sqrt(A)) | 0 -> A @ 1 | B -> 0 @ 1", "no derivative at .*A = 0"),
    ],
)
def test_what_it_cannot_follow(text, message):
    with pytest.raises(se.ModelError, match=message):
        se.linear_noise(model(text), [1])


@pytest.mark.parametrize(
    ("counts", "is_refused"),
    [
        ([5, 3e-10, 1e-6], True),
        ([5, 3e-9, 1], False),  # not so deep
        ([5, 3e-10, 1e-7], False),  # it hardly grows back
        ([5, 1e-20, 1e-13], False),  # nor to anything
        ([5, 0, 1], False),  # it was gone, and has come from elsewhere
        ([1e-7, 3e-10, 1], False),  # it was never there
    ],
)
def test_a_trough_is_too_deep_if_a_count_all_but_vanishes_and_grows_back(counts, is_refused):
    refusal = pytest.raises(se.ModelError, match="^B falls to 3.0e-10 of an individual")
    with refusal if is_refused else nullcontext():
        _refuse_deep_troughs(system_of(model("A -> B @ 1")), np.array([[9, 9, 9], counts]))
