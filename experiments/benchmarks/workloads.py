"""The six workloads, for stochepi and, written independently, for its peers."""

from dataclasses import dataclass, field

import stochepi as se


@dataclass
class Workload:
    model: se.Model
    end: float
    native_runs: int
    # Reactants, products, and a mass-action constant or a whole propensity.
    reactions: list[tuple[list[str], list[str], float | str]] = field(default_factory=list)


def sir(population, cases, runs):
    reactions = [(["S", "I"], ["I", "I"], 0.5 / population), (["I"], ["R"], 0.25)]
    return Workload(se.load("sir").replace(N=population, I=cases), 100, runs, reactions)


def vital():
    reactions = [([], ["S"], 3.0), (["S", "I"], ["I", "I"], 0.03), (["I"], ["R"], 0.4)]
    reactions += [(["S"], [], 0.02), (["I"], [], 0.0223), (["R"], [], 0.02)]
    return Workload(se.load("sir-vital").replace(S=150), 200, 20_000, reactions)


def power():
    reactions = [
        ([], ["S"], 32.0),
        (["S", "I"], ["I", "I"], "0.32 * S * (I / 1000.0)^0.66"),
        (["I"], ["R"], "13.912 * (I / 1000.0)^0.5"),
        *(([name], [], 0.032) for name in "SIR"),
    ]
    return Workload(se.load("power-law").replace(alpha=0.66, xi=0.5, I=10), 200, 2000, reactions)


def ages(groups, people, runs):
    contacts = [[0.3 if a == b else 0.1 for b in range(groups)] for a in range(groups)]
    values = {"N": [people] * groups, "I": [10] + [0] * (groups - 1)}
    model = se.load("seir").replace(beta=1).stratify(groups, contacts=contacts, values=values)
    reactions = []
    for a, row in enumerate(contacts, 1):
        force = " + ".join(f"{contact} * I_{b}" for b, contact in enumerate(row, 1))
        reactions += [
            ([f"S_{a}"], [f"E_{a}"], f"S_{a} * ({force}) / {people}.0"),
            ([f"E_{a}"], [f"I_{a}"], 0.2),
            ([f"I_{a}"], [f"R_{a}"], 0.25),
        ]
    return Workload(model, 300, runs, reactions)


def workloads():
    return {
        "sir-1e3": sir(1000, 1, 40_000),
        "sir-1e5": sir(100_000, 10, 1024),
        "vital": vital(),
        "power": power(),
        "age4": ages(4, 2500, 2000),
        "age16": ages(16, 600, 512),
    }


def events_per_run(workload):
    """The mean number of events, from a copy of the model that counts them."""
    lines = workload.model.to_text().splitlines()
    counting = [line.replace(" @ ", " + tick @ ").replace("-> 0 +", "->") for line in lines]
    runs = se.simulate(
        se.parse("\n".join(counting)),
        [workload.end],
        runs=workload.native_runs,
        seed=2,
        engine="native",
    )
    return float(runs.tick.mean())
