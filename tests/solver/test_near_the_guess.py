"""A guess with a shape keeps its branch, and a degenerate one is moved only as far as it must."""

import numpy as np
import pytest
from known import ends, rows
from numpy.testing import assert_allclose
from scipy import special
from scipy.optimize import brentq

import tbvp


def solve(fun, bc, x, guess, **options):
    return tbvp.solve_bvp(fun, bc, x, rows(guess, x), **options)


@pytest.mark.parametrize(("radius", "nodes"), [(144, 201), (141.4, 201), (147, 101), (139, 400)])
def test_a_bubble_wall_that_is_all_but_free_to_move(radius, nodes):
    """A thin-wall bounce, whose radius comes from shooting. u = 0 solves the problem too."""

    def wall(x):
        step = np.tanh((x - radius) / np.sqrt(8))
        return [(1 - step) / 2, (step**2 - 1) / np.sqrt(32)]

    result = solve(
        lambda x, y: [y[1], y[0] * (y[0] - 1) * (y[0] - 0.5) - 0.0075 * y[0] ** 2],
        lambda ya, yb: [ya[1], yb[0]],
        np.linspace(0, 200, nodes),
        wall,
        S=np.diag([0, -3.0]),
    )
    assert result.success
    assert not result.continued
    assert result.sol(144.5405713)[0] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(("length", "nodes"), [(20, 5), (40, 8), (100, 20)])
def test_a_spike_that_one_node_holds(length, nodes):
    x = np.linspace(0, length, nodes)
    result = solve(
        lambda x, y: [y[1], y[0] - y[0] ** 2],
        lambda ya, yb: [ya[1], yb[0]],
        x,
        lambda x: [2 / np.cosh(x) ** 2, 0],
    )
    assert result.success
    assert not result.continued
    assert_allclose(result.y[0], 1.5 / np.cosh(result.x / 2) ** 2, atol=3e-6)


@pytest.mark.parametrize("humps", [5, 7, 9])
def test_many_humps_do_not_fall_flat(humps):
    m = 0.99
    k, height = 2 * humps * special.ellipk(m), np.sqrt(2 * m / (1 + m))
    result = solve(
        lambda x, y: [y[1], k**2 * (1 + m) * (y[0] ** 3 - y[0])],
        ends(0, 0),
        np.linspace(0, 1, 10 * humps + 1),
        lambda x: [np.sin(humps * np.pi * x), humps * np.pi * np.cos(humps * np.pi * x)],
    )
    assert result.success
    assert_allclose(result.y[0], height * special.ellipj(k * result.x, m)[0], atol=2e-6)


def test_a_shape_falls_flat_where_nothing_else_solves_the_problem():
    result = solve(
        lambda x, y: [y[1], y[0] + y[0] ** 3],
        ends(0, 0),
        np.linspace(0, 1, 11),
        lambda x: [np.sin(np.pi * x), 0],
    )
    assert result.success
    assert not result.continued
    assert abs(result.y).max() <= result.error + 1e-9


@pytest.mark.parametrize(("nodes", "shortening"), [(21, 0.01), (11, 0.1), (50, 0.03)])
def test_a_straight_rod_buckles_in_its_first_mode(nodes, shortening):
    def fun(s, y, p):
        curvature = p[0] + p[2] * y[2] - p[1] * y[3]
        return [curvature * y[1], -curvature * y[0], y[0], y[1]]

    def bc(ya, yb, p):
        return [ya[0], ya[1] - 1, ya[2], ya[3], yb[1] - 1, yb[2], yb[3] - 1 + shortening]

    result = solve(fun, bc, np.linspace(0, 1, nodes), lambda s: [0, 1, 0, s], p=[1, 1, 1])
    m = brentq(lambda m: 2 - 2 * special.ellipe(m) / special.ellipk(m) - shortening, 0, 0.5)
    assert result.success
    assert result.p[2] == pytest.approx(-16 * special.ellipk(m) ** 2, rel=1e-5)


@pytest.mark.parametrize(("eigenvalue", "mode"), [(1, 1), (35, 2), (95, 3)])
def test_a_zero_guess_finds_the_eigenvalue_nearest_the_one_guessed(eigenvalue, mode):
    result = solve(
        lambda x, y, p: [y[1], -p[0] * y[0]],
        lambda ya, yb, p: [ya[0], yb[0], ya[1] - 1],
        np.linspace(0, 1, 11),
        lambda x: [0, 0],
        p=[eigenvalue],
    )
    assert result.success
    assert result.p[0] == pytest.approx((mode * np.pi) ** 2, rel=2e-6)


def test_a_guess_on_a_kink():
    """Selling two assets at rates clipped at zero; the costate is SciPy's, from a nudged guess."""
    impact, risk = np.array([[1], [0.2]]), np.array([[1, 0.9], [0.9, 1]])
    result = solve(
        lambda t, y: [*np.minimum(y[2:] / (2 * impact), 0), *(2 * risk @ y[:2])],
        lambda ya, yb: [*(ya[:2] - 1), *yb[:2]],
        np.linspace(0, 5, 30),
        lambda t: [1 - t / 5, 1 - t / 5, 0, 0],
    )
    assert result.success
    assert result.y[2, 0] == pytest.approx(-2.339288735, rel=2e-6)


@pytest.mark.parametrize(("period", "nodes"), [(2 * np.pi, 5), (5, 11), (9, 20)])
def test_a_nerve_impulse_from_a_circle(period, nodes):
    """Seydel's orbit, with the period printed in the vignette of R's bvpSolve."""

    def fun(x, y, p):
        return [
            3 * p[0] * (y[0] + y[1] - y[0] ** 3 / 3 - 1.3),
            p[0] * (0.7 - y[0] - 0.8 * y[1]) / 3,
        ]

    result = solve(
        fun,
        lambda ya, yb, p: [*(ya - yb), fun(0, ya, p)[1] - 1],
        np.linspace(0, 1, nodes),
        lambda x: [np.sin(2 * np.pi * x), np.cos(2 * np.pi * x)],
        p=[period],
    )
    assert result.success
    assert result.p[0] == pytest.approx(10.710808, rel=2e-6)


@pytest.mark.parametrize("tiny", [1e-10, -1e-17, 1e-300])
def test_a_rounded_zero_is_not_the_size_of_a_parameter(tiny):
    result = solve(
        lambda x, y, p: [y[1], y[0]],
        lambda ya, yb, p: [ya[0] - 1, ya[1], yb[0] - 1 - p[0]],
        np.linspace(0, 1, 5),
        lambda x: [1, 0],
        p=[tiny],
    )
    assert result.success
    assert not result.continued
    assert result.p[0] == pytest.approx(np.cosh(1) - 1, abs=1e-6)


@pytest.mark.parametrize("tiny", [1e-10, -1e-17, 1e-300])
def test_a_rounded_zero_is_not_the_size_of_a_component(tiny):
    result = solve(
        lambda x, y: [y[1], 1 + 0 * x],
        lambda ya, yb: [ya[0] + ya[1] - 1, yb[0] - yb[1] - 3],
        np.linspace(0, 1, 5),
        lambda x: [1, tiny],
    )
    assert result.success
    assert not result.continued
    assert_allclose(result.y[:, 0], [3.5, -2.5], atol=1e-6)


@pytest.mark.parametrize(("waves", "nodes"), [(1, 11), (2, 127), (3, 40)])
def test_a_resonant_string_keeps_its_amplitude(waves, nodes):
    result = solve(
        lambda x, y: [y[1], -y[0]],
        ends(0, 0),
        np.linspace(0, waves * np.pi, nodes),
        lambda x: [np.sin(x), np.cos(x)],
    )
    assert result.status == 5
    assert "not isolated" in result.message
    assert "Loosen" not in result.message
    assert 1 <= result.error < np.inf
    amplitude = result.y[1, 0]
    assert amplitude == pytest.approx(1, abs=0.1)
    assert_allclose(result.y[0], amplitude * np.sin(result.x), atol=1e-6)


def test_a_free_constant_comes_with_a_solution():
    result = solve(
        lambda x, y: [y[1], np.cos(np.pi * x)],
        ends(0, 0, component=1),
        np.linspace(0, 1, 11),
        lambda x: [0, 0],
    )
    assert result.status == 2
    assert "not isolated" in result.message
    assert np.ptp(result.y[0] + np.cos(np.pi * result.x) / np.pi**2) < 1e-6


def test_a_constant_that_only_the_solution_leaves_free():
    """A superconducting film that has gone normal, f = 0, does not fix the potential's level."""
    result = solve(
        lambda x, y: [y[1], y[0] * (y[0] ** 2 + y[2] ** 2 - 1) / 16, y[3], y[2] * y[0] ** 2],
        lambda ya, yb: [ya[0], ya[3] - 0.5, yb[0], yb[3] - 0.5],
        np.linspace(-5, 5, 5),
        lambda x: [1, 0, 0, 0],
    )
    assert "not isolated" in result.message
    assert_allclose(result.y[[0, 3]] - [[0], [0.5]], 0, atol=1e-6)


def test_a_resonance_without_a_solution_is_named_quickly():
    x = np.linspace(0, 1, 11)
    result = solve(lambda x, y: [y[1], -(np.pi**2) * y[0]], ends(0, 1), x, lambda x: [0, 0])
    assert result.status == 4
    assert "resonance" in result.message
    assert "may have no solution" not in result.message
    assert result.work.continuation_steps == 0


def test_newton_alone_does_not_blame_the_problem():
    x = np.linspace(0, 1, 11)
    result = solve(
        lambda x, y: [y[1], -4 * np.exp(y[0])], ends(0, 0), x, lambda x: [0, 0], continuation=False
    )
    assert result.status == 4
    assert "allow `continuation`" in result.message
    assert "may have no solution" not in result.message
