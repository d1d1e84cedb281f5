"""Lists, suggestions and paragraphs."""

import pytest

from stochepi.base.text import first_unknown, listing, paragraph, printable, suggest


def test_a_long_list_says_how_many_it_leaves_out():
    assert listing("abc", most=3) == "a, b, c"
    assert listing("abcdefg", most=3) == "a, b, c and 4 more"


@pytest.mark.parametrize(
    ("name", "known", "words"),
    [
        ("Beta", ["Betas", "beta"], "Did you mean 'beta'? Letter case matters."),
        ("gama", ["game", "gamma"], "Did you mean 'gamma'?"),
        ("x", ["beta", "gamma"], "The choices are: beta, gamma."),
        ("x", [], "There are none to choose from."),
    ],
)
def test_the_nearest_name_is_suggested(name, known, words):
    assert suggest(name, known) == words


def test_the_first_unknown_name_is_first_in_the_alphabet():
    assert first_unknown("dacb", known="a") == "b"
    assert first_unknown("a", known="ab") is None


def test_control_characters_are_spelt_out():
    assert printable("a\x1b[0m\tb\n") == "a\\x1b[0m\tb\n"


def test_a_paragraph_hangs_and_keeps_its_words_whole():
    start, path = "x" * 78, "y" * 95
    assert paragraph(f"{start} disease-free {path}") == f"{start}\ndisease-free\n{path}"
    assert paragraph(f"{start} {start}", indent=3, hang=4) == f"   {start}\n       {start}"
