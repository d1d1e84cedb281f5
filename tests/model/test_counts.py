"""Rounding first counts, and the counters that follow a path."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.model import counts, lots
from stochepi.model.counters import members_of_groups
from stochepi.model.model import system_of
from stochepi.transform.rounding import in_whole_counts

SEIR = "S + I -> E + I @ 1 | E -> I @ 1 | I -> R @ 1"
DRIVEN = f"{SEIR} | S + D -> R + D @ 1 | D -> 0 @ 1"


def of(text):
    return system_of(model(text))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"{SEIR} | S(0) = 10.4", None),
        (f"{SEIR} | S(0) = 1000 | R(0) = 0.3", "R from 0.3 to 0"),
        (f"{SEIR} | S(0) = 1000 | E(0) = 0.4 | I(0) = 9", "E from 0.4 to 0"),
        (f"{DRIVEN} | S(0) = 1000 | D(0) = 3.4", "D from 3.4 to 3"),
        (f"{DRIVEN} | R -> D @ 1 | S(0) = 1000 | D(0) = 1.4", "D from 1.4 to 1"),
        (
            f"{SEIR} | S -> R @ 1 / (1 + D) | D -> 0 @ 1 | S(0) = 1000 | D(0) = 0.3",
            "D from 0.3 to 0",
        ),
    ],
)
def test_slight_rounding_is_allowed(text, note):
    system = of(f"{text} | infected: E, I")
    assert (counts.whole_initial(system) == system.initial.round()).all()
    notes = [f"Runs need whole counts, so they round {note}."] if note else []
    assert counts.rounding_notes(system) == notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{SEIR} | S(0) = 7.4", "S starts at 7.4, .* more than 5%"),
        (f"{SEIR} | S(0) = 0.75 | I(0) = 0.125 | size: 2", "whole at 'size: 8'"),
        (f"{SEIR} | S(0) = 0.8 | I(0) = 0.2 | R(0) = 0.3", "whole at 'size: 10'"),
        (f"{SEIR} | S(0) = 990 | R(0) = 0.3", "R starts at 0.3"),
        (f"{SEIR} | S(0) = 1000 | E(0) = 0.4 | I(0) = 7", "E starts at 0.4"),
        (f"{DRIVEN} | S(0) = 1000 | D(0) = 2.4", "D starts at 2.4"),
        (f"{DRIVEN} | D -> 2 D @ 1 | S(0) = 1000 | D(0) = 1.4", "D starts at 1.4"),
        (f"{DRIVEN} | R -> D @ 1 | S(0) = 1000 | D(0) = 0.7", "D starts at 0.7"),
        (f"{SEIR} | S(0) = 1.5 / size | size: 4", r"so set a whole one\.$"),
        (f"{SEIR} | at 3: S = S - 0.6 | size: 4", "gives S 2.4 of an individual"),
    ],
)
def test_rounding_that_could_change_the_outcome_is_refused(text, words):
    with pytest.raises(se.ModelError, match=words):
        counts.whole_initial(of(f"{text} | infected: E, I"))


def test_an_events_fixed_amounts_are_those_that_no_count_affects():
    system = of(f"{SEIR} | S(0) = 3 | at 3: S = S - 2, E = 5, I = I / 2, R = R + S | size: 10")
    assert counts.fixed_amounts(system, system.network.events[0]) == {"S": -20, "E": 50}


def test_only_a_count_under_one_is_suspected_of_being_a_share():
    small = model(f"{SEIR} | S(0) = 9 | size: 1.5")
    assert small.replace(I=1.5).initial["I"] == 1.5
    with pytest.warns(se.StochepiWarning, match="I starts at 0.9 of one individual"):
        small.replace(I=0.9)


TOWNS = (
    "S_g + I_g -> 2 I_g @ 1 | I_g -> 0 @ 1 | groups g: a, b, c | infected: I_g |"
    "S_g(0) = each(499.5, 299.7, 199.8) | I_g(0) = each(0.5, 0.3, 0.2)"
)


def test_one_case_falls_to_a_group_by_its_share_and_replaces_a_susceptible():
    system = of(TOWNS)
    chances, states = lots.outcomes(system, system.initial)
    assert chances.sum() == pytest.approx(1) and chances @ states == pytest.approx(system.initial)
    for state in [*states, counts.whole_initial(system, by_lot=True)]:
        by_name = dict(zip(system.network.species, state, strict=True))
        assert sorted(by_name[f"I_{g}"] for g in "abc") == [0, 0, 1]
        assert [by_name[f"S_{g}"] + by_name[f"I_{g}"] for g in "abc"] == [500, 300, 200]


@pytest.mark.parametrize(
    ("effect", "by_lot"),
    [
        ("I_g = I_g + 1 / 3", True),
        ("I_g = 2 / 3", True),
        ("I_g = I_g + 0.5", False),  # which is not whole in all
        ("I_g = I_g + 3", False),
        ("I_g = I_g / 3", False),
    ],
)
def test_an_event_acts_by_lot_if_its_amounts_are_whole_only_in_all(effect, by_lot):
    system = of(f"{TOWNS} | at 5: {effect}")
    assert counts.acts_by_lot(system, system.network.events[0]) == by_lot


def test_a_copy_in_whole_counts_keeps_a_case_and_an_introduction():
    text = f"{SEIR} | S(0) = 7.6 | E(0) = 0.1 | I(0) = 0.3 | at 3: E = E + 0.2, R = R + 0.2"
    system = system_of(in_whole_counts(model(text)))
    first = dict(zip(system.network.species, system.initial, strict=True))
    assert first == {"S": 8, "E": 0, "I": 1, "R": 0}
    assert counts.fixed_amounts(system, system.network.events[0]) == {"E": 1, "R": 0}


def test_a_flow_counts_the_channels_that_take_and_give_what_it_names():
    text = (
        "A -> B @ 1 | named: A -> 0 @ 1 | 0 -> B @ 1 | A + C -> B + C @ 1 | A -> C @ 1 | "
        "at 1: A -> B @ chance(0.5) | flow moved: A -> B | flow died: A -> 0 | flow born: 0 -> B | "
        "flow both: named, born"
    )
    counters = of(text).network.counters
    counted = [np.flatnonzero(row).tolist() for row in counters.by_channel]
    assert counted == [[0, 3], [1], [2], [1, 2]]
    assert counters.by_transfer[0].tolist() == [[1], [0], [0], [0]]


def test_each_event_has_its_own_rises_of_the_flows():
    text = (
        "A -> B @ 1 | at 1: A -> C @ chance(0.5), A -> B @ chance(0.5) | at 2: A -> B @ chance(1)"
    )
    counters = of(f"{text} | flow moved: A -> B").network.counters
    assert [rises.tolist() for rises in counters.by_transfer] == [[[0, 1]], [[1]]]


@pytest.mark.parametrize(
    ("infected", "by_channel"), [("I_a, I_b", [[1, 0, 0, 0], [0, 1, 0, 0]]), ("I_a, I_b, J", [])]
)
def test_infections_are_counted_by_group_if_every_case_is_in_one(infected, by_channel):
    counters = of(
        "S_a + I_a -> 2 I_a @ 1 | S_b + I_a -> I_b + I_a @ 1 | I_a -> I_b @ 1 | I_b -> J @ 1 |"
        f"groups: a, b | infected: {infected}"
    ).network.counters
    assert counters.by_channel.tolist() == by_channel


def test_a_species_belongs_to_the_group_of_its_longest_ending_or_of_its_sum():
    sums = {"S_not_old": [0], "S_old": [1], "W": [2]}
    assert members_of_groups(["old", "not_old"], sums) == [[1], [0]]
    sums = {"I_1": [0, 1], "I_1_1": [0], "I_1_2": [1], "I_2": [2]}
    assert members_of_groups(["1", "2"], sums) == [[0, 1], [2]]
