"""The channels and events of a model with superspreading, on three classes that are set by hand."""

import math

import pytest
from support import model

import stochepi as se
from stochepi.language.statements import arrow_text
from stochepi.model.events import after_event
from stochepi.model.model import system_of
from stochepi.transform import superspreading
from stochepi.transform.dispersion import Nodes

SIR = "catch: S + I -> 2 I @ 0.01 | cure: I -> R @ 0.5 | S(0) = 90 | I(0) = 6 | infected: I"
CASES = {"I_c1": 3, "I_c2": 5, "I_c3": 7}  # 15, who are as infectious as 5 + 2 * 7 = 19


@pytest.fixture(autouse=True)
def _three_classes(monkeypatch):
    """At k = 1/2, a third of the cases each have 0, 1 and 2 times the mean infectiousness."""
    monkeypatch.setattr(Nodes, "fewest", lambda k, stages, r0: Nodes(math.log(4), (0.5,), stages))


def varied(text, species="I", k=0.5):
    return se.parse(superspreading.with_superspreading(system_of(model(text)), species, k, 2.0))


def rates(subject, counts=CASES):
    system = system_of(subject.replace(counts))
    names = [channel.name or arrow_text(channel) for channel in subject.channels]
    return dict(zip(names, system.flows(system.initial).tolist(), strict=True))


def test_new_cases_draw_their_class_and_the_others_keep_it():
    more = "treat: I -> R @ rate(3 * I / (5 + I)) | care: I -> R @ rate(min(I, 6)) | 0 -> I @ 12"
    found = rates(varied(f"{SIR} | {more} | note: I -> I + C @ 4"))
    assert found.pop("note") == 4 * 15
    for c, cases in enumerate(CASES.values(), 1):
        own = [found.pop(x) for x in (f"catch_c{c}", f"cure_c{c}", f"treat_c{c}", f"care_c{c}")]
        assert own == pytest.approx([0.9 * 19 / 3, cases / 2, 3 * cases / 20, 6 * cases / 15])
    assert found == pytest.approx({"0 -> I_c1": 4, "0 -> I_c2": 4, "0 -> I_c3": 4})


def test_a_class_that_is_empty_loses_nobody():
    found = rates(varied(f"{SIR} | care: I -> R @ rate(min(I, 6))"), CASES | {"I_c1": 0})
    assert [found[f"care_c{c}"] for c in "123"] == pytest.approx([0, 2.5, 3.5])


def test_the_first_cases_draw_their_classes_and_an_infector_stays_as_it_is():
    subject = varied(SIR.replace("S(0) = 90", "S(0) = 90 - I(0)"))
    system = system_of(subject)
    first = dict(zip(subject.species, after_event(system, 0, system.initial, 0.0), strict=True))
    assert first == pytest.approx({"S": 84, "I_c1": 2, "I_c2": 2, "I_c3": 2, "R": 0})
    assert subject.channels[1].change == {"S": -1, "I_c2": 1}


STAGED = "S -> I1 @ rate(S * I) | I1 -> I2 @ 1 | I2 -> 0 @ 1 | I = I1 + I2 | infected: I1, I2"
LATENT = "S + I -> E + I @ 1 | E -> I @ 1 | I -> 0 @ 1 | infected: E, I"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (STAGED, None),
        (LATENT, None),
        (f"{STAGED} | I1 -> 0 @ 3", "the stay is not a whole number of equal stages"),
        (f"{LATENT} | S + I -> E + I @ t", "transmission varies with time"),
        (f"{LATENT} | 2 S + I -> 2 E + I @ 1", "one contact makes several cases"),
        (f"{LATENT} | S + E -> 2 E @ 1", "infection also passes through E"),
        (f"{LATENT}, W | E -> E + W @ 1 | W -> 0 @ 1", "infection also passes through E"),
    ],
)
def test_each_departure_from_the_negative_binomial_is_named_alone(text, reason, recwarn):
    varied(text)
    reasons = [str(x.message).partition("k = 0.5: ")[2] for x in recwarn]
    assert reasons == ([f"{reason}."] if reason else [])


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("S * I / (S + I)", 90 * 19 / 105),
        ("S * I * exp(-I / 10)", 90 * 19 * math.exp(-1.5)),
        ("S * force", 90 * 19 / 105),
        ("S * (3 + I)", 90 * 22),
        ("S * where(I > 17, 0, I)", 90 * 19),
        ("S * where(I < 9, I, 3 * I)", 90 * 57),
    ],
)
def test_cases_count_by_their_infectiousness_only_where_they_drive_a_rate(law, expected):
    rest = "I -> 0 @ 1 | force = I / N | N = S + I | S(0) = 90 | infected: I"
    found = rates(varied(f"catch: S -> I @ rate({law}) | {rest}"))
    assert 3 * found["catch_c1"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("I -> R @ chance(0.2)", {"I_c1": 2.4, "I_c3": 5.6, "R": 3}),
        ("S -> I @ chance(0.1)", {"I_c1": 6, "I_c3": 10, "S": 81}),
        ("S -> R @ chance(0.1)", {"I_c1": 3, "I_c3": 7, "R": 9}),
        ("I = I + 6, S = 4", {"I_c1": 3, "I_introduced": 6, "S": 4}),
    ],
)
def test_events_act_on_each_class(event, expected):
    subject = varied(f"{SIR} | at 4: {event}").replace(CASES)
    system = system_of(subject)
    after = dict(zip(subject.species, after_event(system, 1, system.initial, 4.0), strict=True))
    assert {name: after[name] for name in expected} == pytest.approx(expected)


def test_names_that_are_taken_are_left_alone():
    subject = varied(f"{SIR} | R -> S @ k * share_c1 * I_c2 | k = 7 | share_c1 = 9 | I_c2 = 11")
    names = ("k", "dispersion", "share_c1", "share_c1_", "I_c2")
    assert [subject.parameters[x] for x in names] == pytest.approx([7, 0.5, 9, 1 / 3, 11])
    assert subject.infected == ("I_c1", "I_c2_", "I_c3")


def test_lists_of_cases_and_of_channels_follow_the_classes():
    spec = system_of(varied(f"{SIR} | cases: I | infections: catch | flow cured: cure")).spec
    assert spec.cases == tuple(CASES) and spec.infections == ("catch_c1", "catch_c2", "catch_c3")
    assert spec.flows[0].routes == ("cure_c1", "cure_c2", "cure_c3")


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ("2 I -> R @ 1", {}, "moves several of I at once"),
        ("0 -> 2 I @ 1", {}, "moves several of I at once"),
        ("2 I -> 2 I + C @ 1", {}, "needs several cases at once"),
        ("at 4: I = I / 2", {}, "what becomes of each class of I"),
        ("at 4: I = I - 3", {}, "what becomes of each class of I"),
        ("", {"k": 2.5}, "gives k = 1. First give that stay at least 3 stages"),
        ("", {"k": 0}, "above 0"),
    ],
)
def test_what_classes_cannot_share_out(more, options, message):
    with pytest.raises(se.StochepiError, match=message):
        varied(f"{SIR} | {more}", **options)


def test_stays_of_unequal_length_are_limited_by_the_shortest():
    text = (
        "S -> A @ rate(S * (A + I)) | S -> I1 @ rate(S * (A + I)) | A -> 0 @ 1 | I1 -> I2 @ 1 |"
        "I2 -> 0 @ 1 | I = I1 + I2 | infected: A, I1, I2"
    )
    with pytest.warns(se.StochepiWarning, match="0.5: the stay is not a whole number of equal"):
        varied(text, ["A", "I"])
    with pytest.raises(se.ModelError, match="its stay in A, I gives k = 1"):
        varied(text, ["A", "I"], k=1.5)
