"""Seeded runs that take the rarer paths of our engines. Run this to add to their record.

A seeded run of an exact engine must never change, so this leaves their entries alone. It renews
those of the hybrid engine, whose method may be improved. Other tests check the law of the runs.
"""

import json

import numpy as np
from linked import CONTACTS, FIRST, MOVES, SIRS, factoring
from support import ROOT, model

import stochepi as se

RECORD = ROOT / "tests" / "data" / "seeded.json"
TIMES = [2, 7, 12]

EVENTS = """
    S + I -> 2 I @ b / 300 | I -> R @ 0.3 | 2 V -> V + S @ 0.001 | 0 -> S @ 2
    b = 0.8 | S(0) = 290 | I(0) = 6 | V(0) = 0 | shut = 0 | infected: I
    every 2.5 from 1 to 9: S -> V @ chance(0.1), S -> I @ chance(0.02), S -> R @ chance(0.05)
    at 4: I = I + 3, R -> S @ chance(0.5)
    when I > 30: shut = 1
    when shut > 0: b = 0.3
    flow doses: S -> V
    measure most = max(I) from 3 to 8 | measure busy = duration(I > 20) | measure usual = mean(V)
"""
CHANGING = """
    S + I -> 2 I @ b * (1 + 0.9 * sin(2 * t)) / 300 | I -> R @ steps(t, 0: 0.3, 3: 0.1, 8: 0.5)
    0 -> I @ where(mod(t, 4) < 1, 2, 0) | R -> S @ floor(t / 5) / 10
    0 -> X @ 3 / (t * t - 4 * t + 5) + t * (12 - t) / 50
    b = 0.7 | S(0) = 290 | I(0) = 3 | infected: I
    at 5.5: b = 0.9
    when I > 60 - 4 * t: b = 0.3
    measure alarm = first(I > 20)
"""
LEVELS = """
    S + I -> 2 I @ b * where(I > 900, 0.8, 1) / 20000 | I -> R @ 0.4 * (1 + 0.2 * cos(t))
    R -> S @ rate(0.1 * R * (1 - S / 21000)) | 0 -> 30 W @ 0.5 * t | 2 W -> 0 @ 0.001
    b = 1.4 | S(0) = 20000 | I(0) = 5 | infected: I
    when R > 3000: b = 0.5
    at 9.5: S -> R @ chance(0.1)
    measure usual = mean(I) from 3 to 8
"""


def by_lot():
    whole = model("S + I -> 2 I @ 0.002 | I -> R @ 0.3 | S(0) = 300 | I(0) = 1")
    events = "every 3 from 1: I = I + 1, S = S - 1"
    return se.parse(whole.to_text() + events).stratify(3, values={"S": [150, 90, 60]})


def linked(text, count=4, values=FIRST, **links):
    with factoring():
        return model(text).stratify(count, values=values, **links)


def crowded():
    """Each group has too many links to search at once, and soon few susceptibles."""
    contacts = np.random.default_rng(0).integers(1, 9, (40, 40)) / 40
    values = {"S": np.full(40, 150), "I": np.arange(40) % 3}
    return linked(SIRS, 40, values, contacts=contacts)


def plain(subject, engine, **options):
    return se.simulate(subject, TIMES, runs=11, seed=5, engine=engine, **options)


def paired(subject, engine):
    return se.experiment({"one": subject}, TIMES, runs=11, seed=5, engine=engine).ensemble


CASES = {
    "native: events": lambda: plain(model(EVENTS), "native", draws={"b": [0.5, 0.9]}),
    "native: changing rates": lambda: plain(model(CHANGING), "native"),
    "native: lots": lambda: plain(by_lot(), "native"),
    "native: paired events": lambda: paired(model(EVENTS), "native"),
    "native: paired changing rates": lambda: paired(model(CHANGING), "native"),
    "sparse: events": lambda: plain(model(EVENTS), "sparse", draws={"b": [0.5, 0.9]}),
    "sparse: changing rates": lambda: plain(model(CHANGING), "sparse"),
    "sparse: lots": lambda: plain(by_lot(), "sparse"),
    "sparse: contact and travel": lambda: plain(
        linked(SIRS.replace("@ gamma", "@ gamma * exp(sin(t))"), contacts=CONTACTS, movement=MOVES),
        "sparse",
    ),
    "sparse: even mixing": lambda: plain(
        linked(SIRS, values={"S": [900, 300, 700, 400], "I": [90, 0, 0, 20]}), "sparse"
    ),
    "sparse: many links": lambda: plain(crowded(), "sparse", paths=False),
    "hybrid: levels": lambda: plain(model(LEVELS), "hybrid"),
}


def sums(name):
    """Of each variable, where it is finite."""
    return {key: float(x.values[np.isfinite(x.values)].sum()) for key, x in CASES[name]().items()}


def recorded():
    return json.loads(RECORD.read_text(encoding="utf-8"))


if __name__ == "__main__":
    kept = {name: found for name, found in recorded().items() if not name.startswith("hybrid")}
    record = {name: kept.get(name) or sums(name) for name in CASES}
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in record.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
