"""The search for a critical size, where the share that fades out is exactly 1 / (1 + size)."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import stochepi as se
from stochepi.comparison.statistics import Share
from stochepi.comparison.sweeps.critical_size import _Trials

SIS = se.load("sis")


def share(size):
    return Share(400 / (1 + size), 400)


@pytest.fixture(autouse=True)
def _known_shares(monkeypatch):
    def at(trials, size):
        trials.engines.add("native")
        return trials.shares.setdefault(size, share(size))

    monkeypatch.setattr(_Trials, "at", at)


def search(probability, between=None):
    return se.critical_size(SIS, horizon=9, probability=probability, between=between, seed=1)


@pytest.mark.parametrize(("size", "between"), [(9, None), (0.1, None), (9, (2, 200))])
def test_the_size_and_its_interval_are_found_to_two_percent(size, between):
    chance = 1 / (1 + size)
    found = search(chance, between)
    low = brentq(lambda x: share(x).low - chance, 0.01, 99)
    high = brentq(lambda x: share(x).high - chance, 0.01, 99)
    assert 1 <= found.critical_size / size <= 1.02
    assert 1 <= low / found.critical_size_low <= 1.02
    assert 1 <= found.critical_size_high / high <= 1.02
    np.testing.assert_allclose(found.p_fade_out, 1 / (1 + found["size"]))


def test_sizes_double_until_one_is_clear():
    assert {2, 4, 8, 16} <= set(sizes := search(0.1, (2, 128))["size"].values.round(9))
    assert max(sizes) == 16
    assert np.diff(np.log2(search(0.011, (2, 100))["size"])).max() <= 1
    assert search(0.2).attrs["between"] == [1, 8]
    assert search(0.1).attrs["between"] == [1, 16] and search(0.9).attrs["between"] == [1 / 16, 1]


def test_halving_stops_before_fewer_than_five_people_are_left():
    with pytest.warns(se.StochepiWarning, match="already at size"):
        assert search(0.9999).critical_size * 1000 == 1000 / 128


def test_a_range_that_misses_it_says_so():
    with pytest.warns(se.StochepiWarning, match="no size from 0.5 to 3"):
        small = search(0.1, (0.5, 3))
    with pytest.warns(se.StochepiWarning, match="already at size 50"):
        large = search(0.1, (50, 99))
    assert math.isnan(small.critical_size) and small.critical_size_high == math.inf
    assert (large.critical_size_low, large.critical_size) == (0, 50)


@pytest.mark.parametrize("between", [(1, 2, 3), (0, 2), (2, 2)])
def test_a_range_is_two_rising_sizes(between):
    with pytest.raises(se.StochepiError, match="size"):
        search(0.5, between)


@pytest.mark.parametrize("probability", [0, 1.5])
def test_the_probability_is_between_0_and_1(probability):
    with pytest.raises(se.StochepiError, match="probability"):
        search(probability)


def test_halving_stops_where_the_first_cases_would_not_fit():
    with pytest.warns(se.StochepiWarning, match="already at size 0.25;"):
        se.critical_size(SIS.replace(I=200), horizon=9, probability=0.9999, seed=1)
