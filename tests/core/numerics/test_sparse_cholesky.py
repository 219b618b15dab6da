import numpy as np
import pytest
from scipy import sparse

from effortmap.core.errors import LimitError
from effortmap.core.numerics.sparse_factors import BandOrdering, NotPositiveDefinite, cholesky


def shuffled_lattice(side, seed=0):
    path = sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], shape=(side, side))
    order = np.random.default_rng(seed).permutation(side * side)
    return sparse.kronsum(path, path).tocsr()[order][:, order]


@pytest.mark.parametrize("shape", [(), (1,), (3,), (0,)])
def test_solves_and_determinant_match_dense_algebra(shape):
    matrix = sparse.block_diag([shuffled_lattice(7), shuffled_lattice(3), [[2.0]]])
    right = np.random.default_rng(1).normal(size=(59, *shape))
    before = right.copy()
    factor = cholesky(matrix)
    assert np.allclose(matrix @ factor.solve(right), before)
    assert np.array_equal(right, before)
    assert factor.logdet() == pytest.approx(np.linalg.slogdet(matrix.toarray())[1])


def test_half_solves_give_draws_with_the_inverse_as_covariance():
    matrix = shuffled_lattice(6)
    factor = cholesky(matrix)
    half = factor.backward(np.eye(36))
    assert np.allclose(half @ half.T, np.linalg.inv(matrix.toarray()))
    assert np.allclose(factor.forward(np.eye(36)), half.T)


def test_one_ordering_serves_every_matrix_within_its_pattern():
    matrix = shuffled_lattice(20)
    ordering = BandOrdering(matrix)
    assert ordering.bandwidth <= 21
    extra = np.arange(400.0)
    solved = ordering.factorise(3 * matrix, extra).solve(np.ones(400))
    assert np.allclose(3 * matrix @ solved + extra * solved, 1)
    with pytest.raises(ValueError, match="outside the pattern"):
        ordering.factorise(shuffled_lattice(20, seed=1))


@pytest.mark.parametrize("shift", [-1.0, np.nan])
def test_a_matrix_without_a_factor_is_refused(shift):
    matrix = shuffled_lattice(5)
    with pytest.raises(NotPositiveDefinite):
        BandOrdering(matrix).factorise(matrix, shift)


def test_a_band_too_large_is_refused_before_it_is_made():
    size = 20_000
    star = sparse.csr_matrix((np.ones(size), (np.zeros(size), np.arange(size))), (size, size))
    with pytest.raises(LimitError, match="larger cells"):
        BandOrdering(star)
