"""Interior points, breaks and integrals, against known answers."""

import numpy as np
import pytest
from scipy.special import dawsn

import tbvp

TIGHT = {"tol": 1e-9}


def solve(*arguments, **options):
    result = tbvp.solve_bvp(*arguments, **options)
    assert result.success, result.message
    assert result.error <= options.get("tol", 1e-6)
    return result


def near(expected, rel=2e-9):
    return pytest.approx(expected, rel=rel, abs=rel)


def test_an_interior_point():
    bc = tbvp.conditions(lambda u: [u(0.5)[1] - 1, u(1)[0]])
    sol = solve(
        lambda x, y: [(y[1] - 1) / 2, 10 * (y[0] * y[1] - x)], bc, [0, 1], [0, 0], **TIGHT
    ).sol
    assert [sol(0.5)[0], sol(1)[1], *sol(0)] == near(
        [0.3388950022, -2.6584486797, 0.3469786885, 0.6332881632]
    )


def test_pendulum():
    quarter = np.pi / 2
    bc = tbvp.conditions(lambda u: [u(quarter / 2)[0] + quarter, u(quarter)[0] - quarter])
    sol = solve(
        lambda x, y: [y[1], -9.81 * np.sin(y[0])], bc, [0, quarter], [quarter] * 2, **TIGHT
    ).sol
    assert [sol(quarter / 2)[1], *sol(0)] == near([2.3467587894, -0.4753997811, -4.7907840059])


@pytest.mark.parametrize("end", [5, 50])
def test_dawson_has_no_condition_at_an_end(end):
    result = solve(
        lambda x, y: 1 - 2 * x * y, tbvp.conditions(lambda u: u(0)), [-end, end], [0], **TIGHT
    )
    x = np.linspace(-end, end, 999)
    assert result.sol(x)[0] == near(dawsn(x))


def test_an_interior_point_between_two_layers():
    eps = 1e-6
    bc = tbvp.conditions(lambda u: [u(x)[0] for x in (0, 0.3, 1)])
    result = solve(lambda x, y: [y[1], y[2], (y[1] - 1) / eps**2], bc, [0, 1], [0, 0, 0])
    x = np.r_[np.geomspace(1e-9, 0.5, 99), 1 - np.geomspace(1e-9, 0.5, 99)]
    exact = x - 0.3 + 0.3 * np.exp(-x / eps) - 0.7 * np.exp((x - 1) / eps)
    assert result.sol(x)[0] == near(exact, 1e-6)


@pytest.mark.parametrize(("kappa", "expected"), [(2, 1.4621207308), (5, 1.0394492688)])
def test_a_function_for_each_region(kappa, expected):
    def inner(x, y, kappa):
        return [20 * (y[1] - 1), kappa**2 * (y[0] * y[1] - x) / 80]

    def outer(x, y, kappa):
        return inner(1, y, kappa)

    def bc(ya, yb, kappa):
        return [ya[0], yb[1] - 1]

    result = solve([inner, outer], bc, [0, 2], [1, 1], breaks=[1], args=(kappa,), **TIGHT)
    assert 1 / result.sol(2)[0] == near(expected)


@pytest.mark.parametrize(
    ("eps", "expected"),
    [
        (0.01, (430.39139575, 2.6507251828, 0.98989794856)),
        (1e-6, (4366996.8382, 2.6487214463, 0.999999)),
    ],
)
def test_a_jump_with_a_layer_behind_it(eps, expected):
    @tbvp.conditions
    def bc(u):
        return [u(0)[0], u(1)[1] + 1, u.right(0.5) - u.left(0.5) + [1, 0]]

    sol = solve(
        lambda x, y: [y[1], -(y[0] + y[1]) / eps], bc, [0, 1], [0, 0], breaks=[0.5], **TIGHT
    ).sol
    assert (sol(0)[1], sol.left(0.5)[0], sol(1)[0]) == near(expected)
    assert sol(0.5)[0] == sol.right(0.5)[0] == near(expected[1] - 1)


def test_two_free_junctions():
    def free(t, y, p):
        return [y[1], y[2], y[3], 0]

    @tbvp.conditions
    def bc(u, p):
        joins = [(u.left(s) - u.right(s))[:3] for s in p]
        return [u(0)[:2] - [0, 1], u(1)[:2] - [0, -1], u.right(p[0]) - [1 / 9, 0, 0, 0], *joins]

    def guess(t):
        return [t * (1 - t) / 2, 0.5 - t, -1, 0]

    result = solve(free, bc, [0, 1], guess, [0.25, 0.75], breaks=lambda p: p, **TIGHT)
    assert result.p == near([1 / 3, 2 / 3])
    assert [result.sol(0)[2], result.sol.left(result.p[0])[3]] == near([-6, 18], 1e-8)


def test_a_free_interface_in_a_layer():
    eps = 1e-8
    funs = [lambda x, y, p: [y[1], y[0] / eps], lambda x, y, p: [y[1], 0]]

    @tbvp.conditions
    def bc(u, p):
        return [u(0)[0], u(1)[0] - 1, u(p[0])[0] - 0.5, u.left(p[0]) - u.right(p[0])]

    result = solve(funs, bc, [0, 1], lambda x: [x, 1], [0.5], breaks=lambda p: [p[0]])
    x = 1 - np.geomspace(1e-7, 0.01, 200)
    exact = np.where(x < 0.9999, np.exp(1e4 * np.minimum(x - 0.9999, 0)) / 2, 1 - 5000 * (1 - x))
    assert result.sol(x)[0] == near(exact, 1e-6)
    assert result.sol(1)[1] == near(5000, 1e-6)


def mean_free(first):
    return tbvp.conditions(lambda u, *_: [first(u), u.integral(lambda x, y: y[0])])


def test_an_integral():
    bc = mean_free(lambda u: u(-1)[0] - 1)
    sol = solve(lambda x, y: [y[1], 1 - x**2 * y[0]], bc, [-1, 1], [0, 0], **TIGHT).sol
    assert [sol(-1)[1], sol(1)[0]] == near([-1.4883795068, -0.3397338715])


def bratu(x, y, lam):
    return [y[1], -lam * np.exp(y[0])]


def test_an_integral_and_a_condition_that_joins_the_ends():
    sol = solve(
        bratu, mean_free(lambda u: u(0)[0] - u(1)[0]), [0, 1], [0, 0], args=(3,), **TIGHT
    ).sol
    assert [sol(0)[1], sol(0.5)[0]] == near([1.5107653611, 0.1377462013])


def test_an_integral_over_a_part():
    bc = tbvp.conditions(lambda u: [u(0.5)[1] - 2, u.integral(lambda x, y: y[0], 0, 0.1)])
    sol = solve(lambda x, y: [y[1], -100 * (y[0] + y[1])], bc, [0, 1], [0, 0], **TIGHT).sol
    assert sol([0, 1])[0] == near([27.611043589, -1.1946953133])


def test_a_mass_places_a_front():
    def fun(x, y, p):
        return [y[1], 1e6 * (y[0] ** 3 - y[0] - p[0])]

    bc = tbvp.conditions(lambda u, p: [u(0)[1], u(1)[1], u.integral(lambda x, y: y[0]) - 0.4])
    result = solve(fun, bc, [0, 1], lambda x: [np.tanh(10 * (x - 0.4)), 0], [0])
    x = np.linspace(0.29, 0.31, 99)
    assert result.sol(x)[0] == near(np.tanh((x - 0.3) * 1e3 / np.sqrt(2)), 1e-6)
    assert result.p == near([0], 1e-6)
