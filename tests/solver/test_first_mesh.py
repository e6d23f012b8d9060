"""The user's mesh: samples of the guess, places to look, and the start of `result.x`."""

import pickle

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import erf

import tbvp
from tbvp.problems import troesch

GRID = np.linspace(0, 1, 4001)


def zero_ends(ya, yb, *_):
    return [ya[0], yb[0]]


def bratu(x, y):
    return [y[1], -np.exp(y[0])]


def line_error(result):
    """The largest departure of straight lines from the solution, over each component's range."""
    x = np.union1d(result.x[0] + np.ptp(result.x) * GRID, (result.x[1:] + result.x[:-1]) / 2)
    exact = result.sol(x)
    lines = np.array([np.interp(x, result.x, row) for row in result.y])
    return np.max(abs(lines - exact) / np.ptp(exact, axis=1, keepdims=True))


@pytest.mark.parametrize("nodes", [400, 100_000])
def test_a_dense_mesh_is_thinned_and_handed_back(nodes):
    x = np.linspace(0, 1, nodes)
    result = tbvp.solve_bvp(bratu, zero_ends, x, np.zeros((2, nodes)))
    assert result.sol(0.5)[0] == pytest.approx(0.1405392144, abs=1e-7)
    assert result.curve.x.size < 20
    assert result.work.fun_points < 2 * nodes + 2000
    assert np.array_equal(result.x, x)
    assert np.array_equal(result.y, result.sol(x))
    assert result.rms_residuals.shape == (nodes - 1,)


@pytest.mark.parametrize("mode", [3, 17, 60])
def test_thinning_keeps_the_mode_of_the_guess(mode):
    x, k = np.linspace(0, 1, 2000), mode * np.pi
    result = tbvp.solve_bvp(
        lambda x, y, p: [y[1], -p[0] * y[0]],
        lambda ya, yb, p: [ya[0], yb[0], ya[1] - k],
        x,
        [np.sin(k * x), k * np.cos(k * x)],
        p=[1.01 * k * k],
    )
    assert result.p[0] == pytest.approx(k * k, rel=1e-6)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("seed", range(8))
def test_a_source_of_the_promised_width_is_found(seed, tol):
    centre, half = np.random.default_rng(seed).uniform(0.05, 0.95), 1e-3
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], (abs(x - centre) < half) / (2 * half)],
        zero_ends,
        np.linspace(0, 1, 3 + seed),
        np.zeros((2, 3 + seed)),
        tol=tol,
    )
    assert result.success
    assert result.y[1, [0, -1]] == pytest.approx([centre - 1, centre], abs=tol)


@pytest.mark.parametrize("nodes", [11, 300])
def test_a_narrower_source_is_found_at_a_node_of_the_first_mesh(nodes):
    centre, width = 0.31234, 1e-7
    x = np.union1d(np.linspace(0, 1, nodes), centre)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], 1e4 * y[0] - np.exp(-(((x - centre) / width) ** 2)) / width],
        zero_ends,
        x,
        np.zeros((2, x.size)),
    )
    assert result.success
    assert result.sol(centre)[0] == pytest.approx(np.pi**0.5 * erf(10) / 200, abs=1e-6)


def test_a_source_in_the_slow_equation_of_a_stiff_system_is_found():
    result = tbvp.solve_bvp(
        lambda x, y: [-1e9 * (y[0] - 1), 100.0 * (abs(x - 0.6321) < 0.002)],
        lambda ya, yb: [ya[0] - 1, ya[1]],
        [0, 1],
        [[1, 1], [0, 0]],
    )
    assert result.success
    assert result.y[1, -1] == pytest.approx(0.4, abs=2e-6)


@pytest.mark.parametrize("nodes", [2, 5, 50])
def test_straight_lines_follow_the_solution(nodes):
    x = np.linspace(0, 1, nodes)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], -400 * y[0]], lambda ya, yb: [ya[0], yb[0] - 1], x, np.zeros((2, nodes))
    )
    assert np.isin(x, result.x).all()
    assert line_error(result) < 3.5e-3
    assert result.x.size < 400
    assert result.yp.shape == result.y.shape
    assert result.rms_residuals.shape == (result.x.size - 1,)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).x, result.x)


def test_the_trapezoid_rule_works_through_a_layer():
    result = tbvp.solve_bvp(**troesch(25).arguments())
    assert line_error(result) < 3.5e-3
    assert np.trapezoid(result.y[1], result.x) == pytest.approx(1, rel=0.02)


def test_the_points_stay_within_max_nodes():
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], -400 * y[0]],
        lambda ya, yb: [ya[0], yb[0] - 1],
        [0, 1],
        np.zeros((2, 2)),
        max_nodes=60,
    )
    assert result.success
    assert 20 < result.x.size <= 60


@pytest.mark.parametrize("lam", [3, 12])
def test_feeding_the_answer_back_does_not_grow_the_mesh(lam):
    problem = troesch(lam)
    first = result = tbvp.solve_bvp(**problem.arguments())
    for _ in range(100):
        result = tbvp.solve_bvp(problem.fun, problem.bc, result.x, result.y)
    assert result.success
    assert np.array_equal(result.x, first.x)
    assert result.curve.x.size <= first.x.size


def test_the_result_does_not_share_the_mesh():
    x = np.linspace(0, 1, 200)
    result = tbvp.solve_bvp(bratu, zero_ends, x, np.zeros((2, 200)))
    x *= 2
    assert result.x[-1] == 1


@pytest.mark.parametrize("nodes", [10, 100])
@pytest.mark.parametrize(
    "slope", [lambda k, x: np.gradient(k, x), lambda k, x: CubicSpline(x, k)(x, 1)]
)
def test_a_callback_that_needs_rising_points_gets_them(slope, nodes):
    def fun(x, y):
        k = np.exp(x)
        return [y[1], -slope(k, x) / k * y[1]]

    x = np.linspace(0, 1, nodes)
    result = tbvp.solve_bvp(fun, lambda ya, yb: [ya[0], yb[0] - 1], x, [x, 1 + 0 * x])
    assert result.success
    assert result.sol(GRID)[0] == pytest.approx(np.expm1(-GRID) / np.expm1(-1), abs=2e-6)


@pytest.mark.parametrize("nodes", [10, 100])
@pytest.mark.parametrize(
    "term", [lambda u, x: np.gradient(u, x), lambda u, x: u.mean(), lambda u, x: np.roll(u, 1)]
)
def test_a_callback_that_couples_columns_is_told_so(term, nodes):
    x = np.linspace(0, 1, nodes)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], y[0] + term(y[0], x)],
        lambda ya, yb: [ya[0], yb[0] - 1],
        x,
        [x, 1 + 0 * x],
    )
    assert not result.success
    assert "couples the columns" in result.message
