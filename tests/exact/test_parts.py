"""The box of states against enumeration, and uniformisation against the matrix exponential."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.linalg import expm
from support import model

import stochepi as se
from stochepi.exact import transient
from stochepi.exact.budget import Budget, TooLarge
from stochepi.exact.chain import Chain
from stochepi.exact.questions import early_extinction
from stochepi.exact.space import Space
from stochepi.model.model import system_of

SIR = "S + I -> 2 I @ 0.5 | I -> R @ 1 | S(0) = 4 | I(0) = 2"


def space(text, *arguments):
    system = system_of(model(text))
    return Space(system, range(len(system.network.species)), *arguments)


@pytest.mark.parametrize(
    ("text", "most", "is_allowed"),
    [
        (SIR, [4, 6, 6], lambda s, i, r: s + i + r == 6),
        ("A <-> 2 B @ 1, 1 | A(0) = 3 | B(0) = 1", [3, 7], lambda a, b: 2 * a + b == 7),
        ("2 A <-> B @ 1, 1 | A(0) = 7", [7, 3], lambda a, b: a + 2 * b == 7),
        ("A -> 2 B @ 1 | B -> 0 @ 1 | A(0) = 2 | B(0) = 1", [2, 5], lambda a, b: 2 * a + b <= 5),
    ],
)
def test_the_states_are_those_that_the_laws_allow(text, most, is_allowed):
    found = space(text)
    assert found.most.tolist() == most
    found.low, found.high = np.eye(len(most), dtype=int)[1], np.array(most)
    box = itertools.product(*map(range, found.low, found.high + 1))
    states = found.states(Budget())
    assert list(map(tuple, states.T)) == [state for state in box if is_allowed(*state)]
    assert (np.diff(found.keys(states)) > 0).all()


def test_keys_number_a_box_from_its_corner():
    found = space("0 -> A @ 1 | 0 -> B @ 1 | 0 -> C @ 1")
    found.low, found.high = np.array([2, 5, 1]), np.array([3, 7, 4])
    assert found.keys(found.states(Budget(states=24))).tolist() == list(range(24))
    with pytest.raises(TooLarge, match=r"(?<!more than )24 states here, and its budget is 23"):
        found.states(Budget(states=23))
    with pytest.raises(TooLarge, match="more than 6 states here, and its budget is 5"):
        found.states(Budget(states=5))
    found.high = np.full(3, 2 * 10**6)
    with pytest.raises(TooLarge, match=r"a box of 8e\+18 states"):
        found.keys(found.low[:, None])


def test_a_limit_on_new_cases_bounds_the_infected():
    found = space("I -> 2 I @ 1 | I -> 0 @ 1 | I(0) = 3 | infected: I", True, 10)
    assert (found.first.tolist(), found.most.tolist()) == ([3, 0], [12, 9])


def test_a_first_box_is_the_odes_range_with_a_margin_and_grows_by_a_share():
    found = space("A -> 0 @ 1 | 0 -> B @ 300.5 | A(0) = 400 | B(0) = 100")
    found.surround_ode(1.0, 2.5)
    assert (found.low.tolist(), found.high.tolist()) == ([111, 70], [400, 455])
    found.widen(np.array([False, True, True, True]), 0.1)
    assert (found.low.tolist(), found.high.tolist()) == ([111, 28], [400, 497])
    found.widen(np.array([True, False, False, False]), 0.5)
    assert (found.low.tolist(), found.high.tolist()) == ([0, 28], [400, 497])


@pytest.mark.parametrize("mean", [0.01, 3, 500])
def test_poisson_weights_leave_out_only_rounding(mean):
    weights = transient._poisson(mean)
    np.testing.assert_allclose(weights, stats.poisson.pmf(range(len(weights)), mean), rtol=1e-11)
    assert stats.poisson.sf(len(weights) - 1, mean) < 1e-16


@pytest.mark.parametrize("by_windows", [False, True])
def test_both_ways_through_time_give_the_matrix_exponential(by_windows):
    rates = np.array([[0, 300, 2, 0.1, 0], [40, 0, 1, 0, 0.3], [0.5, 0, 0, 0, 0]])
    whole = np.vstack([rates, np.zeros((2, 5))])
    whole -= np.diag(whole.sum(axis=1))
    rates, spans = sparse.csr_array(rates), np.array([0, 1e-4, 0.5, 0.5, 4])
    windows = transient._Windows(rates, 1, spans.sum(), Budget())
    steps = windows.through(spans) if by_windows else transient._by_squaring(rates, 1, spans)
    for time, (inside, left, dropped) in zip(spans.cumsum(), steps, strict=True):
        np.testing.assert_allclose([*inside, *left], expm(whole * time)[1], rtol=1e-10)
        assert dropped == 0


def test_what_windows_drop_of_the_fast_states_is_their_error():
    count, budget = 2500, Budget(tolerance=1e-6)  # a Yule process, whose law is geometric
    rates = sparse.diags_array(np.arange(1.0, count + 1), offsets=1, shape=(count, count + 1))
    ((inside, left, dropped),) = transient._Windows(rates.tocsr(), 0, 2.0, budget).through([2.0])
    assert 0 < dropped < 1e-6 and not inside[500:].any()
    missed = stats.geom.pmf(np.arange(1, count + 1), math.exp(-2)) - inside
    assert missed.min() > -1e-13 and missed.sum() == pytest.approx(dropped, rel=1e-4, abs=0)


def pure_deaths(count):
    """From ``count`` individuals, each of which dies at the rate 1."""
    moves = sparse.diags_array(np.arange(2.0, count + 1), offsets=-1, shape=(count, count))
    exits = sparse.csr_array(np.eye(count, 1))
    return Chain(np.arange(1, count + 1)[None], count - 1, moves.tocsr(), exits)


@pytest.mark.parametrize(
    ("count", "end", "most_work"),
    [
        (5, 1e9, 1e6),  # a small chain is squared, at a cost that hardly grows with the time
        (400, 0.1, 3e6),  # for a large one, a few sparse products cost less than a dense one
    ],
)
def test_the_cheaper_way_through_time_is_taken_and_charged_for(count, end, most_work):
    budget = Budget(work=most_work)
    ((inside, left, _),) = transient.evolve(pure_deaths(count), np.array([end]), budget)
    expected = stats.binom.pmf(range(count + 1), count, math.exp(-end))
    np.testing.assert_allclose([*left, *inside], expected, atol=1e-12)
    assert 0.3 * most_work < most_work - budget.work < 0.6 * most_work


def test_windows_stop_when_almost_nothing_is_left_and_count_it_as_error():
    chain = pure_deaths(20)
    rates = sparse.hstack([chain.moves, chain.exits], format="csr")
    windows = transient._Windows(rates, 19, 1e9, Budget(work=1e8, tolerance=1e-3))
    early, late, last = windows.through([10.0, 4, 1e9])
    assert early[2] == late[2] == 0
    inside, left, dropped = last
    assert not inside.any() and dropped == pytest.approx(1 - (1 - math.exp(-14)) ** 20)
    assert left.item() + dropped == pytest.approx(1, abs=1e-12)


def test_early_extinction_and_final_size_by_hand():
    small = model("S + I -> 2 I @ 0.5 | I -> R @ 1 | S(0) = 2 | I(0) = 1")
    assert early_extinction(system_of(small), 1, 0.7, True)[0] == pytest.approx(
        (1 - math.exp(-1.4)) / 2
    )
    np.testing.assert_allclose(se.exact.final_size(small), [0, 1 / 2, 2 / 9, 5 / 18])
    cut = se.exact.final_size(small, up_to=2)
    assert (cut.size, cut.beyond) == (3, pytest.approx(5 / 18))
    gone = se.exact.extinction_by(small.replace(S=0, I=3), 2)
    np.testing.assert_allclose(gone, (1 - np.exp(-np.linspace(0, 2, 101))) ** 3, atol=1e-9)
    with pytest.raises(se.ModelError, match=r"Nobody is infected .* replace\(I=1\)"):
        se.exact.final_size(small.replace(I=0))
