"""What conversion and root finding need where a solution has breaks or infinite ends."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tbvp._curves.curve import Curve, CurveData
from tbvp._curves.ppoly import fit_ppoly
from tbvp._curves.splice import break_positions

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

_Floats = NDArray[np.float64]


def fit_regions(
    values: Callable[[_Floats], NDArray[Any]],
    left: Callable[[float], NDArray[Any]],
    curve: Curve,
    degree: int,
    tol: float,
    atol: _Floats,
) -> PPoly[Any]:
    """Fit each region as `fit_ppoly` does, with the `left` value at its far end."""
    nodes = curve._mesh()
    if not (breaks := break_positions(curve._data)).size:
        return fit_ppoly(values, nodes, degree, tol, atol)
    fits = []
    for a, b in pairwise([nodes[0], *breaks, nodes[-1]]):

        def own(x: _Floats, b: float = b) -> NDArray[Any]:
            return np.where((x == b)[:, None], left(b), values(x))

        fits.append(
            fit_ppoly(own, np.union1d(nodes[(a < nodes) & (nodes < b)], [a, b]), degree, tol, atol)
        )
    for fit in fits[1:]:
        fits[0].extend(fit.c, fit.x[1:])
    return fits[0]


def drop_false_roots(
    roots: NDArray[np.object_],
    curve: CurveData,
    infinite: tuple[bool, bool],
    jumps: bool,
    is_clear: Callable[[_Floats], NDArray[np.bool_]],
) -> None:
    """Drop what is noise about a limit at infinity, and unless `jumps` what is only a jump.

    `is_clear` tells where each component is clearly off the level, on the left side at a break.
    """
    breaks = break_positions(curve)
    leaps = is_clear(breaks) & is_clear(np.nextafter(breaks, np.inf)) & (not jumps)
    for k, clear in enumerate(is_clear(curve.x)):
        found = roots[k]
        false = np.isin(found, [breaks[leaps[k]], np.nextafter(breaks[leaps[k]], -np.inf)])
        if (seen := curve.x[clear]).size:
            false |= (infinite[0] & ~(found > seen[0])) | (infinite[1] & ~(found < seen[-1]))
        roots[k] = found[~false]
