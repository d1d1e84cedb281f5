import re
from pathlib import Path

import libsbml
import numpy as np
import pytest
from formats.sbml.documents import math
from support import CATALOG, model

import stochepi as se

BUSY = (
    "S + I -> 2 I @ β * (1 + cos(t)) / N | 2 I -> I + R @ 0.1 | I -> R @ min(1, true) | N = S + I "
    "+ R | β = 2 * k | k = 1 | true = 0.5 | at 2: k = k / 2 | when I > 0.1: S = S / 2 | S(0) = "
    "0.99 | I(0) = 0.01 | size: 500"
)


@pytest.mark.parametrize(
    "subject", [*map(se.load, CATALOG), model(BUSY), model("X' = -X + Y | Y -> 0 @ 1 | Y(0) = 3")]
)
def test_the_round_trip(subject):
    se.to_sbml(subject, "m.xml")
    document = libsbml.readSBML("m.xml")
    document.checkConsistency()
    assert not any(
        document.getError(k).getSeverity() >= libsbml.LIBSBML_SEV_ERROR
        for k in range(document.getNumErrors())
    )
    assert se.load("m.xml") == subject
    Path("bare.SBML").write_text(
        re.sub(r"(?s)<annotation>.*</annotation>", "", Path("m.xml").read_text()), encoding="utf-16"
    )
    bare, expected = se.solve(se.load("bare.SBML"), 10), se.solve(subject, 10)
    for name in subject.species:
        np.testing.assert_allclose(bare[name], expected[name], rtol=1e-6, atol=1e-9)


def test_an_edit_to_the_sbml_wins_over_the_annotation():
    se.to_sbml(se.load("sir"), "m.xml")
    Path("m.xml").write_text(Path("m.xml").read_text().replace('value="0.5"', 'value="0.75"'))
    assert se.r0(se.load("m.xml")) == pytest.approx(3)


def load(law="k * A * cell", extra="", reversible="false", stoichiometry=1, functions=""):
    """A -> B in a compartment of size 2, with A read as a concentration."""
    species = (
        '<species id="{}" compartment="cell" initialConcentration="{}" '
        'hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>'
    )
    Path("m.xml").write_text(f"""
        <sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
        {functions}
        <listOfCompartments><compartment id="cell" size="2" constant="true"/></listOfCompartments>
        <listOfSpecies>{species.format("A", 5)}{species.format("B", 0)}</listOfSpecies>
        <listOfParameters><parameter id="k" value="1" constant="false"/>
        <parameter id="size" value="3" constant="false"/></listOfParameters>
        <listOfReactions><reaction id="step" reversible="{reversible}">
        <listOfReactants>
        <speciesReference species="A" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts>
        <speciesReference species="B" stoichiometry="{stoichiometry}" constant="true"/>
        </listOfProducts>
        <kineticLaw>{math(law)}</kineticLaw></reaction></listOfReactions>
        {extra}</model></sbml>""")
    return se.load("m.xml")


def event(trigger, variable, value, more="", primed="false"):
    return f"""<listOfEvents><event id="change" useValuesFromTriggerTime="true">
        <trigger initialValue="{primed}" persistent="true">{math(trigger)}</trigger>{more}
        <listOfEventAssignments>
        <eventAssignment variable="{variable}">{math(value)}</eventAssignment>
        </listOfEventAssignments></event></listOfEvents>"""


def rule(kind, formula, variable='variable="k"'):
    return f"<listOfRules><{kind}Rule {variable}>{math(formula)}</{kind}Rule></listOfRules>"


DOUBLE = (
    "<listOfFunctionDefinitions><functionDefinition "
    f'id="f">{math("lambda(k, 2 * k)")}</functionDefinition></listOfFunctionDefinitions>'
)
START = (
    "<listOfInitialAssignments><initialAssignment "
    f'symbol="A">{math("size + B")}</initialAssignment></listOfInitialAssignments>'
)
GONE = 10 * (1 - np.exp(-1))


@pytest.mark.parametrize(
    ("parts", "amount"),
    [
        ({}, GONE),
        ({"law": "f(A)", "functions": DOUBLE}, GONE),
        (
            {"law": "root(3, 8) * log(10, 10) * A * tanh(99) * piecewise(1, xor(k > 0, k < 0), 0)"},
            GONE,
        ),
        ({"law": "cell * (A - B)", "reversible": "true"}, 5 * (1 - np.exp(-2))),
        ({"stoichiometry": 0.5}, GONE / 2),
        ({"extra": START}, 0.6 * GONE),
        ({"extra": rule("assignment", "2 * time")}, GONE),
        ({"extra": rule("rate", "-2 * k")}, 10 * (1 - np.exp(-(1 - np.exp(-2)) / 2))),
        ({"extra": event("time > 0.5", "k", "0")}, 10 * (1 - np.exp(-0.5))),
        (
            {"extra": event("0.25 <= time", "k", "0", f"<delay>{math('0.25')}</delay>")},
            10 * (1 - np.exp(-0.5)),
        ),
        ({"extra": event("time >= 0", "k", "0", primed="true")}, GONE),
        ({"extra": event("B >= 2", "A", "0")}, 4),
    ],
)
def test_features_against_closed_forms(parts, amount):
    assert se.solve(load(**parts), [1]).B.item() == pytest.approx(amount, rel=1e-7)


def test_a_reversible_law_becomes_two_channels():
    assert [channel.change for channel in load("cell * (A - B)", reversible="true").channels] == [
        {"A": -1, "B": 1},
        {"B": -1, "A": 1},
    ]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"law": "delay(A, 1)"}, "function delay in reaction 'step'"),
        ({"law": "factorial(A)"}, "function factorial"),
        ({"law": "unknown * A"}, "'unknown', which it does not define"),
        ({"extra": rule("algebraic", "k - 1", "")}, "algebraic rule"),
        ({"extra": rule("assignment", "k + A")}, "circular"),
        (
            {"extra": event("B > 1", "k", "0", f"<delay>{math('1')}</delay>")},
            "delay on event 'change'",
        ),
        ({"extra": event("B > 1", "k", "0", f"<priority>{math('A')}</priority>")}, "priority"),
        (
            {
                "extra": (
                    f"<listOfConstraints><constraint>{math('A > 0')}"
                    "</constraint></listOfConstraints>"
                )
            },
            "constraints",
        ),
        ({"extra": "<oops>"}, "not well-formed"),
    ],
)
def test_what_is_unsupported_is_refused_by_name(parts, message):
    with pytest.raises(se.ModelError, match=message):
        load(**parts)


def test_entities_are_refused():
    Path("m.xml").write_text(
        '<?xml version="1.0"?><!DOCTYPE sbml [<!ENTITY a "b">]><sbml>&a;</sbml>'
    )
    with pytest.raises(se.ModelError, match="DOCTYPE"):
        se.load("m.xml")


def test_a_lockdown_factor_is_no_reverse_reaction():
    loaded = load("(1 - k / 2) * A * B", event("time > 5", "k", "0"), reversible="true")
    assert len(loaded.channels) == 1


def test_an_event_at_the_start_follows_its_parameter():
    loaded = load(extra=event("time >= size - 3", "k", "0", primed="true"))
    assert se.solve(loaded, [1]).B.item() == pytest.approx(GONE)
    assert se.solve(loaded.replace(size_=3.5), [1]).B.item() == pytest.approx(
        10 * (1 - np.exp(-0.5))
    )


def test_a_trigger_that_reads_the_time_through_a_rule():
    extra = rule("assignment", "time", 'variable="size"') + event("size == 0.5", "k", "0")
    assert se.solve(load(extra=extra), [1]).B.item() == pytest.approx(10 * (1 - np.exp(-0.5)))


LATE = f"<delay>{math('1')}</delay>"


def test_an_unreadable_event_on_a_compartment_is_refused():
    with pytest.raises(se.ModelError, match="delay on event 'change'"):
        load("k * A", event("B > 1", "cell", "4", LATE))


def test_an_unreadable_event_on_a_stoichiometry_is_refused():
    with pytest.raises(se.ModelError, match="delay on event 'change'"):
        load(extra=event("B > 1", "made", "2", LATE), stoichiometry='1" id="made')


def test_events_on_a_compartment_and_a_stoichiometry_are_simulated():
    wider = load("k * A", event("time > 1", "cell", "4"))
    assert se.solve(wider, [2]).A.item() == pytest.approx(10 * np.exp(-1 / 2 - 1 / 4))
    doubled = load(extra=event("time > 1", "made", "2"), stoichiometry='1" id="made')
    assert se.solve(doubled, [40]).B.item() == pytest.approx(GONE + 2 * (10 - GONE))


def test_an_event_that_only_takes_notes_is_left_out_with_a_warning():
    with pytest.warns(se.StochepiWarning, match="event 'change' was left out"):
        load(extra=event("B > 1", "size", "time", LATE))


def test_a_stoichiometry_of_level_2_keeps_its_denominator():
    Path("m.xml").write_text(f"""
        <sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
        <listOfCompartments><compartment id="cell" size="1"/></listOfCompartments>
        <listOfSpecies><species id="A" compartment="cell" initialAmount="100"/>
        <species id="B" compartment="cell" initialAmount="0"/></listOfSpecies>
        <listOfReactions><reaction id="step" reversible="false">
        <listOfReactants><speciesReference species="A"/></listOfReactants>
        <listOfProducts><speciesReference species="B"><stoichiometryMath>
        <math xmlns="http://www.w3.org/1998/Math/MathML"><cn type="rational">3<sep/>2</cn></math>
        </stoichiometryMath></speciesReference>
        </listOfProducts><kineticLaw>{math("A")}</kineticLaw></reaction></listOfReactions>
        </model></sbml>""")
    assert se.solve(se.load("m.xml"), [1]).B.item() == pytest.approx(94.8, abs=0.05)
