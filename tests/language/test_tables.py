"""Tables in model text, against numpy, whether their rows are numbers or formulas."""

import datetime

import numpy as np
import pytest

from stochepi.base.calendar import Calendar
from stochepi.language.grammar import formula
from stochepi.language.parser import checked_places

KEYS, VALUES = [1, 4, 6, 11, 15], [3, 9, 5, 13, 7]
POINTS = [-2, 1, 2.5, 4, 5, 7, 11, 14, 15, 40]


@pytest.mark.parametrize(
    "rows",
    [
        "1: 3, 4: 9, 6: 5, 11: 13, 15: 7",
        "1: 6/2, 2 + 2: 9, 6: 5, 11: 13, 15: 7",
        "1: 3, 4: 9, 6: 5, 11: 13, 15: (7)",
        "1: 3, a - 1: 9, 6: a, 11: 13, 15: 7",
        "1: a - 2, 4: 9, 6: 5, 11: 13, 3 * a: 7",
        "2020-02-27: 3, 2020-03-01: 9, 6: 5, 2020-03-08: 13, 15: 7",
    ],
)
def test_a_table_has_the_values_that_numpy_gives(rows):
    held = np.take(VALUES, np.searchsorted(KEYS, POINTS, "right").clip(1) - 1)
    for kind, expected in (("steps", held), ("interpolate", np.interp(POINTS, KEYS, VALUES))):
        table = formula(f"{kind}(t, {rows})", Calendar(datetime.date(2020, 2, 26))).expr
        found = [float(table.subs({"t": t, "a": 5})) for t in POINTS]
        assert found == pytest.approx(expected)


def test_keys_may_be_close_together():
    assert float(formula("steps(0.3, 0: 5, 0.25: 7, 0.5: 9)").expr) == 7


def test_a_table_is_not_held_to_the_limit_on_a_line():
    rows = ", ".join(f"{k}: 0.123456789012" for k in range(3000))
    (place,), _ = checked_places(f"k = steps(t, {rows})")
    assert len(place.line) > 50_000
