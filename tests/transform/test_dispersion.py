import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

from stochepi.transform.dispersion import Nodes


@pytest.mark.parametrize(("k", "stages"), [(0.3, 1), (0.5, 3), (1.5, 2)])
def test_fine_classes_have_the_moments_of_the_beta_law(k, stages):
    nodes = Nodes(0.5, tuple(expit(np.arange(-12, 12.1, 0.5))), stages)
    weights, values = np.array(nodes.weights(k)), np.array(nodes.values)
    moments = [np.average(values**n, weights=weights) for n in (1, 2)]
    assert moments == pytest.approx([k / stages, k * (k + 1) / stages / (stages + 1)], rel=1e-5)
    assert nodes.error(k, 2.5) < 1e-5


def test_the_error_of_classes_is_in_the_chance_of_an_outbreak():
    only_one = Nodes(1.0, (0.5,), 1)  # at k = 1, all the weight is at B = 1
    assert only_one.error(1.0, 4.0) == pytest.approx(0, abs=1e-9)
    nodes = Nodes(np.log(4), (0.5,), 1)  # at k = 1/2, a third each at B = 0, 1/2 and 1
    theirs = brentq(lambda s: 1 - (1 + 8 * s) ** -0.5 - s, 0.1, 1)
    ours = brentq(lambda s: (2 - 1 / (1 + 4 * s) - 1 / (1 + 8 * s)) / 3 - s, 0.1, 1)
    assert nodes.error(0.5, 4.0) == pytest.approx(abs(ours - theirs))


def test_the_classes_are_accurate_up_to_the_models_own_r0():
    assert Nodes.fewest(0.05, 1, 300.0).error(0.05, 300.0) < 1e-3
