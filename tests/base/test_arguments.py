"""The checks of what callers pass, and whose line a warning points at."""

import inspect
import math
import re

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.base.arguments import finite_number, require_mappings


@pytest.mark.parametrize(
    ("value", "bounds", "words"),
    [
        (math.nan, {}, "a finite number, not nan"),
        (True, {}, "a finite number, not True"),
        (3, {"above": 3}, "a finite number above 3, not 3"),
        (7, {"below": 7}, "a finite number below 7, not 7"),
        (9.5, {"above": 3, "below": 7}, "a finite number above 3 and below 7, not 9.5"),
    ],
)
def test_a_refused_number_is_told_just_the_bounds_that_it_has(value, bounds, words):
    with pytest.raises(se.StochepiError, match=re.escape(f"level must be {words}.")):
        finite_number("level", value, **bounds)
    assert finite_number("level", np.int8(5), **bounds) == 5


@pytest.mark.parametrize("given", [([0.5], {"S": 9}), ({"beta": 0.5}, [9]), (None, [9])])
def test_parameters_and_initial_values_must_each_be_a_mapping(given):
    with pytest.raises(se.ModelError, match="as mappings"):
        require_mappings(*given)


def test_a_warning_points_at_the_users_own_line():
    sir = model("S + I -> 2 I @ 1 | I -> 0 @ 1 | size: 100")
    with pytest.warns(se.StochepiWarning, match="of one individual") as caught:
        _, line = sir.replace(I=0.5), inspect.currentframe().f_lineno
    assert [(x.filename, x.lineno) for x in caught] == [(__file__, line)]
