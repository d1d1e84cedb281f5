"""Where a leap could go wrong without a word."""

import numpy as np
import pytest
from support import alike, follows, model, poisson, random_network

import stochepi as se
from stochepi.stochastic.cost import rough_workload
from stochepi.stochastic.job import Job

GROWTH = "S + I -> 2 I @ 0.5 / 8e9 | I -> R @ 0.01 | S(0) = 8e9 - 30000 | I(0) = 30000"


def test_no_rare_burst_is_lost():
    bursts = model("0 -> 5000 X + K @ 0.002 | 0 -> X @ 100 | 2 X -> 0 @ 0.005 | X(0) = 100")
    counts = se.simulate(bursts, [100], runs=4000, seed=1, engine="hybrid").K
    assert follows(counts, poisson(0.2)) and not follows(counts, poisson(0.1))


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(x, marks=pytest.mark.slow) for x in range(2, 12))]
)
def test_random_networks_with_bursts_agree_with_exact_runs(seed):
    random = np.random.default_rng(seed)
    jump, target, source = int(10 ** random.uniform(1, 3.7)), *random.choice(list("ABC"), 2)
    bursts = [f"0 -> {jump} {target} + K @ 0.002", f"{source} -> {jump} {source} + L @ 0.0002"]
    subject = se.parse(random_network(seed).to_text() + "\n".join(bursts)).replace(size=100)
    exact, leaping = (
        se.simulate(subject, [5], runs=3000, seed=k, engine=engine)
        for k, engine in enumerate(["native", "hybrid"])
    )
    assert exact.K.mean() > 0.5 and all(alike(exact[x], leaping[x]) for x in subject.species)


@pytest.mark.parametrize("leap", [0.1, 0.05])
def test_its_error_is_as_stated(leap):
    """A sixth of the leap's square, for each factor of e by which a count grows."""
    subject, times = model(GROWTH), np.array([0.0, 20])
    exact = se.solve(subject, times).I
    runs = se.simulate(subject, times, runs=4000, seed=1, engine="hybrid", leap=leap).I
    error, stated = 1 - runs[:, 1].mean() / exact[1], np.log(exact[1] / exact[0]) * leap**2 / 6
    assert 0.7 * stated < error < stated
    foreseen = rough_workload(Job(subject, times, 0.0, 1)).leap_error(leap)
    assert foreseen == pytest.approx(float(error), rel=0.2)


def test_that_error_is_not_blamed_on_the_ode():
    subject = model(f"{GROWTH.replace('0.5', 'beta')} | beta = 0.5 | at 22: beta = 0.001")
    result = se.compare(subject, horizon=100, tolerance=0.02, runs=400, seed=1)
    assert result.holds and result.summary.attrs["leap"] <= 0.05
    assert result.summary.total_median / result.summary.total_ode == pytest.approx(1, abs=0.005)
