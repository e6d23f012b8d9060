"""Gauss collocation: the residuals of an iterate, and their derivatives."""

from typing import NamedTuple

import numpy as np

from tbvp._polish.arithmetic import Array, magnitudes, midpoints, product
from tbvp._polish.callbacks import Callback, side_by_side
from tbvp._polish.iterate import Iterate, Sizes


class Residual(NamedTuple):
    """What Newton's method drives to zero."""

    # The width times y' - f at the Gauss points: (intervals, degree, n).
    slopes: Array
    # Each polynomial's end, less the value at the next node: (intervals, n).
    jumps: Array
    bc: Array


class Equations(NamedTuple):
    """The boundary value problem."""

    fun: Callback
    bc: Callback

    def residual(self, iterate: Iterate, f: Array | None = None) -> Residual:
        """Evaluate the equations; `f` is `fun` at the Gauss points, if that is known."""
        basis, values = iterate.basis, iterate.values
        if f is None:
            x = iterate.x_at(basis.points[1:])
            f = self.fun(side_by_side(x[..., None], values[:, 1:], iterate.p))
        linear = product(np.vstack([basis.derivative[1:], basis.end]), values)
        return Residual(
            linear[:, :-1] - iterate.widths[:, None, None] * f,
            linear[:, -1] - np.vstack([values[1:, 0], iterate.last]),
            self.bc(bc_row(iterate))[0],
        )

    def slope_jacobian(
        self,
        iterate: Iterate,
        scale: Sizes,
        fractions: Array | None = None,
        which: slice = slice(None),
    ) -> tuple[Array, Array]:
        """Return `fun` and its Jacobian by y and p, at these fractions or else the Gauss points.

        The Jacobian has no units: x is measured in widths, and the unknowns in their scales.
        """
        if fractions is None:
            fractions, y = iterate.basis.points[1:], iterate.values[which, 1:]
        else:
            y = product(iterate.basis.interpolation(fractions), iterate.values[which])
        x = iterate.x_at(fractions)[which]
        sizes = scale.y[which, None]
        f, jacobian = self.fun.linearised(
            side_by_side(x[..., None], y, iterate.p), side_by_side(sizes, scale.p)
        )
        return f, midpoints(jacobian * (iterate.widths[which, None, None] / sizes)[..., None])

    def bc_jacobian(self, iterate: Iterate, scale: Sizes) -> Array:
        """Return the Jacobian of `bc` by ya, yb and p, each in units of its scale."""
        sizes = np.concatenate([scale.y[0], scale.y[-1], scale.p])
        return np.asarray(self.bc.linearised(bc_row(iterate), sizes[None])[1][0])

    def modes(self, iterate: Iterate) -> Array:
        """Return the Jacobian's eigenvalues times the width, at three points of each interval."""
        fractions = iterate.basis.points[[1, iterate.degree // 2, -1]]
        jacobian = self.slope_jacobian(iterate, iterate.scale(), fractions)[1][..., : self.fun.n]
        return np.linalg.eigvals(np.nan_to_num(jacobian.astype(float)))


def bc_row(iterate: Iterate) -> Array:
    """Return the arguments of `bc`, as one row."""
    return np.concatenate([iterate.values[0, 0], iterate.last, iterate.p])[None]


def row_sums(jacobian: Array) -> Array:
    """Return how strongly each equation depends on the unknowns."""
    return np.asarray(midpoints(magnitudes(jacobian).sum(axis=-1)))
