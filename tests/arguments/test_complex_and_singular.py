"""Complex problems, and the singular term."""

import ctypes
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_problems import MESH, POINTS, solve_troesch, solve_wave

import tbvp

RATE = 1 + 2j
ONES = np.ones((1, 6), complex)


@pytest.mark.parametrize("jacobians", [False, True])
def test_a_complex_parameter_makes_the_problem_complex(jacobians):
    def fun_jac(x, y, p, end):
        return np.full((1, 1, x.size), p[0]), y[None]

    def bc_jac(ya, yb, p, end):
        return [[1], [0]], [[0], [1]], [[0], [0]]

    result = tbvp.solve_bvp(
        lambda x, y, p, end: p[0] * y,
        lambda ya, yb, p, end: [ya[0] - 1, yb[0] - end],
        MESH,
        ONES.real,
        [0.5 + 1.5j],
        args=(np.exp(RATE),),
        **({"fun_jac": fun_jac, "bc_jac": bc_jac} if jacobians else {}),
    )
    assert result.success
    result = pickle.loads(pickle.dumps(result))
    assert_allclose(result.p, [RATE], rtol=1e-6)
    assert_allclose(result.y[0], np.exp(RATE * result.x), rtol=2e-6)
    assert_allclose(result.yp, RATE * result.y, rtol=1e-5)
    assert_allclose(result.curve.y, result.sol(result.curve.x))
    assert_allclose(result.sol.integrate(0, 1), np.expm1(RATE) / RATE, rtol=2e-6)
    assert_allclose(result.sol.to_ppoly()(POINTS)[0], np.exp(RATE * POINTS), rtol=3e-6)
    with pytest.raises(ValueError, match="complex"):
        result.sol.roots()


def test_fun_need_not_be_analytic_and_the_result_is_a_guess():
    problem = (lambda x, y: 1j * abs(y) ** 2 * y, lambda ya, yb: ya - 1.2)
    result = tbvp.solve_bvp(*problem, None, tbvp.solve_bvp(*problem, MESH, ONES), tol=1e-9)
    assert result.success
    assert_allclose(result.sol(POINTS)[0], 1.2 * np.exp(1.44j * POINTS), rtol=1e-8)


def test_a_real_layer_is_a_guess_for_a_complex_problem():
    real = solve_troesch(30)
    result = tbvp.solve_bvp(
        lambda x, y, p: [y[1], 30 * np.sinh(30 * y[0])],
        lambda ya, yb, p: [ya[0], yb[0] - 1, p[0] - 1j],
        None,
        real,
        [0j],
        continuation=False,
    )
    assert result.success
    assert_allclose(result.y[1, -1], real.y[1, -1], rtol=1e-5)


def test_complex_callbacks_are_checked_in_the_users_shapes():
    y = np.zeros((2, 6), complex)
    with pytest.raises(ValueError, match=r"`bc` must return shape \(2,\).*\(1,\)"):
        solve_wave(y=y, bc=lambda ya, yb: [ya[0]])
    with pytest.raises(ValueError, match="`bc_jac` must return 2 arrays"):
        solve_wave(y=y, bc_jac=lambda ya, yb: None)
    failed = solve_wave(y=y, bc=lambda ya, yb: [ya[0], np.nan])
    assert "boundary condition 1" in failed.message


def test_compiled_callbacks_are_refused_when_complex():
    doubles = ctypes.POINTER(ctypes.c_double)
    bc = ctypes.CFUNCTYPE(ctypes.c_int, *[doubles] * 4, ctypes.c_void_p)(lambda *pointers: 0)
    with pytest.raises(TypeError, match="`bc` is compiled, but the problem is complex"):
        solve_wave(y=np.zeros((2, 6), complex), bc=bc)


def solve_sphere(k, centre=lambda ya: ya[1], **options):
    """Solve u'' + 2 u' / x = k^2 u with u(1) = 1."""
    return tbvp.solve_bvp(
        lambda x, y: [y[1], k**2 * y[0]],
        lambda ya, yb: [centre(ya), yb[0] - 1],
        MESH,
        np.ones((2, 6)),
        S=np.diag([0, -2]).astype(type(k)),
        **options,
    )


@pytest.mark.parametrize("k", [2, 300.0, RATE])
def test_the_singular_term(k):
    result, x = solve_sphere(k), POINTS[1:]
    assert result.success
    assert_allclose(result.sol(x)[0], np.sinh(k * x) / (x * np.sinh(k)), atol=2e-6)
    assert_allclose(result.yp[1, 0], k**2 * result.y[0, 0] / 3, atol=1e-4)


@pytest.mark.parametrize("refine", [True, False])
def test_conditions_that_contradict_the_singular_term_fail(refine):
    result = solve_sphere(2, lambda ya: ya[1] - 1, refine=refine, max_nodes=500)
    assert not result.success
    assert "S y(a) = 0, but row 1" in result.message
