"""The extension checks SciPy's LAPACK at import, and copes with a build on 64-bit integers."""

import ctypes
import subprocess
import sys

import numpy as np
import pytest

from tbvp import _core

# Loads the extension on its own, after `prepare` has put other routines in SciPy's tables.
SCRIPT = """
import ctypes, importlib.util, sys
import numpy as np
from scipy.linalg import cython_blas, cython_lapack

new_capsule, name_of = ctypes.pythonapi.PyCapsule_New, ctypes.pythonapi.PyCapsule_GetName
new_capsule.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p]
new_capsule.restype = ctypes.py_object
name_of.argtypes, name_of.restype = [ctypes.py_object], ctypes.c_char_p
{prepare}
core = importlib.util.module_from_spec(importlib.util.spec_from_file_location("_core", sys.argv[1]))

n = 150
random = np.random.default_rng(0)
matrix, rhs = random.normal(size=(2 * n, 2 * n)), random.normal(size=2 * n)
found = core.solve_blocks(matrix[None, :n], matrix[n:], rhs)
np.testing.assert_allclose(matrix @ found, rhs, atol=1e-9)
"""
WIDEN = """
library, signatures = ctypes.CDLL(np.linalg._umath_linalg.__file__), []
for module, names in (cython_lapack, ["ilaver", "dgetrf"]), (cython_blas, ["dtrsm", "dgemm"]):
    for name in names:
        signatures.append(name_of(module.__pyx_capi__[name]).replace(b"int *", b"int64_t *"))
        module.__pyx_capi__[name] = new_capsule(library[f"scipy_{name}_64_"], signatures[-1], None)
"""


def run(prepare):
    command = [sys.executable, "-c", SCRIPT.format(prepare=prepare), _core.__file__]
    return subprocess.run(command, capture_output=True, text=True)


def test_64_bit_integers():
    if not hasattr(ctypes.CDLL(np.linalg._umath_linalg.__file__), "scipy_dgetrf_64_"):
        pytest.skip("this NumPy has no 64-bit OpenBLAS to borrow")
    process = run(WIDEN)
    assert process.returncode == 0, process.stderr


def test_another_signature_is_refused():
    process = run("cython_lapack.__pyx_capi__['dgetrf'] = cython_lapack.__pyx_capi__['sgetrf']")
    assert "ImportError: tbvp cannot use this SciPy" in process.stderr
