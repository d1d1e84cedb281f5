"""SBML events that fire at once. Each expected value follows from the specification by hand."""

import re
from pathlib import Path

import pytest
from formats.sbml import documents
from formats.sbml.documents import compartment, event, parameter, reaction, species
from support import NATIVE, model

import stochepi as se


def load(*events):
    """X rises by 1 in each unit of time, from 0. A is 1 and B is 2, and C is a concentration."""
    amounts = [species("X", 0), species("A", 1), species("B", 2)]
    others = [species("C", 8, hasOnlySubstanceUnits=False), parameter("day", 4)]
    return documents.load(compartment(), *amounts, *others, reaction({}, {"X": 1}, 1), *events)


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


def test_a_delayed_event_ties_with_one_at_the_time_when_it_acts():
    delayed = event("time >= 2", "A = 7", delay=3, early=False)
    assert ends(load(delayed, event("time >= 5", "B = A"))) == (7, 1)


def test_a_parameter_may_bring_two_events_together():
    subject = load(event("time >= day", "A = B"), event("time >= 5", "B = A"))
    assert ends(subject) == (2, 2) and ends(subject.replace(day=5)) == (2, 1)


@pytest.mark.parametrize(
    "events",
    [
        [("time >= 3", "A = 7"), ("time >= 5", "B = A")],
        [("X >= 3", "A = 7"), ("time >= 5", "B = A")],
        [("time >= 5", "A = 7"), ("time >= 5", "B = 7")],
        [("X > 5", "A = 7"), ("X >= 5", "B = 7")],
    ],
)
def test_events_that_cannot_interfere_need_no_saved_values(events):
    subject = load(*(event(*each) for each in events))
    assert ends(subject) == (7, 7) and set(subject.parameters) == {"cell", "day"}


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([("X > 3", "A = 3"), ("X >= 5", "A = 4")], (4, 2)),
        ([("X > 5", "A = 3"), ("X > 3", "A = 4")], (3, 2)),
        ([("X > 5", "X = 0"), ("X >= 5", "A = 7")], (7, 2)),
        ([("time >= 5", "A = 9", 3), ("time >= 5", "B = 4", 2), ("A > 5", "B = 6", 1)], (9, 6)),
        ([("time >= 5", "A = 9", 3), ("time >= 5", "B = 4", 1), ("A > 5", "X = 0", 2)], (9, 4)),
        ([("time >= 5", "A = 9", 3), ("time >= 5", "B = 4", 1), ("B > 5", "B = 0", 2)], (9, 4)),
    ],
)
def test_orders_that_can_be_followed(events, expected):
    assert ends(load(*(event(*each) for each in events))) == expected


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (event("X >= 5", "A = 7", 1), event("X >= 5", "A = 4")),
        (event("X >= 5", "A = B", early=False), event("X >= 5", "B = 7")),
        (event("X >= 5", "A = 7"), event("X >= 5", "B = A", early=False)),
        (event("X >= 5", "X = 0"), event("X >= 5", "A = 7", persistent=False)),
    ],
    ids=["one priority", "the first reads late", "the second reads late", "lapsing"],
)
def test_each_way_in_which_an_order_matters(first, second):
    with pytest.warns(se.StochepiWarning, match="order of event '1' and event '2' matters"):
        load(first, second)


def test_an_order_that_is_left_open_gets_a_warning():
    with pytest.warns(se.StochepiWarning, match="order of event '1' and event '2' matters"):
        assert ends(load(event("time >= 5", "A = 3"), event("time >= 5", "A = 4"))) == (4, 2)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([("time > 5", "A = B"), ("time >= 5", "B = A")], "differ only as > does from >="),
        ([("X >= 5", "X = 0"), ("X > 5", "A = 0")], "differ only as > does from >="),
        ([("X > 5", "A = 7"), ("X >= 5", "B = A")], "differ only as > does from >="),
        ([("X > 5", "C = 3"), ("X > 5", "cell = 7")], "a concentration and its compartment"),
        ([("X > 5", "cell = 7"), ("X > 5", "C = 3")], "a concentration and its compartment"),
        ([("X > 5", "A = 3", 1), ("X > 5", "A = 4", 1)], "leaves their order to chance"),
        (
            [("time >= 5", "A = 9", 3), ("time >= 5", "A = 0", 1), ("A > 5", "B = 0", 2)],
            "event '3', which may be set off between",
        ),
        (
            [("time >= 5", "A = 9", 3), ("time >= 5", "B = 4", 2), ("A > 5", "X = B", 1)],
            "event '3', which may be set off between",
        ),
        (
            [("time >= 5", "A = 9", 3), ("time >= 5", "B = 4", 1), ("A > 5", "B = 6", 2)],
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
