"""A guess that is a function of x, as a polyline that follows it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._callbacks.returned import tidy

_Floats = NDArray[np.float64]

# The function is first seen at this many points, or a few more; fewer could miss a feature.
_FIRST_POINTS = 32
# An interval is halved while its middle is off the chord by this share of the component's range...
_DEVIATION = 0.01
# ...which a jump or a pole never ends.
_MAX_HALVINGS = 30
_MOST_POINTS = 5000


def sample(
    function: Callable[..., Any], mesh: _Floats, keep_nodes: bool
) -> tuple[_Floats, NDArray[Any]]:
    """Return nodes that include the mesh, and the function's values at them."""
    if keep_nodes:
        return mesh, _without_singular_ends(evaluate(function, mesh))
    parts = -(-_FIRST_POINTS // (mesh.size - 1))
    x = np.union1d(mesh[:-1, None] + np.diff(mesh)[:, None] * (np.arange(parts) / parts), mesh)
    y = _without_singular_ends(evaluate(function, x))
    open_ = np.arange(x.size - 1)
    for _ in range(_MAX_HALVINGS):
        middle = x[open_] + (x[open_ + 1] - x[open_]) / 2
        inside = (x[open_] < middle) & (middle < x[open_ + 1])
        open_, middle = open_[inside], middle[inside]
        if not open_.size or x.size > _MOST_POINTS or not np.isfinite(y).all():
            break
        values = evaluate(function, middle)
        both = np.hstack([y, values])
        allowed = _DEVIATION * (np.abs(both - y[:, :1]) + 1e-9 * np.abs(both)).max(axis=1)
        chord = (y[:, open_] + y[:, open_ + 1]) / 2
        bent = (np.abs(values - chord) > allowed[:, None]).any(axis=0)
        x = np.insert(x, open_[bent] + 1, middle[bent])
        y = np.insert(y.astype(both.dtype), open_[bent] + 1, values[:, bent], axis=1)
        first = open_[bent] + np.arange(np.count_nonzero(bent))
        open_ = np.column_stack([first, first + 1]).ravel()
    return x, y


def evaluate(function: Callable[..., Any], x: _Floats) -> NDArray[Any]:
    """Call the guess on an array, or on each point if it was written for one."""
    with np.errstate(all="ignore"):
        try:
            value = function(x.copy())
        except (TypeError, ValueError):
            value = np.transpose([function(point) for point in x])
    values = _checks.numbers("y(x)", tidy("the value that `y` returns", value, 2, x.size))
    if values.shape == x.shape:
        return values[None]
    if values.ndim != 2 or values.shape[1] != x.size:
        raise ValueError(
            f"As a function, `y` must return shape (n, {x.size}) for x of shape {x.shape}, a row "
            f"for each component, but returned shape {values.shape}."
        )
    return values


def _without_singular_ends(y: NDArray[Any]) -> NDArray[Any]:
    """Give an end at which a formula is 0/0 or infinite its neighbour's value."""
    y = y.copy()
    y[:, [0, -1]] = np.where(np.isfinite(y[:, [0, -1]]), y[:, [0, -1]], y[:, [1, -2]])
    return y
