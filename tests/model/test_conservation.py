"""What a network conserves, and which of its species are individuals."""

import numpy as np
import pytest
from support import model

from stochepi.model import conservation, populations
from stochepi.model.laws import invariants_of, light_laws
from stochepi.model.model import system_of


def of(text):
    return system_of(model(text))


def sums(system, laws):
    """Each as text, with its first weight positive."""
    laws = [law * np.sign(law[law != 0][0]) for law in laws]
    names = system.network.species
    return {" ".join(f"{w:+g}{x}" for w, x in zip(law, names, strict=True) if w) for law in laws}


def named(network, indices):
    return "".join(network.species[i] for i in indices)


@pytest.mark.parametrize(
    ("text", "laws"),
    [
        ("0 -> A @ 1 | A -> B @ 1", set()),
        ("A -> 2 B @ 1 | 3 B -> C @ 1", {"+2A +1B +3C"}),
        ("A + B -> C @ 1", {"+1A +1C", "+1B +1C"}),
        ("2 A + 3 B -> C @ 1", {"+1A +2C", "+1B +3C"}),
        ("E + S <-> C @ 1, 1 | C -> E + P @ 1", {"+1E +1C", "+1S +1C +1P"}),
        ("0 -> A + B @ 1 | C -> D @ 1", {"+1A -1B", "+1C +1D"}),
    ],
)
def test_laws_have_whole_weights_that_are_positive_where_they_can_be(text, laws):
    system = of(text)
    assert sums(system, conservation.conservation_laws(system.network)) == laws


@pytest.mark.parametrize(
    ("births", "kept"),
    [
        ("0.3 * (S + I)", {"+1S +1I", "+1X +1Y"}),
        ("0.3001 * (S + I)", {"+1X +1Y"}),
        ("0.3 * min(S + I, 2000)", {"+1X +1Y"}),  # which balance only near the start
    ],
)
def test_births_that_match_deaths_at_every_state_make_an_invariant(births, kept):
    system = of(
        f"S -> I @ 1 | 0 -> S @ rate({births}) | S -> 0 @ 0.3 | I -> 0 @ 0.3 | X -> Y @ 1 |"
        "S(0) = 1000"
    )
    assert sums(system, conservation.invariants(system)) == kept


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_an_invariant_is_found_at_any_scale_of_the_flows(scale):
    change = np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, 1]])
    flows = scale * np.random.default_rng(1).random((3, 8))
    assert not len(invariants_of(change, flows))
    flows[1] = flows[0] * 3 / 7
    assert invariants_of(change, flows).tolist() == [[3, 7, 0]]


def test_a_sum_whose_weights_cannot_be_made_whole_is_no_invariant():
    flows = np.array([[1], [np.pi / 4]]) * [3, 5, 0]
    assert not len(invariants_of(np.diag([1.0, -1]), flows))


def test_light_laws_are_combinations_with_no_weight_over_the_limit():
    laws = np.array([[1.0, -1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, 3]])
    plain = [[1, 0, 1, 0, 0], [0, 1, 1, 0, 0]]
    assert light_laws(laws, heaviest=2).tolist() == plain
    assert light_laws(laws, heaviest=3).tolist() == [*plain, [0, 0, 0, 1, 3]]


@pytest.mark.parametrize(
    ("text", "counters"),
    [
        ("0 -> S @ 1 | S -> D @ 1", "D"),
        ("S -> D @ 1", ""),  # the total is conserved
        ("0 -> S @ 1 / (1 + D) | S -> D @ 1", ""),
        ("0 -> S @ 1 | S -> D @ 1 | D -> 0 @ rate(S)", ""),
    ],
)
def test_a_counter_only_rises_and_is_read_by_no_rate_or_law(text, counters):
    network = of(text).network
    assert named(network, np.flatnonzero(conservation.counters(network))) == counters


SIS = "S + I -> 2 I @ 1 | I -> S @ 1"


@pytest.mark.parametrize(
    ("text", "sinks", "expected"),
    [
        ("S + I -> 2 I @ 1 | I -> R @ 1", "R", ["SIR"]),
        ("S + I -> 2 I + C @ 1 | I -> R @ 1", "CR", ["SIR"]),
        ("S + I -> 2 I @ 1 | I -> R + C @ 1", "RC", ["SIR"]),
        ("S + I -> 2 I + D @ 1 | I -> D @ 1", "D", ["SID"]),  # not every rise is a tally
        ("S + I -> 2 I @ 1 | I -> R @ 1 | R -> 0 @ rate(I)", "", ["SIR"]),
        (f"{SIS} | I -> R @ 1 | at 3: R -> V @ chance(0.5)", "", ["SIRV"]),
        (f"{SIS} | I -> I + W @ 1 | W -> 0 @ 1 | S + W -> I + W @ 1", "", ["SI"]),
        (f"{SIS} | U + I -> V + I @ 1 | V -> U @ 1", "", ["SI", "UV"]),
    ],
)
def test_a_population_is_the_species_that_individuals_move_within(text, sinks, expected):
    network = of(text).network
    assert named(network, populations.sinks(network)) == sinks
    assert [named(network, part) for part in populations.populations(network)] == expected


@pytest.mark.parametrize(
    ("text", "hosts"),
    [
        ("S + V -> E + V @ 1 | E -> I @ 1 | U + I -> V + I @ 1", ["EI", "V"]),
        ("S + I -> 2 I @ 1 | S + V -> I + V @ 1 | U + I -> V + I @ 1 | V -> 0 @ 1", ["I", "V"]),
        (f"{SIS} | U + V -> 2 V @ 1 | S + V -> I + V @ 1 | U + I -> V + I @ 1", []),
        (SIS, []),
    ],
)
def test_populations_are_host_species_if_one_does_not_infect_itself(text, hosts):
    network = of(text).network
    assert sorted(named(network, own) for own in populations.host_species(network)) == hosts
