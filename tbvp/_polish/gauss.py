"""Polynomials on [0, 1], held by their values at 0 and at the Gauss points."""

from functools import lru_cache

import numpy as np
from flint import arb

from tbvp._polish.arithmetic import ONE, Array, current_bits, midpoints


class Basis:
    """The points of one degree, with their barycentric weights and differentiation matrix."""

    def __init__(self, degree: int) -> None:
        roots = [arb.legendre_p_root(degree, k) for k in range(degree)]
        self.points: Array = midpoints(np.array([arb(0), *((1 - root) / 2 for root in roots)]))
        gaps = self.points[:, None] - self.points
        np.fill_diagonal(gaps, arb(1))
        self.weights: Array = midpoints(1 / gaps.prod(axis=1))
        slopes = self.weights / (gaps * self.weights[:, None])
        np.fill_diagonal(slopes, arb(0))
        np.fill_diagonal(slopes, -slopes.sum(axis=1))
        self.derivative: Array = midpoints(slopes)
        self.end = self.interpolation(np.array([arb(1)]))

    def interpolation(self, fractions: Array) -> Array:
        """Return the matrix that takes values at the points to values at these fractions."""
        rows = []
        for fraction in midpoints(fractions):
            gaps = midpoints(fraction - self.points)
            hit = gaps == 0
            terms = hit.astype(int).astype(object) * ONE if hit.any() else self.weights / gaps
            rows.append(terms / terms.sum().mid())
        return np.asarray(midpoints(np.array(rows)))


def basis_of(degree: int) -> Basis:
    """Return the basis at the working precision."""
    return _cached_basis(degree, current_bits())


@lru_cache(maxsize=4)
def _cached_basis(degree: int, bits: int) -> Basis:
    return Basis(degree)
