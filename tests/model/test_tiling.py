"""Linked groups have the numbers of the same model with a line for each channel."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.base.arrays import as_array
from stochepi.model import events, measures
from stochepi.model.model import own_system, system_of

PLACE = (
    "I_g -> R_g @ gamma_g | gamma_g = each(0.3, 0.5, 0.7) | S_g(0) = each(30, 50, 70) / size |"
    "I_g(0) = each(3, 0, 8) / size | size: 10 | infected: I_g | groups g: a, b, c |"
    "links roads from a: b 0.25, c 0.5 | links roads from b: a 3"
)
CONTACT = "S_g -> I_g @ rate(S_g * force_g) | force_g = sum(3 * I_g^2) over roads"
LOCAL = "S_g + I_g -> 2 I_g @ 3"
TEXTS = {
    "contact": f"{CONTACT} | {PLACE}",
    "two contacts": f"{CONTACT} | {PLACE} | R_g -> 0 @ near_g | near_g = sum(S_g) over roads",
    "movement": f"{LOCAL} | {PLACE} | move S_g over roads @ 7 | move I_g over roads @ 5",
    "outputs": (
        f"{CONTACT} | {PLACE} | 2 R_g -> 0 @ rate(w * N_g * F) | N_g = S_g + R_g | F = 3 + t |"
        "w = 3 | at 0: w = 5, gamma_g = 4 * gamma_g, S_g -> R_g @ chance(0.25) |"
        "flow cured_g: I_g -> R_g | flow shots: S -> R | measure most = max(I + 3 * shots + R_b)"
    ),
}


def both(text):
    subject = model(text)
    assert own_system(subject).network.is_linked
    return own_system(subject), system_of(subject)


def named(names, values):
    return dict(zip(names, np.asarray(values).tolist(), strict=True))


def state_of(system):
    """Any state, which is the same whatever the order of the variables."""
    names = sorted(system.network.variables)
    return np.array([3.0 + names.index(name) for name in system.network.variables])


@pytest.mark.parametrize("name", TEXTS)
def test_the_derivative_and_its_slopes_are_the_same(name):
    found = []
    for system in both(TEXTS[name]):
        network, state = system.network, state_of(system)
        order = [network.index[x] for x in sorted(network.species)]
        batch = np.column_stack([state, 3 * state])
        found.append(
            [
                (network.change @ system.flows(batch, 4))[order],
                (network.change @ system.propensities(state))[order],
                as_array(network.change @ system.flow_slopes(state))[order][:, order],
                system.initial[order],
                system.susceptibles(state, 0),
                system.cases(state),
            ]
        )
    for ours, theirs in zip(*found, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_events_quantities_and_measures_are_the_same():
    found = []
    for system in both(TEXTS["outputs"]):
        network = system.network
        opening = events.opening_of(system, system.initial, 0)
        quantities = system.evaluate(network.quantities, opening.state, 4)
        found.append(
            [
                named(network.variables, opening.state),
                named(network.variables, system.signed),
                named(network.counters.names, opening.counters),
                named(network.quantity_names, quantities),
                named(network.quantity_names, network.quantity_is_count),
                measures.formula_values(system, opening.state, opening.counters).tolist(),
            ]
        )
    for ours, theirs in zip(*found, strict=True):
        names = ours if isinstance(ours, dict) else None
        assert ours == pytest.approx({x: theirs[x] for x in names} if names else theirs)


def test_totals_add_up_counts_and_counters_but_not_parameters():
    linked, _ = both(TEXTS["outputs"])
    network, place = linked.network, linked.network.place
    rows = [*network.variables, *network.counters.names, "cases"]
    values = named(rows, np.arange(len(rows)) + 3.0)
    kinds = [*place.variables, *place.counters.names, "cases"]
    expected = {
        x: sum(values[x[:-1] + g] for g in "abc") if x.endswith("_g") else values[x] for x in kinds
    }
    expected["gamma_g"] = values["gamma_a"]
    path = np.array(list(values.values()))
    assert named(kinds, network.summed(path)) == expected
    assert len(network.summed(path[: len(network.variables)])) == len(place.variables)


def test_the_parts_of_the_infection_are_in_every_group():
    found = []
    for system in both(TEXTS["contact"]):
        names, infection = system.network.species, system.infection
        found.append({names[i]: [names[k] for k in x] for i, x in infection.origins.items()})
    assert found == [{"I_a": ["S_a"], "I_b": ["S_b"], "I_c": ["S_c"]}] * 2


def test_a_channel_of_contact_reads_the_groups_that_it_is_linked_to():
    network = both(TEXTS["contact"])[0].network
    reads = [{network.species[i] for i in np.flatnonzero(x)} for x in as_array(network.reads).T]
    assert reads[:4] == [{"S_a", "I_b", "I_c"}, {"S_b", "I_a"}, {"S_c"}, {"I_a"}]


def test_each_group_has_its_own_channels_needs_and_values():
    linked, _ = both(TEXTS["outputs"])
    network = linked.network
    assert len(network.channels) == 9
    assert str(network.channels[-2]) == "2 R_b -> 0 @ rate(w * N_b * F)"
    assert network.may_overdraw[-2] == [(network.index["R_b"], 2)]
    assert linked.place(2).initial.tolist() == linked.in_place(2, linked.initial).tolist()
    assert linked.place(2).parameters["gamma_g"] == 0.7


def test_constants_may_sum_over_links_or_groups_or_name_one():
    subject = model(
        f"{PLACE} | S_g + I_g -> 2 I_g @ near_g * whole * own * k_g | whole = sum(gamma_g) |"
        "near_g = 1 + met_g | met_g = sum(gamma_g) over roads | own = gamma_b | k_g = 4 | k_c = 9 |"
        "R_g(0) = 0.5 | R_b(0) = 0.7"
    )
    assert own_system(subject).network.is_linked
    expected = {"near_a": 1.475, "near_b": 1.9, "near_c": 1, "whole": 1.5, "own": 0.5}
    expected |= {"k_a": 4, "k_b": 4, "k_c": 9}
    assert {name: subject.parameters[name] for name in expected} == pytest.approx(expected)
    assert [subject.initial[f"R_{g}"] for g in "abc"] == [5, 7, 5]


def test_a_complement_is_summed_over_the_groups():
    for system in both(f"I_g -> 2 I_g @ 1 - I_g / 9 | S_g -> 0 @ 1 | {PLACE}"):
        assert system.susceptibles(system.initial, 0) == pytest.approx(3 * 90 - 11)


@pytest.mark.parametrize(
    ("more", "is_linked"),
    [
        ("R_g -> 0 @ I", True),
        ("S_g + I_g -> 2 I_g @ 1 / (1 + R)", True),
        ("S_g -> I_g @ R", False),
        ("R_g -> 0 @ I_b", False),
        ("R_g -> 0 @ force_g^2", False),
        ("R_g -> 0 @ 1 + force_g", False),
        ("R_g -> 0 @ force_g^2 + near_g | near_g = sum(S_g) over roads", False),
        ("move R_g over roads @ force_g", False),
        ("at 3: R_g = force_g", False),
        ("R_g -> 0 @ k_g | k_g = I_g | k_b = 3", False),
        ("R_g -> 0 @ k_g | k_g = 3 | k_b = j_a | j_g = 5", False),
    ],
)
def test_links_that_are_not_simple_are_written_out(more, is_linked):
    assert own_system(model(f"{TEXTS['contact']} | {more}")).network.is_linked == is_linked


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("R_g(0) = 0.6 - gamma_g", r"R_c\(0\) makes an initial count of -1\."),
        ("R_g -> S_g @ k_g | k_g = 1 / (gamma_g - 0.5)", "k_b works out to inf"),
        ("R_g -> I_g @ 1", "People relapse from R_g"),
    ],
)
def test_a_fault_names_the_group_that_has_it(more, words):
    with pytest.raises(se.ModelError, match=words):
        model(f"{LOCAL} | {PLACE} | {more}")
