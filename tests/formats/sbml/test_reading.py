"""What the ids of an SBML document mean at the start, and the documents that are refused."""

import pytest
from formats.sbml.documents import (
    compartment,
    document,
    load,
    load_text,
    parameter,
    reaction,
    rule,
    species,
    start,
)

import stochepi as se
from stochepi.model.model import system_of

DECAY = [species("A", 12), reaction({"A": 1}, {}, "A")]
PLAIN = document(compartment(), *DECAY)


@pytest.mark.parametrize(
    ("place", "attributes", "amount", "rate"),
    [
        ({}, {"initialAmount": 12}, 12, 12),
        ({}, {"initialConcentration": 12}, 48, 48),
        ({}, {"initialAmount": 12, "hasOnlySubstanceUnits": False}, 12, 3),
        ({"spatialDimensions": 1}, {"initialAmount": 12, "hasOnlySubstanceUnits": False}, 12, 3),
        ({"spatialDimensions": 0}, {"initialAmount": 12, "hasOnlySubstanceUnits": False}, 12, 12),
    ],
)
def test_a_species_is_kept_as_an_amount_and_read_as_it_says(place, attributes, amount, rate):
    subject = load(compartment(**place), species("A", **attributes), reaction({"A": 1}, {}, "A"))
    system = system_of(subject)
    assert subject.initial == {"A": amount} and system.flows(system.initial).tolist() == [rate]


def test_a_compartment_with_no_size_is_taken_as_1():
    with pytest.warns(se.StochepiWarning, match="'cell' has no size"):
        subject = load(compartment(None), species("A", initialConcentration=12), DECAY[1])
    assert subject.initial == {"A": 12}


def test_initial_assignments_read_rules_and_other_first_values_at_time_0():
    derived = [parameter("k"), rule("assignment", "k", "A / 4 + time")]
    subject = load(compartment(), *DECAY, *derived, species("B"), start("B", "5 * k + A"))
    assert subject.initial == {"A": 12, "B": 27}
    assert subject.replace(A=4).initial["B"] == 9


def test_a_species_with_a_rule_is_a_quantity_if_it_follows_the_state():
    follows = [species("B"), rule("assignment", "B", "3 * A")]
    stays = [species("C"), rule("assignment", "C", "3 * cell")]
    subject = load(compartment(), *DECAY, *follows, *stays)
    assert subject.initial == {"A": 12, "C": 12}
    assert se.solve(subject, [0, 1]).B[0] == 36


@pytest.mark.parametrize("value", [None, "INF"])
def test_a_parameter_needs_a_finite_value_only_if_it_is_used(value):
    assert "k" not in load(compartment(), *DECAY, parameter("k", value)).parameters
    with pytest.raises(se.ModelError, match="'k' has no finite initial value"):
        load(compartment(), DECAY[0], reaction({"A": 1}, {}, "k * A"), parameter("k", value))


def test_a_reserved_word_gains_underscores_until_it_is_free():
    subject = load(compartment(), *DECAY, parameter("run", 3), parameter("run_", 5))
    assert subject.parameters == {"cell": 4, "run__": 3, "run_": 5}


@pytest.mark.parametrize(("name", "title"), [("A  slow decay", "A slow decay"), (None, "m1")])
def test_the_text_is_headed_by_the_models_name_or_its_id(name, title):
    assert load(compartment(), *DECAY, id="m1", name=name).to_text().startswith(f"# {title}\n")


def with_package(name, version, required, **options):
    address = f"http://www.sbml.org/sbml/level3/version1/{name}/version{version}"
    header = f'xmlns:{name}="{address}" {name}:required="{required}"'
    return document(compartment(), *DECAY, header=header, **options)


@pytest.mark.parametrize(
    "text",
    [
        with_package("layout", 1, "false"),
        with_package("layout", 1, "false").replace("</model>", "<layout:listOfLayouts/></model>"),
        PLAIN.replace("<model>", "<model><notes>Not XHTML</notes>"),
        PLAIN.replace("<model>", '<model sboTerm="none">'),
        f'\n<?xml version="1.0" encoding="ISO-8859-1"?>\n{PLAIN}',
    ],
    ids=["layout", "empty layout", "notes", "term", "encoding"],
)
def test_what_does_not_change_the_meaning_is_passed_over(text):
    assert load_text(text).initial == {"A": 12}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_package("comp", 1, "true"), "the package 'comp'"),
        (with_package("fbc", 1, "false"), "the package 'fbc'"),
        (PLAIN.replace('size="4"', 'size="large"'), "Line 2: this is not valid SBML"),
        (PLAIN.partition("<model")[0] + "</sbml>", "no SBML model of level 2 or 3"),
        (f"<sbml>{'<species/>' * 2001}</sbml>", "limited to 2,000 species"),
        (f"<sbml>{'<reaction/>' * 5001}</sbml>", "5,000 reactions"),
        (f"<sbml>{'<a>' * 400}{'</a>' * 400}</sbml>", "nested 400 deep"),
        (f"<sbml>{'<species/>' * 2000}</sbml>", "not valid SBML"),
    ],
    ids=["comp", "fbc", "invalid", "empty", "species", "reactions", "deep", "at the limit"],
)
def test_documents_that_are_refused(text, message):
    with pytest.raises(se.ModelError, match=message):
        load_text(text)
