"""Where the components of a solution cross a level, to the nearest double."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tbvp._curves.curve import Curve

_Floats = NDArray[np.float64]
# (x, nu) -> the derivative of order nu, with the point first.
_Function = Callable[[_Floats, int], _Floats]

# Samples from one collocation point to the next, so that no two turning points share a gap.
_SAMPLES = 4
# At an end or a turning point, a value this small beside its neighbour's is a root.
_ROUNDING = 1000 * np.finfo(float).eps


def crossings(function: _Function, curve: Curve, level: float, jumps: bool) -> NDArray[np.object_]:
    """Return an array of roots for each component; `jumps` counts a change of sign at a node."""
    points, nodes = curve._data.x, curve._mesh()
    inner = points[:-1, None] + np.diff(points)[:, None] * (np.arange(_SAMPLES) / _SAMPLES)
    grid = np.union1d(np.clip(inner[np.isfinite(inner)], nodes[0], nodes[-1]), nodes)
    values, slopes = function(grid, 0), function(grid, 1)
    roots = np.empty(values.shape[1], object)
    for k in range(roots.size):

        def gap(x: _Floats, k: int = k) -> _Floats:
            return function(x, 0)[:, k] - level

        def slope(x: _Floats, k: int = k) -> _Floats:
            return function(x, 1)[:, k]

        # Two roots between neighbouring samples have a turning point between them.
        turns = _bisect(slope, grid, slopes[:, k])[0]
        x, first = np.unique(np.concatenate((grid, turns)), return_index=True)
        gaps = np.concatenate((values[:, k] - level, gap(turns)))[first]
        _round_to_zero(gaps, np.r_[0, np.flatnonzero(first >= grid.size), x.size - 1])

        low, high = _bisect(gap, x, gaps)
        found = np.where(np.abs(gap(low)) < np.abs(gap(high)), low, high)
        if not jumps:
            found = found[~(np.isin(low, nodes) | np.isin(high, nodes))]
        roots[k] = _merge_zeros(found, x, gaps == 0, nodes)
    return roots


def _round_to_zero(gaps: _Floats, places: NDArray[np.intp]) -> None:
    """Catch the roots that no change of sign gives away: at an end, or touching the level."""
    padded = np.abs(np.r_[gaps[1], gaps, gaps[-2]])
    neighbour = np.minimum(padded[places], padded[places + 2])
    gaps[places[np.abs(gaps[places]) <= _ROUNDING * neighbour]] = 0


def _bisect(
    function: Callable[[_Floats], _Floats], x: _Floats, values: _Floats
) -> tuple[_Floats, _Floats]:
    """Narrow each change of sign among the samples down to two neighbouring doubles."""
    sign = np.sign(values)
    change = np.flatnonzero(sign[:-1] * sign[1:] < 0)
    low, high, sign = x[change], x[change + 1], sign[change]
    while True:
        middle = low + (high - low) / 2
        (active,) = np.nonzero((low < middle) & (middle < high))
        if not active.size:
            return low, high
        same = np.sign(function(middle[active])) == sign[active]
        low[active[same]] = middle[active[same]]
        high[active[~same]] = middle[active[~same]]


def _merge_zeros(found: _Floats, x: _Floats, zero: NDArray[np.bool_], nodes: _Floats) -> _Floats:
    """Add each run of samples that are zero: its start, and NaN if it covers an interval."""
    edges = np.diff(zero.astype(int), prepend=0, append=0)
    starts, ends = x[edges[:-1] == 1], x[edges[1:] == -1]
    flat = starts[np.searchsorted(nodes, ends, "right") - np.searchsorted(nodes, starts) > 1]
    roots = np.union1d(found, starts)
    return np.insert(roots, np.searchsorted(roots, flat, "right"), np.nan)
