"""What a species is said to do along a made-up curve, and which are lost for good."""

from types import SimpleNamespace as Made

import numpy as np
import pytest
from support import model

from stochepi.comparison.chemistry import extinct, species_of
from stochepi.model.model import own_system

CHAIN = own_system(
    model(
        "A -> A + X @ 0.01 | 3 X -> 2 X + Y @ 1e-4 | W -> 0 @ 1 | every 5 from 5: W = W + 1"
        "| infected: none"
    )
)


def intermediate(counts, plentiful=1e6):
    """X along these counts, at a tolerance of a tenth."""
    states = np.full((4, len(counts)), plentiful)
    states[CHAIN.network.index["X"]] = counts
    path = Made(times=np.arange(len(counts)), states=states)
    window = Made(highest=lambda count: [count(path).max()])
    return next(x for x in species_of(CHAIN, path, window, 0.1) if x.name == "X")


@pytest.mark.parametrize(("highest", "has_peak"), [(109, False), (111, True)])
def test_a_peak_must_pass_the_first_count_by_the_tolerance(highest, has_peak):
    assert intermediate([100, highest, 70, 40, 10]).has_peak == has_peak


@pytest.mark.parametrize(
    ("last_half", "is_kept"),
    [
        ([100, 90, 85, 90], True),
        ([100, 30, 49, 20], False),
        ([100, 30, 51, 20], True),
        ([0.9, 0.9, 0.9, 0.9], False),
        ([0.1, 0.5, 1.1, 0.1], True),
    ],
)
def test_a_species_is_kept_if_it_is_level_or_rises_by_a_fifth_and_has_one(last_half, is_kept):
    assert intermediate([500, *last_half]).is_kept == is_kept


@pytest.mark.parametrize(
    ("count", "plentiful", "is_scarce"),
    [(99, 1e6, True), (101, 1e6, False), (29, 300.0, True), (31, 300.0, False)],
)
def test_a_scarce_species_is_both_noisy_and_under_a_tenth_of_another(count, plentiful, is_scarce):
    """The noise of 100 molecules is a tenth of them."""
    assert intermediate([0, count, count], plentiful).is_scarce == is_scarce


@pytest.mark.parametrize(("left", "lost"), [("A", ""), ("Y", "AX"), ("", "AXY")])
def test_a_species_is_lost_if_no_chain_of_channels_and_no_event_can_make_it(left, lost):
    names = np.array(CHAIN.network.species)
    last = (names == left).astype(np.int64)[:, None]
    assert set(names[extinct(CHAIN, last, 9.0)[:, 0]]) == set(lost)
