"""What many places cost: an event, building, R0, the ODE, and a verdict in a fresh process."""

import resource
import subprocess
import sys
import time

import numpy as np
from scipy import sparse

import stochepi as se

SIR = "S + I -> 2 I @ 0.5 / N\nI -> R @ 0.2\nN = S + I + R\nS(0) = 195\nI(0) = 5\n"
HERD = se.parse(SIR + "R -> S @ 0.01")
DAYS, TURNS = 100, 9


def herds(count, infected=1):
    """Each animal moves at the rate 0.01, to one of four herds."""
    origins = np.repeat(np.arange(count), 4)
    targets = (origins + np.random.default_rng(1).integers(1, count, len(origins))) % count
    moves = sparse.csr_array((np.full(len(origins), 0.0025), (origins, targets)), (count, count))
    cases = 5 * (np.arange(count) < infected)
    return HERD.stratify(count, movement=moves, values={"S": 200 - cases, "I": cases})


def towns(count=200):
    """About a million people, who travel in proportion to size over distance squared."""
    random = np.random.default_rng(2)
    people, places = random.lognormal(np.log(3000), 1, count).round(), random.random((count, 2))
    pull = people / (np.linalg.norm(places[:, None] - places, axis=-1) + 0.02) ** 2
    np.fill_diagonal(pull, 0)
    cases = 10 * (people == people.max())
    moves = 0.001 * pull / pull.sum(axis=1, keepdims=True)
    return se.parse(SIR).stratify(count, movement=moves, values={"S": people - cases, "I": cases})


def ages(people):
    age = np.arange(85)
    contacts, shares = np.exp(-np.abs(age[:, None] - age) / 8) + 0.1, np.exp(-age / 80)
    values = {"N": (people * shares / shares.sum()).round(), "I": 20 * (age == 30)}
    return se.load("seir").stratify(85, contacts=contacts / contacts.sum(1).mean(), values=values)


def best(*tasks):
    """The least time of each, as they take turns."""
    seconds = np.empty((TURNS, len(tasks)))
    for turn, k in np.ndindex(seconds.shape):
        began = time.perf_counter()
        tasks[k]()
        seconds[turn, k] = time.perf_counter() - began
    return seconds.min(axis=0)


def events_in_a_run(count):
    """Counted in the runs themselves. Each animal moves 0.01 times a day, wherever it is."""
    model = herds(count, count) if count > 1 else HERD
    counted = model.flow(cured="I -> R", waned="R -> S")
    last = se.simulate(counted, [DAYS], runs=10_000 // count, seed=1, engine="sparse").mean()
    moves = 0.01 * 200 * count * DAYS * (count > 1)
    return float(last.cumulative_infections + last.cured + last.waned) - 5 * count + moves


def an_event():
    cases = [(1, "native", 20_000), (1, "sparse", 5000), (100, "sparse", 50), (1000, "sparse", 10)]

    def task(count, engine, runs):
        model = herds(count, count) if count > 1 else HERD
        return lambda: se.simulate(model, [DAYS], runs=runs, seed=1, engine=engine, workers=1)

    events = [runs * events_in_a_run(count) for count, _, runs in cases]
    costs = 1e9 * best(*(task(*case) for case in cases)) / events
    print("| herds | engine | ns an event | times the first |\n|---|---|---|---|")
    for (count, engine, _), cost in zip(cases, costs, strict=True):
        print(f"| {count:,} | {engine} | {cost:.1f} | {cost / costs[0]:.1f} |")


def growth():
    """Each turn has new links, so that nothing is found in a cache."""
    seconds = np.empty((TURNS, 2, 3))
    for turn, k in np.ndindex(TURNS, 2):
        marks = [time.perf_counter()]
        model = herds((100, 1000)[k] + turn)
        marks.append(time.perf_counter())
        se.r0(model)
        marks.append(time.perf_counter())
        se.solve(model, DAYS)
        seconds[turn, k] = np.diff([*marks, time.perf_counter()])
    print("\n| seconds | 100 herds | 1,000 herds | ratio |\n|---|---|---|---|")
    for name, (few, many) in zip(["building", "`r0`", "`solve`"], seconds.min(0).T, strict=True):
        print(f"| {name} | {few:.3f} | {many:.3f} | {many / few:.1f} |")


VERDICTS = {
    "1,000 herds of 200, for 100 days": lambda: se.compare(herds(1000), horizon=DAYS, seed=1),
    "200 towns, with a million people": lambda: se.compare(towns(), seed=1),
    "85 ages, a million people": lambda: se.compare(ages(1e6), seed=1),
    "85 ages, 60 million people": lambda: se.compare(ages(6e7), seed=1),
}


def verdict(name):
    began = time.perf_counter()
    summary = VERDICTS[name]().summary
    seconds = time.perf_counter() - began
    unit = 1e6 if sys.platform == "darwin" else 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    print(f"| {name} | {summary.engine} | {int(summary.runs):,} | {seconds:.0f} | {peak:.0f} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        verdict(sys.argv[1])
    else:
        print(
            "| `compare` | engine | runs | seconds | peak MB |\n|---|---|---|---|---|", flush=True
        )
        for name in VERDICTS:
            subprocess.run([sys.executable, "-W", "ignore", __file__, name], check=True)
        print()
        an_event()
        growth()
