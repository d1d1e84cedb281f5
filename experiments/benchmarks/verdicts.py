"""Seconds to a verdict with default options: on the field models, and against the population.

Each time is of one whole call, and includes compiling its kernel. A call of one run comes before
it, which builds any gillespy2 solver and does the model's algebra.
"""

import json
import statistics
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import stochepi as se
from stochepi.stochastic.native import driver

ROOT = Path(__file__).parents[2]


def verdict(model):
    """The seconds, and the engine that was taken."""
    if se.compare(model, runs=1, exact=False).summary.attrs["engine"] != "gillespy2":
        driver._compile.cache_clear()
    began = time.perf_counter()
    result = se.compare(model, seed=1)
    return time.perf_counter() - began, result.summary.attrs["engine"]


def field_models():
    cases = json.loads((ROOT / "tests" / "data" / "field.json").read_text())
    times = {case["name"]: verdict(se.parse(case["model"])) for case in cases}
    print("| model | engine | seconds |\n|---|---|---|")
    for name, (seconds, engine) in sorted(times.items(), key=lambda item: item[1]):
        print(f"| `{name}` | {engine} | {seconds:.2f} |")
    print(f"\nMedian: {statistics.median(seconds for seconds, _ in times.values()):.2f} s\n")


def populations():
    people = np.geomspace(1e3, 1e10, 15).round()
    timings = [verdict(se.load("seir").replace(N=n)) for n in people]
    seconds, engines = map(np.array, zip(*timings, strict=True))
    print("| people | engine | seconds |\n|---|---|---|")
    for n, (took, engine) in zip(people, timings, strict=True):
        print(f"| {n:.0e} | {engine} | {took:.2f} |")
    figure, ax = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
    ax.plot(people, seconds, color="0.8")
    for engine, marker in {"gillespy2": "s", "native": "^", "hybrid": "o"}.items():
        ax.plot(people[engines == engine], seconds[engines == engine], marker, label=engine)
    ax.set(xscale="log", xlabel="people", ylabel="seconds to a verdict", ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(title="engine taken", frameon=False)
    figure.savefig(ROOT / "docs" / "figures" / "verdict-time.png", dpi=110)


if __name__ == "__main__":
    field_models()
    populations()
