"""What the hybrid engine promises whatever its error, and what it says of itself."""

import dataclasses
import warnings

import numpy as np
import pytest
from support import NATIVE, model, prose

import stochepi as se
from stochepi.execution.scheduling import Control
from stochepi.stochastic.batches import run_batch
from stochepi.stochastic.job import Job
from stochepi.stochastic.native.hybrid.engine import HybridEngine

HYBRID = {"engine": "hybrid", "seed": 1}
CITY = se.load("sir").replace(N=1e7, I=2)
EVENTFUL = model(
    "S + I -> 2 I @ b * (1 + cos(t) / 2) / 1e6 | I -> R @ 1 | b = 2 | S(0) = 1e6 | I(0) = 3"
    "| when I > 5000: b = 1 | at 9: b = 3"
)
STIFF = "A -> B @ 1 | B -> C @ {0} | C -> B @ {0} / 2 | A(0) = 1e9"


@pytest.mark.parametrize("subject", [CITY, EVENTFUL])
@pytest.mark.slow
def test_a_run_does_not_depend_on_lanes_workers_or_other_runs(subject):
    job = Job(subject, np.array([0.0, 3, 10, 80]), 0.0, 1)
    one, *others = (
        run_batch(job, HybridEngine(0.1, lanes), np.arange(50), Control()) for lanes in (1, 4, 16)
    )
    for other in others:
        np.testing.assert_equal(dataclasses.astuple(other), dataclasses.astuple(one))
    replayed = se.simulate(subject, job.times, runs=[41, 7], workers=2, **HYBRID)
    assert (replayed.S.values == one.values[0, [41, 7]]).all()


@pytest.mark.parametrize("leap", [0.1, 1])
def test_counts_are_conserved_and_never_negative(leap):
    hostile = model("A + B -> C @ 1e-2 | 3 C -> D @ 1e-4 | D -> 3 E @ 9 | A(0) = 900 | B(0) = 800")
    runs = se.simulate(hostile, 5, runs=5000, leap=leap, **HYBRID)
    assert min(runs[name].min() for name in "ABCDE") == 0
    assert (runs.A - runs.B == 100).all() and (runs.B + runs.C + 3 * runs.D + runs.E == 800).all()


@pytest.mark.parametrize("level", [30, 1e4, 1e8])
def test_a_level_is_met_exactly(level):
    text = f"X -> 2 X @ 2 | X -> 0 @ 1 | X(0) = 25 | seen = 0 | when X >= {level}: seen = X, X = 0"
    runs = se.simulate(model(f"{text} | 0 -> Y @ 1e-9 * seen"), [40], runs=300, **HYBRID)
    assert (runs.seen == level).all()


def test_a_count_that_only_falls_peaks_at_its_start():
    runs = se.simulate(model("I -> R @ 1 | I(0) = 1e6 | infected: I"), [30], runs=200, **HYBRID)
    assert (runs.peak_infected == 1e6).all()


def test_the_dataset_is_the_native_one_marked_as_approximate():
    leapt = se.simulate(CITY, 5, runs=3, leap=0.05, **HYBRID)
    exact = se.simulate(CITY, 5, runs=3, **NATIVE)
    assert leapt.dtypes == exact.dtypes and leapt.sizes == exact.sizes
    assert (leapt.attrs["approximate"], leapt.attrs["leap"]) == (1, 0.05)
    assert "approximate" not in exact.attrs
    assert se.simulate(CITY, 5, runs=3).attrs["engine"] == "gillespy2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X -> 0 @ rate(1e5) | X(0) = 1e5", "would consume X"),
        ("0 -> X @ 1e6 * (1 - t)", "is negative"),
        ("0 -> X @ 1e6 | 0 -> Y @ rate(5e5 - X)", "is negative"),
        ("X -> 2 X @ 10 | X(0) = 100", "passed 2\\^53"),
        ("0 -> X @ 1e20", "passed 2\\^53"),
        ("0 -> X @ 1 | f = 1 | when f * (2 + cos(t)) < 2 + cos(t): X = 0", "no headway"),
        ("0 -> X @ 1e6 | at 1: X = -5", "cannot be negative"),
        (STIFF.format(1e12), "One run would take about .* fastest channel, '(B -> C|C -> B)"),
    ],
)
def test_impossible_models_are_named(text, message):
    with pytest.raises(se.ModelError, match=message):
        se.simulate(model(text), 10, runs=8, **HYBRID)


@pytest.mark.parametrize("leap", [0, -0.1, 2, "short", np.nan])
def test_bad_leaps(leap):
    for function in (se.simulate, se.compare):
        with pytest.raises(se.StochepiError, match="leap is the length"):
            function(CITY, leap=leap, **HYBRID)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (
            lambda: se.simulate(model(STIFF.format(1e6)), 10, **HYBRID),
            "fastest channel, '(B -> C|C -> B)",
        ),
        (lambda: se.simulate(CITY, runs=10**5, **NATIVE), 'events.*engine="hybrid"'),
        (lambda: se.compare(CITY, runs=10**5, **NATIVE), 'events.*engine="hybrid"'),
        (lambda: se.sweep(CITY, {"r0": np.linspace(2, 3, 500)}, **NATIVE), "500,000 runs"),
    ],
)
def test_long_work_says_so_first(work, message):
    with warnings.catch_warnings(action="error"), pytest.raises(se.StochepiWarning, match=message):
        work()


def test_an_exact_refusal_points_to_the_hybrid_engine():
    with pytest.raises(se.ModelError, match='engine="hybrid"'):
        se.compare(CITY.replace(N=1e10), **NATIVE)


@pytest.mark.parametrize("runs", [8, 2000])
@pytest.mark.parametrize(
    ("people", "engine"), [(1e3, "gillespy2"), (7e4, "native"), (1e9, "hybrid")]
)
def test_a_comparison_chooses_by_the_events_in_a_run(people, engine, runs):
    result = se.compare(CITY.replace(N=people), runs=runs, seed=1, exact=False)
    assert result.summary.attrs["engine"] == engine
    assert ("is an approximation" in prose(result)) == (engine == "hybrid")


def test_cheap_runs_are_added_only_to_settle_our_own_choice():
    borderline = CITY.with_r0(1 / 0.052).replace(I=1)
    assert se.compare(borderline, seed=1, exact=False).summary.runs == 10_000
    assert se.compare(borderline, exact=False, **HYBRID).summary.runs == 1000
    assert se.compare(borderline, runs=200, seed=1, exact=False).summary.runs == 200


@pytest.mark.parametrize("follow", [True, False])
@pytest.mark.slow
def test_a_sweep_names_the_engines_that_it_took(follow):
    options = {"runs": 50, "leap": 0.2, "follow": follow, "engine": None if follow else "hybrid"}
    over = {"N": [1e5, 1e9]}
    stored = se.sweep(CITY, over, seed=1, store="s.zarr", **options)
    assert stored.attrs["engine"] == ("native, hybrid" if follow else "hybrid")
    assert stored.attrs["approximate"] == 1
    assert se.sweep(CITY, over, seed=1, **options).attrs == stored.attrs
    assert se.sweep(CITY, over, seed=1, store="s.zarr", **options).identical(stored)
    alone = se.compare(CITY.replace(N=1e9), seed=int(stored.point_seed[1]), **options)
    assert alone.summary.p_early == stored.p_early[1]


@pytest.mark.slow
def test_critical_size_and_explore_say_that_they_leapt():
    found = se.critical_size(se.load("sir-vital"), horizon=100, between=(1, 100), **HYBRID)
    assert found.attrs["approximate"] == 1 and 1.5 < found.critical_size < 2.6
    assert "approximate" in se.explore(CITY).children[1].children[0].value
