"""Function pointers as callbacks: from C, ctypes, cffi and Numba."""

import ctypes
import importlib.util
import itertools
import re

import cffi
import numba
import numpy as np
import pytest
from compiled_library import ARGUMENTS, NAMES, assert_same, pointer, solve
from scipy import LowLevelCallable

import tbvp

FUN_TYPE = "int (*)(double, double *, double *, double *, void *)"
DOUBLES = numba.types.CPointer(numba.float64)


def eigenvalue_fun(x, y, p, f, user_data):
    f[0], f[1] = y[1], -p[0] * p[0] * y[0]
    return 0


def address_of(name):
    return ctypes.cast(pointer(name), ctypes.c_void_p).value


def solve_growth(fun, bc=None, **options):
    return tbvp.solve_bvp(fun, bc or pointer("bc_growth"), [0, 1], [[1, 1]], tol=1e-9, **options)


def test_every_mix_with_python_gives_the_same_result():
    reference = solve()
    assert reference.p == pytest.approx([np.pi], rel=1e-6)
    for count in range(1, 5):
        for names in itertools.combinations(NAMES, count):
            assert_same(solve(**{name: pointer(name) for name in names}), reference)


@pytest.mark.parametrize(
    "make",
    [
        lambda: LowLevelCallable(pointer("fun")),
        lambda: LowLevelCallable(
            pointer("fun"),
            signature="int(double x,const double*y, const double *p, double* f, void *data)",
        ),
        lambda: ctypes.CFUNCTYPE(ctypes.c_int, *ARGUMENTS["fun"])(eigenvalue_fun),
        lambda: cffi.FFI().cast(FUN_TYPE, address_of("fun")),
        lambda: cffi.FFI().callback(FUN_TYPE, eigenvalue_fun),
        lambda: LowLevelCallable(cffi.FFI().cast(FUN_TYPE, address_of("fun"))),
        lambda: numba.cfunc(numba.intc(numba.float64, *3 * [DOUBLES], numba.types.voidptr))(
            eigenvalue_fun
        ),
    ],
    ids=["low level", "const", "ctypes", "cffi", "cffi callback", "low level cffi", "cfunc"],
)
def test_each_kind_of_pointer(make):
    assert_same(solve(fun=make()), solve())


def test_a_function_of_a_cffi_module(tmp_path):
    declaration = "int fun(double x, double *y, double *p, double *f, void *user_data)"
    builder = cffi.FFI()
    builder.cdef(f"{declaration};")
    builder.set_source("built", declaration + "{f[0] = y[1]; f[1] = -*p * *p * *y; return 0;}")
    spec = importlib.util.spec_from_file_location("built", builder.compile(str(tmp_path)))
    assert_same(solve(fun=importlib.util.module_from_spec(spec).lib.fun), solve())


@pytest.mark.parametrize(
    "make",
    [
        lambda: pointer("bc"),
        lambda: LowLevelCallable(pointer("fun_jac")),
        lambda: ctypes.CDLL(None).abs,
        lambda: ctypes.CFUNCTYPE(None, *ARGUMENTS["fun"])(eigenvalue_fun),
        lambda: cffi.FFI().cast(FUN_TYPE.replace("double", "float"), address_of("fun")),
        lambda: cffi.FFI().new("double *"),
        lambda: numba.cfunc("float64(float64)")(lambda x: x),
    ],
)
def test_a_wrong_signature_is_refused_with_the_right_one(make):
    right = "int fun(double x, double *y, double *p, double *f, void *user_data)"
    with pytest.raises(ValueError, match=re.escape(right)):
        solve(fun=make())


def test_a_null_pointer_is_refused():
    with pytest.raises(ValueError, match="null"):
        solve(fun=cffi.FFI().cast(FUN_TYPE, 0))


def test_scribbling_on_the_inputs_does_no_harm():
    scribblers = {"fun": pointer("fun_scribbling"), "bc": pointer("bc_scribbling")}
    assert_same(solve(**scribblers), solve())


@pytest.mark.parametrize("name", NAMES)
def test_a_negative_code_aborts(name):
    callback = ctypes.CFUNCTYPE(ctypes.c_int, *ARGUMENTS[name])(lambda *_: -7)
    with pytest.raises(RuntimeError, match=f"`{name}` returned -7"):
        solve(**{name: callback})


def test_a_positive_code_counts_as_nan():
    code = ctypes.c_int(1)
    result = solve(fun=pointer("fun_refusing", code))
    assert not result.success
    assert "NaN" in result.message


def test_an_unwritten_output_fails_the_solve():
    result = solve(fun=pointer("fun_forgetful"))
    assert not result.success
    assert "NaN" in result.message


def test_user_data_is_passed_on():
    rate = ctypes.c_double(2)
    result = solve_growth(pointer("fun_growth", rate), fun_jac=pointer("fun_jac_growth", rate))
    assert result.y[0, -1] == pytest.approx(np.exp(2), rel=1e-8)


def test_args_become_the_user_data_of_a_pointer_without_any():
    result = solve_growth(pointer("fun_growth"), args=(3,))
    assert result.y[0, -1] == pytest.approx(np.exp(3), rel=1e-8)


def test_own_user_data_comes_before_args():
    rate = ctypes.c_double(2)
    result = solve_growth(pointer("fun_growth", rate), lambda ya, yb, start: ya - start, args=(5,))
    assert result.y[0, -1] == pytest.approx(5 * np.exp(2), rel=1e-8)


def test_args_that_reach_no_callback_are_refused():
    rate = ctypes.c_double(2)
    with pytest.raises(TypeError, match="reach no callback"):
        solve_growth(pointer("fun_growth", rate), pointer("bc_growth", rate), args=(3,))
    with pytest.raises(TypeError, match="reach no callback"):
        solve_growth(pointer("fun_growth"), args=("three",))
