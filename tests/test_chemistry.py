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


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("0 -> X @ 1", 0),
        ("2 X -> Y @ 1", 2),
        ("2 X + Y -> 0 @ 0", 3),  # switched off, but still mass action
        ("X + Y -> 2 Y @ 3 / N | N = X + Y", 1),
        ("X -> Y @ rate(3)", 0),
        ("X -> Y @ rate(X / (X + 3 * Y))", 0),
        ("Y -> 0 @ rate(Y / (1 + Y))", math.nan),
        ("Y -> 0 @ rate(Y / (1 + Y)) | size: 1e12", math.nan),
        ("Y -> 0 @ rate(min(Y, 0.5))", math.nan),
        ("Y -> 0 @ rate(min(Y, 1e6))", math.nan),
        ("X -> Y @ rate(X / (1 + (X - Y)^2))", math.nan),  # of order 1 only where X = Y
    ],
)
def test_a_rate_has_an_order_only_if_it_has_one_degree_at_all_states(text, order):
    found = chemistry.reaction_orders(model(f"first: {text}"))["first"]
    assert str(found) == str(float(order))  # as text, NaN matches NaN and -0 is not 0


def test_a_catalyst_is_autocatalytic_only_if_it_makes_more_of_itself():
    assert chemistry.autocatalytic(LOTKA) == list(LOTKA.channels[:2])
    assert chemistry.autocatalytic(model("E + S -> E + P @ 1")) == []


def test_one_term_that_is_no_channel_spoils_a_network():
    with pytest.raises(se.ModelError, match="no reaction network"):
        chemistry.deficiency(model("dX/dt = Y | dY/dt = -X | A -> B @ 1"))


def test_a_constant_of_order_zero_grows_with_the_volume():
    assert chemistry.stochastic_constant(3, 0, 1e-21) == pytest.approx(3 * 602.214076)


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
