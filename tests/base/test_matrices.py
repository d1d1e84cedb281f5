"""Dense and sparse matrices, against numpy and scipy."""

import numpy as np
import pytest
from scipy import linalg, sparse

from stochepi.base.arrays import entries, positive
from stochepi.base.matrices import exponentials, halvings
from stochepi.base.sparse import solved, stacked

MATRIX = np.array([[0.5, -3, 0], [0, 4, -0.25]])


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_dense_and_sparse_matrices_are_treated_alike(kind):
    matrix, none = kind(MATRIX), np.empty(0, int)
    assert (positive(matrix) @ np.eye(3)).tolist() == [[0.5, 0, 0], [0, 4, 0]]
    assert entries(matrix, np.array([1, 0]), np.array([2, 1])).tolist() == [-0.25, -3]
    assert entries(matrix, none, none).shape == (0,)
    tall = stacked([matrix, MATRIX[:1]])
    assert type(tall) is type(matrix)
    assert (tall @ np.eye(3)).tolist() == MATRIX[[0, 1, 0]].tolist()


@pytest.mark.parametrize(("norm", "count"), [(0, 0), (0.01, 0), (0.125, 0), (0.13, 1), (5, 6)])
def test_the_largest_matrix_is_halved_until_its_norm_is_an_eighth(norm, count):
    row_sums_to_one = np.array([[0.5, -0.5], [0.25, 0]])
    assert halvings(np.array([row_sums_to_one / 100, row_sums_to_one]) * norm) == count


@pytest.mark.parametrize("scale", [0, 0.01, 3])
def test_exponentials_are_scipys(scale):
    matrices = scale * np.random.default_rng(1).normal(size=(4, 3, 3))
    np.testing.assert_allclose(exponentials(matrices), linalg.expm(matrices), rtol=1e-10)


@pytest.mark.parametrize("scale", [0, 1e-30, 1, 1e30])
@pytest.mark.parametrize(
    "matrix",
    [
        [[5, 1, 0], [-2, 70, 3], [0, 1, 0.5]],
        [[0, 3, 0], [0, 0, 5], [7, 0, 0]],  # on which the iteration breaks down
    ],
)
def test_a_sparse_system_is_solved_at_any_scale(matrix, scale):
    right = scale * np.array([3.0, 0, 0])
    found = solved(sparse.csr_array(np.array(matrix, float)), right, 1e-12)
    np.testing.assert_allclose(found, np.linalg.solve(matrix, right), 1e-9, 1e-12 * scale)


def test_a_singular_system_gives_nan():
    singular = sparse.csr_array([[1.0, 3], [2, 6]])
    assert np.isnan(solved(singular, np.array([5.0, 7]), 1e-12)).all()


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_a_system_with_a_strong_diagonal_needs_no_factorisation(scale, monkeypatch):
    """One would fill in, so that the cost no longer followed the links."""
    random = np.random.default_rng(1)
    links = random.random((400, 400)) * (random.random((400, 400)) < 0.01)
    matrix = (links + 5 * np.eye(400)) * np.geomspace(1e-6, 1e6, 400)
    right = scale * random.random(400) * (np.arange(400) > 0)
    monkeypatch.delattr("scipy.sparse.linalg.splu")
    found = solved(sparse.csr_array(matrix), right, 1e-10)
    np.testing.assert_allclose(matrix @ found, right, atol=1e-8 * scale)
