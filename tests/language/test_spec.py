"""The statements of a text as data: what is read, what follows from it, and how it is written."""

import datetime
from dataclasses import replace

import numpy as np
import pytest
import sympy

import stochepi as se
from stochepi.base.calendar import Calendar
from stochepi.language.checks import check
from stochepi.language.factored.parts import Links
from stochepi.language.grammar import formula
from stochepi.language.parser import read_spec, with_infected, with_outputs
from stochepi.language.spec import DATES_ARE_TIMES
from stochepi.language.writer import Draft, write


def spec_of(text, calendar=None):
    return read_spec(text.replace("|", "\n"), calendar)


EVERYTHING = """# A title
#
# and more.
go: 2 A + B -> 0 @ k
B -> A @ rate(k*B^2)
X' = -X

k = 3
A(0) = 5

initially: A -> 2 B @ chance(0.5)
at 2020-03-04: k = 1, A -> 0 @ chance(0.1)
every 7 from 1: k = 2
every 7 from 1 to 30: k = 2
when A > 3: B = 0
infected: A, B
cases: B
infections: go
groups: a, b
calendar: 2020-03-01, weeks
size: 2.5
horizon: 9

flow f: go, B -> A, 0 -> X
measure m = max(A) from 1 to 5
measure n = first(A > 1) to 5

preset fast: k = 9, size = 3
"""


def test_each_kind_of_statement_is_written_as_it_was_read():
    assert write(read_spec(EVERYTHING)) == EVERYTHING
    assert write(spec_of("A -> B @ 1 | size: 1")) == "A -> B @ 1\n"


def test_species_are_in_order_of_flow():
    assert spec_of("S + I -> E + I @ 1 | E -> I @ 1").species == ("S", "E", "I")
    assert list(spec_of("2 A + B -> 3 A + C @ 1").channels[0].change.items()) == [
        ("B", -1),
        ("A", 1),
        ("C", 1),
    ]


def test_the_description_is_the_comment_that_opens_the_text():
    assert spec_of("| |#Title|# More |A -> B @ 1|# Not this").description == "Title\nMore"


def test_a_calendar_that_is_given_outranks_that_of_the_text():
    text = "A -> B @ 1 | calendar: 2020-03-01 | horizon: 2020-03-11"
    assert spec_of(text).horizon.expr == 10
    assert spec_of(text, Calendar(datetime.date(2020, 3, 8))).horizon.expr == 3


def test_what_reads_a_name_that_changes_changes_with_it():
    roles = check(
        spec_of("""A -> B @ twice * crowded | twice = 2 * k | k = 3 * base | base = 5
            crowded = B / base | A(0) = k | first = A(0) | at 3: k = 1""")
    )
    assert roles.switched == ("k",)
    assert set(roles.quantities) == {"twice", "crowded"}
    assert (
        roles.constants.index("base") < roles.constants.index("k") < roles.constants.index("first")
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A -> B @ 1 | infected: none", True),
        ("A -> B @ 1 | infected: B", False),
        ("A -> B @ 1", False),
        ("A -> none @ 1 | infected: none", False),
    ],
)
def test_none_means_no_infection_unless_it_is_a_species(text, expected):
    assert spec_of(text).has_no_infection is expected


def test_a_name_is_shown_with_the_label_of_its_group():
    spec = spec_of("# Title | A -> B @ 1 | groups: b, a_b, c")
    labelled = spec.with_labels(["x", "y", "z"]).with_labels(["0-4", "65+", "c"])
    assert [labelled.shown(x) for x in ("I_b", "I_a_b", "I_c", "W")] == [
        "I 0-4",
        "I 65+",
        "I_c",
        "W",
    ]
    assert labelled.with_labels([]).description == "Title"
    assert spec.with_labels(["too few"]).labels == ["b", "a_b", "c"]


def test_a_plain_sum_of_species_is_followed_through_other_sums():
    spec = spec_of("A -> B + C @ 1 | N = C + M | M = B + A | mixed = A + k | scaled = A + 2 * B")
    found = [spec.parts_of_sum(x, spec.species) for x in ("N", "mixed", "scaled", "A")]
    assert found == [["C", "B", "A"], [], [], []]


def test_equations_keep_their_own_form_and_their_choices():
    written = spec_of("# Title | A' = -A")
    read = replace(written, channels=spec_of("A -> 0 @ 1").channels, written=written.channels)
    assert read.as_written() == written != read
    assert replace(written, no_channels="Why not.").as_written().no_channels == ""
    derived = spec_of(Draft().text_after(replace(read, choices=("This.",))) + "A -> 0 @ 1")
    assert derived.open_choices == ["This."]


def test_the_horizon_is_a_setting_unless_a_parameter_has_its_name():
    changes = {"horizon": formula("5"), "new": formula("7")}
    changed = spec_of("A -> B @ 1").redefined(changes)
    assert (changed.horizon, list(changed.named_values)) == (formula("5"), ["new"])
    changed = spec_of("A -> B @ horizon | horizon = 3").redefined(changes)
    assert (changed.horizon, changed.named_values) == (None, changes)


@pytest.mark.parametrize(
    ("change", "opening"),
    [
        (lambda spec: spec.redefined({"k": formula("z")}), "'z' is not defined"),
        (lambda spec: spec.redefined({"B": formula("1")}), "'B' is a species"),
        (lambda spec: spec.redefined({"j": formula("2 * k")}), "Line 3: This definition is circ"),
        (lambda spec: with_infected(spec, "A, Z"), "'Z' is not a species"),
        (lambda spec: with_outputs(spec, ["measure m = max(Z)"]), "'Z' is not a species or a flow"),
    ],
)
def test_a_fault_in_a_change_is_not_put_at_the_line_that_it_replaced(change, opening):
    with pytest.raises(se.ModelError, match=f"^{opening}"):
        check(change(spec_of("A -> B @ k | infected: B | k = j | j = 1")))


def test_a_duration_happens_if_it_is_above_0_and_a_time_if_it_is_finite():
    long, first = spec_of(
        "A -> B @ 1|measure a = duration(B > 1)|measure b = first(B > 1)"
    ).measures
    assert long.happens([0, 0.5, 3]).tolist() == [False, True, True]
    assert first.happens([0, 0.5, np.inf]).tolist() == [True, True, False]


def test_a_draft_renames_within_events_and_measures_and_follows_named_channels():
    original = spec_of("""go: A -> B @ 1 | when A > d: k = A, A -> B @ chance(d)
        every d from 2 * d to 9 * d: k = 1 | flow f: go, A -> B | flow g: f
        measure m = max(A) | measure n = first(A <= 3) | infected: none | size: 5 | horizon: d""")
    draft = Draft({sympy.Symbol("A"): sympy.Symbol("Z"), sympy.Symbol("d"): sympy.Symbol("w")})
    draft.channel("go_1", (("A", 1),), (), sympy.Symbol("d"), "mass action")
    for event in original.events:
        draft.event(event)
    draft.keep_outputs(original, lambda name: [f"{name}_1", f"{name}_2"])
    assert draft.names_used() == {"A", "B", "Z", "k", "w"}
    assert read_spec(draft.text_after(original)) == spec_of("""go_1: A -> 0 @ w
        when Z > w: k = Z, A -> B @ chance(w) | every w from 2 * w to 9 * w: k = 1
        flow f: go_1, go_2, A -> B | flow g: f | measure m = max(Z) | measure n = first(Z <= 3)
        infected: none | size: 5 | horizon: w""")


def test_a_draft_gives_each_matrix_of_links_one_name_of_its_own():
    one, other = (Links.of("", np.array([0]), np.array([1]), np.array([x])) for x in (0.5, 3.0))
    draft = Draft()
    assert [draft.linked(x, "roads") for x in (one, other, one)] == ["roads", "roads2", "roads"]


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("A -> B @ 1 | at 2020-03-04: A = 0", 1),
        (f"# {DATES_ARE_TIMES} | A -> B @ 1 | at 2020-03-04: A = 0", 1),
        ("A -> B @ 1 | at 3: A = 0", 0),
    ],
)
def test_a_derived_model_says_once_that_its_dates_have_become_times(text, notes):
    derived = Draft().text_after(spec_of(f"{text} | calendar: 2020-03-01"))
    assert derived.count(DATES_ARE_TIMES) == notes
    assert "calendar: 2020-03-01" in derived
