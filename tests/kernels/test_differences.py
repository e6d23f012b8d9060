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
