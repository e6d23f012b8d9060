"""Many equations take the sparse and the LAPACK eliminations, whatever their pattern."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tbvp

LINES = 20
MESH = np.linspace(0, 1, 11)


def stiffness_matrix(density):
    rng = np.random.default_rng(7)
    coupling = np.triu(
        rng.uniform(-30, 30, (LINES, LINES)) * (rng.random((LINES, LINES)) < density)
    )
    coupling += coupling.T
    return coupling + np.diag(abs(coupling).sum(axis=1) + 1)


@pytest.mark.parametrize("density", [0, 0.1, 0.3, 1])
@pytest.mark.parametrize("order", [4, 8, 14])
def test_coupled_layers_match_their_modes(density, order):
    matrix = stiffness_matrix(density)
    wall = np.linspace(-1, 2, LINES)
    result = tbvp.solve_bvp(
        lambda x, y: np.vstack([y[LINES:], matrix @ y[:LINES]]),
        lambda ya, yb: np.concatenate([ya[:LINES] - wall, yb[:LINES]]),
        MESH,
        np.zeros((2 * LINES, MESH.size)),
        order=order,
    )
    squares, modes = np.linalg.eigh(matrix)
    rates, x = np.sqrt(squares)[:, None], np.linspace(0, 1, 200) ** 2
    exact = modes @ ((modes.T @ wall)[:, None] * np.sinh(rates * (1 - x)) / np.sinh(rates))
    assert result.success, result.message
    assert_allclose(result.sol(x)[:LINES], exact, rtol=1e-6, atol=1e-6)
    # An exact elimination solves a linear problem without a second factorization on any mesh.
    assert result.work.factorizations <= 2 * result.work.meshes + 1
