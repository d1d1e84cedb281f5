"""Time is a float, and no count may hang on how it rounds."""

import numpy as np
import pytest
from support import follows, model, poisson

import stochepi as se

OURS = ["native", "sparse", "hybrid"]


def counts(text, times, engine):
    if engine == "ode":
        return se.solve(model(text), times).X.values.tolist()
    return se.simulate(model(text), times, runs=1, seed=1, engine=engine).X[0].values.tolist()


@pytest.mark.parametrize("engine", OURS)
@pytest.mark.parametrize("rate", ["1e7", "1e7 * (1 + 1e-9 * cos(t))"])
def test_waits_that_are_shorter_than_a_tick_of_the_clock(engine, rate):
    start, end = 1.7e9, 1.7e9 + 0.001
    runs = se.simulate(
        model(f"0 -> X @ {rate}"), [end], start=start, runs=300, seed=1, engine=engine
    )
    assert follows(runs.X, poisson(1e7 * (end - start))) and not follows(runs.X, poisson(10_100))


@pytest.mark.parametrize("engine", OURS)
def test_a_burst_of_events_after_a_long_quiet(engine):
    text = "0 -> X @ k | k = 0 | at 2^31: k = 2^23 | at 2^31 + 2^(-10): k = 0"
    runs = se.simulate(model(text), [2**32], runs=300, seed=1, engine=engine)
    assert follows(runs.X, poisson(2**13))


@pytest.mark.parametrize("engine", ["ode", *OURS])
def test_a_repeated_event_comes_at_its_time_and_in_the_order_written(engine):
    add, double, times = (
        "every 0.1 from 0.1: X = X + 1",
        "at 0.3: X = 2 * X",
        [0, 0.1, 0.2, 0.3, 0.4],
    )
    assert counts(f"0 -> X @ 0 | {add} | {double}", times, engine) == [0, 1, 2, 6, 7]
    assert counts(f"0 -> X @ 0 | {double} | {add}", times, engine) == [0, 1, 2, 5, 6]


@pytest.mark.parametrize("engine", ["ode", *OURS])
@pytest.mark.parametrize("period", [0.7, 1 / 3, 365 / 12, np.pi])
def test_outputs_that_round_either_way_show_the_event(engine, period):
    text = f"0 -> X @ 0 | every {period!r} from {period!r}: X = X + 1"
    assert counts(text, period * np.arange(200), engine) == list(range(200))


@pytest.mark.parametrize(
    "work",
    [
        lambda x: se.solve(x, 10),
        lambda x: se.simulate(x, 10),
        se.solve,
        se.compare,
        se.extinction_probability,
    ],
)
def test_an_event_that_comes_too_often_is_refused(work):
    with pytest.raises(se.ModelError, match=r"would come .* times.*limit is.*\n.*every 1e-9"):
        work(se.parse(se.load("sir").to_text() + "every 1e-9 from 0: S = S"))
