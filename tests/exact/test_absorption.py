"""Mean times in a chain, each way that they are found, and what each way costs."""

import numpy as np
import pytest
from scipy import sparse

import stochepi as se
from stochepi.exact import absorption
from stochepi.exact.budget import Budget, TooLarge


def ladder(count, up):
    """A walk that leaves from its lowest state, with steps down at the rate 1."""
    moves = sparse.diags_array([1.0, up], offsets=[-1, 1], shape=(count, count), format="csr")
    return moves, np.eye(count)[0]


@pytest.mark.parametrize("has_cycles", [False, True])
def test_mean_times_are_those_of_a_dense_solve(has_cycles):
    random = np.random.default_rng(0)
    rates = random.random((12, 12)) * (random.random((12, 12)) < 0.4) * (1 - np.eye(12))
    order = random.permutation(12)
    rates = (rates if has_cycles else np.triu(rates))[order][:, order]
    exits, start = random.random((2, 12))
    expected = start @ np.linalg.inv(np.diag(rates.sum(axis=1) + exits) - rates)
    solve, error = absorption.occupancy(sparse.csr_array(rates), exits, Budget())
    by_gth = absorption._by_gth(sparse.csr_array(rates), exits, Budget())
    by_lu, _ = absorption._by_checked_lu(sparse.csr_array(rates), exits)
    found = [solve(start), by_gth(start), by_lu(start)]
    np.testing.assert_allclose(found, [expected] * 3, rtol=1e-12)
    assert 0 < error < 1e-11


def test_times_stay_accurate_where_leaving_is_all_but_impossible():
    moves, exits = ladder(60, 10.1)
    assert absorption._by_checked_lu(moves, exits) is None
    solve, _ = absorption.occupancy(moves, exits, Budget())
    np.testing.assert_allclose(solve(exits), 10.1 ** np.arange(60), rtol=1e-12)
    moves, exits = ladder(60, 1e6)
    with pytest.raises(se.ModelError, match="longer than 1e300"):
        absorption._by_gth(moves, exits, Budget())(exits)


def test_an_lu_is_refused_if_it_is_wrong_for_any_state():
    moves, exits = ladder(14, 10.1)
    beside_an_easy_state = sparse.block_diag([moves, [[0.0]]], "csr"), np.append(exits, 1)
    assert absorption._by_checked_lu(*beside_an_easy_state) is None


def grid(width, length):
    """A walk on a rectangle, which may leave from anywhere."""
    moves = sparse.kronsum(ladder(width, 1.0)[0], ladder(length, 1.0)[0], "csr")
    return moves, np.ones(width * length)


def cost(method, moves, exits):
    budget = Budget(work=1e12)
    method(moves, exits, budget)
    return 1e12 - budget.work


def test_a_chain_with_no_cycle_is_solved_however_little_budget_is_left():
    moves = sparse.csr_array([[0, 0, 3.0], [0, 0, 0], [0, 2, 0]])
    solve, _ = absorption.occupancy(moves, np.array([1.0, 5, 0]), Budget(work=0))
    assert solve(np.array([1.0, 0, 0])) == pytest.approx([1 / 4, 3 / 20, 3 / 8])


def test_shuffled_states_are_put_back_in_a_narrow_band():
    order = np.random.default_rng(0).permutation(30)
    assert absorption._band(ladder(30, 1.0)[0][order][:, order])[1] == 1


@pytest.mark.parametrize("width", [3, 12])
def test_the_work_that_is_charged_is_of_the_order_of_a_banded_elimination(width):
    moves, exits = grid(width, 30)
    # A state that lies on no cycle must not make the chain look easy.
    moves, exits = sparse.block_diag([moves, [[0.0]]], "csr"), np.append(exits, 1)
    multiplications = len(exits) * width**2
    assert multiplications < cost(absorption.occupancy, moves, exits) < 25 * multiplications
    assert cost(absorption._by_gth, moves, exits) > 5000 * len(exits)  # for a loop in Python


def test_an_elimination_that_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(absorption, "_MOST_IN_BAND", 100)
    with pytest.raises(TooLarge, match="on 60 states in a band of [34], which would not fit"):
        absorption._by_gth(*grid(3, 20), Budget())
