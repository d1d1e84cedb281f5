"""Finding a model by name or in a file, and the values that are given beside it."""

from pathlib import Path

import pytest

import stochepi as se
from stochepi.formats.load import load_any

DECAY = "X -> 0 @ a * b\na = 3\nX(0) = 7\npreset quick: a = 30\n"
XPP = "dX/dt = -a*X\npar a=3\ninit X=7\ndone\n"


def saved(text, name="model.txt"):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize(
    ("preset", "parameters", "initial", "expected"),
    [
        (None, {"b": 5}, None, (3, 7)),
        (None, {"b": 5, "a": 4}, None, (4, 7)),
        (None, {"b": 5}, {"X": 9}, (3, 9)),
        ("quick", {"b": 5}, None, (30, 7)),
        ("quick", {"b": 5, "a": 4}, None, (4, 7)),
    ],
)
def test_values_fill_in_a_file_and_override_it(preset, parameters, initial, expected):
    loaded = se.load(saved(DECAY), preset, parameters=parameters, initial=initial)
    assert (loaded.parameters["a"], loaded.initial["X"]) == expected
    assert loaded.parameters["b"] == 5


@pytest.mark.parametrize("text", [DECAY + "b = 5", XPP])
def test_a_preset_that_is_not_there(text):
    with pytest.raises(se.ModelError, match="^model.txt: There is no preset 'quack'"):
        se.load(saved(text), "quack")


def test_only_another_notation_is_translated_and_its_channels_explained():
    translated, is_translated = load_any(saved(XPP), None, None, None)
    assert is_translated and "X loses it and nothing gains" in translated.to_text()
    assert not load_any("sir", None, None, None)[1]


def test_a_count_beside_a_size_stays_a_count_in_a_translated_file():
    assert se.load(saved(XPP), parameters={"size": 100}).initial == {"X": 700}
    loaded = se.load(saved(XPP), parameters={"size": 100, "horizon": 40}, initial={"X": 9})
    assert (loaded.initial, loaded.size, loaded.horizon) == ({"X": 9}, 100, 40)


def test_a_file_wins_over_the_catalog_unless_it_has_just_the_catalogs_name():
    assert se.load("SIR").species == ("S", "I", "R")
    for name in ("SIR", "sis", "decay"):
        saved(DECAY + "b = 5", name)
    assert se.load("SIR").species == se.load("decay").species == ("X",)
    assert se.load("sis").species == ("S", "I")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("X -> 0 @ 1", "looks like model text"),
        ("X' = -X\nX(0) = 3", "looks like model text"),
        ("seirr", "no built-in model or file named 'seirr'. Did you mean 'seir'"),
        ("seirr.rxn", "^(?!.*built-in).*seirr.rxn"),
        ("models/seirr", "^(?!.*built-in).*seirr"),
        (3, "not int"),
    ],
)
def test_what_is_no_model(source, message):
    with pytest.raises(se.StochepiError, match=message):
        se.load(source)
