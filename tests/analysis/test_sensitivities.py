"""Derivatives by `args`, against closed forms."""

import pickle

import numpy as np
import pytest

import tbvp

ZERO = np.zeros((2, 2))


def solve(fun, bc, args, x=(0, 1), y=ZERO, **options):
    result = tbvp.solve_bvp(fun, bc, x, y, args=args, sensitivities=True, **options)
    assert result.success
    return result


def places(result):
    x = result.curve.x
    return np.unique(np.r_[x, (x[1:] + x[:-1]) / 2, np.linspace(x[0], x[-1], 301)])


def assert_matches(result, exact, args, tol):
    """Compare the first component with the complex-step derivatives of a closed form."""
    x = places(result)
    assert len(result.sensitivities) == len(args)
    for k, found in enumerate(result.sensitivities):
        moved = [value + 1e-40j * (i == k) for i, value in enumerate(args)]
        expected = exact(x, *moved).imag / 1e-40
        assert found.success
        assert found.error <= 10 * tol
        assert np.abs(found.sol(x)[0] - expected).max() <= 10 * tol * np.abs(expected).max()


def unit_rise(ya, yb, *_):
    return [ya[0], yb[0] - 1]


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_boundary_layer(tol):
    args = (1e-7, 2)
    result = solve(
        lambda x, y, eps, a: [y[1], -y[1] / eps],
        lambda ya, yb, eps, a: [ya[0] - a, yb[0]],
        args,
        tol=tol,
    )
    assert_matches(result, lambda x, eps, a: a * np.exp(-x / eps), args, tol)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_place_and_width_of_an_interior_layer(tol):
    args = (1e-4, 0.4)
    result = solve(
        lambda x, y, eps, c: [y[1], -2 * np.tanh((x - c) / eps) * y[1] / eps],
        lambda ya, yb, *_: [ya[0] + 1, yb[0] - 1],
        args,
        tol=tol,
    )
    assert_matches(result, lambda x, eps, c: np.tanh((x - c) / eps), args, tol)


def test_a_shock_moves_with_its_boundary_value():
    # The outer solutions x + a and x + 1/2 are opposite at the shock.
    result = solve(
        lambda x, y, a: [y[1], y[0] * (1 - y[1]) / 1e-6],
        lambda ya, yb, a: [ya[0] - a, yb[0] - 1.5],
        (-1.0,),
        y=[[-1, 1.5], [2.5, 2.5]],
    )
    (found,) = result.sensitivities
    x = places(result)
    slope = result.sol(x)[1]
    assert found.success
    assert np.abs(found.sol(x)[0] - slope / 2).max() < 1e-4 * slope.max()
    assert np.allclose(found.sol([0.1, 0.9])[0], [1, 0], atol=1e-5)


@pytest.mark.parametrize("lam", [30, 200])
@pytest.mark.parametrize("strategy", ["auto", "identity"])
def test_blow_up_layer_in_charts(lam, strategy):
    # In u'' = k sinh(lam u) on [0, 1], a higher end b shifts the layer towards the wall, and
    # leaves the first integral u'^2 = (4 k / lam) sinh(lam u / 2)^2.
    result = solve(
        lambda x, y, k, b: [y[1], k * np.sinh(lam * y[0])],
        lambda ya, yb, k, b: [ya[0], yb[0] - b],
        (lam, 1.0),
        y=[[0, 1], [1, 1]],
        strategy=strategy,
        atol=0,
    )
    by_k, by_b = result.sensitivities
    x = places(result)
    x = x[x > 0.6]
    (u, slope), end_slope = result.sol(x), result.sol(1.0)[1]
    assert by_k.success
    assert by_b.success
    assert np.allclose(by_b.sol(x)[0], slope / end_slope, rtol=0, atol=1e-5)
    assert by_b.sol(1.0)[1] == pytest.approx(lam / 2 * end_slope, rel=1e-5)
    assert np.abs((by_k.sol(x)[0] - (x - 1) * slope / (2 * lam)) / u).max() < 1e-5


def test_arguments_that_are_zero_tiny_or_weak():
    def exact(x, a, b, c):
        wave = (x * np.sin(100) - np.sin(100 * x)) / 1e4
        return x + a * wave + (b + c * 1e-9) * x * (x - 1) / 2

    args = (0, 1e-13, 3.0)
    result = solve(
        lambda x, y, a, b, c: [y[1], a * np.sin(100 * x) + b + c * 1e-9], unit_rise, args
    )
    assert_matches(result, exact, args, 1e-6)


def test_an_eigenvalue_and_a_singular_end():
    # The first mode of a ball: lam = k pi^2.
    result = solve(
        lambda x, y, p, k: [y[1], -p[0] / k * y[0] - 2 * y[1] / x],
        lambda ya, yb, p, k: [ya[1], ya[0] - 1, yb[0]],
        (2.0,),
        y=[[1, 0], [0, -1]],
        p=[19],
    )
    (found,) = result.sensitivities
    assert found.p == pytest.approx([np.pi**2], rel=1e-5)
    assert np.abs(found.sol(places(result))).max() < 1e-5


def test_complex_problem():
    result = solve(
        lambda x, y, k: 1j * k * y, lambda ya, yb, k: ya - 1, (3,), y=np.ones((1, 2), complex)
    )
    x = np.linspace(0, 1, 12).reshape(3, 4)
    assert np.allclose(result.sensitivities[0].sol(x), [1j * x * np.exp(3j * x)], atol=1e-5)


def test_only_real_numbers_count():
    def fun(x, y, name, a, table, flag, b, terms, unused):
        return [y[1], a * table[0] + b + sum(0 * x for _ in range(terms))]

    args = ("name", np.float32(0.1), np.ones(2), True, np.array(2.0), 3, 5.0)
    by_a, by_b, by_terms, by_unused = solve(fun, unit_rise, args).sensitivities
    assert [by_a.index, by_b.index, by_terms.index] == [1, 4, 5]
    assert by_a.p is None
    assert np.allclose([by_a.sol(0.5), by_b.sol(0.5)], [-1 / 8, 0], atol=1e-6)
    assert by_unused.success
    assert not by_unused.sol(0.5).any()
    assert not by_terms.success
    assert "TypeError" in by_terms.message
    assert np.isnan(by_terms.sol(0.5)).all()
    assert solve(lambda x, y: [y[1], 0 * x], unit_rise, ()).sensitivities == ()


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_place_of_a_jump_is_not_passed_off_as_having_no_effect(tol):
    result = solve(lambda x, y, c: [y[1], 1.0 * (x > c)], unit_rise, (0.37,), tol=tol)
    (found,) = result.sensitivities
    assert not found.success or found.sol(0.37)[0] == pytest.approx(0.37 * 0.63, rel=10 * tol)


def test_a_failed_solve_has_none():
    result = tbvp.solve_bvp(
        lambda x, y, a: y * np.nan, unit_rise, [0, 1], ZERO, args=(1,), sensitivities=True
    )
    assert result.sensitivities is None


def bratu(x, y, lam):
    return [y[1], -lam * np.exp(y[0])]


def dirichlet(ya, yb, *_):
    return [ya[0], yb[0]]


@pytest.mark.parametrize("wrong_by", [1, 1.05, 1e6])
def test_given_jacobians_need_not_be_right(wrong_by):
    def fun_jac(x, y, lam):
        return [[0 * x, 1 + 0 * x], [-wrong_by * lam * np.exp(y[0]), 0 * x]]

    (expected,) = solve(bratu, dirichlet, (2,)).sensitivities
    (found,) = solve(bratu, dirichlet, (2,), fun_jac=fun_jac).sensitivities
    assert found.success
    assert np.allclose(found.sol(0.3), expected.sol(0.3), rtol=2e-5)


def test_a_fixed_mesh_gives_the_derivative_of_its_own_solution():
    x, options = np.linspace(0, 1, 6), {"refine": False, "order": 2}
    low, mid, high = (
        solve(bratu, dirichlet, (lam,), x, np.zeros((2, 6)), **options) for lam in (1.999, 2, 2.001)
    )
    assert np.allclose(mid.sensitivities[0].sol(x), (high.sol(x) - low.sol(x)) / 0.002, atol=1e-6)


def test_each_costs_one_call_of_fun():
    calls = []

    def fun(x, y, *a):
        calls.append(x.size)
        return [y[1], 100 * (y[0] ** 3 + y[0]) + np.polyval(a, x)]

    result = solve(fun, unit_rise, tuple(np.linspace(1, 2, 10)))
    assert all(found.success for found in result.sensitivities)
    assert len(calls) - result.work.fun_calls <= 10 + 8


def test_pickles():
    result = solve(
        lambda x, y, lam: [y[1], lam * np.sinh(lam * y[0])], unit_rise, (30,), y=[[0, 1], [1, 1]]
    )
    (found,), (copied,) = result.sensitivities, pickle.loads(pickle.dumps(result)).sensitivities
    assert np.array_equal(found.sol(result.x), copied.sol(result.x))
    assert repr(found) == repr(copied)


def test_a_break_that_moves_and_a_coefficient_beyond_it():
    def exact(x, c, k):
        return np.where(x < c.real, x, c + (x - c) / k) / (c + (1 - c) / k)

    args = (0.37, 50.0)
    funs = [lambda x, y, c, k: [y[1], 0], lambda x, y, c, k: [y[1] / k, 0]]
    assert_matches(solve(funs, unit_rise, args, breaks=lambda c, k: [c]), exact, args, 1e-6)


def test_a_free_break():
    # u'' = a up to s, where u = u' = 0, so that s = sqrt(2 / a).
    @tbvp.conditions
    def bc(u, p, a):
        s = p[0]
        return [u(0)[0] - 1, *u.left(s), *u.right(s)]

    funs = [lambda x, y, p, a: [y[1], a], lambda x, y, p, a: [y[1], 0]]
    result = solve(funs, bc, (8.0,), p=[0.4], breaks=lambda p, a: p)
    assert result.sensitivities[0].p == pytest.approx([-0.5 / 16], rel=1e-5)
    assert_matches(result, lambda x, a: (x < 0.5) * a / 2 * (x - np.sqrt(2 / a)) ** 2, (8.0,), 1e-6)


def test_an_interior_point_and_an_integral():
    @tbvp.conditions
    def bc(u, c, mass):
        return [u(c)[1], u.integral(lambda x, y: y[0]) - mass]

    def exact(x, c, mass):
        return (x - c) ** 2 - ((1 - c) ** 3 + c**3) / 3 + mass

    args = (0.3, 2.0)
    assert_matches(solve(lambda x, y, *_: [y[1], 2], bc, args), exact, args, 1e-6)


def test_an_infinite_interval():
    result = solve(
        lambda x, y, k: [y[1], k**2 * y[0]], lambda ya, yb, k: [ya[0] - 1, yb[0]], (3,), [0, np.inf]
    )
    assert_matches(result, lambda x, k: np.exp(-k * x), (3,), 1e-6)
    assert np.allclose(result.sensitivities[0].sol(np.inf), 0, atol=1e-6)


def test_a_kink_in_the_nonlinearity():
    # u'' = -k max(u, 0) with u = 1 and u' = 0 at 0 is a cosine up to its zero, and then a line.
    def exact(x, k):
        phase = np.sqrt(k) * x
        return np.where(phase.real < np.pi / 2, np.cos(phase), np.pi / 2 - phase)

    result = solve(
        lambda x, y, k: [y[1], -k * np.maximum(y[0], 0)], lambda ya, yb, k: ya - [1, 0], (7.0,)
    )
    assert_matches(result, exact, (7.0,), 1e-6)
