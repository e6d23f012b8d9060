"""`sol` does what a PPoly does, and stays right inside transformed intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import PPoly
from small_problems import (
    MESH,
    POINTS,
    solve_eigenvalue,
    solve_growth,
    solve_troesch,
    solve_wave,
    wave_exact,
)

import tbvp

CHARTS = [(-1, False), (-1, True), (0, False)]


@pytest.fixture(scope="module")
def sol():
    return solve_wave(tol=1e-10, strategy="identity").sol


@pytest.fixture(scope="module")
def layer():
    result = solve_troesch(100)
    assert result.success
    return result


@pytest.mark.parametrize("x", [0.5, 1, [], [0.1], np.zeros((3, 4)).T, POINTS[::-2], np.float32(1)])
def test_shapes_are_those_of_a_ppoly(sol, x):
    for function in (sol, sol.derivative(), sol.antiderivative()):
        expected = function.to_ppoly()(x)
        assert function(x).shape == expected.shape == (2, *np.shape(x))
        assert_allclose(function(x), expected, atol=1e-10)


@pytest.mark.parametrize("extrapolate", [None, True, False, "periodic"])
def test_extrapolation_is_that_of_a_ppoly(sol, extrapolate):
    x, ppoly = [-0.01, 0, 0.3, 1.01, np.nan], sol.to_ppoly()
    assert_allclose(sol(x, 1, extrapolate), ppoly(x, 1, extrapolate), atol=1e-8)
    for limits in [(-0.01, 1.02), (0.7, 0.2), (0.3, 0.3)]:
        assert_allclose(
            sol.integrate(*limits, extrapolate), ppoly.integrate(*limits, extrapolate), atol=1e-10
        )


@pytest.mark.parametrize("orders", [(1,), (2,), (-1,), (-3,), (1, -1), (-2, 2), (2, -4, 1), (0,)])
def test_derivatives_and_antiderivatives_compose(sol, orders):
    ours, theirs = sol, sol.to_ppoly()
    for nu in orders:
        ours, theirs = ours.derivative(nu), theirs.derivative(nu)
    assert_allclose(ours(POINTS), theirs(POINTS), atol=1e-6)
    assert_allclose(ours.to_ppoly()(POINTS), theirs(POINTS), atol=1e-6)
    assert_allclose(ours.integrate(0.2, 0.9), theirs.integrate(0.2, 0.9), atol=1e-6)


@pytest.mark.parametrize(("swap", "flip"), CHARTS)
def test_calculus_in_every_chart(swap, flip):
    result = solve_growth(swap, flip, tol=1e-10)
    assert result.success
    sol, gap = result.sol, 1.01 - POINTS
    once = np.log(1.01 / gap)
    assert_allclose(sol.derivative()(POINTS)[0], gap**-2, rtol=1e-7)
    assert_allclose(sol.antiderivative()(POINTS)[0], once, atol=1e-9)
    assert_allclose(sol.antiderivative(2)(POINTS)[0], POINTS - gap * once, atol=1e-9)
    assert_allclose(sol.solve(50)[0], [0.99], rtol=1e-10)
    assert_allclose(sol.to_ppoly()(POINTS), sol(POINTS), rtol=1e-10, atol=1e-10)


def test_integrals_cross_a_layer_thinner_than_an_ulp(layer):
    sol, last = layer.sol, np.nextafter(1, 0)
    assert_allclose(sol.integrate(0, 1)[1], 1, rtol=1e-7)
    assert_allclose(sol.integrate(last, 1)[1], 1 - sol(last)[0], rtol=1e-6)
    assert_allclose(sol.derivative().integrate(0, 1), layer.y[:, -1] - layer.y[:, 0])
    assert_allclose(sol.antiderivative()(POINTS[1:])[1], sol(POINTS[1:])[0], rtol=1e-7)


def test_a_small_integral_keeps_its_digits():
    result = tbvp.solve_bvp(lambda x, y: -60 * y, lambda ya, yb: ya - 1, MESH, [1 + MESH], atol=0)
    assert_allclose(result.sol.integrate(0.9, 1), (np.exp(-54) - np.exp(-60)) / 60, rtol=1e-5)


def test_roots_come_one_array_a_component(sol):
    roots = sol.roots()
    assert (roots.dtype, roots.shape) == (object, (2,))
    assert_allclose(roots[0], np.arange(4) * np.pi / 10, atol=1e-10)
    assert_allclose(roots[1], (np.arange(3) + 0.5) * np.pi / 10, atol=1e-10)
    assert_allclose(sol.derivative().roots()[0], roots[1], atol=1e-8)
    assert sol.solve(2)[0].size == 0


def test_roots_that_nearly_coincide_are_both_found(sol):
    found = sol.solve(1 - 1e-8)[0]
    assert found.size == 4
    assert_allclose(wave_exact(found)[0], 1 - 1e-8, atol=3e-10, rtol=0)


def test_roots_at_the_ends_are_found_once():
    assert_allclose(solve_eigenvalue(tol=1e-10).sol.roots()[0], [0, 1], atol=1e-12)


def test_roots_outside_are_found_on_request(sol):
    found = sol.solve(-0.01, extrapolate=True)[0]
    assert np.abs(found - np.arcsin(-0.01) / 10).min() < 1e-8
    assert sol.solve(-0.01)[0].min() > 0


def test_a_constant_stretch_is_its_start_and_nan():
    result = tbvp.solve_bvp(lambda x, y: 0 * y, lambda ya, yb: ya, MESH, [0 * MESH])
    assert_array_equal(result.sol.roots()[0], [0, np.nan])


def test_a_root_inside_a_thin_layer_is_the_nearest_double(layer):
    assert 1 - layer.sol.solve(0.9)[0] <= np.finfo(float).eps


def test_plain_intervals_convert_exactly():
    result = solve_wave(strategy="identity")
    ppoly = result.sol.to_ppoly()
    assert isinstance(ppoly, PPoly)
    assert_array_equal(ppoly.x, result.curve.x)
    assert_allclose(ppoly(POINTS), result.sol(POINTS), atol=1e-13, rtol=0)
    assert_array_equal(PPoly(result.sol.c, result.sol.x)(POINTS).T, ppoly(POINTS))


def test_a_layer_converts_at_every_double(layer):
    x = np.r_[POINTS[1:], 1 - np.logspace(-16, -1, 2000), 1 - np.arange(500) * 2.0**-53]
    assert_allclose(layer.sol.to_ppoly()(x), layer.sol(x), rtol=1e-8)


def solve_decay(width, tol):
    x = width * np.linspace(0, 5, 20)
    result = tbvp.solve_bvp(
        lambda x, y: -y / width, lambda ya, yb: ya - 1, x, [np.exp(-x / width)], tol=tol
    )
    assert result.success
    return result.sol, width * 5 * POINTS


@pytest.mark.parametrize("width", [1e-200, 1e-60, 1e100])
def test_conversion_survives_coefficients_out_of_range(width):
    sol, x = solve_decay(width, 1e-6)
    assert_allclose(sol.to_ppoly()(x), sol(x), atol=1e-6)


def test_conversion_warns_when_doubles_do_not_allow_it():
    sol, x = solve_decay(1e-200, 1e-12)
    with pytest.warns(RuntimeWarning, match="cannot follow"):
        assert_allclose(sol.to_ppoly()(x), sol(x), atol=1e-8)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda sol: sol(0.5, -1), ValueError, "antiderivative"),
        (lambda sol: sol(0.5, 1.5), TypeError, "`nu` must be an integer"),
        (lambda sol: sol(0.5, 25), ValueError, "up to order 24"),
        (lambda sol: sol(1j), TypeError, "real"),
        (lambda sol: sol(0.5, extrapolate="no"), ValueError, "periodic"),
    ],
)
def test_bad_calls_are_refused(sol, call, kind, message):
    with pytest.raises(kind, match=message):
        call(sol)
