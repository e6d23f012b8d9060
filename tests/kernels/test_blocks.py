"""The block solver against a dense solve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from tbvp import _core

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
generators = st.integers(0, 2**32).map(np.random.default_rng)


def assemble(blocks, bc):
    intervals, n, _ = blocks.shape
    last = intervals * n
    matrix = np.zeros((last + len(bc),) * 2)
    for start, block in zip(range(0, last, n), blocks, strict=True):
        matrix[start : start + n, start : start + 2 * n] = block[:, : 2 * n]
        matrix[start : start + n, last + n :] = block[:, 2 * n :]
    matrix[last:, :n], matrix[last:, last:] = bc[:, :n], bc[:, n:]
    return matrix


def assert_agrees_with_dense(blocks, bc, rng):
    matrix = assemble(blocks, bc)
    rhs = rng.normal(size=len(matrix))
    found, dense = _core.solve_blocks(blocks, bc, rhs), np.linalg.solve(matrix, rhs)
    size = abs(dense).max()
    # The residual shows stability even where the matrix is ill conditioned.
    assert abs(matrix @ found - rhs).max() <= 1e-13 * np.linalg.norm(matrix, np.inf) * size
    assert_allclose(found, dense, rtol=0, atol=1e-14 * np.linalg.cond(matrix, 1) * size)


def random_system(rng, n, parameters, intervals):
    columns = 2 * n + parameters
    return rng.normal(size=(intervals, n, columns)), rng.normal(size=(n + parameters, columns))


@seeded
@given(generators, st.integers(1, 9), st.integers(0, 3), st.integers(1, 25))
def test_conditions_that_join_the_ends(rng, n, parameters, intervals):
    assert_agrees_with_dense(*random_system(rng, n, parameters, intervals), rng)


@seeded
@given(generators, st.integers(1, 6), st.integers(0, 2), st.integers(1, 12), st.data())
def test_separated_and_partly_separated_conditions(rng, n, parameters, intervals, data):
    blocks, bc = random_system(rng, n, parameters, intervals)
    left = data.draw(st.integers(0, n))
    right = data.draw(st.integers(0, min(n, len(bc) - left)))
    bc[:left, n : 2 * n] = 0
    bc[left : left + right, :n] = 0
    assert_agrees_with_dense(blocks, rng.permutation(bc), rng)


@settings(seeded, max_examples=12)
@given(generators, st.integers(20, 70), st.integers(0, 3), st.integers(1, 5))
def test_blocks_on_both_sides_of_the_size_that_goes_to_lapack(rng, n, parameters, intervals):
    assert_agrees_with_dense(*random_system(rng, n, parameters, intervals), rng)


@pytest.mark.parametrize("n", [24, 25, 48, 49, 80])
def test_large_blocks_with_separated_conditions(n):
    rng = np.random.default_rng(n)
    blocks, bc = random_system(rng, n, 2, 4)
    bc[: n // 2, n:] = 0
    bc[n // 2 :, :n] = 0
    assert_agrees_with_dense(blocks, bc, rng)


@seeded
@given(generators, st.integers(2, 6), st.floats(0.5, 8), st.booleans())
def test_growing_and_decaying_modes(rng, n, rate, periodic):
    # Over the 40 intervals a mode grows by up to e^320, so marching through them would fail.
    modes = np.linalg.qr(rng.normal(size=(n, n)))[0]
    grows = np.arange(n) % 2 == 0
    step = modes * np.exp(np.where(grows, rate, -rate) * rng.uniform(0.5, 1, n)) @ modes.T
    blocks = np.tile(np.hstack([-step, np.eye(n)]), (40, 1, 1))
    pinned = np.hstack([modes.T * ~grows[:, None], modes.T * grows[:, None]])
    assert_agrees_with_dense(
        blocks, np.hstack([np.eye(n), -np.eye(n)]) if periodic else pinned, rng
    )


@pytest.mark.parametrize("intervals", [200, 2000])
def test_wrights_example(intervals):
    """S. J. Wright (1993): well conditioned, yet plain partial pivoting grows exponentially."""
    step = expm(0.3 * np.array([[-1 / 6, 1], [1, -1 / 6]]))
    blocks = np.tile(np.hstack([-step, np.eye(2)]), (intervals, 1, 1))
    u = np.random.default_rng(0).normal(size=(intervals + 1, 2))
    rhs = np.append(u[1:] - u[:-1] @ step.T, u[0] + u[-1])
    found = _core.solve_blocks(blocks, np.hstack([np.eye(2), np.eye(2)]), rhs)
    assert_allclose(found, u.ravel(), rtol=0, atol=1e-12)
