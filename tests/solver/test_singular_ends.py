"""Ends at which fun is not finite, left as people write them."""

import numpy as np
import pytest
from scipy import special

import tbvp

GRID = np.linspace(0, 1, 401)


def solve(second, bc, span=(0, 1), guess=(0, 0), nodes=11, **options):
    x = np.linspace(*span, nodes)
    y = [row + 0 * x for row in (guess(x) if callable(guess) else guess)]
    return tbvp.solve_bvp(lambda x, y, *p: [y[1], second(x, *y, *p)], bc, x, y, **options)


def assert_within(result, x, exact, tol=1e-6):
    assert result.success, result.message
    found = result.sol(x)[: len(exact)]
    assert np.max(abs(found - exact) / (1 + np.abs(exact))) <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("k", [1, 30, 1e4])
@pytest.mark.parametrize("centre", [0, 1])
def test_absorbing_ball(centre, k, tol):
    def bc(ya, yb):
        return [yb[1], ya[0] - 1] if centre else [ya[1], yb[0] - 1]

    result = solve(lambda x, u, v: k * k * u - 2 * v / (x - centre), bc, tol=tol)
    r = np.maximum(abs(GRID - centre), 1e-200)
    exact = np.exp(k * (r - 1)) * np.expm1(-2 * k * r) / np.expm1(-2 * k) / r
    assert_within(result, GRID, [exact], tol)


@pytest.mark.parametrize(
    ("start", "centre"), [(1, 0.9071401941), (0.5, 0.3636304421), (0, 8.4687906e-5)]
)
def test_pellet_keeps_the_branch_of_its_guess(start, centre):
    def second(x, u, v):
        return -2 * v / x + 0.36 * u * np.exp(8 * (1 - u) / (1.2 - 0.2 * u))

    result = solve(second, lambda a, b: [a[1], b[0] - 1], guess=(start, 0), nodes=5, tol=1e-9)
    assert_within(result, 0, [centre], 1e-8)


@pytest.mark.parametrize(("order", "end"), [(1, 10), (1.2, 2), (2, 10), (100, 600)])
def test_bessel_with_its_end_slope(order, end):
    result = solve(
        lambda x, u, v: -v / x - (1 - order**2 / x**2) * u, lambda a, b: [a[0], b[0] - 1], (0, end)
    )
    x, scale = end * GRID, special.jv(order, end)
    assert_within(result, x, [special.jv(order, x) / scale, special.jvp(order, x) / scale], 2e-6)
    assert result.yp[0, 0] == pytest.approx(special.jvp(order, 0) / scale, abs=1e-4)


@pytest.mark.parametrize("dimpled", [False, True])
def test_dimpling_shell(dimpled):
    """The second example of COLSYS (Ascher, Christiansen and Russell)."""

    def load(x):
        return 1.1 * x * (1 - x * x / 2)

    def fun(x, y):
        phi, dphi, psi, dpsi = y
        return [
            dphi,
            phi / x**2 - dphi / x + 1e9 * (phi - psi * (1 - phi / x) - load(x)),
            dpsi,
            psi / x**2 - dpsi / x + 1e3 * phi * (1 - phi / (2 * x)),
        ]

    x = np.linspace(0, 1, 41)
    inside, slope = x < np.sqrt(2 / 11), 1.1 - 1.65 * x * x
    guess = dimpled * (
        inside * np.array([2 * x, 2 + 0 * x, 2 * (load(x) - x), 2 * slope - 2])
        - [0 * x, 0 * x, load(x), slope]
    )
    result = tbvp.solve_bvp(fun, lambda a, b: [a[0], a[2], b[0], b[3] - 0.3 * b[2] + 0.7], x, guess)
    if dimpled:
        assert_within(result, 0.3, [0.6013113888])
        assert result.y[[1, 2], [0, -1]] == pytest.approx([2.0043712959, -0.5774943659], abs=3e-6)
    else:
        assert_within(result, 0.2048, [0.00090714])


def test_both_ends():
    def legendre(x):
        return (3 * x * x - 1) / 2

    result = solve(
        lambda x, u, v: (2 * x * v + u - 7 * legendre(x)) / (1 - x * x),
        lambda a, b: [a[1] + (7 - a[0]) / 2, b[1] - (7 - b[0]) / 2],
        (-1, 1),
    )
    x = 2 * GRID - 1
    assert_within(result, x, [legendre(x), 3 * x])


@pytest.mark.parametrize("mode", [0, 1, 2])
def test_spheroidal_eigenvalues(mode):
    exact = special.pro_cv(0, mode, 10)

    def guess(x):
        u = special.eval_hermite(mode, 10**0.5 * x) * np.exp(-5 * x * x)
        return [u / abs(u).max(), np.gradient(u, x) / abs(u).max()]

    def bc(a, b, p):
        return [2 * a[1] - (100 - p[0]) * a[0], 2 * b[1] + (100 - p[0]) * b[0], b[0] - 1e-3]

    result = solve(
        lambda x, u, v, p: (2 * x * v + (100 * x * x - p[0]) * u) / (1 - x * x),
        bc, (-1, 1), guess, 41, p=[1.02 * exact], tol=1e-9,
    )  # fmt: skip
    assert result.success
    assert result.p[0] == pytest.approx(exact, rel=1e-8)


def test_zero_over_zero():
    result = solve(lambda x, u, v: np.sin(x) / x, lambda a, b: [a[0], a[1]], (0, 5))
    x = 5 * GRID
    assert_within(result, x, [x * special.sici(x)[0] + np.cos(x) - 1, special.sici(x)[0]])


@pytest.mark.parametrize("power", [-0.3, -0.5])
@pytest.mark.parametrize("end", [0, 1])
def test_integrable_source(power, end):
    near = np.r_[GRID, np.geomspace(1e-15, 1e-3, 50)]
    x = abs(end - near)
    t = abs(x - end)
    u, v = t ** (power + 2) / (power + 1) / (power + 2), t ** (power + 1) / (power + 1)
    result = solve(
        lambda x, u, v: abs(x - end) ** power,
        lambda a, b: [(a, b)[end][0], (b, a)[end][0] - u[400]],
        tol=1e-5,
    )
    assert_within(result, x, [u, (1 - 2 * end) * v], 1e-5)


def test_a_source_that_rounding_in_x_hides_is_no_success():
    result = solve(lambda x, u, v: (1 - x) ** -0.8, lambda a, b: [a[0], b[0]])
    assert result.status == 5
    assert "x = 1" in result.message


def test_thomas_fermi():
    result = solve(
        lambda x, u, v: u**1.5 / np.sqrt(x),
        lambda a, b: [a[0] - 1, b[0]],
        (0, 50),
        lambda x: [np.exp(-x), -np.exp(-x)],
        51,
    )
    assert_within(result, 0, [1, -1.58807103174])


def test_a_coefficient_that_vanishes_to_second_order():
    """x² u'' + u' - u = s, whose other solution grows as exp(1 / x)."""
    result = solve(
        lambda x, u, v: (u - v - np.sin(x) + np.cos(x)) / x**2 - np.sin(x),
        lambda a, b: [a[1] - a[0] - 1, b[0] - np.sin(1)],
    )
    assert_within(result, GRID, [np.sin(GRID), np.cos(GRID)])


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("centre", [0, 1])
def test_conditions_that_no_bounded_solution_meets(dimensions, centre):
    result = solve(
        lambda x, u, v: (1 - dimensions) * v / (x - centre), lambda a, b: [a[0] - 1, b[0]]
    )
    assert result.status == 3
    assert "bounded" in result.message
    assert f"x = {centre}" in result.message


def test_the_end_is_left_alone_once_found_singular():
    calls = []

    def second(x, u, v):
        calls.append(x.min())
        return -2 * v / x - u**5

    result = solve(second, lambda a, b: [a[1], b[0] - 0.75**0.5], guess=(1, 0))
    assert_within(result, GRID, [(1 + GRID**2 / 3) ** -0.5])
    assert min(calls[3:]) > 0


def test_a_given_jacobian_that_alone_is_not_finite():
    def fun(x, y):
        return [y[1], -y[0] - 2 * np.divide(y[1], x, out=-y[0] / 3, where=x > 0)]

    def fun_jac(x, y):
        return [[0 * x, 1 + 0 * x], [-1 + 0 * x, -2 / x]]

    x = np.linspace(0, 1, 5)
    result = tbvp.solve_bvp(
        fun, lambda a, b: [a[1], b[0] - np.sin(1)], x, np.zeros((2, 5)), fun_jac=fun_jac
    )
    assert_within(result, GRID, [np.sinc(GRID / np.pi)])


def test_the_slope_at_the_end_when_s_has_the_eigenvalue_one():
    """Bessel's J1, as (u, x u')."""
    x = np.linspace(0, 2, 5)
    result = tbvp.solve_bvp(
        lambda x, y: [0 * x, -x * y[0]],
        lambda a, b: [a[0], b[0] - special.j1(2)],
        x,
        np.zeros((2, 5)),
        S=[[0, 1], [1, 0]],
    )
    assert result.yp[:, 0] == pytest.approx([0.5, 0.5], abs=1e-5)
