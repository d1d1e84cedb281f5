"""When one SBML event fires. Each expected value follows from the specification by hand."""

import pytest
from formats.sbml.documents import compartment, event, load, parameter, reaction, rule, species

import stochepi as se

# X keeps the time, so an event that sets A = X records when its values were taken.
CLOCK = [compartment(), species("X", 0), species("A", 90), reaction({}, {"X": 1}, 1)]
CLOCK += [parameter("note", 0), parameter("flag", 0.5)]
NEVER = 90


def final(*elements, **options):
    return se.solve(load(*CLOCK, *elements, **options), [9]).A.item()


@pytest.mark.parametrize(
    ("trigger", "options", "expected"),
    [
        ("2 * time > 5", {}, 2.5),
        ("7 - 2 * time <= 0", {}, 3.5),
        ("time^2 > 9", {}, 3),
        ("time > X / 4 + 3", {}, 4),
        ("time < 3", {}, 0),
        ("time >= -3", {}, 0),
        ("time >= -3", {"primed": True}, NEVER),
        ("time > 0", {"primed": True}, 0),
        ("X > 3", {"primed": True}, 3),
        ("A > 50", {}, 0),
        ("time > 5 && X > 3", {}, 5),
        ("time != 1 && X > 3", {}, 3),
        ("flag == 0.5 && X > 3", {}, 3),
        ("time >= 3", {"delay": 4, "early": False}, 7),
        ("time >= 3", {"delay": 4, "early": False, "persistent": False}, 7),
        ("time == 3", {"delay": 4, "early": False}, 7),
        ("time >= -3", {"delay": 4, "early": False}, 4),
        (None, {}, NEVER),
    ],
)
def test_when_an_event_fires(trigger, options, expected):
    assert final(event(trigger, "A = X", **options)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("trigger", "changes", "options", "message"),
    [
        ("time >= 3", "A = X", {"delay": 4}, "a delay"),
        ("time >= 3", "A = 7", {"delay": "X"}, "a delay"),
        ("time == 3", "A = 7", {"delay": 4, "persistent": False}, "a delay"),
        ("X > 3", "note = 7; A = 7", {"delay": 4}, "a delay"),
        ("time == 3 && X > 1", "A = 7", {}, "equality with the time"),
        ("A > 50", "A = 7", {"primed": True}, "holds at the start but must not fire"),
    ],
)
def test_an_event_that_cannot_be_followed_is_refused(trigger, changes, options, message):
    with pytest.raises(se.ModelError, match=message):
        load(*CLOCK, event(trigger, changes, **options))


def test_a_concentration_and_its_compartment_cannot_be_set_together():
    dissolved = species("C", 8, hasOnlySubstanceUnits=False)
    with pytest.raises(se.ModelError, match="sets a concentration and its compartment together"):
        load(*CLOCK, dissolved, event("time > 3", "C = 5; cell = 7"))


def test_a_delay_may_be_a_constant_that_a_rule_gives():
    later = event("time >= 3", "A = X", delay="note", early=False)
    assert final(rule("assignment", "note", "8 * flag"), later) == pytest.approx(7)


def test_events_of_level_2_are_primed_and_persistent():
    assert final(event("time >= 0", "A = 7"), level=2) == NEVER
    assert final(event("X >= 5", "X = 0"), event("X >= 5", "A = 7"), level=2) == 7


@pytest.mark.parametrize("of_model", [True, False])
def test_a_conversion_factor_is_more_than_a_note(of_model):
    scaled = species("C", 8, conversionFactor=None if of_model else "note")
    with pytest.raises(se.ModelError, match="a delay"):
        load(
            *CLOCK,
            scaled,
            event("X > 3", "note = 7", delay=4),
            conversionFactor="note" if of_model else None,
        )


def test_a_parameter_that_a_formula_names_is_more_than_a_note():
    with pytest.raises(se.ModelError, match="a delay"):
        load(*CLOCK, event("X > 3", "flag = 7", delay=4), event("flag > 3", "A = 7"))
