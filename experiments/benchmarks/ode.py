"""`solve` against libroadrunner, which is given the tolerance at which it is as accurate."""

import subprocess
import sys
import tempfile
import time

import numpy as np
from workloads import ages

import stochepi as se

ROBERTSON = """
    A -> B @ 0.04
    B + B -> B + C @ 3e7
    B + C -> A + C @ 1e4
    A(0) = 1
"""
PULSES = """
    S + I -> 2 I @ 0.5 / 10000
    I -> R @ 0.2
    R -> S @ 0.02
    S(0) = 9990
    I(0) = 10
""" + "".join(f"at {day}: S = 0.8 * S, R = R + 0.2 * S\n" for day in range(30, 365, 30))
MODELS = {
    "SIR": lambda: (se.load("sir"), 100),
    "Robertson's stiff network": lambda: (se.parse(ROBERTSON), 1e4),
    "SEIR in 16 ages": lambda: (ages(16, 600, 1).model, 200),
    "SIRS with 12 pulses": lambda: (se.parse(PULSES), 365),
}
TURNS, CALLS = 30, 10


def peer(model, end, tolerance):
    import roadrunner

    with tempfile.TemporaryDirectory() as folder:
        se.to_sbml(model, f"{folder}/model.xml")
        runner = roadrunner.RoadRunner(f"{folder}/model.xml")
    runner.integrator.relative_tolerance = tolerance
    runner.integrator.absolute_tolerance = 1e-6 * tolerance
    runner.integrator.maximum_num_steps = 10**6
    runner.timeCourseSelections = list(model.species)

    def solve():
        runner.reset()
        return runner.simulate(0, end, 101)

    return solve


def error(values, truth):
    """The greatest, as a share of each species' own peak."""
    return float((np.abs(values - truth).max(axis=0) / np.abs(truth).max(axis=0)).max())


def best(*tasks):
    seconds = np.empty((TURNS, len(tasks)))
    for turn, k in np.ndindex(seconds.shape):
        began = time.perf_counter()
        for _ in range(CALLS):
            tasks[k]()
        seconds[turn, k] = (time.perf_counter() - began) / CALLS
    return seconds.min(axis=0)


def first_call(name):
    """Its imports are counted, and not the reading of the model."""
    model, end = MODELS[name]()
    began = time.perf_counter()
    se.solve(model, end)
    return time.perf_counter() - began


def row(name):
    model, end = MODELS[name]()
    truth = np.array(peer(model, end, 1e-14)())
    ours = error(se.solve(model, end)[list(model.species)].to_array().values.T, truth)
    for tolerance in 10 ** -np.arange(8, 13.1, 0.25):  # the last that is no better than ours
        if error(np.array(peer(model, end, tolerance * 10**-0.25)()), truth) < ours:
            break
    other = peer(model, end, tolerance)
    warm, theirs = 1e3 * best(lambda: se.solve(model, end), other)
    fresh = [sys.executable, __file__, name]
    first = min(float(subprocess.check_output(fresh)) for _ in range(5))
    errors = f"{ours:.0e}, {error(np.array(other()), truth):.0e}"
    times = f"{warm:.2f} | {theirs:.2f} | {warm / theirs:.1f} | {1e3 * first:.0f}"
    return f"| {name} | {errors} | {times} |"


if __name__ == "__main__":
    if sys.argv[1:]:
        print(first_call(sys.argv[1]))
    else:
        print("| model | errors | `solve` | libroadrunner | ratio | first call |")
        print("|---|---|---|---|---|---|")
        for name in MODELS:
            print(row(name), flush=True)
