"""The first iterate: the result's curve, whatever its charts, as polynomials in x."""

import numpy as np
from flint import arb
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from tbvp import _core
from tbvp._curves.curve import Curve
from tbvp._polish.arithmetic import precision, to_arb
from tbvp._polish.gauss import basis_of
from tbvp._polish.iterate import Iterate, Sizes
from tbvp._polish.limits import MAX_VALUES, SMALLEST_SCALE

_Floats = NDArray[np.float64]

# Above the degree of any plain interval of the core, so that one always fits.
_FIT_DEGREE = 12
# Chebyshev points, five for each coefficient.
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 5 * _FIT_DEGREE + 1))) / 2
# Twice the widest gap between evenly mapped samples. A wider one makes the fit ill conditioned,
# and merging across it would lose the grading that leads into a layer.
_WIDEST_GAP = 0.055
# A piece this short a share of one interval is accepted as it is: what remains is rounding.
_SHORTEST = 2.0**-12
# Enough to add any two doubles exactly.
_EXACT_BITS = 2200


def first_iterate(curve: Curve, units: _Floats, tolerance: float, degree: int) -> Iterate:
    """Merge and divide the curve's intervals until a polynomial in x follows each piece.

    A place on the curve is the number of its interval plus the fraction of it.
    """
    places, fits = [0.0], []
    pending = [float(curve.x.size - 1)]
    while pending:
        start, end = places[-1], pending[-1]
        fit = _fit(curve, start, end, units, tolerance)
        if fit is None:
            middle = (start + end) / 2
            pending.append(float(round(middle)) if end - start > 1 else middle)
            continue
        places.append(pending.pop())
        fits.append(fit)
        if len(fits) * degree * units.size > MAX_VALUES:
            raise ValueError(
                f"`result` is too large to polish: it needs more than {len(fits):,} intervals."
            )

    x, x_low, y = _trace(curve, np.array(places))
    x[[0, -1]], x_low[[0, -1]] = curve.x[[0, -1]], 0
    with precision(_EXACT_BITS):
        nodes = to_arb(x) + to_arb(x_low)
    points = 2 * basis_of(degree).points.astype(float) - 1
    values = chebyshev.chebvander(points, _FIT_DEGREE) @ np.array(fits)
    p = np.ascontiguousarray(curve._p).view(float)
    floor = Sizes(
        to_arb(np.tile(np.maximum(units, SMALLEST_SCALE), (len(fits), 1))), np.full(p.size, arb(1))
    )
    return Iterate(nodes, to_arb(values), to_arb(y[-1]), to_arb(p), floor, curve._complex)


def _fit(
    curve: Curve, start: float, end: float, units: _Floats, tolerance: float
) -> _Floats | None:
    """Return a piece's Chebyshev coefficients, or None if it has to be divided."""
    inner_nodes = np.arange(np.floor(start) + 1, end)
    x, x_low, y = _trace(curve, np.r_[inner_nodes, start + (end - start) * _SAMPLES])
    first = inner_nodes.size
    offsets = (x - x[first]) + (x_low - x_low[first])
    if not (offsets[-1] > 0 and np.isfinite(y).all()):
        raise ValueError(
            f"`result` cannot be polished: it is not a finite function of x near {x[0]:.12g}."
        )
    fractions = offsets / offsets[-1]
    shortest = end - start <= _SHORTEST
    if not shortest and np.diff(fractions[first:]).max() > _WIDEST_GAP:
        return None
    matrix = chebyshev.chebvander(2 * fractions - 1, _FIT_DEGREE)
    sizes = np.maximum(units, SMALLEST_SCALE) + np.abs(y).max(axis=0)
    fit = np.linalg.lstsq(matrix, y / sizes)[0]
    return fit * sizes if shortest or np.abs(matrix @ fit - y / sizes).max() <= tolerance else None


def _trace(curve: Curve, places: _Floats) -> tuple[_Floats, _Floats, _Floats]:
    intervals = np.minimum(places.astype(np.int64), curve.x.size - 2)
    return _core.trace(curve._data, intervals, places - intervals)[:3]
