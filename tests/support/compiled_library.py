"""callbacks.c, built with the system's compiler, and its problem in Python."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy import LowLevelCallable

import tbvp

NAMES = ("fun", "bc", "fun_jac", "bc_jac")
_DOUBLES = ctypes.POINTER(ctypes.c_double)
ARGUMENTS = {
    "fun": [ctypes.c_double, *3 * [_DOUBLES], ctypes.c_void_p],
    "bc": [*4 * [_DOUBLES], ctypes.c_void_p],
    "fun_jac": [ctypes.c_double, *4 * [_DOUBLES], ctypes.c_void_p],
    "bc_jac": [*6 * [_DOUBLES], ctypes.c_void_p],
}
PYTHON = {
    "fun": lambda x, y, p, *_: [y[1], -p[0] * p[0] * y[0]],
    "bc": lambda ya, yb, p, *_: [ya[0], yb[0], ya[1] - 1],
    "fun_jac": lambda x, y, p, *_: (
        [[0 * x, 0 * x + 1], [0 * x - p[0] * p[0], 0 * x]],
        [[0 * x], [-2 * p[0] * y[0]]],
    ),
    "bc_jac": lambda ya, yb, p, *_: (
        [[1, 0], [0, 0], [0, 1]],
        [[0, 0], [1, 0], [0, 0]],
        [[0], [0], [0]],
    ),
}


@cache
def library():
    source = Path(__file__).with_name("callbacks.c")
    with tempfile.TemporaryDirectory() as folder:
        target = f"{folder}/callbacks.so"
        subprocess.run(["cc", "-shared", "-fPIC", source, "-o", target], check=True)
        return ctypes.CDLL(target)


def pointer(name, user_data=None):
    """The C function of this name; with `user_data`, a LowLevelCallable that points to it."""
    function = library()[name]
    function.argtypes = ARGUMENTS[max(filter(name.startswith, NAMES), key=len)]
    if user_data is None:
        return function
    return LowLevelCallable(function, ctypes.c_void_p(ctypes.addressof(user_data)))


def solve(nodes=6, **changes):
    """Find k = pi, with Python callbacks except where `changes` has others."""
    x = np.linspace(0, 1, nodes)
    return tbvp.solve_bvp(**PYTHON | {"x": x, "y": [x * (1 - x), 1 - 2 * x], "p": [3]} | changes)


def assert_same(result, reference):
    assert result.success
    np.testing.assert_array_equal(result.x, reference.x)
    np.testing.assert_array_equal(result.y, reference.y)
    np.testing.assert_array_equal(result.p, reference.p)
