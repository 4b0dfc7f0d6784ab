import numpy as np
import pytest
from hypothesis import given

from support import SEEDS
from wattwait.models.support.compiled import kernel
from wattwait.models.support.native import clock, solve_by_cholesky


@kernel
def solve_compiled(matrix, vector):
    return solve_by_cholesky(matrix, vector)


@kernel
def compiled_clock(_):
    return clock()


@pytest.mark.parametrize("solve", [solve_by_cholesky, solve_compiled])
@given(SEEDS)
def test_cholesky_solves_from_the_upper_triangle_or_says_that_it_cannot(solve, seed):
    rng, size = np.random.default_rng(seed), 1 + seed % 64
    root, expected = rng.normal(size=(size, size)), rng.normal(size=size)
    matrix = root @ root.T + np.eye(size)
    vector = matrix @ expected
    assert solve(np.triu(matrix), vector)
    np.testing.assert_allclose(vector, expected, rtol=0, atol=1e-10)
    for fault in (-1.0, np.nan):
        broken, place = matrix.copy(), rng.integers(size)
        broken[place, place] = fault
        assert not solve(broken, vector)


def test_kernels_read_the_same_clock():
    compiled_clock(0)  # or the time that it takes to compile would hide an error
    assert clock() - 1e-6 <= compiled_clock(0) <= clock() + 1e-6
