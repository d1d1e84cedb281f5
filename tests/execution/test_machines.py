"""Other machines: their compilers, locales and limits."""

import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from packaging.requirements import Requirement
from support import NATIVE, ROOT, prose

import stochepi as se
from stochepi.execution import memory
from stochepi.stochastic.gillespy.source import import_gillespy2

SIR = se.load("sir")


@pytest.mark.parametrize("has_stub", [False, True])
def test_with_no_working_compiler_the_default_is_native(has_stub, tmp_path, monkeypatch):
    if has_stub:
        (tmp_path / "g++").write_text(
            "#!/bin/sh\necho 'no developer tools were found' >&2\nexit 1\n"
        )
        (tmp_path / "g++").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert se.simulate(SIR, 9, runs=9).attrs["engine"] == "native"
    assert "no g++ that works" in prose(se.compare(SIR, runs=9, exact=False))
    assert se.sweep(SIR, {"r0": [2]}, runs=9).point_engine.item() == "native"


def test_an_intel_mac_gets_an_llvmlite_with_a_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]

    def allows(version, machine):
        where = {"sys_platform": "darwin", "platform_machine": machine}
        ours = [x for x in map(Requirement, listed) if x.name == "llvmlite"]
        return all(version in x.specifier for x in ours if not x.marker or x.marker.evaluate(where))

    assert allows("0.45.1", "x86_64") and not allows("0.46", "x86_64") and allows("0.50", "arm64")


def test_redirected_output_is_utf_8(tmp_path):
    (tmp_path / "m.rxn").write_text("X -> 0 @ β\nβ = 1", encoding="utf-8")
    command = [sys.executable, "-m", "stochepi", "show", "m.rxn"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert "β = 1" in done.stdout.decode("utf-8")


@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("4:cpu,memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
        ("0::/system.slice/job_7/task_0", "system.slice/job_7/memory.max"),
    ],
)
def test_the_limit_of_a_control_group_is_seen(own, file, tmp_path, monkeypatch):
    for name, text in (("proc/self/cgroup", own), (f"sys/fs/cgroup/{file}", "1000000")):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    with pytest.raises(se.StochepiError, match="GB of memory"):
        se.simulate(SIR, 9, runs=1000, **NATIVE)


def test_the_limit_of_a_slurm_job_is_seen(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    assert memory.memory_limit() == 200 * 2**20


def test_odes_in_many_threads_leave_each_other_alone():
    models = [se.load("sir-vital").replace(beta=beta) for beta in np.linspace(0.01, 0.05, 6)]
    alone = [se.solve(x, 300) for x in models]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as threads:
            together = list(threads.map(lambda x: se.solve(x, 300), models))
    finally:
        sys.setswitchinterval(interval)
    assert all(a.identical(b) for a, b in zip(alone, together, strict=True))


def test_a_seed_that_was_rounded_is_refused():
    swept = se.sweep(SIR, {"r0": [0.5, 2]}, runs=9, **NATIVE)
    rounded = swept.where(swept.r0 > 1, drop=True).point_seed
    for seed in (rounded.item(), rounded[0]):
        with pytest.raises(se.StochepiError, match="float above 2\\^53"):
            se.compare(SIR, seed=seed)


def test_the_native_solver_takes_only_the_models_variables():
    gillespy2 = import_gillespy2()
    theirs = gillespy2.Model()
    theirs.add_species(gillespy2.Species("X", 9, mode="discrete"))
    theirs.add_reaction(gillespy2.Reaction("decay", {"X": 1}, {}, propensity_function="X"))
    theirs.timespan(np.arange(3))
    with pytest.raises(se.StochepiError, match="variables names 'size'"):
        se.NativeSolver(theirs).run(variables={"size": 10})
