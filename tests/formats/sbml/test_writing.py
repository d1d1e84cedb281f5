"""What another tool finds in the SBML that we write."""

import re
from pathlib import Path

import libsbml
import pytest
from support import model

import stochepi as se


def exported(text):
    se.to_sbml(model(text), "m.xml")
    return libsbml.readSBML("m.xml").getModel().clone()


def without_our_text():
    bare = re.sub(r"(?s)<annotation>.*</annotation>", "", Path("m.xml").read_text("utf-8"))
    Path("bare.xml").write_text(bare, "utf-8")
    return se.load("bare.xml")


def test_species_are_counts_in_one_fixed_compartment():
    written = exported("2 A -> 3 B @ K | A(0) = 0.3 | K(0) = 0.05 | K -> 0 @ 1 | size: 100")
    (place,) = written.getListOfCompartments()
    assert (place.getSize(), place.getSpatialDimensions(), place.getConstant()) == (1, 3, True)
    assert {x.getId(): x.getInitialAmount() for x in written.species} == {"A": 30, "B": 0, "K": 5}
    for each in written.species:
        assert each.getHasOnlySubstanceUnits()
        assert not each.getBoundaryCondition() and not each.getConstant()


def test_reactions_have_their_names_sides_and_modifiers():
    written = exported("pair: 2 A -> 3 B @ K | K -> 0 @ 1 | K -> A @ 1")
    assert [x.getId() for x in written.reactions] == ["pair", "channel2", "channel3"]
    pair = written.getReaction("pair")
    references = [*pair.reactants, *pair.products]
    assert [(x.getSpecies(), x.getStoichiometry()) for x in references] == [("A", 2), ("B", 3)]
    assert all(x.getConstant() for x in references) and not pair.getReversible()
    assert [x.getSpecies() for x in pair.modifiers] == ["K"]


@pytest.mark.parametrize(("size", "more"), [(1, {}), (2, {"size": True})])
def test_only_what_never_changes_is_marked_constant(size, more):
    written = exported(f"A -> 0 @ a*b*c | a = 3 | b = 5 | c = t | at 4: b = 7 | size: {size}")
    marks = {x.getId(): x.getConstant() for x in written.parameters}
    assert marks == {"a": True, "b": False, "c": False} | more


def test_an_ascii_name_keeps_its_id_and_others_are_spelt_out():
    written = exported("A -> 0 @ β + beta + population | β = 3 | beta = 5 | population = 7")
    values = {x.getId(): x.getValue() for x in written.parameters}
    assert values == {"beta_": 3, "beta": 5, "population": 7}
    assert written.getCompartment(0).getId() == "population_"


def test_first_values_in_formulas_follow_the_size():
    exported("0 -> B @ rate(k + A(0)) | A -> 0 @ 1 | k = 3 * A(0) | A(0) = 0.5 | size: 10")
    assert se.solve(without_our_text(), [3]).B.item() == pytest.approx(3 * (15 + 5))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("at -1: k = 5 | at -3: k = 7", 4 + 2 * 5),
        ("at -0.5: k = 5 | at 0: k = 7 | when A > 1: k = 3 * k", 4 + 2 * 21),
        ("at -3: k = 5, A = 100", 4 + 2 * 5),
        ("at 0: A = 100", 100 + 2),
        ("at 0.5: k = 5 | when A > 1: k = 7", 4 + 0.5 * 7 + 1.5 * 5),
    ],
)
def test_events_at_and_before_the_start(events, expected):
    exported(f"0 -> A @ k | k = 1 | A(0) = 4 | {events}")
    assert se.solve(without_our_text(), [2]).A.item() == pytest.approx(expected)


def test_events_are_persistent_and_ranked_only_if_there_are_several():
    one, both = (exported(f"A -> 0 @ 1 | at 3: A = 5 | {more}") for more in ("", "at 3: A = 7"))
    (only,) = one.events
    assert only.getTrigger().getPersistent() and not only.isSetPriority()
    first, second = (x.getPriority().getMath().getValue() for x in both.events)
    assert first > second


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A -> B @ 1 | at 3: A -> B @ chance(0.5)", "no 'chance'"),
        ("A -> B @ 1 | every 3 from 0: A = 5", "no 'every'"),
        ("A' = -3 | 0 -> A @ 5", "both channels and a term"),
    ],
)
def test_what_sbml_cannot_say_is_refused(text, message):
    with pytest.raises(se.ModelError, match=message):
        exported(text)


def test_flows_are_kept_only_in_our_text():
    with pytest.warns(se.StochepiWarning, match="other tools will not see gone"):
        exported("A -> B @ 1 | flow gone: A -> B")
    assert "flow gone" in se.load("m.xml").to_text()


def test_our_text_outlives_an_edit_that_changes_no_meaning():
    text = "A -> B @ k | k = 3 | preset quick: k = 30"
    exported(text)
    Path("m.xml").write_text(Path("m.xml").read_text().replace("<model", '<model name="Mine"'))
    assert se.load("m.xml").presets == ("quick",)
