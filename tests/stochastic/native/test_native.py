import dataclasses
import math

import numpy as np
import pytest
from scipy import stats
from streams import stream
from support import ALARM, NATIVE, follows, model, theory

import stochepi as se
from stochepi.execution.scheduling import Control
from stochepi.stochastic.batches import run_batch
from stochepi.stochastic.job import Job
from stochepi.stochastic.native import driver, engine

SEASONAL = se.parse(
    se.load("sis").to_text().replace("beta / N", "beta * (1 + cos(t)) / N") + "when I > 20: I = 5"
)


def replay_sir(draws, times):
    time, s, i, peak, gone, outputs = 0.0, 999, 1, 1, math.inf, []
    while True:
        infection, recovery = 0.0005 * s * i, 0.25 * i
        later = time - math.log(next(draws)) / (infection + recovery) if i else math.inf
        outputs += [(s, i)] * (int(np.searchsorted(times, later)) - len(outputs))
        if later > times[-1]:
            return outputs, peak, gone
        s, i = (s - 1, i + 1) if next(draws) * (infection + recovery) < infection else (s, i - 1)
        time, peak, gone = later, max(peak, i), gone if i else later


def test_runs_equal_a_plain_python_replay():
    times = np.linspace(0, 70, 15)
    runs = se.simulate(se.load("sir"), times, runs=40, **NATIVE)
    for run in range(40):
        outputs, peak, gone = replay_sir(stream(1, run), times)
        assert outputs == list(zip(runs.S[run].values, runs.I[run].values, strict=True))
        assert (runs.peak_infected[run], runs.extinction_time[run]) == (
            peak,
            pytest.approx(gone, rel=1e-12),
        )


@pytest.mark.parametrize(
    "subject",
    [se.load("power-law").replace(alpha=0.66, xi=0.5), SEASONAL, se.load("seir").stratify(4)],
)
def test_runs_are_identical_across_lane_widths_and_grids(subject):
    job = Job(subject, np.array([0.0, 3, 10, 20]), 0.0, 5)
    one, *others = (
        run_batch(job, engine.NativeEngine(lanes), np.arange(50), Control()) for lanes in (1, 4, 16)
    )
    for other in others:
        np.testing.assert_equal(dataclasses.astuple(other), dataclasses.astuple(one))
    finer = se.simulate(subject, np.arange(0, 30, 0.25), runs=50, seed=5, engine="native")
    assert (finer[subject.species[0]].sel(time=job.times) == one.values[0]).all()


def test_a_million_runs_match_the_exact_final_size_and_reject_a_rate_one_percent_off():
    case = theory("final_size")[0].values[0]

    def sizes(beta):
        return se.simulate(
            se.parse(case["model"]).replace(beta=beta), [1e4], runs=10**6, **NATIVE
        ).cumulative_infections

    assert follows(sizes(0.3), case["value"])
    assert not follows(sizes(0.303), case["value"])


def test_exact_extinction_times_and_huge_counts():
    runs = se.simulate(
        model("I -> R @ 2 | I(0) = 1 | R(0) = 2^50 | infected: I"), [0.1, 50], runs=5000, **NATIVE
    )
    assert stats.kstest(runs.extinction_time, stats.expon(scale=0.5).cdf).pvalue > ALARM
    assert (runs.R[:, -1] == 2**50 + 1).all()


def test_a_change_of_parameters_or_counts_compiles_nothing():
    sir = se.load("sir-vital")
    se.simulate(sir, 1, runs=1, **NATIVE)
    before = driver._compile.cache_info().misses
    se.simulate(sir.replace(beta=0.01, delta=0, I=4, R=3, size=7, horizon=3), runs=1, **NATIVE)
    assert driver._compile.cache_info().misses == before
