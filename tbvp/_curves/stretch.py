"""Move a curve to another interval of x, in two doubles so that thin layers survive."""

from typing import Any

import numpy as np

from tbvp._curves.curve import CurveData


def stretch(curve: CurveData, a: float, b: float) -> CurveData:
    """Map x affinely onto [a, b], leaving y as it is."""
    start, end = curve.x[0], curve.x[-1]
    scale = (b - a) / (end - start)
    # Measuring from the nearer end keeps a layer there, however thin.
    left = curve.x - start <= end - curve.x
    offset, offset_low = _exact_sum(curve.x, -np.where(left, start, end))
    scaled, scaled_low = _exact_product(offset, scale)
    x, x_low = _exact_sum(scaled, np.where(left, a, b))
    x, x_low = _exact_sum(x, x_low + scaled_low + scale * (offset_low + curve.x_low))

    # Under a swap, the swapped component's slot stands for x.
    bubble = curve.bubble.copy()
    swapped = np.flatnonzero(curve.axis)
    bubble[swapped, curve.axis[swapped] - 1] *= scale
    return curve._replace(x=x, x_low=x_low, bubble=bubble)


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
