"""Models of a few groups, built both with a line for each channel and factored, as many are."""

import contextlib
from unittest import mock

import numpy as np
from scipy import sparse
from support import model

import stochepi as se
from stochepi.transform.groups import stratify

SIRS = (
    "S + I -> 2 I @ beta / N | I -> R @ gamma | R -> S @ omega | N = S + I + R |"
    "beta = 0.5 | gamma = 0.2 | omega = 0.01 | S(0) = 195 | I(0) = 5"
)
MOVES = 0.01 * np.array([[0, 2, 0, 1], [1, 0, 3, 0], [0, 0, 0, 2], [4, 0, 1, 0]])
CONTACTS = np.array([[1, 0.2, 0, 0.1], [0.3, 0.8, 0.1, 0], [0, 0.4, 1.2, 0], [0, 0.1, 0.2, 0.6]])
FIRST = {"S": [57, 30, 70, 39], "I": [3, 0, 0, 1]}
SIZES = {"N": [60, 30, 90, 45], "I": [3, 0, 0, 1]}
TRAVEL = np.array([[f"{x} * travel" if x else 0 for x in row] for row in MOVES], object)


def patches(more="", **links):
    return model(f"{SIRS} | {more}").stratify(4, values=FIRST, **links or {"movement": MOVES})


def travelling(more=""):
    towns = model(SIRS).stratify(4, movement=TRAVEL, values=FIRST | {"travel": 1})
    return se.parse(towns.to_text() + more)


CASES = {
    "movement": patches,
    "contacts": lambda: patches(contacts=CONTACTS),
    "both": lambda: patches(contacts=CONTACTS, movement={"S": MOVES, "I": MOVES.T}),
    "even mixing": lambda: se.load("sir").replace(N=200, I=8).stratify(4),
    "a first case by lot": lambda: se.load("sir").replace(N=200).stratify(4, contacts=CONTACTS),
    "latency": lambda: se.load("seir").stratify(4, contacts=CONTACTS, values=SIZES),
    "a size that follows": lambda: se.load("sir").stratify(4, movement=MOVES, values=SIZES),
    "births": lambda: se.load("sir-vital").stratify(4, contacts=CONTACTS, values=FIRST),
    "stages": lambda: model(SIRS).erlang("I", 3).stratify(4, contacts=CONTACTS, values=FIRST),
    "a rate by group": lambda: model(SIRS).stratify(
        4, contacts=CONTACTS, values=FIRST | {"gamma": [0.1, 0.2, 0.3, 0.4]}
    ),
    "seasons": lambda: patches(contacts=CONTACTS, movement=MOVES).replace(
        beta="0.5 * (1 + 0.8 * cos(t / 3))"
    ),
    "a table": lambda: travelling().replace(travel="steps(t, 0: 1, 8: 0, 20: 5)"),
    "travel closed": lambda: travelling("at 6: travel = 0"),
    "a lockdown": lambda: patches("when I > 15: beta = 0.1", contacts=CONTACTS),
    "pulses": lambda: patches("every 7 from 3: S -> R @ chance(0.2)"),
    "imports": lambda: patches("at 5: I = I + 2", movement=MOVES),
    "vectors": lambda: model(
        "S + V -> I + V @ 0.8 / H | U + I -> V + I @ 0.8 / H | I -> R @ 0.1 | V -> U @ 0.2 |"
        "H = S + I + R | S(0) = 200 | U(0) = 400 | I(0) = 4"
    ).stratify(4, movement={"S": MOVES, "I": MOVES}),
    "a complement": lambda: model(
        "I -> 2 I @ 0.4 * (1 - I / 200) | I -> 0 @ 0.2 | I(0) = 4"
    ).stratify(4, contacts=CONTACTS),
    "measures": lambda: patches(
        "flow cured: I -> R | measure most = max(I) | measure half = first(R > 40) |"
        "measure all_cured = final(cured) | measure usual = mean(I) from 5 to 20",
        contacts=CONTACTS,
    ),
}


@contextlib.contextmanager
def factoring():
    with mock.patch.object(stratify, "MANY_GROUPS", 1):
        yield


def both(build):
    """Factored, and written out."""
    with factoring():
        factored = build()
    assert factored._system.network.is_linked
    return factored, build()


def random_links(count, rate, each=4):
    origins = np.repeat(np.arange(count), each)
    targets = (origins + np.random.default_rng(1).integers(1, count, len(origins))) % count
    return sparse.csr_array(
        (np.full(len(origins), rate / each), (origins, targets)), (count, count)
    )


def herds(count, rate=0.01):
    cases = 5 * (np.arange(count) == 0)
    values = {"S": 200 - cases, "I": cases}
    return model(SIRS).stratify(count, movement=random_links(count, rate), values=values)
