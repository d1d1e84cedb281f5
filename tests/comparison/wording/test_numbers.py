"""Chances and reproduction numbers, which must not read as exactly 0 or 1 if they are not."""

import pytest

from stochepi.comparison.wording.numbers import chance, percent, reproduction_number


@pytest.mark.parametrize(
    ("share", "text"),
    [(9e-7, "under 0.0001%"), (1 - 9e-7, "over 99.9999%"), (1, "100%")]
    + [(0.0009, "0.09%"), (0.0011, "0.1%"), (9e-5, "0.0090%"), (0.9991, "99.91%")],
)
def test_a_percentage_has_the_places_that_it_needs(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("p", "text"),
    [(0, "0.0000"), (1, "1.0000"), (6e-5, "0.0001"), (4e-5, "4.0e-05"), (1 - 4e-5, "1 - 4.0e-05")]
    + [(1e-10, "under 1e-09"), (1 - 1e-10, "over 1 - 1e-09")],
)
def test_a_chance_has_four_places_unless_they_would_hide_it(p, text):
    assert chance(p) == text


@pytest.mark.parametrize(
    ("r", "text"),
    [(2.345678, "2.3457"), (1.0000123, "1.00001"), (1 + 2e-8, "1.00000002"), (1 + 1e-12, "1")],
)
def test_a_reproduction_number_shows_its_side_of_one(r, text):
    assert reproduction_number(r) == text
