"""Layers with slopes of 1e10 and beyond and algebraic tails, solved from a straight line."""

import numpy as np
import pytest
from known import ends

import tbvp

MESH = np.linspace(-1, 1.3, 11)
NEAR = np.geomspace(1e-45, 1, 600)


def solve(fun, exact, tol, centre=0.0):
    """Return the result, and its worst error over the tolerance at any distance from the centre."""
    left, right = exact(MESH[[0, -1]])[0]
    guess = [np.linspace(left, right, MESH.size), np.ones(MESH.size)]
    result = tbvp.solve_bvp(fun, ends(left, right), MESH, guess, tol=tol)
    x = np.r_[centre - NEAR, centre, centre + NEAR, np.linspace(-1, 1.3, 200)]
    true = np.array(exact(x))
    return result, np.max(abs(result.sol(x) - true) / (1 + abs(true))) / tol


def arctangent(width, centre=0.0):
    return lambda x: [np.arctan((x - centre) / width), width / (width**2 + (x - centre) ** 2)]


def cube_root(eps, s):
    """Solve y^3 + eps y = s."""
    radius = np.sqrt(eps / 3)
    return 2 * radius * np.sinh(np.arcsinh(s / (2 * radius**3)) / 3)


# Each gives y'' for a width, and the solution.
FIXED = {
    "arctangent": lambda e: (lambda x, v: -2 * x * v / (e**2 + x**2), arctangent(e)),
    "nonlinear arctangent": lambda e: (lambda x, v: -2 * x * v**2 / e, arctangent(e)),
    "sigmoid": lambda e: (
        lambda x, v: -3 * x * v / (e**2 + x**2),
        lambda x: [x / np.hypot(e, x), e**2 / np.hypot(e, x) ** 3],
    ),
    "logarithm": lambda e: (
        lambda x, v: -x * v / (e**2 + x**2),
        lambda x: [np.arcsinh(x / e), 1 / np.hypot(e, x)],
    ),
}


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("width", [1e-10, 1e-14, 1e-30])
@pytest.mark.parametrize("name", FIXED)
def test_a_layer_at_a_fixed_place(name, width, tol):
    second, exact = FIXED[name](width)
    result, error = solve(lambda x, y: [y[1], second(x, y[1])], exact, tol)
    assert result.success, result.message
    assert error <= 1
    assert result.curve.x.size < 200


def test_a_layer_away_from_zero():
    def fun(x, y):
        return [y[1], -2 * (x - 0.3) * y[1] / (1e-20 + (x - 0.3) ** 2)]

    result, error = solve(fun, arctangent(1e-10, 0.3), 1e-6, centre=0.3)
    assert result.success, result.message
    assert error <= 1


def test_two_layers():
    def slope(x):
        return 1e-12 / (1e-24 + x**2) + 1e-10 / (1e-20 + (x - 0.6) ** 2)

    def fun(x, y):
        bend = 1e-12 * x / (1e-24 + x**2) ** 2 + 1e-10 * (x - 0.6) / (1e-20 + (x - 0.6) ** 2) ** 2
        return [y[1], -2 * bend / slope(x) * y[1]]

    def exact(x):
        return [np.arctan(x / 1e-12) + np.arctan((x - 0.6) / 1e-10), slope(x)]

    for centre in 0, 0.6:
        result, error = solve(fun, exact, 1e-4, centre)
        assert result.success, result.message
        assert error <= 1


def test_a_layer_that_only_a_source_shows():
    exact = arctangent(1e-10)

    def fun(x, y):
        return [y[1], y[0] - exact(x)[0] - 2e-10 * x / (1e-20 + x**2) ** 2]

    result, error = solve(fun, exact, 1e-3)
    assert result.success, result.message
    assert error <= 1


# Diffusion whose coefficient all but vanishes at y = 0, for y and the flux.
FREE = {
    "cube root": lambda e: (
        lambda x, y: [y[1] / (e + 3 * y[0] ** 2), 0 * x],
        lambda x: [cube_root(e, x), 1 + 0 * x],
    ),
    "cube root with a source": lambda e: (
        lambda x, y: [y[1] / (e + 3 * y[0] ** 2), np.sinh(x)],
        lambda x: [cube_root(e, np.sinh(x)), np.cosh(x)],
    ),
    "logarithm": lambda e: (
        lambda x, y: [y[1] / (e * np.cosh(y[0])), 0 * x],
        lambda x: [np.arcsinh(x / e), 1 + 0 * x],
    ),
}


@pytest.mark.parametrize("name", FREE)
def test_a_layer_that_is_free_to_move(name):
    result, error = solve(*FREE[name](1e-10), 1e-4)
    assert result.success, result.message
    assert error <= 1
    assert (result.curve.swap == 0).any()


@pytest.mark.parametrize("name", FREE)
def test_an_ulp_in_its_place_counts_as_error(name):
    """With a slope of 1e10 that is 1e-6 in y."""
    result, error = solve(*FREE[name](1e-10), 1e-7)
    assert result.status == 5
    assert result.error > 1e-6
    assert error < 1e3
