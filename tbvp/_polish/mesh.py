"""Each interval's own error, and where to cut those that have too much."""

import math

import numpy as np
from flint import arb
from numpy.typing import NDArray

from tbvp._polish.arithmetic import Array, current_bits, largest, log2, precision, product
from tbvp._polish.equations import Equations, row_sums
from tbvp._polish.iterate import Iterate, Sizes

# Binary orders between the probes that close in on an end of the whole interval.
_PROBE_BITS = 8
# The cuts of a round. More would overshoot where the estimate is still rough.
_MAX_PIECES = 4
# With more graded cuts, the one next to 1 would round to it.
_MAX_GRADES = 26


def local_errors(
    equations: Equations, iterate: Iterate, tolerance_bits: float
) -> NDArray[np.float64]:
    """Return the binary logarithm of each interval's relative error, from y' - f near its ends.

    A smooth defect is largest there. And a kink between an end and the nearest Gauss point shows
    nowhere else: polynomials of every degree would pass it by, and agree.
    """
    scale, reach = iterate.scale(), arb(1) / iterate.degree
    offsets = [
        arb(2) ** -bits for bits in range(_PROBE_BITS, 16 - int(tolerance_bits), _PROBE_BITS)
    ]
    errors = np.full(len(iterate.values), -math.inf)

    def probe(which: slice, fractions: list[arb], reaches: list[arb]) -> None:
        found = _defects(equations, iterate, scale, which, np.array(fractions), np.array(reaches))
        errors[which] = np.maximum(errors[which], found)

    # Terms of `fun` may cancel this close to a singular end.
    with precision(2 * current_bits()):
        probe(slice(1, None), [offsets[-1]], [reach])
        probe(slice(None, -1), [1 - offsets[-1]], [reach])
        # There the defect may also grow without harm, so it counts only out to the next probe.
        probe(slice(None, 1), offsets, [reach, *offsets[:-1]])
        probe(slice(-1, None), [1 - offset for offset in offsets], [reach, *offsets[:-1]])
    return errors


def _defects(
    equations: Equations,
    iterate: Iterate,
    scale: Sizes,
    which: slice,
    fractions: Array,
    reaches: Array,
) -> list[float]:
    """Weigh y' - f by the distance over which it acts: its reach, or less where it is damped."""
    values, basis = iterate.values[which], iterate.basis
    if not len(values):
        return []
    f, jacobian = equations.slope_jacobian(iterate, scale, fractions, which)
    slopes = product(product(basis.interpolation(fractions), basis.derivative[None])[0], values)
    defects = (slopes - iterate.widths[which, None, None] * f) / scale.y[which, None]
    return [log2(largest(row)) for row in defects / (1 / reaches[:, None] + row_sums(jacobian))]


def decay_lengths(modes: Array) -> Array:
    """Return each interval's width, in lengths over which its fastest mode changes by e."""
    return np.asarray(np.abs(modes[:, 1]).max(axis=1))


def turning_lengths(modes: Array) -> Array:
    """Like `decay_lengths`, for modes that turn from decay to growth in or beside the interval."""
    rates = np.sort(modes.real).reshape(-1, modes.shape[-1])
    turns = (rates[:-1] <= 0) & (rates[1:] > 0)
    beside = np.pad(turns, [(1, 0), (0, 0)]) | np.pad(turns, [(0, 1), (0, 0)])
    turning = beside.reshape(modes.shape).any(axis=1, keepdims=True)
    return np.asarray(np.abs(rates.reshape(modes.shape) * turning).max(axis=(1, 2)))


def even_cuts(pieces: Array) -> list[tuple[float, ...]]:
    """Cut each interval into at least this many equal pieces."""
    counts = np.ceil(pieces).astype(int).tolist()
    return [tuple(j / count for j in range(1, count)) for count in counts]


def plan_cuts(
    excess_bits: NDArray[np.float64], lengths: Array, degree: int, patient: bool
) -> list[tuple[float, ...]]:
    """Choose where to cut the intervals whose errors exceed the tolerance by this many bits.

    An interval far longer than its modes hands on, undamped, any error that it is given. That is
    mostly a layer's tail, so if `patient`, only the first and last of a run of them are cut. At an
    end of the whole interval the cuts are graded, to uncover a layer too faint for doubles.
    """
    even = even_cuts(np.exp2(np.minimum(excess_bits / degree, math.log2(_MAX_PIECES))))
    stiff = lengths > degree**2
    around = np.pad(stiff, 1)
    waiting = patient & stiff & around[:-2] & around[2:]
    cuts = [() if waits else cut for waits, cut in zip(waiting, even, strict=True)]
    for end in (0, -1):
        if stiff[end] and even[end]:
            count = min(math.ceil(math.log(lengths[end] / degree, _MAX_PIECES)), _MAX_GRADES)
            graded = (abs(end + float(_MAX_PIECES) ** -j) for j in range(1, count + 1))
            cuts[end] = tuple(sorted({*cuts[end], *graded}))
    return cuts if any(cuts) else even
