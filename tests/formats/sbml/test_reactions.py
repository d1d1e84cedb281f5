"""The channels that an SBML reaction is read as, and their rates at the start."""

import math

import pytest
from formats.sbml.documents import compartment, load, parameter, reaction, rule, species, start

import stochepi as se
from stochepi.model.model import system_of

AMOUNTS = [compartment(), species("A", 7), species("B", 3), species("C", 5), parameter("k", 4)]
A_TO_B = {"A": 1}, {"B": 1}


def rates(subject):
    system = system_of(subject)
    return system.flows(system.initial).tolist()


def slopes(subject):
    system = system_of(subject)
    changes = system.network.change @ system.flows(system.initial)
    return dict(zip(subject.species, changes.tolist(), strict=False))


@pytest.mark.parametrize(
    ("sides", "law", "reversible", "expected"),
    [
        (A_TO_B, "k * A - B / 2", True, [28, 1.5]),
        (A_TO_B, "(A / 2 - B) * C", True, [17.5, 15]),
        (({"A": 1, "C": 1}, {"B": 1, "C": 1}), "C * (A - B)", True, [35, 15]),
        (({"A": 2}, {"A": 1}), "k * A^2 - A", True, [196, 7]),
        (A_TO_B, "k * A", True, [28]),
        (({}, {"B": 1}), "k", True, [4]),
        # These have no terms that could be the two directions, so they are split by their sign.
        (A_TO_B, "k * A - B / 2", False, [26.5, 0]),
        (A_TO_B, "A - k * B", False, [0, 5]),
        (A_TO_B, "k - B", True, [1, 0]),
        (A_TO_B, "A - k", True, [3, 0]),
        (({"A": 1}, {}), "k * A - A^2", True, [0, 21]),
        (({"A": 1, "C": 1}, {}), "A * C - k * A", True, [7, 0]),
        (({}, {"A": 1}), "A * ln(70 / A)", False, [7 * math.log(10), 0]),
        (({}, {"A": 1}), "A * ln(k) * ln(70 / A)", False, [7 * math.log(4) * math.log(10), 0]),
        (A_TO_B, "(3.5 - k) * A * B", False, [0, 10.5]),
        # And these never change their sign.
        (A_TO_B, "(k - 3.5) * A", False, [3.5]),
        (A_TO_B, "A * ln(1 + A) / 1e9", False, [7 * math.log(8) / 1e9]),
        (A_TO_B, "A * (1 - B / (k + B))", False, [4]),
    ],
)
def test_the_directions_of_a_reaction(sides, law, reversible, expected):
    subject = load(*AMOUNTS, reaction(*sides, law, reversible))
    assert rates(subject) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("used", "made", "expected"),
    [
        ({"A": 1.5}, {"B": 2.5}, (-42, 70, 0)),
        ({"A": 1.5}, {"A": 4}, (70, 0, 0)),
        ({"A": 1}, {"B": -2}, (-28, -56, 0)),
    ],
)
def test_stoichiometries_multiply_the_law(used, made, expected):
    found = slopes(load(*AMOUNTS, reaction(used, made, "k * A")))
    assert [found.get(name, 0) for name in "ABC"] == pytest.approx(expected)


def test_a_stoichiometry_of_0_leaves_a_channel_whole():
    subject = load(*AMOUNTS, reaction({"A": 3}, {"B": 2, "C": 0}, "k * A"))
    assert [(x.name, x.change) for x in subject.channels] == [("step", {"A": -3, "B": 2})]


def test_a_stoichiometry_with_an_id_may_be_given_by_a_formula():
    named = reaction({}, {"B": 5}, "k").replace('species="B"', 'species="B" id="made"')
    assert [x.change for x in load(*AMOUNTS, named).channels] == [{"B": 5}]
    assert slopes(load(*AMOUNTS, named, start("made", "k + 3")))["B"] == 4 * 7


def test_a_species_that_is_listed_twice_is_used_twice():
    twice = reaction({"A": 1, "again": 2}, {}, "k * A").replace('"again"', '"A"')
    assert [x.change for x in load(*AMOUNTS, twice).channels] == [{"A": -3}]


@pytest.mark.parametrize("fixed", ["boundaryCondition", "constant"])
def test_a_reaction_does_not_change_a_fixed_species(fixed):
    source = species("F", 6, **{fixed: True})
    subject = load(*AMOUNTS, source, reaction({"F": 1}, {"B": 1}, "k * F"))
    assert [x.change for x in subject.channels] == [{"B": 1}] and rates(subject) == [24]


def test_a_conversion_factor_of_a_species_wins_over_the_models():
    own = [species("F", 0, conversionFactor="half"), parameter("half", 0.5)]
    found = slopes(load(*AMOUNTS, *own, reaction({"A": 3}, {"F": 5}, "A"), conversionFactor="k"))
    assert (found["A"], found["F"]) == (-3 * 4 * 7, 5 * 0.5 * 7)


def test_a_local_parameter_hides_a_global_one():
    taken = parameter("step_k", 100)
    subject = load(*AMOUNTS, taken, reaction(*A_TO_B, "k * A + step_k * A", local={"k": 6}))
    assert rates(subject) == [742] and subject.parameters["step_k_"] == 6


def test_a_reactions_id_stands_for_its_rate():
    subject = load(*AMOUNTS, reaction(*A_TO_B, "k * A"), rule("rate", "C", "step / 8"))
    assert slopes(subject)["C"] == 3.5


def test_a_rate_rule_for_a_concentration_needs_a_compartment_that_stays():
    dissolved = [species("F", 8, hasOnlySubstanceUnits=False), rule("rate", "F", "3 * F")]
    assert slopes(load(*AMOUNTS, *dissolved))["F"] == 24
    with pytest.raises(se.ModelError, match="concentration of F in a compartment that changes"):
        load(*AMOUNTS, *dissolved, rule("rate", "cell", "1"))


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (reaction({"Z": 1}, {}, "k"), "uses the species 'Z'"),
        (reaction({"A": None}, {}, "k * A"), "gives no stoichiometry for 'A'"),
        (reaction(*A_TO_B, "k * A", local={"k": None}), "'k' of reaction 'step' has no value"),
    ],
)
def test_what_a_reaction_lacks_is_named(written, message):
    with pytest.raises(se.ModelError, match=message):
        load(*AMOUNTS, written)


def test_a_fast_reaction_is_refused():
    def marked(fast):
        return reaction(*A_TO_B, "k * A").replace("<reaction ", f'<reaction fast="{fast}" ')

    assert rates(load(*AMOUNTS, marked("false"), level=2)) == [28]
    with pytest.raises(se.ModelError, match="the fast reaction 'step'"):
        load(*AMOUNTS, marked("true"), level=2)
