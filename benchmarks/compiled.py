"""Turn a case of the ladder into C callbacks, with SymPy and the system's compiler."""

import ctypes
import subprocess
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sympy
from ladder import Case
from scipy import LowLevelCallable

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_C_NAMES = {ctypes.c_double: "double", _DOUBLES: "double *", ctypes.c_void_p: "void *"}
_POINT: dict[str, Any] = {"x": ctypes.c_double, "y": _DOUBLES, "p": _DOUBLES, "out": _DOUBLES}
_PARAMETERS: dict[str, dict[str, Any]] = {
    "fun": _POINT | {"user_data": ctypes.c_void_p},
    "fun_jac": _POINT | {"dfdp": _DOUBLES, "user_data": ctypes.c_void_p},
    "bc": dict.fromkeys(("ya", "yb", "p", "out"), _DOUBLES) | {"user_data": ctypes.c_void_p},
}


@cache
def compiled_callbacks(case: Case) -> dict[str, LowLevelCallable]:
    """Return `fun`, `fun_jac` and `bc`, as keyword arguments of `solve_bvp`."""
    slopes, derivatives = _expressions(case.rhs)
    sides = ("ya", case.left), ("yb", case.right)
    residuals = [f"{end}[{k}] - ({value!r})" for end, given in sides for k, value in given.items()]
    lines = [
        "#include <math.h>",
        f"static const double eps = {case.eps!r};",
        _define("fun", slopes),
        _define("fun_jac", derivatives),
        _define("bc", residuals),
    ]
    with TemporaryDirectory() as folder:
        source, binary = Path(folder, "callbacks.c"), Path(folder, "callbacks.so")
        source.write_text("\n".join(lines))
        subprocess.run(["cc", "-O2", "-fPIC", "-shared", source, "-o", binary, "-lm"], check=True)
        library = ctypes.CDLL(str(binary))
    callbacks = {}
    for name, types in _PARAMETERS.items():
        function: Any = library[name]
        function.argtypes = list(types.values())
        callbacks[name] = LowLevelCallable(function)
    return callbacks


@cache
def _expressions(rhs: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """Return the slopes and their row-major Jacobian, in C."""
    unknowns = {f"y{k}": sympy.Symbol(f"y[{k}]") for k in range(len(rhs))}
    slopes = sympy.Matrix([sympy.parse_expr(text, unknowns) for text in rhs])
    jacobian = slopes.jacobian(list(unknowns.values()))
    return list(map(sympy.ccode, slopes)), list(map(sympy.ccode, jacobian))


def _define(name: str, outputs: Iterable[str]) -> str:
    parameters = ", ".join(f"{_C_NAMES[kind]} {label}" for label, kind in _PARAMETERS[name].items())
    body = "".join(f"    out[{i}] = {value};\n" for i, value in enumerate(outputs))
    return f"int {name}({parameters}) {{\n{body}    return 0;\n}}"
