"""SBML events that fire at once. Each expected value follows from the specification by hand."""

import re
from pathlib import Path

import libsbml
import pytest
from support import NATIVE, model

import stochepi as se


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def event(trigger, change, priority=None, early=True, persistent=True):
    variable, value = change.split(" = ")
    ranked = "" if priority is None else f"<priority>{math(str(priority))}</priority>"
    return f"""<event useValuesFromTriggerTime="{int(early)}">
        <trigger initialValue="false" persistent="{int(persistent)}">{math(trigger)}</trigger>
        {ranked}<listOfEventAssignments>
        <eventAssignment variable="{variable}">{math(value)}</eventAssignment>
        </listOfEventAssignments></event>"""


def load(*events):
    """X rises by 1 in each unit of time, from 0. A is 1 and B is 2."""
    se.to_sbml(model("0 -> X @ 1|A -> B @ 0|A(0) = 1|B(0) = 2"), "m.xml")
    listed = f"<listOfEvents>{''.join(events)}</listOfEvents></model>"
    Path("m.xml").write_text(Path("m.xml").read_text().replace("</model>", listed))
    return se.load("m.xml")


def ends(subject):
    ode = se.solve(subject, [6])
    return ode.A.item(), ode.B.item()


@pytest.mark.parametrize("trigger", ["time >= 5", "X >= 5"])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({}, {}, (2, 1)),
        ({"priority": 1}, {"priority": 2}, (2, 1)),
        ({"priority": 2, "early": False}, {"priority": 1, "early": False}, (2, 2)),
        ({"priority": 1, "early": False}, {"priority": 2, "early": False}, (1, 1)),
        ({"priority": 2, "early": False}, {"priority": 1}, (2, 1)),
    ],
)
def test_a_swap_by_priority_and_the_time_of_its_values(trigger, first, second, expected):
    subject = load(event(trigger, "A = B", **first), event(trigger, "B = A", **second))
    assert ends(subject) == expected
    run = se.simulate(subject, [60], runs=1, **NATIVE)
    assert (run.A.item(), run.B.item()) == expected


def test_values_from_before_a_jump_that_turns_two_conditions():
    events = [event("time >= 1", "X = 9"), event("X > 7", "A = B"), event("X > 8", "B = A")]
    assert ends(load(*events)) == (2, 1)


@pytest.mark.parametrize(("persistent", "expected"), [(True, 7), (False, 1)])
def test_an_event_that_is_not_persistent_lapses(persistent, expected):
    reset = event("X >= 5", "X = 0", priority=2)
    assert ends(load(event("X >= 5", "A = 7", 1, persistent=persistent), reset))[0] == expected


def test_an_order_that_is_left_open_gets_a_warning():
    with pytest.warns(se.StochepiWarning, match="order of event '1' and event '2' matters"):
        assert ends(load(event("time >= 5", "A = 3"), event("time >= 5", "A = 4"))) == (4, 2)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([("time > 5", "A = B"), ("time >= 5", "B = A")], "differ only as > does from >="),
        ([("X >= 5", "X = 0"), ("X > 5", "A = 0")], "differ only as > does from >="),
        ([("X > 5", "A = 3", 1), ("X > 5", "A = 4", 1)], "leaves their order to chance"),
        (
            [("time >= 5", "A = 9", 3), ("time >= 5", "A = 0", 1), ("A > 5", "B = 0", 2)],
            "event '3', which may be set off between",
        ),
    ],
)
def test_ties_that_cannot_be_followed_are_refused_by_name(events, message):
    with pytest.raises(se.ModelError, match=message):
        load(*(event(*each) for each in events))


def test_the_order_of_events_survives_an_export():
    subject = model("A -> B @ 0|A(0) = 1|at 5: A = A + 1|at 5: A = 3 * A|when A > 5: B = 1")
    se.to_sbml(subject, "m.xml")
    assert se.load("m.xml") == subject
    subject = model("A -> B @ 0|A(0) = 1|at 5: A = A + 1|at 5: A = 3 * A")
    se.to_sbml(subject, "m.xml")
    bare = re.sub(r"(?s)<annotation>.*</annotation>", "", Path("m.xml").read_text())
    first, second = re.findall(r"(?s)<event .*?</event>", bare)
    Path("m.xml").write_text(bare.replace(first, "").replace(second, second + first))
    assert ends(se.load("m.xml")) == ends(subject) == (6, 0)
