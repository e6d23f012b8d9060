"""What callbacks return, in its rarer forms: constants among arrays, masks and units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks


def tidy(name: str, value: Any, ndim: int, points: int) -> Any:
    """Turn masked entries into NaN, and spread constants along a last axis of `points`, if any.

    Whatever else is wrong with the value is left for the caller to report.
    """
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biufc":
        return np.where(np.ma.getmaskarray(value), np.nan, np.ma.getdata(value))
    if ndim == 0 or not isinstance(value, list | tuple):
        return value
    rows = [tidy(name, row, ndim - 1, points) for row in value]
    for row in rows:
        if hasattr(row, "units") or hasattr(row, "unit"):
            _refuse_units(name, rows, row)
            break
    return [_spread(row, points) for row in rows] if ndim == 2 and points else rows


def read_returned(
    callback: str, value: Any, shape: tuple[int, ...], pointwise: bool
) -> NDArray[Any]:
    """Convert to real or complex doubles of this shape, whose last axis may count points."""
    if type(value) is not np.ndarray:
        name = f"the value that `{callback}` returns"
        value = tidy(name, value, len(shape), shape[-1] if pointwise else 0)
    array = _checks.numbers(f"{callback}(...)", value)
    if array.shape != shape:
        raise ValueError(
            f"`{callback}` must return shape {shape}, but returned shape {array.shape}."
        )
    return array


def flatten(residuals: Any) -> NDArray[Any]:
    """Join residuals of which some may come as arrays, as in ``u.left(s) - u.right(s)``."""
    value = tidy("the value that `bc` returns", residuals, 1, 0)
    if isinstance(value, list) and not all(isinstance(item, float) for item in value):
        value = np.concatenate([_checks.numbers("bc(...)", item).ravel() for item in value])
    return _checks.numbers("bc(...)", value).ravel()


def _spread(row: Any, points: int) -> Any:
    is_number = isinstance(row, int | float | complex | np.number | np.bool_)
    if is_number or (type(row) is np.ndarray and row.shape in ((), (1,))):
        return np.full(points, row)
    return row


def _refuse_units(name: str, rows: list[Any], quantity: Any) -> None:
    """NumPy drops the units of some quantities by itself; those are let through."""
    try:
        np.asarray(rows, float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} holds a quantity with units ({type(quantity).__name__}), but the solver "
            "takes plain numbers. Convert to consistent units and strip them, as with "
            "`.to(unit).magnitude` in Pint or `.to_value(unit)` in Astropy."
        ) from None
