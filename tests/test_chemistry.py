import math

import pytest
from support import model

import stochepi as se
from stochepi import chemistry

ENZYME = model("E + S <-> C @ 1, 1 | C -> E + P @ 1")
LOTKA = model("X -> 2 X @ 1 | X + Y -> 2 Y @ 1 | Y -> 0 @ 1")


@pytest.mark.parametrize(
    ("network", "counts", "laws"),
    [
        (se.load("sir"), (4, 2, 0), [{"S": 1, "I": 1, "R": 1}]),
        (se.load("sis"), (4, 2, 1), [{"S": 1, "I": 1}]),
        (ENZYME, (3, 1, 0), [{"E": 1, "C": 1}, {"S": 1, "C": 1, "P": 1}]),
        (LOTKA, (6, 3, 1), []),
        (model("2 A <-> B @ 1, 1"), (2, 1, 0), [{"A": 1, "B": 2}]),
    ],
)
def test_textbook_networks(network, counts, laws):
    assert (
        len(chemistry.complexes(network)),
        len(chemistry.linkage_classes(network)),
        chemistry.deficiency(network),
    ) == counts
    assert chemistry.conservation_laws(network) == laws


def test_weak_reversibility():
    assert chemistry.is_weakly_reversible(model("A -> B @ 1 | B -> C @ 1 | C -> A @ 1"))
    assert not chemistry.is_weakly_reversible(ENZYME)


def test_orders_and_autocatalysis():
    orders = chemistry.reaction_orders(
        model("a: 0 -> X @ 1 | b: 2 X -> Y @ 1 | c: Y -> 0 @ rate(Y / (1 + Y))")
    )
    assert (orders["a"], orders["b"]) == (0, 2)
    assert math.isnan(orders["c"])
    assert chemistry.autocatalytic(LOTKA) == list(LOTKA.channels[:2])


def test_a_molar_constant_gives_the_same_rate_as_size():
    molecules = 6.02214076e23 * 1e-21
    in_moles = model(f"A + B -> C @ 3 | A(0) = 1 | B(0) = 1 | size: {molecules}").replace(
        A=20, B=30
    )
    assert se.trace(in_moles, 1)[0].propensities[0] == pytest.approx(
        chemistry.stochastic_constant(3, 2, 1e-21) * 600
    )


def test_channels_that_look_alike_are_told_apart_by_their_numbers():
    twins = se.parse("0 -> A @ 1\nA -> B @ 1\nA -> B @ 2")
    assert se.chemistry.stoichiometry(twins).channel.values.tolist()[1:] == [
        "A -> B [2]",
        "A -> B [3]",
    ]
