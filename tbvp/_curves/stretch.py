"""Move a curve to another interval of x, in two doubles so that thin layers survive."""

from typing import Any

import numpy as np

from tbvp._curves.curve import CurveData


def stretch(curve: CurveData, a: float, b: float) -> CurveData:
    """Map x affinely onto [a, b], leaving y as it is."""
    start, end = curve.x[0], curve.x[-1]
    scale = (b - a) / (end - start)

    def moved(x: Any, x_low: Any) -> tuple[Any, Any]:
        # Measuring from the nearer end keeps a layer there, however thin.
        left = x - start <= end - x
        offset, offset_low = _exact_sum(x, -np.where(left, start, end))
        scaled, scaled_low = _exact_product(offset, scale)
        high, low = _exact_sum(scaled, np.where(left, a, b))
        return _exact_sum(high, low + scaled_low + scale * (offset_low + x_low))

    # Under a swap, the swapped component's slot stands for x. A logarithm of x only shifts.
    swapped, centre, bubble = curve.axis != 0, curve.centre, curve.bubble.copy()
    if centre is not None:
        swapped &= np.isnan(centre[:, 0])
        centre = np.column_stack(moved(*centre.T))
    bubble[swapped, curve.axis[swapped] - 1] *= scale
    x, x_low = moved(curve.x, curve.x_low)
    return curve._replace(x=x, x_low=x_low, bubble=bubble, centre=centre)


def _exact_sum(u: Any, v: Any) -> tuple[Any, Any]:
    """Knuth's two-sum: the rounded sum and its rounding error."""
    total = u + v
    share = total - u
    return total, (u - (total - share)) + (v - share)


def _exact_product(u: Any, v: Any) -> tuple[Any, Any]:
    """Dekker's product: the rounded product and its rounding error."""
    (u_high, u_low), (v_high, v_low) = _halves(u), _halves(v)
    product = u * v
    return product, (u_high * v_high - product) + u_high * v_low + u_low * v_high + u_low * v_low


def _halves(value: Any) -> tuple[Any, Any]:
    """Split into two numbers of 26 bits, whose products are exact."""
    mantissa, exponent = np.frexp(value)
    high = np.ldexp(np.rint(mantissa * 2.0**26), exponent - 26)
    return high, value - high
