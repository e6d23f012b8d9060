"""Troesch's problem up to lambda = 500, where the layer is far thinner than an ulp of x."""

import math

import ladder
import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_problems import solve_troesch, troesch

import tbvp

MESH = np.linspace(0, 1, 11)
STRICT = {"tol": 1e-10, "atol": 1e-300}
each_lambda = pytest.mark.parametrize("case", ladder.load("troesch"), ids=str)


def as_written(lam):
    result = solve_troesch(lam, MESH, [MESH, 0 * MESH], **STRICT)
    return result, result.y[1, [0, -1]]


def mirrored(lam):
    result = tbvp.solve_bvp(
        troesch,
        lambda ya, yb, lam: [ya[0] - 1, yb[0]],
        MESH,
        [1 - MESH, 0 * MESH],
        args=(lam,),
        **STRICT,
    )
    return result, -result.y[1, [-1, 0]]


def exchanged(lam):
    result = tbvp.solve_bvp(
        lambda x, y: troesch(x, y[::-1], lam)[::-1],
        lambda ya, yb: [ya[1], yb[1] - 1],
        MESH,
        [0 * MESH, MESH],
        **STRICT,
    )
    return result, result.y[0, [0, -1]]


@each_lambda
@pytest.mark.parametrize("solve", [as_written, mirrored, exchanged])
def test_both_end_slopes_to_ten_digits(case, solve):
    result, slopes = solve(case.eps)
    assert result.success, result.message
    assert result.curve.x.size <= 5000
    assert_allclose(slopes, case.reference[1, [0, -1]], rtol=1e-10)


@each_lambda
def test_sol_has_ten_digits_at_every_probe(case):
    result, _ = as_written(case.eps)
    assert_allclose(result.sol(case.probes[1:]), case.reference[:, 1:], rtol=1e-10)


@pytest.mark.parametrize("lam", [100, 500])
@pytest.mark.parametrize(("solve", "wall"), [(as_written, 1), (mirrored, 0)])
def test_sol_and_its_derivatives_inside_swapped_intervals(lam, solve, wall):
    result, _ = solve(lam)
    x = np.unique(abs(wall - np.geomspace(2.0**-53, 1e-3, 300)))
    interval = np.searchsorted(result.curve.x, x) - 1
    assert np.count_nonzero(result.curve.swap[interval] >= 0) > x.size / 2

    # The first integral without u'(0)^2, which is below rounding here, integrates in closed form.
    sinh_half = 1 / np.sinh(lam * abs(wall - x) + 2 * math.atanh(math.exp(-lam / 2)))
    u = 2 / lam * np.arcsinh(sinh_half)
    slope = (2 if wall else -2) * sinh_half
    derivatives = [u, slope, lam * np.sinh(lam * u), lam**2 * np.cosh(lam * u) * slope]
    for nu, rtol in enumerate([1e-10, 1e-8, 1e-6]):
        assert_allclose(result.sol(x, nu), derivatives[nu : nu + 2], rtol=rtol)


def test_nodes_that_share_a_double_are_kept_in_the_curve_alone():
    result, _ = as_written(500)
    curve = result.curve
    assert np.count_nonzero(curve.x == 1) > 1
    assert (np.diff(curve.x) >= 0).all()
    assert (np.diff(curve.y) > 0).all()
    assert (np.diff(result.x) > 0).all()
    assert result.x[[0, -1]].tolist() == [0, 1]
    true_ends = [[0, 1], [5.699661125393e-217, 3.746454614503e108]]
    for ends in result.y[:, [0, -1]], curve.y[:, [0, -1]], result.sol([0, 1]):
        assert_allclose(ends, true_ends, rtol=1e-10, atol=1e-300)
