"""Recognise compiled callbacks, check their C signatures, and give them their args."""

import ctypes
import re
import sys
from collections.abc import Callable
from functools import lru_cache
from numbers import Real
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import LowLevelCallable

from tbvp import _core
from tbvp._callbacks.jit import Jitted

_PARAMETERS = {
    "fun": "double x, double *y, double *p, double *f, void *user_data",
    "bc": "double *ya, double *yb, double *p, double *residual, void *user_data",
    "fun_jac": "double x, double *y, double *p, double *dfdy, double *dfdp, void *user_data",
    "bc_jac": (
        "double *ya, double *yb, double *p, double *dya, double *dyb, double *dp, void *user_data"
    ),
}
_PLAIN = frozenset((FunctionType, type(None)))


def resolve(name: str, callback: Any) -> Callable[..., Any] | tuple[int, int]:
    """Return a Python callable as it is, and a compiled one as (address, user_data address).

    The addresses are valid for as long as the caller keeps `callback` alive.
    """
    if type(callback) is FunctionType:
        return callback
    pointer = _read_pointer(callback)
    if pointer is None:
        if not callable(callback):
            raise TypeError(f"`{name}` must be callable, but got {type(callback).__name__}.")
        return callback  # type: ignore[no-any-return]
    signature, address, user_data = pointer
    if not _is_signature_of(name, signature):
        raise ValueError(
            f"A compiled `{name}` must have the signature `int {name}({_PARAMETERS[name]})`, "
            f"that is `{_canonical(f'int ({_PARAMETERS[name]})')}`, but got "
            + (f"`{signature}`." if signature else "none; with ctypes, set its `argtypes`.")
        )
    if not address:
        raise ValueError(f"`{name}` is a null function pointer.")
    return address, user_data


def link(callbacks: tuple[Any, ...], n: int, k: int, args: tuple[Any, ...]) -> tuple[Any, ...]:
    """Fit the resolved fun, bc, fun_jac and bc_jac to a real problem with k parameters."""
    if _PLAIN.issuperset(map(type, callbacks)) or not (args or Jitted in map(type, callbacks)):
        return callbacks
    linked = list(callbacks)
    reached = False
    for index, (name, callback) in enumerate(zip(_PARAMETERS, callbacks, strict=True)):
        if isinstance(callback, Jitted) and (values := _as_doubles(args)) is not None:
            linked[index] = (callback.address(name, n, k, len(args)), values, callback)
        elif isinstance(callback, tuple):
            if not args or callback[1] or (values := _as_doubles(args)) is None:
                continue
            linked[index] = (callback[0], values)
        reached = reached or callback is not None
    if not reached:
        raise TypeError(
            "`args` would reach no callback. A compiled one gets them as an array of doubles in "
            "user_data, but only if all are real numbers and it has no user_data of its own."
        )
    return tuple(linked)


def _as_doubles(args: tuple[Any, ...]) -> NDArray[np.float64] | None:
    return np.array(args, float) if all(isinstance(value, Real) for value in args) else None


def _read_pointer(callback: Any) -> tuple[str, int, int] | None:
    """Return the signature, address and user data of a compiled function, or else None."""
    if isinstance(callback, LowLevelCallable):
        # SciPy has no public way to the capsule, and blocks ordinary indexing.
        return _core.read_capsule(tuple.__getitem__(callback, 0))
    # An object of Numba or cffi can exist only once its library has been imported.
    numba = sys.modules.get("numba.core.ccallback")
    if numba and isinstance(callback, numba.CFunc):
        callback = callback.ctypes
    if isinstance(callback, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        arguments = None if callback.argtypes is None else tuple(callback.argtypes)
        # Read in place: ctypes.cast would tie the function into a reference cycle.
        address = ctypes.c_void_p.from_address(ctypes.addressof(callback)).value
        return _ctypes_signature(callback.restype, arguments), address or 0, 0
    cffi = sys.modules.get("_cffi_backend")
    if cffi and isinstance(callback, BuiltinFunctionType) and type(callback.__self__) is cffi.Lib:
        callback = cffi.FFI().addressof(callback.__self__, callback.__name__)
    if cffi and isinstance(callback, cffi.FFI.CData):
        ffi = cffi.FFI()
        return ffi.typeof(callback).cname, int(ffi.cast("uintptr_t", callback)), 0
    return None


@lru_cache(maxsize=64)
def _ctypes_signature(result: Any, arguments: tuple[Any, ...] | None) -> str:
    if arguments is None:
        return ""
    return f"{_ctypes_name(result)} ({', '.join(map(_ctypes_name, arguments))})"


def _ctypes_name(kind: Any) -> str:
    if kind is None:
        return "void"
    if kind is ctypes.c_void_p:
        return "void *"
    if isinstance(target := getattr(kind, "_type_", None), type):
        return f"{_ctypes_name(target)} *"
    return str(getattr(kind, "__name__", kind)).removeprefix("c_")


@lru_cache(maxsize=64)
def _is_signature_of(name: str, signature: str) -> bool:
    return _canonical(signature) == _canonical(f"int ({_PARAMETERS[name]})")


def _canonical(signature: str) -> str:
    """Spell a signature as SciPy does, without names, qualifiers or odd spacing."""
    text = re.sub(r"\b(const|restrict)\b|\(\s*\*\s*\)", " ", signature).replace("int32_t", "int")
    text = re.sub(r"(\*|\bdouble\b|^\s*int\b)\s*\w+\s*(?=[,()])", r"\1", text)
    if ctypes.c_int.__name__ == "c_long":  # As on Windows.
        text = re.sub(r"^\s*long\b", "int", text)
    return "".join(text.split()).replace("*", " *").replace(",", ", ").replace("(", " (")
