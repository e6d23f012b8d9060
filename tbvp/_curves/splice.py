"""Cut curves apart and put them together. A break is an interval of zero length."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._curves.curve import CurveData

_Floats = NDArray[np.float64]

_PER_POINT = ("x", "x_low", "y")
# A cut that would leave less than this share of an interval lengthens its neighbour instead.
_SLIVER = 1e-3


def intervals_of(curve: CurveData, first: int, end: int) -> CurveData:
    """Return a view of the intervals from `first` up to `end`."""
    gaps = curve.stages - 1
    points, own = slice(first * gaps, end * gaps + 1), slice(first, end)
    return CurveData(
        curve.stages,
        curve.x[points],
        curve.x_low[points],
        curve.y[points],
        curve.bubble[own],
        curve.axis[own],
        curve.flip[own],
        None if curve.centre is None else curve.centre[own],
    )


def find_breaks(curve: CurveData) -> NDArray[np.intp]:
    """Index the intervals that stand for breaks."""
    x, x_low = curve.x[:: curve.stages - 1], curve.x_low[:: curve.stages - 1]
    return np.flatnonzero((x[1:] == x[:-1]) & (x_low[1:] == x_low[:-1]) & (curve.axis == 0))


def break_positions(curve: CurveData) -> _Floats:
    """Return the x of each break."""
    return curve.x[find_breaks(curve) * (curve.stages - 1)]


def split(curve: CurveData) -> list[CurveData]:
    """Return the regions between the breaks."""
    bounds = [-1, *find_breaks(curve).tolist(), curve.axis.size]
    return [intervals_of(curve, before + 1, end) for before, end in pairwise(bounds)]


def weld(parts: Sequence[CurveData]) -> CurveData:
    """Join curves end to end; where two meet, the node is that of the second."""
    fields: dict[str, Any] = {}
    for name in _PER_POINT:
        arrays = [getattr(part, name) for part in parts]
        fields[name] = np.concatenate([*(array[:-1] for array in arrays), arrays[-1][-1:]])
    for name in ("bubble", "axis", "flip"):
        fields[name] = np.concatenate([getattr(part, name) for part in parts])
    if any(part.centre is not None for part in parts):
        fields["centre"] = np.concatenate(
            [np.full((p.axis.size, 2), np.nan) if p.centre is None else p.centre for p in parts]
        )
    return CurveData(parts[0].stages, **fields)


def bridge(parts: Sequence[CurveData]) -> CurveData:
    """Join curves by straight intervals, which are breaks where two curves share an x."""
    pieces = [parts[0]]
    for before, after in pairwise(parts):
        pieces += [_line(before, -1, after, 0), after]
    return weld(pieces)


def portion(curve: CurveData, a: float, b: float) -> CurveData:
    """Return the part of a curve from a to b, which lie on it."""
    interval, fraction = _core.locate(curve, np.array([a, b]))
    first = int(interval[0]) + int(fraction[0] > 1 - _SLIVER and interval[0] < interval[1])
    end = int(interval[1]) + 1 - int(fraction[1] < _SLIVER and first < interval[1])
    view = intervals_of(curve, first, end)
    part = view._replace(**{name: getattr(view, name).copy() for name in (*_PER_POINT, "bubble")})
    if part.x[0] != a or part.x_low[0]:
        _move_end(part, 0, a)
    if part.x[-1] != b or part.x_low[-1]:
        _move_end(part, -1, b)
    return part


def without_last_swap(curve: CurveData) -> CurveData:
    """Put a straight line in the place of the last interval, if that is swapped."""
    if not curve.axis[-1]:
        return curve
    return weld(
        [intervals_of(curve, 0, curve.axis.size - 1), _line(curve, -curve.stages, curve, -1)]
    )


def sampled(nodes: _Floats, stages: int, function: Callable[[_Floats], _Floats]) -> CurveData:
    """Make a curve with no charts through a function's values, which have the point first."""
    offsets = np.diff(nodes)[:, None] * _abscissae(stages)[:-1]
    x = np.append(nodes[:-1, None] + offsets, nodes[-1])
    x_low = np.append(offsets - (x[:-1].reshape(offsets.shape) - nodes[:-1, None]), 0)
    return _plain(stages, x, x_low, function(x))


def _line(start: CurveData, i: int, end: CurveData, j: int) -> CurveData:
    """Make one interval from point i of one curve to point j of another."""
    share = _abscissae(start.stages)
    offset = share * ((end.x[j] - start.x[i]) + (end.x_low[j] - start.x_low[i])) + start.x_low[i]
    x = start.x[i] + offset
    x_low = offset - (x - start.x[i])
    y = start.y[i] + share[:, None] * (end.y[j] - start.y[i])
    x[-1], x_low[-1], y[0], y[-1] = end.x[j], end.x_low[j], start.y[i], end.y[j]
    return _plain(start.stages, x, x_low, y)


def _plain(stages: int, x: _Floats, x_low: _Floats, y: _Floats) -> CurveData:
    shape = ((x.size - 1) // (stages - 1), y.shape[1])
    axis, flip = np.zeros(shape[0], np.int32), np.zeros(shape, np.uint8)
    return CurveData(stages, x, x_low, np.ascontiguousarray(y), np.zeros(shape), axis, flip)


def _move_end(curve: CurveData, end: int, x: float) -> None:
    """Make the first interval (0) or the last (-1) stop at x, in place."""
    index = end % curve.axis.size
    piece = intervals_of(curve, index, index + 1)
    span = np.array([0.0, 1.0])
    span[end] = _core.locate(piece, np.array([x]))[1][0]
    fraction = span[0] + (span[1] - span[0]) * _abscissae(curve.stages)
    fraction[-1] = span[1]
    traced = _core.trace(piece, np.zeros(curve.stages, np.int64), fraction)
    piece.x[:], piece.x_low[:], piece.y[:] = traced[:3]
    piece.x[end], piece.x_low[end] = x, 0
    piece.bubble[:] *= (span[1] - span[0]) ** curve.stages


@cache
def _abscissae(stages: int) -> _Floats:
    """Lobatto's, on [0, 1]."""
    slope = np.polynomial.Legendre.basis(stages - 1).deriv()
    roots = slope.roots()
    roots = roots - slope(roots) / slope.deriv()(roots)
    return np.concatenate(([0.0], (roots + 1) / 2, [1.0]))
