import numpy as np
import pytest
from support import model

from stochepi.algebra.interval import Interval


@pytest.mark.parametrize(
    "rate",
    [
        "sin(3*t) * cos(t) - t",
        "(t - 1)^2 / (t + 3)",
        "1 / (t - 1)",
        "(t - 1)^6 + 2^t",
        "min(t, 1) * abs(t - 2)",
        "where(t > 1, sqrt(t), log(t + 1))",
    ],
)
def test_bounds_on_a_rate_hold(rate):
    system, random = model(f"0 -> X @ {rate}")._system, np.random.default_rng(0)
    low = random.uniform(0, 3, 2000)
    high = low + 10 ** random.uniform(-4, 1, 2000)
    (bounds,) = system.run(system.network.flows, [0.0], Interval(low, high))
    (values,) = system.run(system.network.flows, [0.0], np.linspace(low, high, 50))
    slack = 1e-12 * (1 + np.abs(values))
    assert ((bounds.low <= values + slack) & (values - slack <= bounds.high)).all()


@pytest.mark.parametrize(
    ("low", "high", "bounds"), [(-2, 0.0, (-np.inf, -0.5)), (-0.0, 2, (0.5, np.inf))]
)
def test_a_divisor_that_ends_at_zero_has_a_pole_on_its_own_side(low, high, bounds):
    with np.errstate(divide="ignore"):
        found = 1.0 / Interval(np.float64(low), np.float64(high))
    assert (found.low, found.high) == bounds
