"""Fit SciPy's piecewise polynomial to a function that is smooth between given nodes."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

_Floats = NDArray[np.float64]
# x -> values, with the point first.
_Function = Callable[[_Floats], NDArray[Any]]

# The share of the tolerance that the fit may use at the points where it is checked.
_SAFETY = 0.25
# Near a zero, |y| in the tolerance counts as at least this share of its size on the piece.
_FLOOR = 1e-3
# Leaves room below overflow for the sums that turn Newton's form into powers.
_LARGEST = 1e300
# Bounds the time and memory spent where only straight pieces stay in range.
_MAX_ADDED_PIECES = 100_000


def fit_ppoly(
    function: _Function, nodes: _Floats, degree: int, tol: float, atol: _Floats
) -> PPoly[Any]:
    """Interpolate on each interval, halving those that miss ``atol + tol |y|``."""
    from scipy.interpolate import PPoly  # Slow to import, and seldom needed.

    # PPoly forms every power of the offset, and one that overflows gives NaN even times zero.
    decades = np.log10(np.diff(nodes).max())
    if decades * degree > np.log10(_LARGEST):
        degree = max(1, int(np.log10(_LARGEST) / decades))
    # Chebyshev points, ends first: a fit cut short at any degree is still continuous.
    samples = (1 - np.cos(np.pi * np.r_[0, degree, 1:degree] / degree)) / 2
    checks = (1 - np.cos(np.pi * (np.arange(degree) + 0.5) / degree)) / 2
    left, right = nodes[:-1], nodes[1:]
    starts, pieces = [], []
    spare, missed = _MAX_ADDED_PIECES, False
    while left.size:
        with np.errstate(all="ignore"):
            powers = _interpolate(*_sample(function, left, right, samples))
            offset, exact = _sample(function, left, right, checks)
            size = np.maximum(np.abs(exact), _FLOOR * np.abs(exact).max(axis=0))
            close = np.abs(_evaluate(powers, offset) - exact) <= _SAFETY * (atol + tol * size)
        middle = left + (right - left) / 2
        halve = ~close.all(axis=(0, 2)) & (left < middle) & (middle < right)
        spare -= int(np.count_nonzero(halve))
        if spare < 0:
            halve[:], missed = False, True
        starts.append(left[~halve])
        pieces.append(powers[::-1, ~halve])
        left, right = np.r_[left[halve], middle[halve]], np.r_[middle[halve], right[halve]]
    if missed:
        warnings.warn(
            "A PPoly cannot follow this solution to its tolerance in double precision, so it is "
            "less accurate in the thinnest layers. Call `sol` itself there.",
            RuntimeWarning,
            stacklevel=5,
        )
    breaks, order = np.unique(np.concatenate(starts), return_index=True)
    coefficients = np.ascontiguousarray(np.concatenate(pieces, axis=1)[:, order])
    return PPoly.construct_fast(coefficients, np.append(breaks, nodes[-1]), True, 1)


def _sample(
    function: _Function, left: _Floats, right: _Floats, fractions: _Floats
) -> tuple[_Floats, NDArray[Any]]:
    """Return the offsets of the doubles nearest these fractions of each piece, and the values."""
    x = np.minimum(left + (right - left) * fractions[:, None], right)
    x[fractions == 1] = right
    return (x - left)[..., None], function(x.ravel()).reshape(*x.shape, -1)


def _interpolate(offset: _Floats, values: NDArray[Any]) -> NDArray[Any]:
    """Return the coefficients of the powers of the offset, lowest first."""
    newton = values
    for k in range(1, len(newton)):
        newton[k:] = (newton[k:] - newton[k - 1]) / (offset[k:] - offset[k - 1])
    # A piece so thin that samples coincide or coefficients overflow keeps only the lower degrees.
    usable = np.logical_and.accumulate(np.abs(newton[1:]) < _LARGEST)
    newton[1:][~usable] = 0
    for k in range(len(newton) - 2, 0, -1):
        newton[k:-1] -= offset[k] * newton[k + 1 :]
    return newton


def _evaluate(powers: NDArray[Any], offset: _Floats) -> Any:
    """Sum power by power as PPoly does, so as to meet the same underflow."""
    total, power = powers[0], offset.copy()
    for coefficient in powers[1:]:
        total = total + coefficient * power
        power *= offset
    return total
