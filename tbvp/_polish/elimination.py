"""The linear algebra of a chain of intervals, alike in doubles and in multiple precision."""

import numpy as np
from scipy.linalg import qr

from tbvp._polish.arithmetic import Array, inverse


class Elimination:
    """Removes the unknowns u from ``inner @ u + outer @ v = rhs``, which leaves equations for v.

    `inner` is made square with columns orthogonal to its own. Their unknowns have to be zero, and
    those are the equations left. Unlike shooting, this is stable whether modes grow or decay.
    """

    def __init__(self, inner: Array, outer: Array) -> None:
        self._count = inner.shape[1]
        # Any columns that are far from dependent will do, so doubles are enough to find them.
        complement = qr(inner.astype(float), check_finite=False)[0][:, self._count :]
        self._inverse = inverse(np.hstack([inner, complement]))
        self._coupling, self.remaining = np.split(self._inverse @ outer, [self._count])

    def forward(self, rhs: Array) -> list[Array]:
        """Return u for v = 0, and the right-hand side of the remaining equations."""
        return np.split(self._inverse @ rhs, [self._count])

    def back(self, particular: Array, *v: Array) -> Array:
        """Return u."""
        return np.asarray(particular - self._coupling @ np.concatenate(v))


class Chain:
    """Solves for the nodes and parameters, given the relations that the intervals leave.

    Each relation, and the boundary conditions, has columns for a left node, a right node and p.
    """

    def __init__(self, relations: list[Array], conditions: Array) -> None:
        self._n = n = len(relations[0])
        self._merges: list[Elimination] = []
        zero = np.zeros((n, n), relations[0].dtype)
        so_far = relations[0]
        for relation in relations[1:]:
            first, left, p_left = np.hsplit(so_far, [n, 2 * n])
            right, last, p_right = np.hsplit(relation, [n, 2 * n])
            outer = np.block([[first, zero, p_left], [zero, last, p_right]])
            self._merges.append(Elimination(np.vstack([left, right]), outer))
            so_far = self._merges[-1].remaining
        self._inverse = inverse(np.vstack([so_far, conditions]))

    def solve(self, rhs: list[Array], conditions: Array) -> tuple[Array, Array]:
        """Return the nodes' values, (intervals + 1, n), and p."""
        so_far, particulars = rhs[0], []
        for merge, following in zip(self._merges, rhs[1:], strict=True):
            particular, so_far = merge.forward(np.concatenate([so_far, following]))
            particulars.append(particular)
        ends = self._inverse @ np.concatenate([so_far, conditions])
        first, last, p = np.split(ends, [self._n, 2 * self._n])
        nodes = [last]
        for merge, particular in zip(self._merges[::-1], particulars[::-1], strict=True):
            nodes.append(merge.back(particular, first, nodes[-1], p))
        return np.array([first, *nodes[::-1]]), p
