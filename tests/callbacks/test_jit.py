"""`tbvp.jit`, with real Numba."""

import pickle
import sys

import numba
import numpy as np
import pytest
from compiled_library import PYTHON, assert_same, solve

import tbvp


@tbvp.jit
def growth(x, y, rate):
    return (rate * y[0],)


def growth_bc(ya, yb, rate):
    return ya - 1


@numba.njit
def doubled(x, y):
    return 2 * y


def solve_growth(fun, *args, y=((1, 1),)):
    return tbvp.solve_bvp(fun, lambda ya, yb, *_: ya - 1, [0, 1], y, args=args, tol=1e-9)


@pytest.fixture(scope="module")
def jitted():
    return {
        "fun": tbvp.jit(lambda x, y, p: [y[1], -p[0] * p[0] * y[0]]),
        "bc": tbvp.jit(lambda ya, yb, p: np.array([ya[0], yb[0], ya[1] - 1])),
        "fun_jac": tbvp.jit(
            lambda x, y, p: (np.array([[0, 1], [-p[0] * p[0], 0]]), [[0], [-2 * p[0] * y[0]]])
        ),
        "bc_jac": tbvp.jit(
            lambda ya, yb, p: ([[1, 0], [0, 0], [0, 1]], ((0, 0), (1, 0), (0, 0)), np.zeros((3, 1)))
        ),
    }


def test_all_four_callbacks_run_without_python(jitted, monkeypatch):
    monkeypatch.setattr(type(growth), "__call__", lambda *_: pytest.fail("called from Python"))
    assert_same(solve(**jitted), solve())


def test_it_can_be_called_with_scipys_shapes_or_one_point(jitted):
    x, y, p = np.arange(3.0), np.arange(6.0).reshape(2, 3), np.array([3.0])
    np.testing.assert_array_equal(jitted["fun"](x, y, p), PYTHON["fun"](x, y, p))
    np.testing.assert_array_equal(jitted["fun"](0, [1, 2], p), [2, -9])
    np.testing.assert_array_equal(jitted["bc"](y[:, 0], y[:, 1], p), [0, 1, 2])
    for found, wanted in zip(jitted["fun_jac"](x, y, p), PYTHON["fun_jac"](x, y, p), strict=True):
        np.testing.assert_array_equal(found, wanted)


def test_new_values_of_args_need_no_compiling():
    solve_growth(growth, 0.5)
    with numba.core.event.install_recorder("numba:compile") as recorder:
        for rate in (1, 2.5, np.float32(3), np.int64(-1)):
            assert solve_growth(growth, rate).y[0, -1] == pytest.approx(np.exp(float(rate)))
    assert not recorder.buffer


def test_sweeps_and_branches():
    results = tbvp.sweep(growth, growth_bc, [0, 1], [[1, 1]], [1, 2])
    assert results[-1].y[0, -1] == pytest.approx(np.exp(2), rel=1e-5)
    branch = tbvp.follow_branch(growth, growth_bc, [0, 1], [[1, 1]], start=1, bounds=(1, 2))
    assert branch.solutions[-1].y[0, -1] == pytest.approx(np.exp(2), rel=1e-5)


def test_an_array_in_args():
    fun = tbvp.jit(lambda x, y, rates: rates * y)
    result = solve_growth(fun, np.array([1.0, 2.0]), y=np.ones((2, 2)))
    assert result.y[:, -1] == pytest.approx(np.exp([1, 2]))


def test_a_complex_problem():
    assert solve_growth(growth, 1j, y=[[1 + 0j, 1]]).y[0, -1] == pytest.approx(np.exp(1j))


def test_a_list_that_is_changed_before_it_is_returned():
    def fun(x, y):
        slopes = [0.0]
        slopes[0] += y[0]
        return slopes

    assert solve_growth(tbvp.jit(fun)).y[0, -1] == pytest.approx(np.e)


def raising(x, y):
    if x > 0.5:
        raise ZeroDivisionError("as asked")
    return y


@pytest.mark.parametrize(
    ("function", "kind", "message"),
    [
        (raising, ZeroDivisionError, "as asked"),
        (lambda x, y: (y[1],), IndexError, "out of bounds"),
        (lambda x, y: (y[0], 1), ValueError, r"`fun` returns must have shape \(1, "),
        (lambda x, y: np.ones(1 + (x > 0.5)), ValueError, "same shape at every point"),
        (lambda x, y: (1j,), TypeError, "complex"),
        (lambda x, y: None, TypeError, "None"),
        (lambda x, y, p: y, TypeError, r"called with \(x, y\)"),
    ],
)
def test_mistakes_raise(function, kind, message):
    with pytest.raises(kind, match=message):
        solve_growth(tbvp.jit(function))


def test_division_by_zero_is_reported_as_not_finite():
    result = solve_growth(tbvp.jit(lambda x, y: (1 / (x - x),)))
    assert not result.success
    assert "NaN" in result.message


@pytest.mark.parametrize("make", [lambda: growth, lambda: tbvp.jit(growth_bc)])
def test_it_pickles_and_is_compiled_once_by_the_receiver(make):
    original = make()
    copy = pickle.loads(pickle.dumps(original))
    assert copy.__wrapped__ is original.__wrapped__
    assert pickle.loads(pickle.dumps(original)) is copy


def test_a_function_that_numba_has_wrapped():
    fun = pickle.loads(pickle.dumps(tbvp.jit(doubled)))
    assert solve_growth(fun).y[0, -1] == pytest.approx(np.exp(2))


def test_only_functions_are_accepted():
    with pytest.raises(TypeError, match="plain Python function"):
        tbvp.jit(np.sin)


def test_without_numba_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.delitem(sys.modules, "tbvp._callbacks.jit_kernels")
    with pytest.raises(ImportError, match="pip install numba"):
        tbvp.jit(growth_bc)
