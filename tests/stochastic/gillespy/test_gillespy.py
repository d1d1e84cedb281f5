import ast
import os
import random
import sys
from pathlib import Path

import numpy as np
import pytest
from support import CATALOG, NATIVE, alike, follows, model, poisson, python

import stochepi as se
from stochepi.execution.progress import Progress
from stochepi.stochastic.gillespy import build, engine
from stochepi.stochastic.gillespy.source import import_gillespy2

gillespy2 = import_gillespy2()
RUN = (
    "import stochepi as se; print(se.simulate(se.parse('0 -> X @ {}'), 9, runs=9, "
    "seed=1).X.sum().item())"
)


@pytest.mark.slow
def test_one_build_serves_two_processes_and_all_parameters_and_mends_itself(tmp_path):
    (tmp_path / "g++").write_text(
        f'#!/bin/sh\necho called >> {tmp_path}/log\nPATH="{os.defpath}" exec g++ "$@"\n'
    )
    (tmp_path / "g++").chmod(0o755)
    environment = {
        **os.environ,
        "PATH": str(tmp_path),
        "STOCHEPI_CACHE_DIR": str(tmp_path / "cache"),
    }

    def run(*rates):
        processes = [python(RUN.format(rate), env=environment) for rate in rates]
        return [process.communicate() for process in processes], len(
            (tmp_path / "log").read_text().split()
        )

    (first, second), calls = run(1.5, 1.5)
    assert first == second and int(first[0]) > 0 and calls == 2  # the shared part, then the model
    assert run(2.5)[1] == 2
    for path in (tmp_path / "cache" / "solvers").glob("[!.]*"):
        path.write_bytes(b"damaged")
    ((output, errors),), calls = run(1.5)
    assert output == first[0] and "was damaged" in errors and calls == 4


def test_the_cache_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setenv("STOCHEPI_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(build, "CACHE_BYTES", 250)
    for age in range(5):
        (build._cache() / f"solver{age}").write_bytes(bytes(100))
        os.utime(build._cache() / f"solver{age}", (0, 1000 - age))
    build._evict()
    assert sorted(path.name for path in build._cache().iterdir()) == ["solver0", "solver1"]


def test_a_cache_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("STOCHEPI_CACHE_DIR", str(tmp_path / "file"))
    with pytest.warns(se.StochepiWarning, match="STOCHEPI_CACHE_DIR"):
        assert build._cache().is_dir()


def test_counts_that_outgrow_gillespy2_do_not_wrap():
    with pytest.raises(se.StochepiError, match="outgrown gillespy2"):
        se.simulate(model("0 -> 1000000 X @ 1000"), 10, runs=1, seed=1)


def test_gillespy2_by_name_with_no_compiler(monkeypatch):
    monkeypatch.setenv("PATH", "")
    engine._warn_of_no_compiler.cache_clear()
    state, options = random.getstate(), np.get_printoptions()
    subject = model("0 -> X @ exp(log(A)) / 2 | S + I -> 2 I @ 1 / (S + I) | A(0) = 3")
    named = {"seed": 1, "engine": "gillespy2"}
    with pytest.warns(se.StochepiWarning, match="g.. was not found"):
        runs = se.simulate(subject, 2, runs=600, workers=2, **named)
    assert runs.attrs["solver"] == "NumPySSASolver" and follows(runs.X[:, -1], poisson(3))
    assert se.simulate(subject, 2, runs=600, workers=1, **named).identical(runs)  # with no warning
    assert (random.getstate(), np.get_printoptions()) == (state, options)
    with pytest.raises(se.ModelError, match="would consume"):
        se.simulate(model("X -> 0 @ rate(1) | X(0) = 2"), 100, runs=2, **named)
    stopped = se.compare(se.load("sir"), runs=200, follow=False, threshold=5, **named).summary
    assert 0.35 < stopped.p_early < 0.6


def test_a_slow_job_mentions_the_native_engine():
    progress = Progress("runs", 1000, engine.GillespyEngine().hint)
    progress.done = 100
    assert 'engine="native"' in progress.label(elapsed=2) and "native" not in progress.label(
        elapsed=0.5
    )


def last(results, name):
    return np.array([run[name][-1] for run in results], int)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:gillespy2 would misread")
@pytest.mark.parametrize("name", CATALOG)
def test_exported_models_run_rightly_in_plain_gillespy2(name):
    ours = se.load(name, "fig4" if name == "power-law" else None)
    ours = ours.replace({ours.infected[0]: 40})
    theirs, end = se.to_gillespy2(ours), 0.1 if name.startswith("sirs") else 2
    theirs.timespan([0, end])
    results = gillespy2.NumPySSASolver(model=theirs).run(number_of_trajectories=200, seed=1)
    assert alike(
        last(results, ours.infected[0]), se.simulate(ours, [end], **NATIVE)[ours.infected[0]]
    )


@pytest.mark.slow
def test_an_exported_model_avoids_the_traps_of_the_cpp_solver(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    text = (
        "0 -> X @ A / B * e + C * C / 1e10 + max(A - B, -1) + 1 | S + I -> 2 I @ 1 / (S + I) | "
        "A(0) = 3 | B(0) = 5 | C(0) = 1e5 | e = 5 | horizon: 1"
    )
    with pytest.warns(se.StochepiWarning, match="e is e_"):
        theirs = se.to_gillespy2(model(text))
    assert follows(
        last(gillespy2.SSACSolver(model=theirs).run(number_of_trajectories=1000, seed=1), "X"),
        poisson(4),
    )


@pytest.mark.parametrize(
    "text",
    [
        "X -> 0 @ rate(1) | X(0) = 5",
        "2 X -> 0 @ rate(X^2) | X(0) = 5",
        "0 -> X @ t",
        "0 -> X @ where(X > 0, X^-0.5, 1)",
    ],
)
def test_what_plain_gillespy2_would_get_wrong_is_not_exported(text):
    with pytest.raises(se.ModelError):
        se.to_gillespy2(model(text))


def dimers():
    theirs = gillespy2.Model(volume=2)
    theirs.add_species([gillespy2.Species("A", 30), gillespy2.Species("run", 0)])
    theirs.add_parameter([gillespy2.Parameter("k", "0.05"), gillespy2.Parameter("size", "2")])
    theirs.add_reaction(gillespy2.Reaction("join", {"A": 2}, {"run": 1}, rate="k"))
    theirs.add_reaction(gillespy2.Reaction("feed", {}, {"A": 1}, rate="size"))
    theirs.add_reaction(
        gillespy2.Reaction("lose", {"run": 1}, {}, propensity_function="run^2 / 10")
    )
    theirs.timespan([0, 1, 2])
    return theirs


def test_the_native_solver_agrees_with_gillespy2s_own():
    ours = dimers().run(solver=se.NativeSolver, number_of_trajectories=2000, seed=1)
    theirs = dimers().run(solver=gillespy2.NumPySSASolver, number_of_trajectories=1000, seed=1)
    assert isinstance(ours, gillespy2.Results) and list(ours[0]["time"]) == [0, 1, 2]
    assert alike(last(ours, "A"), last(theirs, "A")) and alike(
        last(ours, "run"), last(theirs, "run")
    )
    assert ours.average_ensemble()[0]["A"][0] == 30
    assert not last(dimers().run(solver=se.NativeSolver, variables={"k": 0}), "run").any()


def test_the_native_solver_refuses_by_name():
    with pytest.raises(se.StochepiError, match="timeout"):
        se.NativeSolver(dimers()).run(timeout=5)
    ruled = dimers()
    ruled.add_rate_rule(gillespy2.RateRule(name="drift", variable="A", formula="1"))
    with pytest.raises(se.ModelError, match=r"rate rules \(drift\)"):
        se.NativeSolver(ruled)


def test_an_export_keeps_its_numbers_on_a_python_that_has_dropped_visit_num(monkeypatch):
    monkeypatch.delattr(ast.NodeVisitor, "visit_Constant", raising=False)
    back = se.from_gillespy2(se.to_gillespy2(model("0 -> A @ rate(3 - A / 50) | A(0) = 0")))
    assert se.solve(back, [10]).A.item() == pytest.approx(150 * (1 - np.exp(-0.2)))
