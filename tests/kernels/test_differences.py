"""Jacobians by differences."""

import numpy as np
import pytest

import tbvp

X = np.linspace(0, 1, 5)


@pytest.mark.parametrize("guess", [1e-10, -3e-17, 1e-40])
def test_a_rounded_zero_serves_as_the_guess_of_a_parameter(guess):
    result = tbvp.solve_bvp(
        lambda x, y, p: [y[1], 1 + p[0] + 0 * x],
        lambda ya, yb, p: [ya[0], yb[0] - 1, ya[1] - 0.25],
        X,
        [X, 1 + 0 * X],
        p=[guess],
    )
    assert result.success
    assert not result.continued
    assert result.p[0] == pytest.approx(0.5)


@pytest.mark.parametrize(("guess", "unit"), [(1e-9, 1), (1e-17, 1), (0, 1e12), (1e-10, 1e12)])
def test_a_guess_far_below_the_solution_gives_a_regular_jacobian(guess, unit):
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], y[0] - unit * (1 + np.cos(np.pi * x))],
        lambda ya, yb: [ya[1], yb[1]],
        X,
        [guess + 0 * X, 0 * X],
    )
    assert result.success
    assert not result.continued
    assert result.sol(X)[0] / unit == pytest.approx(1 + np.cos(np.pi * X) / (1 + np.pi**2))


def chain(size, hidden):
    """u_k' = u_k-1 - 2 u_k, where `hidden` adds what a far component gives to the first."""

    def fun(x, y):
        slopes = np.roll(y, 1, axis=0) - 2 * y
        slopes[0] += hidden(x, y)
        return slopes

    return fun, lambda ya, yb: ya - 1, X, np.zeros((size, X.size))


HIDDEN = {
    "nothing": lambda x, y: 0,
    "at a zero guess": lambda x, y: -30 * y[7] * y[12],
    "over most of the interval": lambda x, y: -300 * np.maximum(x - 0.7, 0) ** 6 * 1e3 * y[7],
    "many entries": lambda x, y: -y[1:].sum(axis=0) * y[3],
}


@pytest.mark.parametrize("hidden", HIDDEN)
def test_colours_give_the_jacobian_of_full_differences(hidden):
    fun, bc, x, y = chain(24, HIDDEN[hidden])

    def fun_jac(x, y):
        moves = 1e-6 * np.eye(len(y))[:, :, None]
        return np.stack([(fun(x, y + h) - fun(x, y - h)) / 2e-6 for h in moves], axis=1)

    coloured = tbvp.solve_bvp(fun, bc, x, y)
    given = tbvp.solve_bvp(fun, bc, x, y, fun_jac=fun_jac)
    assert coloured.success
    assert coloured.work.newton_steps <= given.work.newton_steps + 1
    assert coloured.sol(X) == pytest.approx(given.sol(X), abs=1e-6)


def test_a_sparse_jacobian_costs_no_more_points_for_more_equations():
    few, many = (tbvp.solve_bvp(*chain(size, HIDDEN["nothing"])) for size in (16, 96))
    assert many.success
    assert many.work.fun_points < 1.5 * few.work.fun_points
