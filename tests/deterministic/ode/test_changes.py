"""Which values a solution carries, which it keeps watch on, and how finely it resolves them."""

import numpy as np
import pytest
from support import model

from stochepi.deterministic.ode.changes import changes_of
from stochepi.model.model import system_of

TEXT = (
    "S + I -> 2 I @ 1 | I -> R @ 1 | C + S -> C + R @ 1 | X' = -1 - X | "
    "measure all_cases = final(cumulative_infections) | "
    "S(0) = 40 | I(0) = 0.25 | C(0) = 0.75 | X(0) = -7 | infected: I"
)


def named(mask):
    return {name for name, is_so in zip(model(TEXT).species, mask, strict=False) if is_so}


@pytest.mark.parametrize(("infection_free", "watched"), [(False, {"C", "I"}), (True, {"C"})])
def test_what_can_grow_back_from_any_depth_is_watched(infection_free, watched):
    changes = changes_of(system_of(model(TEXT)).network, False, infection_free)
    assert named(changes.is_watched) == watched


def test_only_a_count_that_is_used_up_can_run_out():
    changes = changes_of(system_of(model(TEXT)).network, False, False)
    assert (named(changes.is_drained), named(changes.is_signed)) == ({"S", "I"}, {"X"})


@pytest.mark.parametrize(("counting", "counters"), [(False, 0), (True, 1)])
def test_counters_are_carried_only_if_asked_for(counting, counters):
    changes = changes_of(system_of(model(TEXT)).network, counting, False)
    assert (changes.counter_count, len(changes.matrix)) == (counters, 5 + counters + 1)


def test_a_value_is_resolved_to_a_millionth_of_itself_or_of_the_least_count():
    system = system_of(model(TEXT))
    changes = changes_of(system.network, True, False)
    *state, counter, cases = changes.first_levels(np.append(system.initial, [0, 0]), 1.0) / 1e-6
    expected = {"S": 40, "I": 0.25, "R": 0.25, "C": 0.75, "X": 7}
    assert dict(zip(system.network.species, state, strict=True)) == pytest.approx(expected)
    assert cases == pytest.approx(0.25) and counter > 1e50  # so a counter never shortens a step
