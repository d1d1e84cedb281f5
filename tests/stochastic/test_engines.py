"""What both engines must do, including each way in which plain gillespy2 is silently wrong."""

import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import stats
from support import (
    CATALOG,
    EXACT,
    alike,
    follows,
    model,
    poisson,
    python,
    random_network,
    wait_for,
)

import stochepi as se

each_engine = pytest.mark.parametrize("engine", EXACT)
ARRIVALS = {
    "A / B * 5": 3,  # whole division
    "1 / 2": 0.5,
    "C * C / 1e9": 10,  # overflow at 2^32
    "(A - B) / 2 + 4": 3,  # unsigned subtraction
    "B^(1/2)": 5**0.5,
    "e * vol * lambda": 6,  # names that gillespy2 takes for its own
    "seventh * 14": 2,  # parameters given as text
    "min(A, B) + max(A, 1) + abs(A - B) + where(A >= 3, 1, 9) + where(A > 3, 9, 1)": 10,
    "exp(log(B)) * (sin(A)^2 + cos(A)^2) + (A - B)^p": 21,
    "1e13 * (tiny - 1)": 1,
}


@each_engine
def test_every_rate_is_read_rightly(engine):
    channels = "|".join(f"0 -> X{k} @ {rate}" for k, rate in enumerate(ARRIVALS))
    values = (
        "A(0) = 3 | B(0) = 5 | C(0) = 1e5 | e = 1 | vol = 2 | lambda = 3 | seventh = 1/7 | p = 4 "
        "| tiny = 1 + 1e-13"
    )
    runs = se.simulate(model(f"{channels} | {values}"), [1], runs=4000, seed=1, engine=engine)
    for k, mean in enumerate(ARRIVALS.values()):
        assert follows(runs[f"X{k}"], poisson(mean))
        assert not follows(runs[f"X{k}"], poisson(1.25 * mean))


@each_engine
def test_mass_action_uses_falling_factorials_and_size(engine):
    text = (
        "2 A -> 2 A + X @ 1 | 3 A -> 3 A + Y @ 1 | 0 -> Z @ 1 | 0 -> W @ rate(A^2) | A(0) = 2 | "
        "size: 2"
    )
    runs = se.simulate(model(text), [1], runs=4000, seed=1, engine=engine)
    for name, mean in {"X": 4 * 3 / 2, "Y": 4 * 3 * 2 / 4, "Z": 2, "W": 8}.items():
        assert follows(runs[name], poisson(mean))


@each_engine
def test_zero_over_zero_freezes_nothing(engine):
    runs = se.simulate(
        model("S + I -> 2 I @ 1 / (S + I) | 0 -> X @ 3"), [1], runs=2000, seed=1, engine=engine
    )
    assert follows(runs.X, poisson(3))


@each_engine
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X -> 0 @ rate(1) | X(0) = 2", r"'X -> 0 @ rate\(1\)' would consume X.*X = 0"),
        ("0 -> X @ 5 - 2 * X | 0 -> Y @ 9", "'0 -> X @ 5 - 2 . X' is negative at .*X = 3"),
        ("0 -> X @ 1 / (3 - X)", "infinite at .*X = 3"),
        ("0 -> X @ sqrt(2.5 - X)", "NaN.*X = 3"),
        ("X -> 2 X @ 1 | X(0) = 9", "explodes"),
        ("X -> 0 @ 1 | X(0) = 2.7", "size"),
        ("X' = -1", "can only be solved"),
    ],
)
def test_impossible_models_are_named(engine, text, message):
    with pytest.raises(se.ModelError, match=message):
        se.simulate(model(text), 100, runs=8, seed=1, engine=engine)


@each_engine
def test_the_dataset(engine):
    seir = se.parse(se.load("seir").to_text() + "total = S + E + I + R")
    runs = se.simulate(seir, np.linspace(5, 85, 41), start=5, runs=200, seed=1, engine=engine)
    assert runs.S.dims == ("run", "time") and runs.S.dtype == np.int64
    assert (runs.total == 1000).all() and (runs.cumulative_infections == 1000 - runs.S).all()
    assert ((runs.E + runs.I == 0) == (runs.time >= runs.extinction_time)).all()
    assert (runs.peak_infected >= (runs.E + runs.I).max("time")).all()
    assert runs.extinction_time.time_resolution == (2 if engine == "gillespy2" else 0)
    again = se.simulate(
        se.parse(runs.attrs["model"]),
        runs.time,
        start=runs.attrs["start"],
        runs=200,
        seed=runs.attrs["seed"],
        engine=runs.attrs["engine"],
    )
    assert again.identical(runs)


@each_engine
def test_a_grid_that_begins_after_the_start(engine):
    runs = se.simulate(model("0 -> X @ 1"), [10, 15, 20], runs=2000, seed=1, engine=engine)
    assert follows(runs.X.sel(time=10), poisson(10)) and follows(runs.X.sel(time=20), poisson(20))


@each_engine
@pytest.mark.slow
def test_runs_do_not_depend_on_who_does_them(engine):
    def run(**options):
        return se.simulate(
            se.load("sir"), 40, **{"runs": 300, "seed": 0, "engine": engine, **options}
        )

    serial = run(workers=1)
    assert run(workers=2).identical(serial)
    assert run(runs=[250, 3, 4]).identical(serial.sel(run=[250, 3, 4]))
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(1, get_context("spawn")) as processes,
    ):
        assert run(executor=threads).identical(serial) and run(executor=processes).identical(serial)


@each_engine
def test_no_two_seeds_or_runs_share_a_stream(engine):
    seeds = [
        0,
        1,
        2**31 - 1,
        2**31,
        2**32 + 1,
        2**63,
        2**80,
        None,
        None,
        np.random.SeedSequence(7),
        np.random.default_rng(7),
    ]
    paths = np.vstack(
        [
            se.simulate(model("0 -> X @ 9"), 20, runs=70, seed=seed, engine=engine).X
            for seed in seeds
        ]
    )
    assert len(np.unique(paths, axis=0)) == len(paths)


@pytest.mark.slow
@pytest.mark.parametrize("subject", [*CATALOG, 10, 11, 12])
def test_the_engines_agree_in_distribution(subject):
    network = se.load(subject) if subject in CATALOG else random_network(subject)
    end = float(se.solve(network).time[-1]) / 4 if subject in CATALOG else 2
    one, *others = (
        se.simulate(network, [end / 2, end], runs=1500, seed=k, engine=engine)
        for k, engine in enumerate(EXACT)
    )
    for name in network.species:
        assert all(alike(one[name][:, -1], other[name][:, -1]) for other in others)


def test_that_comparison_rejects_a_wrong_engine():
    right = se.simulate(se.load("sis"), [20], runs=1500, seed=1, engine="gillespy2")
    assert not alike(
        right.I,
        se.simulate(se.load("sis").replace(beta=0.55), [20], runs=1500, seed=1, engine="native").I,
    )


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("0 -> X @ t", 1),
        ("0 -> X @ 1 | at 1: X = 0", 2),
        ("0 -> X @ 1", [0, 1, 3.3]),
        ("X -> 0 @ 1e-9 | X(0) = 2^33", 1),
    ],
)
def test_what_gillespy2_cannot_run_goes_to_native_or_is_refused(text, times):
    attrs = se.simulate(model(text), times, runs=2).attrs
    assert attrs["engine"] == "native" and "cannot run this exactly" in attrs["engine_note"]
    with pytest.raises(se.StochepiError, match='engine="native"'):
        se.simulate(model(text), times, engine="gillespy2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 10**12}, "GB of memory.*store="),
        ({"runs": [1, 1]}, "distinct"),
        ({"runs": [3, -1]}, "from 0 up"),
        ({"runs": [0.5]}, "from 0 up"),
        ({"runs": [[3, 5]]}, "from 0 up"),
        (
            {"runs": 10**12, "store": "runs.zarr"},
            "numbers of 1,000,000,000,000 runs need 8,000.0 GB",
        ),
        ({"runs": [0, 2**32], "draws": {"beta": [1]}}, r"under 2\^32"),
        ({"runs": 10**6, "draws": {"beta": np.ones(10**5)}}, "100,000,000,000 runs .* GB. Use few"),
        ({"seed": -1}, "seed"),
        ({"engine": "nativ"}, "Did you mean 'native'"),
        ({"workers": 0}, "workers"),
        ({"executor": 3}, "executor"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(se.StochepiError, match=message):
        se.simulate(se.load("sir"), 10, **options)


def children(pid):
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(status.read_text().rpartition(")")[2].split()[1]) == pid:
                found.append(int(status.parent.name))
        except OSError:
            continue
    return found


LONG_RUN = """
import signal
import stochepi as se
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
model = se.load("sis").replace(N=1e6, I=5e5)
se.simulate(model, 0.001, runs=1, engine="{0}")
print("ready", flush=True)
try:
    print(se.simulate(model, 1e5, runs=16, engine="{0}"))
except BaseException as error:
    print(type(error).__name__, error)
"""
on_linux = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="reads /proc")


@pytest.mark.slow
@on_linux
@each_engine
def test_ctrl_c_ends_an_hour_long_run_and_leaves_nothing(engine):
    with python(LONG_RUN.format(engine), start_new_session=True) as process:
        assert process.stdout.readline() == "ready\n"
        solvers = wait_for(lambda: children(process.pid)) if engine == "gillespy2" else []
        time.sleep(0.3)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60)[0].strip() == "KeyboardInterrupt"
    assert not any(Path(f"/proc/{pid}").exists() for pid in solvers)


@on_linux
@pytest.mark.slow
def test_an_interrupted_solver_is_not_taken_for_extinction():
    with python(LONG_RUN.format("gillespy2")) as process:
        process.stdout.readline()
        solver = wait_for(lambda: children(process.pid))[0]
        time.sleep(0.3)
        os.kill(solver, signal.SIGINT)
        assert "stopped part-way" in process.communicate(timeout=60)[0]


def test_trace_shows_the_true_working():
    steps = se.trace(se.load("sis").replace(I=500), events=400, seed=1)
    for step, following in zip(steps, steps[1:], strict=False):
        total = sum(step.propensities)
        assert step.propensities == pytest.approx(
            (0.0005 * step.state["S"] * step.state["I"], 0.25 * step.state["I"])
        )
        assert following.time - step.time == pytest.approx(-np.log(step.draws[0]) / total)
        assert following.state["I"] - step.state["I"] == (
            1 if step.draws[1] * total < step.propensities[0] else -1
        )
    assert stats.kstest([step.draws[0] for step in steps], "uniform").pvalue > 1e-4
    assert len(se.trace(model("X -> 0 @ 1 | X(0) = 2"))) == 2


def test_a_trace_prints_its_working_from_time_0():
    steps = se.trace(model("X -> Y @ 0 | loss: X -> 0 @ 0.5 | Y -> 0 @ 0 | X(0) = 30"), seed=1)
    (u1, u2), first_row = steps[0].draws, repr(steps).splitlines()[-11]
    working = f"{u1:.4f} {-np.log(u1) / 15:.4f} {u2:.4f}"
    assert len(steps) == 10
    assert " ".join(first_row.split()) == f"0.0000 X=30 Y=0 0 15 0 15 {working} loss"


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_no_solver_outlives_its_process(ending):
    with python(LONG_RUN.format("gillespy2")) as process:
        assert process.stdout.readline() == "ready\n"
        solvers = [psutil.Process(int(pid)) for pid in wait_for(lambda: children(process.pid))]
        process.send_signal(ending)
    wait_for(lambda: all(not x.is_running() or x.status() == "zombie" for x in solvers), 10)
