"""Nanoseconds per event for both engines, plain gillespy2 and rebop's core, in one run.

Each figure is the best of eight whole calls with 101 output times, after any build. The first
call is given too, with its compiling; gillespy2's solver comes from the cache if it is there.
"""

import os
import statistics
import sys
import timeit
from pathlib import Path

import gillespy2
import numpy as np
import rebop
from workloads import events_per_run, workloads

import stochepi as se

PEER_EVENTS = 4e6
TURNS = 4


def timed(contenders):
    """Seconds a run: the best of each contender's calls, and its very first.

    The contenders take turns, so that a busy spell slows them all. A turn is two calls, since a
    virtual machine can be slow to hand out memory to the first.
    """
    turns = np.array(
        [
            [np.array(timeit.repeat(work, number=1, repeat=2)) / runs for work, runs in contenders]
            for _ in range(TURNS)
        ]
    )
    return turns.min(axis=(0, 2)), turns[0, :, 0]


def ours(workload, runs, engine, workers):
    options = {"runs": runs, "seed": 1, "engine": engine, "workers": workers}
    return lambda: se.simulate(workload.model, workload.end, **options), runs


def plain_gillespy2(workload, runs):
    model = gillespy2.Model()
    model.add_species(
        [
            gillespy2.Species(name, int(n), mode="discrete")
            for name, n in workload.model.initial.items()
        ]
    )
    for k, (left, right, rate) in enumerate(workload.reactions):
        sides = [{name: side.count(name) for name in side} for side in (left, right)]
        law = rate if isinstance(rate, str) else " * ".join([repr(rate), *left])
        model.add_reaction(gillespy2.Reaction(f"r{k}", *sides, propensity_function=law))
    model.timespan(np.linspace(0, workload.end, 101))
    solver = gillespy2.SSACSolver(model=model)
    return lambda: solver.run(number_of_trajectories=runs, seed=1), runs


def rebop_core(workload, runs):
    peer = rebop.Gillespie()
    for left, right, rate in workload.reactions:
        peer.add_reaction(rate, left, right)
    peer.gillespie.set_init({name: int(n) for name, n in workload.model.initial.items()})
    run = peer.gillespie.run
    return lambda: [run(workload.end, 100, params={}, seed=k) for k in range(runs)], runs


def main():
    # Plain gillespy2 finds SCons only on PATH.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    print(
        "| workload | events a run | native | native, 2 threads | our gillespy2, 2 workers | "
        "plain gillespy2 | rebop core | rebop / native | gillespy2 / native | "
        "native, first call | our gillespy2, first call |"
    )
    print("|---" * 11 + "|")
    ratios = []
    for name, workload in workloads().items():
        events = events_per_run(workload)
        few = max(int(PEER_EVENTS / events / (8 if name == "age16" else 1)), 16)
        contenders = [
            ours(workload, workload.native_runs, "native", 1),
            ours(workload, workload.native_runs, "native", 2),
            ours(workload, max(few, 128), "gillespy2", 2),
            plain_gillespy2(workload, few),
            rebop_core(workload, few),
        ]
        seconds, first = timed(contenders)
        ratios.append(seconds[4] / seconds[0])
        costs = " | ".join(
            f"{1e9 * s / events:,.{2 if s / events < 1e-8 else 0}f}" for s in seconds
        )
        print(
            f"| `{name}` | {events:,.0f} | {costs} | {ratios[-1]:.1f} | "
            f"{seconds[3] / seconds[0]:.0f} | "
            f"{1e9 * first[0] / events:,.1f} | {1e9 * first[2] / events:,.0f} |",
            flush=True,
        )
    print(
        "\nGeometric mean of rebop / native over the first four: "
        f"{statistics.geometric_mean(ratios[:4]):.1f}"
    )


if __name__ == "__main__":
    main()
