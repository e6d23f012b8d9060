"""Arrays of FLINT's numbers, used as plain floating point: the radii of its balls are dropped."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import flint
import mpmath
import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

# An object array of arb; or of doubles, where a function says that it takes both.
Array: TypeAlias = NDArray[Any]

ONE: Array = np.array(arb(1))

to_arb: Any = np.frompyfunc(arb, 1, 1)
to_mpf: Any = np.frompyfunc(mpmath.mpf, 1, 1)
# Balls that overlap do not compare, and one that holds zero cannot divide.
midpoints: Any = np.frompyfunc(arb.mid, 1, 1)


def set_precision(bits: int) -> None:
    """Set the precision of both libraries, inside `precision`."""
    mpmath.mp.prec = flint.ctx.prec = bits


def current_bits() -> int:
    """Return the working precision."""
    return int(flint.ctx.prec)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Start at this precision, and restore each library's own however the block ends."""
    before = mpmath.mp.prec, flint.ctx.prec
    try:
        set_precision(bits)
        yield
    finally:
        mpmath.mp.prec, flint.ctx.prec = before


def magnitudes(array: Array) -> Array:
    """Return absolute values that can be compared."""
    return np.asarray(midpoints(np.abs(array)))


def largest(*arrays: Array) -> arb:
    """Return the largest absolute value."""
    return max((abs(v).mid() for array in arrays for v in array.flat), default=arb(0))


def log2(value: arb) -> float:
    """Return the binary logarithm of a size that may lie beyond the range of doubles."""
    return float(value.mid().log()) / math.log(2) if value.mid() > 0 else -math.inf


def product(matrix: Array, blocks: Array) -> Array:
    """Multiply each of `blocks`, of shape (count, columns, n), by one matrix."""
    count, columns, n = blocks.shape
    right = arb_mat(columns, count * n, list(blocks.transpose(1, 0, 2).flat))
    entries = (arb_mat(matrix.tolist()) * right).mid().entries()
    return np.fromiter(entries, object).reshape(len(matrix), count, n).transpose(1, 0, 2)


def inverse(matrix: Array) -> Array:
    """Invert a matrix of arb or of doubles, or raise LinAlgError."""
    if matrix.dtype != object:
        return np.linalg.inv(matrix)
    identity = arb_mat(np.eye(len(matrix), dtype=int).tolist())
    try:
        found = arb_mat(matrix.tolist()).mid().solve(identity, algorithm="approx")
    except ZeroDivisionError as error:
        raise np.linalg.LinAlgError from error
    return np.fromiter(found.entries(), object).reshape(matrix.shape)
