"""The elimination of inner stages, on linear systems, which one exact Newton step solves."""

import numpy as np
import pytest
from scipy.linalg import expm

import tbvp

PROBES = np.linspace(0, 1, 7)


def full(rng, n):
    return rng.normal(size=(n, n)) / np.sqrt(n)


def one_equation_of_high_order(rng, n):
    return np.vstack([np.eye(n, k=1)[:-1], rng.normal(size=n)])


def second_order(rng, n):
    half = n // 2
    matrix = np.eye(n, k=n - half)
    matrix[half:, : n - half] = np.triu(np.tril(rng.normal(size=(n - half, n - half)), 1), -1)
    return matrix


def triangular(rng, n):
    return np.triu(full(rng, n), 1)


def scattered(rng, n):
    return rng.normal(size=(n, n)) * (rng.random((n, n)) < 2 / n)


@pytest.mark.parametrize(
    "structure", [full, one_equation_of_high_order, second_order, triangular, scattered]
)
@pytest.mark.parametrize(("n", "intervals"), [(1, 3), (2, 4), (3, 5), (6, 7), (40, 6)])
@pytest.mark.parametrize("order", [8, 10, 12])
def test_one_step_solves_a_linear_system(structure, n, intervals, order):
    rng = np.random.default_rng(n + order)
    matrix, start = structure(rng, n), rng.normal(size=n)
    exact = np.transpose([expm(matrix * x) @ start for x in PROBES])
    x = np.linspace(0, 1, intervals + 1) ** 1.2
    result = tbvp.solve_bvp(
        lambda x, y: matrix @ y,
        lambda ya, yb: ya - start,
        x,
        np.ones((n, x.size)),
        fun_jac=lambda x, y: np.repeat(matrix[:, :, None], x.size, axis=2),
        order=order,
        refine=False,
    )
    assert result.success
    assert result.work.newton_steps == 1
    assert result.sol(PROBES) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("rate", [1e2, 1e4, 1e6])
def test_neighbours_may_need_different_pivots(rate):
    """The stiffness changes its size and its sign from each interval to the next."""
    x = np.linspace(0, 1, 12)

    def stiffness(x):
        return rate * np.sin(40 * x) ** 5

    result = tbvp.solve_bvp(
        lambda x, y: [y[1], 6 * x + stiffness(x) * (y[0] - x**3)],
        lambda ya, yb: [ya[0], yb[0] - 1],
        x,
        np.ones((2, x.size)),
        fun_jac=lambda x, y: [[0 * x, 1 + 0 * x], [stiffness(x), 0 * x]],
        order=12,
        refine=False,
    )
    assert result.work.newton_steps == 1
    assert result.sol(x)[0] == pytest.approx(x**3, abs=1e-10)


@pytest.mark.parametrize("rate", [3, 70, 2000])
def test_a_zero_at_an_end_is_exact(rate):
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], rate * (y[0] + y[0] ** 3 - np.cos(3 * x)) - y[1]],
        lambda ya, yb: [ya[0], yb[1]],
        PROBES,
        np.zeros((2, PROBES.size)),
    )
    assert result.success
    assert result.y[0, 0] == result.y[1, -1] == 0
