"""Turn what people write into clean numbers and arrays, or say what is wrong with it."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DOUBLE = np.dtype(float)


def describe(value: object) -> str:
    """Name a wrong value, briefly enough for a message."""
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    return f"{reprlib.repr(value)} ({type(value).__name__})"


def number(name: str, value: Any) -> float:
    """Convert a real scalar, which may still be NaN or infinite."""
    if type(value) is float or type(value) is int:
        return float(value)
    if not isinstance(value, str | bytes) and np.ndim(value) == 0 and not np.iscomplexobj(value):
        try:
            return float(value)
        except TypeError:
            pass
    raise TypeError(f"`{name}` must be a real number, but got {describe(value)}.")


def tolerance(name: str, value: Any) -> float:
    """Convert a scalar that must be finite and not negative."""
    result = value if type(value) is float else number(name, value)
    if not 0 <= result < math.inf:
        raise ValueError(f"`{name}` must be finite and not negative, but got {result}.")
    return result


def switch(name: str, value: Any) -> bool:
    """Convert an option that is on or off."""
    if isinstance(value, (int, np.bool_, np.integer)) and value in (0, 1):
        return bool(value)
    raise TypeError(f"`{name}` must be True or False, but got {describe(value)}.")


def numbers(name: str, value: Any) -> NDArray[Any]:
    """Convert to an array of real or complex doubles, copying only if the type differs."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(
            f"`{name}` must be an array with rows of equal length, but got {describe(value)}."
        ) from error
    if array.dtype is _DOUBLE:
        return array
    kind = array.dtype.kind
    if kind in "fiubc":
        return array.astype(complex if kind == "c" else float, copy=False)
    if kind == "O" and value is not None:
        for dtype in (float, complex):
            try:
                return array.astype(dtype)
            except (TypeError, ValueError):
                continue
    raise TypeError(f"`{name}` must be an array of numbers, but got {describe(value)}.")


def reals(name: str, value: Any) -> NDArray[np.float64]:
    """Like `numbers`, where a complex value has no meaning."""
    if type(value) is np.ndarray and value.dtype is _DOUBLE:
        return value
    array = numbers(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"`{name}` must be real, but got {describe(value)}.")
    return array


def require_finite(name: str, array: NDArray[Any]) -> None:
    """Refuse NaN and infinity, pointing at the first."""
    finite = np.isfinite(array)
    if np.count_nonzero(finite) != array.size:
        index = np.unravel_index(finite.argmin(), array.shape)
        raise ValueError(
            f"`{name}` must be finite (no NaN or infinity), but "
            f"{name}[{', '.join(map(str, index))}] is {array[index]}."
        )
