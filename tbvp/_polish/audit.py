"""Checks that the callbacks keep all their digits, and are those that the result solves."""

from contextlib import suppress

import numpy as np
from flint import arb

from tbvp._polish.arithmetic import ONE, Array, current_bits, magnitudes, precision, product, to_arb
from tbvp._polish.callbacks import USE_MPMATH, Callback, side_by_side
from tbvp._polish.equations import Equations, bc_row, row_sums
from tbvp._polish.iterate import Iterate
from tbvp._polish.limits import NotFinite

# The arguments move along a line of this relative length: a million steps of a double, so that
# even a function that is nearly flat crosses some.
_LINE = 2.0**-32
# The line starts this far away, clear of a kink or the edge of a domain that the solution is on.
_ASIDE = 2.0**-20
# Points on it for a difference of order 12, and every other one for order 6. They are lopsided,
# since with simple weights the rounding errors often cancel exactly.
_POINTS = np.cos(np.arange(13) / 4)
# From the lower difference to the higher, a smooth function loses about 2**-190, and noise nothing.
_NOISE_RATIO = 2.0**-20
# Rounding at the raised precision stays below either difference.
_EXTRA_BITS = 640
# How many times the result's own error its defect may be before it is another problem's solution.
_MISMATCH = 100


def require_all_digits(equations: Equations, iterate: Iterate) -> None:
    """Refuse a callback that passes some part of its arguments through a double."""
    sizes = [np.where(peak == 0, ONE, peak) for peak in iterate.peaks()]
    middle = iterate.degree // 2
    x = iterate.x_at(iterate.basis.points[[middle]])
    # In a thin layer x stays put, since the line would leave the interval.
    x_size = np.maximum(magnitudes(x), iterate.widths[:, None])
    x_size[x_size * _ASIDE * iterate.degree > iterate.widths[:, None]] = arb(0)
    rows = side_by_side(x, iterate.values[:, middle], iterate.p)
    trials = [
        (equations.fun, *pair) for pair in zip(rows, side_by_side(x_size, *sizes), strict=True)
    ]
    ends = np.concatenate([sizes[0][0], sizes[0][-1], sizes[1]])
    trials.append((equations.bc, bc_row(iterate)[0], ends))

    random = np.random.default_rng(0)
    negligible = arb(2) ** -current_bits()
    with precision(current_bits() + _EXTRA_BITS):
        for callback, row, size in trials:
            # A second line rules out a kink that the first happened to cross.
            lines = (size * random.uniform(0.5, 1, (2, size.size)) for _ in range(2))
            if all(_is_noisy(callback, row, line, negligible) for line in lines):
                raise TypeError(
                    f"`{callback.name}` drops to double precision: its value moves in steps of "
                    f"rounding error. {USE_MPMATH}"
                )


def _is_noisy(callback: Callback, row: Array, line: Array, negligible: arb) -> bool:
    aside, along = line
    with suppress(NotFinite):
        values = callback(row + aside * _ASIDE + to_arb(_POINTS)[:, None] * (along * _LINE))
        high, low = (magnitudes(_difference(_POINTS[::skip], values[::skip])) for skip in (1, 2))
        noticeable = high > magnitudes(values).max(axis=0) * negligible
        return bool((noticeable & (high > low * _NOISE_RATIO)).any())
    return False


def _difference(points: Array, values: Array) -> Array:
    """Return the highest divided difference, scaled so that noise keeps its size."""
    gaps = to_arb(points)[:, None] - points + np.eye(len(points))
    weights = 1 / gaps.prod(axis=1)
    return np.asarray(weights @ values / np.abs(weights).sum())


def require_same_problem(equations: Equations, iterate: Iterate, accuracy: float) -> None:
    """Refuse a `fun` that the result does not solve. A result does not record its `S`."""
    scale = iterate.scale()
    f, jacobian = equations.slope_jacobian(iterate, scale)
    defects = equations.residual(iterate, f).slopes / scale.y[:, None] / (1 + row_sums(jacobian))
    weights = np.polynomial.legendre.leggauss(iterate.degree)[1] / 2
    means = np.abs(product(to_arb(weights[None]), defects)[:, 0].astype(float))
    interval, unknown = np.unravel_index(means.argmax(), means.shape)
    component = unknown // (1 + iterate.is_complex)
    if means.max() > _MISMATCH * accuracy:
        raise ValueError(
            f"`result` does not solve this `fun`: component {component} is off by "
            f"{means.max():.1e} on the interval from x = {float(iterate.nodes[interval]):.12g}. "
            "Pass the same equations and `args`. If it was solved with `S`, write the term "
            "S y / (x - a) into `fun`, which is never called at a."
        )
