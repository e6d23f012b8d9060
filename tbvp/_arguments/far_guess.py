"""A guess on an infinite interval, cut where it has settled."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp._arguments.sampling import evaluate
from tbvp._curves.curve import CurveData
from tbvp._curves.far_ends import FarEnds, fit_growth, flat_ends
from tbvp._curves.stretch import stretch

_Floats = NDArray[np.float64]

# With nothing to go by, the first cut is this far out. A solve moves it on, and copes with a layer.
_DEFAULT_REACH = 10.0
# Values are blended into their limits over these shares of the way to the cut.
_BLEND = np.linspace(0, 1, 21)[1:]
_DECAYS_TO_CUT = 8
# A function is searched at these distances for where it comes this close to its limit.
_DISTANCES = 2.0 ** np.arange(-100, 101)
_SETTLED = 0.02
# What rises faster than this power of x is more likely the flank of a bump.
_STEEPEST_GROWTH = 3


def infinite_ends(mesh: _Floats) -> tuple[bool, bool]:
    """Tell which ends are infinite."""
    return bool(mesh[0] == -np.inf), bool(mesh[-1] == np.inf)


def origin_of(mesh: _Floats) -> float:
    """Return the finite end, or else the middle of the finite points."""
    left, right = infinite_ends(mesh)
    if not (left and right):
        return float(mesh[-1] if left else mesh[0])
    return float(mesh[1] + mesh[-2]) / 2 if mesh.size > 2 else 0.0


def cut_mesh(mesh: _Floats, function: Callable[..., Any] | None = None) -> _Floats:
    """Put a cut in the place of each infinite end."""
    origin, cut = origin_of(mesh), mesh.copy()
    known = np.abs(mesh[np.isfinite(mesh)] - origin).max(initial=0)
    for side in np.flatnonzero(infinite_ends(mesh)).tolist():
        direction = 2 * side - 1
        reach = max(2 * known, _settling(function, origin, direction) if function else 0)
        cut[-side] = origin + direction * (reach or max(_DEFAULT_REACH, abs(origin)))
    return cut


def _settling(function: Callable[..., Any], origin: float, direction: int) -> float:
    """Return a distance beyond which the components that have limits stay near them, or zero."""
    try:
        values = evaluate(function, origin + direction * _DISTANCES)
    except (ArithmeticError, ValueError):  # Such as math.exp, or a table, far outside its range.
        return 0
    reach = 0.0
    for row in values:
        finite = np.isfinite(row)
        gap = np.abs(row[finite] - row[finite][-1:])
        (moving,) = np.nonzero(gap > _SETTLED * gap.max(initial=0))
        if moving.size and moving[-1] < gap.size - 3 and gap[-2] < _SETTLED * gap[moving[-1]]:
            reach = max(reach, 2 * _DISTANCES[finite][moving[-1] + 1])
    return reach


def growing_ends(mesh: _Floats, sampled: CurveData) -> FarEnds:
    """Let what a function has growing at its cut go on growing when the cut first moves."""
    far = flat_ends(infinite_ends(mesh), origin_of(mesh), sampled)
    rates, powers = np.zeros((2, *far.rate.shape))
    for side in far.sides:
        rate, power = fit_growth(sampled, far.origin, side)
        grows = (power > 0) & (power < _STEEPEST_GROWTH)
        rates[side, grows], powers[side, grows] = rate[grows], power[grows]
    return far._replace(rate=rates, power=powers)


def blend(mesh: _Floats, y: NDArray[Any]) -> tuple[_Floats, NDArray[Any]]:
    """Lead values at the finite nodes smoothly into the limits that the infinite ends hold."""
    cut, y = cut_mesh(mesh), y.copy()
    if not np.isfinite(mesh).any():
        middle = np.nan_to_num(y, posinf=0, neginf=0).mean(axis=1)
        cut, y = np.insert(cut, 1, 0), np.insert(y, 1, middle, axis=1)
    for side in np.flatnonzero(infinite_ends(mesh)).tolist():
        order = slice(None, None, 2 * side - 1)
        cut, y = cut[order], y[:, order]
        last, limit, x = y[:, -2:-1], y[:, -1:], cut[-2] + (cut[-1] - cut[-2]) * _BLEND
        with np.errstate(invalid="ignore"):
            # A formula evaluated at infinity gives NaN for no limit, and infinity for growth.
            settling = limit + (last - limit) * np.exp(-_DECAYS_TO_CUT * _BLEND)
            growing = last + np.where(np.isinf(limit), np.sign(limit.real), 0) * np.abs(x - cut[-2])
        tail = np.where(np.isfinite(limit), settling, growing)
        cut, y = np.append(cut[:-1], x)[order], np.hstack((y[:, :-1], tail))[:, order]
    return cut, y


def resume_far(mesh: _Floats, data: CurveData, far: FarEnds | None) -> tuple[CurveData, FarEnds]:
    """Fit an earlier curve to an infinite mesh. It is shifted to a finite end, not stretched."""
    infinite, origin = infinite_ends(mesh), origin_of(mesh)
    if far is not None:
        data = far.moved(data, *far.cuts)
    start, end = data.x[[0, -1]]
    if all(infinite):
        origin = far.origin if far is not None and all(far.infinite) else (start + end) / 2
    elif origin != (end if infinite[0] else start):
        length = end - start
        data = stretch(data, origin - length * infinite[0], origin + length * infinite[1])
    fresh = flat_ends(infinite, origin, data)
    if far is not None and far.infinite == infinite:
        fresh = fresh._replace(rate=far.rate, power=far.power)
        fresh = fresh._replace(window=far.window if far.origin == origin else None)
    return data, fresh
