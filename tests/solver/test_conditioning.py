"""Problems that are exponentially ill conditioned: the right answer, or no success."""

import numpy as np
import pytest
from scipy.special import dawsn, hyp1f1

import tbvp

GRID = np.linspace(-0.9, 0.9, 19)


def solve(k, weight, nodes, jacobian, **options):
    """u'' = k (x u' - weight u), from 1 to 2."""

    def fun_jac(x, y):
        return [[0 * x, 1 + 0 * x], [-weight * k + 0 * x, k * x]]

    return tbvp.solve_bvp(
        lambda x, y: [y[1], k * (x * y[1] - weight * y[0])],
        lambda ya, yb: [ya[0] - 1, yb[0] - 2],
        np.linspace(-1, 1, nodes),
        np.zeros((2, nodes)),
        fun_jac=fun_jac if jacobian else None,
        max_nodes=2000,
        **options,
    )


def exact(k, weight):
    growth, root = np.exp(k * (GRID**2 - 1) / 2), np.sqrt(k / 2)
    if weight == 0:
        return 1.5 + growth * dawsn(root * GRID) / dawsn(root) / 2
    return 1.5 * growth * hyp1f1(1, 0.5, -k * GRID**2 / 2) / hyp1f1(1, 0.5, -k / 2) + GRID / 2


@pytest.mark.parametrize("jacobian", [False, True])
@pytest.mark.parametrize("weight", [0, 1])
@pytest.mark.parametrize(("k", "nodes"), [(100, 8), (200, 23), (1e4, 11), (1e4, 52)])
def test_a_free_mode_is_never_a_wrong_success(k, nodes, weight, jacobian):
    result = solve(k, weight, nodes, jacobian, tol=1e-4)
    error = abs(result.sol(GRID)[0] - exact(k, weight)).max()
    assert not result.success or error < 3e-4


@pytest.mark.parametrize("k", [45, 50, 56, 60, 62])
def test_success_keeps_the_tolerance_where_doubles_give_out(k):
    for nodes in (3, 5, 7, 10, 11, 21, 50, 101):
        result = solve(k, 1, nodes, False)
        error = abs(result.sol(GRID)[0] - exact(k, 1)) / (1 + abs(exact(k, 1)))
        assert result.success or k > 45
        assert not result.success or error.max() <= 1e-6


@pytest.mark.parametrize("tol", [1e-6, 1e-10])
@pytest.mark.parametrize("k", [80, 100, 150, 200, 300])
def test_ill_conditioning_is_named_on_any_mesh(k, tol):
    for nodes in (2, 3, 10, 11, 41, 101):
        result = solve(k, 1, nodes, False, tol=tol)
        named = {4: "singular to within rounding", 5: "`tbvp.polish`"}
        assert named[result.status] in result.message


@pytest.mark.parametrize("jacobian", [False, True])
@pytest.mark.parametrize("weight", [0, 1])
def test_a_mode_that_doubles_can_hold_is_solved(weight, jacobian):
    result = solve(30, weight, 11, jacobian)
    assert result.success
    assert result.sol(GRID)[0] == pytest.approx(exact(30, weight), abs=2e-6)


def test_a_turning_point_without_resonance_is_solved():
    result = solve(1e6, -0.5, 11, False)
    assert result.success
    assert result.sol(GRID)[0] == pytest.approx(0, abs=1e-6)


def test_growth_from_a_tiny_start_is_solved():
    result = tbvp.solve_bvp(
        lambda x, y: 60 * y, lambda ya, yb: ya - 1e-26, [0, 1], [[0, 0]], atol=0
    )
    assert result.success
    assert result.y[0, -1] == pytest.approx(1e-26 * np.exp(60), rel=1e-6)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("half_length", [5, 30, 400])
@pytest.mark.parametrize(
    "second", [lambda u, v: 2 * (u**3 - u), lambda u, v: -2 * u * v], ids=["kink", "shock"]
)
def test_a_front_is_not_left_where_the_guess_put_it(second, half_length, tol):
    """Both are tanh x, held at 0 by a force that falls exponentially with the length."""
    x, edge = np.linspace(-half_length, half_length, 201), np.tanh(half_length)
    guess = np.tanh(x - 0.3)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], second(*y)],
        lambda ya, yb: [ya[0] + edge, yb[0] - edge],
        x,
        [guess, np.gradient(guess, x)],
        tol=tol,
        max_nodes=1000,
    )
    assert result.success or half_length > 5 or tol > 1e-6
    assert not result.success or abs(result.sol(0)[0]) <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("height", [100, 1000, 4000, 10_000])
def test_a_mode_of_a_double_well_is_not_left_in_one_well(height, tol):
    """Every mode is even or odd, but a high barrier hides the gap between the two eigenvalues."""
    x = np.linspace(-1, 1, 41)
    guess = np.exp(-2 * np.sqrt(height) * (x + 0.5) ** 2)
    result = tbvp.solve_bvp(
        lambda x, y, p: [y[1], (height * (1 - 4 * x**2) ** 2 - p[0]) * y[0]],
        lambda ya, yb, p: [ya[0], yb[0], ya[1] - 1e-3],
        x,
        [guess, np.gradient(guess, x)],
        [4 * np.sqrt(height)],
        tol=tol,
    )
    left, right = np.abs(result.sol([-0.5, 0.5])[0])
    assert result.success or height > 1000
    assert not result.success or right == pytest.approx(left, rel=2 * tol, abs=2 * tol)


def test_uncoupled_strings_share_the_eigenvalue_that_one_of_them_fixes():
    def fun(x, y, p):
        return np.stack([y[1::2], -p[0] * y[::2]], axis=1).reshape(y.shape)

    x = np.linspace(0, np.pi, 9)
    guess = np.tile([x * (np.pi - x), np.pi - 2 * x], (3, 1))
    result = tbvp.solve_bvp(fun, lambda ya, yb, p: [*ya[::2], *yb[::2], ya[1] - 1], x, guess, [1.2])
    assert result.success and result.p == pytest.approx([1])
    assert result.y[::2] == pytest.approx(result.y[1::2, :1] * np.sin(result.x), abs=1e-5)
