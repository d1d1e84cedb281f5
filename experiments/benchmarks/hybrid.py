"""The hybrid engine beside COPASI's two leaping methods, on one thread, with each one's error.

The workload is SIR with births among ten million, whose infection may fade in its first trough.
"""

import time

import basico
import numpy as np

import stochepi as se

PEOPLE = 1e7
FIRST_CASES = 30
BIRTHS = 0.012
END = 120
OUTPUTS = 100
THEORY = 0.479  # the chance of fade-out, from the backward equations along the ODE's path
TURNS = 4
MODEL = se.parse(f"""
    0 -> S @ {BIRTHS * PEOPLE}
    S + I -> 2 I @ {2 / PEOPLE}
    I -> R @ {1 - BIRTHS}
    S -> 0 @ {BIRTHS}
    I -> 0 @ {BIRTHS}
    R -> 0 @ {BIRTHS}
    S(0) = {PEOPLE - FIRST_CASES}
    I(0) = {FIRST_CASES}
""")


def build_copasi_model():
    basico.new_model(name="births", quantity_unit="#")
    for name, count in MODEL.initial.items():
        basico.add_species(name, initial_concentration=count)
    basico.add_reaction("birth", "-> S", function="Constant flux (irreversible)")
    basico.set_reaction_parameters("(birth).v", value=BIRTHS * PEOPLE)
    schemes = {"S + I -> 2 * I": 2 / PEOPLE, "I -> R": 1 - BIRTHS}
    schemes |= {f"{name} ->": BIRTHS for name in "SIR"}
    for k, (scheme, constant) in enumerate(schemes.items()):
        basico.add_reaction(f"r{k}", scheme)
        basico.set_reaction_parameters(f"(r{k}).k1", value=constant)


def ours(leap):
    def faded(runs, seed):
        options = {"engine": "hybrid", "leap": leap, "workers": 1}
        ensemble = se.simulate(MODEL, END, runs=runs, seed=seed, **options)
        return ensemble.I.values[:, -1] == 0

    return faded


def copasi(method):
    def last_cases(seed):
        options = {"use_numbers": True, "use_seed": True, "seed": seed, "max_steps": 10**8}
        path = basico.run_time_course(duration=END, intervals=OUTPUTS, method=method, **options)
        assert path.index[-1] == END
        return path["I"].iloc[-1]

    return lambda runs, seed: [last_cases(1 + seed * runs + k) < 0.5 for k in range(runs)]


def main():
    build_copasi_model()
    contenders = {
        "hybrid": (ours(0.1), 10_000),
        "hybrid, `leap=0.2`": (ours(0.2), 10_000),
        "hybrid, `leap=0.05`": (ours(0.05), 10_000),
        "COPASI `adaptivesa`": (copasi("adaptivesa"), 250),
        "COPASI `hybridlsoda`": (copasi("hybridlsoda"), 100),
    }
    seconds = {name: [] for name in contenders}
    outcomes = {name: [] for name in contenders}
    for turn in range(TURNS):
        for name, (work, runs) in contenders.items():
            began = time.perf_counter()
            outcomes[name].extend(work(runs, turn))
            seconds[name].append((time.perf_counter() - began) / runs)
    print("| method | runs | share that faded | its error | ms a run | times ours |")
    print("|---" * 6 + "|")
    for name, faded in outcomes.items():
        share = np.mean(faded)
        error = f"{share - THEORY:+.3f} ± {np.std(faded) / len(faded) ** 0.5:.3f}"
        best = min(seconds[name])
        print(
            f"| {name} | {len(faded):,} | {share:.3f} | {error} | {1e3 * best:.3g} | "
            f"{best / min(seconds['hybrid']):.3g} |"
        )


if __name__ == "__main__":
    main()
