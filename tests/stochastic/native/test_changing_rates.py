"""Rates that read the time, and events, on both engines that run them exactly."""

import numpy as np
import pytest
from support import follows, model, poisson

import stochepi as se

pytestmark = pytest.mark.parametrize("engine", ["native", "sparse"])


@pytest.mark.parametrize("points", [2, 101])
def test_a_rate_that_starts_at_zero_and_grows(points, engine):
    runs = se.simulate(
        model("0 -> X @ 100 * t"), np.linspace(0, 1, points), runs=20_000, seed=1, engine=engine
    )
    assert follows(runs.X[:, -1], poisson(50)) and not follows(runs.X[:, -1], poisson(49.5))


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("0 -> X @ 300 * exp(-((t - 50) / 0.01)^2)", 3 * np.pi**0.5),
        ("0 -> X @ where(t > 70 and t < 70.001, 4000, 0)", 4),
        ("0 -> X @ max(0, sin(t)) / 4", 8),
        ("0 -> X @ 1 / (1 + t) + sqrt(t) / 100 + 2^(-t)", np.log(101) + 20 / 3 + 1 / np.log(2)),
        ("0 -> X @ t * (100 - t) / 1e4", 100 / 6),
        ("0 -> X @ k | k = 0 | at 30: k = 1 | at 35.5: k = 0", 5.5),
        ("0 -> X @ k | k = 0 | when t > 90 and t < 90.001: k = 1", 10),
        ("0 -> X @ k | k = 0 | j = 0 | when j > 0: k = 1 | at 95: j = 1", 5),
    ],
)
def test_changing_rates_give_poisson_counts(text, mean, engine):
    assert follows(
        se.simulate(model(text), [100], runs=10_000, seed=1, engine=engine).X, poisson(mean)
    )


def test_events_act_at_once_and_keep_transfers_whole(engine):
    text = (
        "0 -> X @ 5 | when X >= 0.03: X = 0 | at 1: S = S / 2, V = V + S / 2, k = 0.25 | S(0) = "
        "0.07 | V(0) = 0 | k = 1 | V -> V @ k | size: 100"
    )
    with pytest.warns(se.StochepiWarning, match="change V by 3.5 in all"):
        runs = se.simulate(model(text), 2, runs=50, seed=1, engine=engine)
    assert runs.X.max() == 2 and (runs.S + runs.V == 7).all()
    assert (runs.k == np.where(runs.time >= 1, 0.25, 1)).all() and (runs.S.sel(time=1) == 3).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 -> X @ where(t > 5 and t < 5.1, -1, 0)", "negative at t = 5"),
        ("0 -> X @ sqrt(1 - t)", "NaN"),
        ("0 -> X @ 1 | at 3: X = -1", "cannot be negative"),
        ("X -> 0 @ 1 | at 1: X = X + 0.5", "0.5 of an individual"),
        (
            "0 -> X @ 9 | Y -> 0 @ 0 | when X > 0: X = 0, Y = 1 | when Y > 0: Y = 0, X = 1",
            "each other off",
        ),
    ],
)
def test_faults_in_time(text, message, engine):
    with pytest.raises(se.ModelError, match=message):
        se.simulate(model(text), 10, runs=8, seed=1, engine=engine)


def test_events_that_are_due_together_all_fire(engine):
    both = model(
        "0 -> A @ 1 | when A >= 3: A = 0 | when A >= K: n = n + 1 | K = 3 | n = 0 | 0 -> B @ 0 * n"
    )
    assert se.solve(both, [10]).n.item() == 3
    runs = se.simulate(both, [10], runs=2000, seed=1, engine=engine)
    assert follows((3 * runs.n + runs.A).astype(int), poisson(10))


def test_a_guarded_rate_with_no_bound_at_one_instant(engine):
    runs = se.simulate(
        model("0 -> X @ where(t > 0, (1 - exp(-t)) / t, 1)"), [10], runs=2000, seed=1, engine=engine
    )
    assert follows(runs.X, poisson(2.8798))


@pytest.mark.slow
def test_a_condition_whose_sides_stay_equal_is_refused(engine):
    stalling = model("0 -> X @ 1 | f = 1 | when f * (2 + cos(t)) < 2 + cos(t): X = 0")
    with pytest.raises(se.ModelError, match="no headway"):
        se.simulate(stalling, 10, runs=8, seed=1, engine=engine)
