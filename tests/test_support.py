"""The statistical checks themselves must be able to fail."""

import numpy as np
import pytest
from support import alike, follows, near, poisson

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("sample", "chances"),
    [
        ([50] * 1000, [0.995, 0.005]),
        ([0] * 950 + [1] * 50, [0.995, 0.005]),
        ([0] * 999 + [2], [1, 0, 0]),
        (RANDOM.poisson(3.3, 2000), poisson(3)),
    ],
)
def test_a_wrong_sample_does_not_follow(sample, chances):
    assert not follows(sample, chances)


def test_right_samples_pass_and_wrong_ones_do_not():
    assert follows([0] * 996 + [1] * 4, [0.995, 0.005]) and follows([0] * 9, [1.0])
    first = RANDOM.normal(size=2000)
    assert alike(first, RANDOM.normal(size=2000)) and not alike(first, first + 0.3)
    assert near(0.51, 1000, 0.5) and not near(0.58, 1000, 0.5)
