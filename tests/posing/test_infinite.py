"""Infinite intervals, against known answers."""

import numpy as np
import pytest
from scipy.special import erfcx, k0

import tbvp

HALF_LINE = [0, np.inf]


def solve(*arguments, **options):
    result = tbvp.solve_bvp(*arguments, **options)
    assert result.success, result.message
    assert result.error <= options.get("tol", 1e-6)
    return result


def near(expected, tol):
    return pytest.approx(expected, rel=tol, abs=tol)


def blasius(x, y):
    return [y[1], y[2], -y[0] * y[2] / 2]


def plate(ya, yb):
    return [ya[0], ya[1], yb[1] - 1]


def from_to(start, limit):
    return lambda ya, yb, *_: [ya[0] - start, yb[0] - limit]


TOLS = pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])


@TOLS
@pytest.mark.parametrize(
    "guess", [lambda x: [x - 1 + np.exp(-x), 1 - np.exp(-x), np.exp(-x)], [0, 0, 0]]
)
def test_blasius_grows_without_bound(guess, tol):
    result = solve(blasius, plate, HALF_LINE, guess, tol=tol)
    x = np.array([30, 1e3, 1e30])
    assert result.sol(0)[2] == near(0.3320573362151963, tol)
    assert result.sol(x)[0] == near(x - 1.720787657520503, tol)
    assert result.sol(np.inf) == near([np.inf, 1, 0], tol)
    assert 6 < result.x[-1] < 20


@TOLS
@pytest.mark.parametrize("power", [lambda u: u**1.5, lambda u: u * np.sqrt(np.abs(u))])
def test_thomas_fermi_decays_as_a_power(power, tol):
    def fun(x, y):
        return [y[1], power(y[0]) / np.sqrt(x)]

    sol = solve(
        fun, from_to(1, 0), HALF_LINE, lambda x: [1 / (1 + x), -1 / (1 + x) ** 2], tol=tol
    ).sol
    assert sol(0)[1] == near(-1.588071022611375, tol)
    assert sol(10)[0] == near(0.024314293, max(tol, 1e-9))


@TOLS
def test_vortex(tol):
    def fun(r, y):
        return [y[1], -y[1] / r + y[0] / r**2 - y[0] + y[0] ** 3]

    sol = solve(fun, from_to(0, 1), HALF_LINE, lambda r: [r / np.sqrt(2 + r**2), 0], tol=tol).sol
    r = np.geomspace(100, 1e20, 50)
    assert sol(0)[1] == near(0.58318949586033, tol)
    assert sol(r)[0] == near(1 - 1 / (2 * r**2) - 9 / (8 * r**4), tol)


@TOLS
def test_gouy_chapman_has_a_layer_at_the_wall(tol):
    def guess(x):
        return [40 * np.exp(-x), -40 * np.exp(-x)]

    sol = solve(lambda x, y: [y[1], np.sinh(y[0])], from_to(40, 0), HALF_LINE, guess, tol=tol).sol
    x = np.geomspace(1e-3, 1e3, 50)
    assert sol(0)[1] == near(-2 * np.sinh(20), tol)
    assert sol(x)[0] == near(4 * np.arctanh(np.tanh(10) * np.exp(-x)), tol)


@pytest.mark.parametrize("length", [1e-9, 1e-3, 1, 1e4, 1e9])
def test_any_length_scale(length):
    result = solve(lambda x, y: [y[1] / length, y[0] / length], from_to(1, 0), HALF_LINE, [0, 0])
    x = length * np.linspace(0, 40, 99)
    assert result.sol(x)[0] == near(np.exp(-x / length), 1e-6)
    assert 4 < result.x[-1] / length < 20
    assert result.sol.integrate(0, np.inf)[0] / length == near(1, 1e-5)


def test_a_slow_drift_is_not_taken_for_a_limit():
    result = solve(
        lambda x, y: [y[1], 1e-16 * y[0]], lambda a, b: [a[0] - 1, b[1]], HALF_LINE, [1, 0]
    )
    assert result.sol([1e8, np.inf])[0] == near([np.exp(-1), 0], 1e-6)


def test_a_source_far_beyond_the_first_cut():
    def fun(x, y):
        return [y[1], y[0] - np.exp(-((x - 300) ** 2))]

    sol = solve(fun, from_to(0, 0), HALF_LINE, [0, 0]).sol
    assert sol(300)[0] == near(np.sqrt(np.pi) / 2 * erfcx(0.5), 1e-6)


def test_a_coefficient_that_overflows_not_far_out():
    sol = solve(lambda x, y: [y[1], np.exp(2 * x) * y[0]], from_to(1, 0), HALF_LINE, [0, 0]).sol
    assert sol(1)[0] == near(k0(np.e) / k0(1), 1e-6)


def test_a_stiff_problem_whose_cut_makes_a_layer():
    def fun(x, y):
        return [y[1], 1e12 * (y[0] - 1 / (1 + x)) + 2 / (1 + x) ** 3]

    x = np.geomspace(1e-9, 1e30, 200)
    sol = solve(fun, from_to(0, 0), HALF_LINE, [0, 0]).sol
    assert sol(x)[0] == near(1 / (1 + x) - np.exp(-1e6 * x), 1e-6)


def test_logarithmic_growth():
    sol = solve(lambda x, y: [y[1], -y[1] / x], lambda a, b: a - [0, 1], [1, np.inf], [0, 0]).sol
    x = np.geomspace(1, 1e15, 50)
    assert sol(x)[0] == near(np.log(x), 1e-6)
    assert sol(np.inf)[0] == np.inf


@pytest.mark.parametrize("power", [0.5, 1, 3])
def test_algebraic_decay(power):
    sol = solve(
        lambda x, y: [y[1], -(power + 1) * y[1] / x], from_to(1, 0), [1, np.inf], [0, 0]
    ).sol
    x = np.geomspace(1, 1e40, 99)
    assert sol(x)[0] == near(x**-power, 1e-6)


def test_the_left_half_line():
    sol = solve(lambda x, y: [y[1], y[0]], from_to(0, 1), [-np.inf, 2], [[0, 1], [0, 0]]).sol
    x = np.array([-np.inf, -50, -3, 2])
    assert sol(x)[0] == near(np.exp(x - 2), 1e-6)


def test_a_travelling_front_on_the_whole_line():
    def fun(x, y, p):
        return [y[1], -p[0] * y[1] - y[0] * (1 - y[0]) * (y[0] - 0.3)]

    bc = tbvp.conditions(lambda u, p: [u(-np.inf)[0] - 1, u(0)[0] - 0.5, u(np.inf)[0]])
    result = solve(fun, bc, [-np.inf, np.inf], [[1, 0], [0, 0]], [0])
    x = np.linspace(-40, 40, 99)
    assert result.p == near([0.4 / np.sqrt(2)], 1e-6)
    assert result.sol(x)[0] == near(1 / (1 + np.exp(x / np.sqrt(2))), 1e-6)


def test_hastings_mcleod_is_not_exchanged_for_zero():
    def guess(x):
        return [np.sqrt(np.hypot(x, 1) - x) * (1 - np.tanh(x)) / 4, 0]

    def fun(x, y):
        return [y[1], x * y[0] + 2 * y[0] ** 3]

    sol = solve(fun, lambda a, b: [a[1], b[0]], [-np.inf, np.inf], guess, tol=1e-3).sol
    assert sol(0) == near([0.3670615515480784, -0.2953721054475501], 1e-3)
    assert sol([-2e4, -np.inf])[0] == near([100, np.inf], 1e-3)


def test_a_normalised_bound_state_with_a_singular_end():
    def fun(x, y, p):
        return [y[1], (2 / x**2 - 1 / x - p[0]) * y[0]]

    bc = tbvp.conditions(
        lambda u, p: [u(0)[0], u(np.inf)[0], u.integral(lambda x, y: y[0] ** 2) - 1]
    )
    result = solve(fun, bc, HALF_LINE, lambda x: [x**2 * np.exp(-x / 3) / 20, 0], [-0.05])
    x = np.linspace(0, 100, 99)
    assert result.p == near([-1 / 16], 1e-6)
    assert result.sol(x)[0] == near(x**2 * np.exp(-x / 4) / np.sqrt(768), 1e-6)


@pytest.mark.parametrize(
    ("fun", "bc"),
    [
        (lambda x, y: [y[1], -y[0]], from_to(1, 0)),
        (lambda x, y: [y[1], -y[0]], lambda ya, yb: [ya[0], ya[1] - 1]),
        (lambda x, y: [y[1], y[0]], from_to(1, 1)),
        (lambda x, y: [y[1], 0], from_to(1, 0)),
        (lambda x, y: [y[1], -y[1] / (1 + x)], from_to(1, 0)),
    ],
)
def test_no_limit(fun, bc):
    result = tbvp.solve_bvp(fun, bc, HALF_LINE, [0, 0])
    assert not result.success
    assert "no limit at infinity" in result.message
