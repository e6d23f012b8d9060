"""The fields of a result that are as large as the mesh, and are made when first read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._curves.solution import Solution

# The share of each component's range to which straight lines between the points follow it.
_LINE_ACCURACY = 3e-3


class Deferred(NamedTuple):
    """Stands in for `x`, `y`, `yp` and `rms_residuals`. Pickles hold it as a plain tuple."""

    sol: Solution
    residual: NDArray[np.float64]
    # The points that `x` starts from; None for the curve's nodes.
    first_mesh: NDArray[np.float64] | None = None
    # Up to this many in all, `x` gains those that straight lines need.
    max_nodes: int = 0

    def compute(self, field: str) -> dict[str, NDArray[Any]]:
        """Return that field, and any that came with it."""
        x, y = self._outline()
        fields = {"x": x, "y": self.sol._curve._components(y).T}
        if field == "yp":
            fields[field] = self.sol(x, 1)
        elif field == "rms_residuals":
            fields[field] = self._residuals(x)
        return fields

    def _outline(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        sol = self.sol
        data = sol._curve._data
        x = sol._curve._mesh() if self.first_mesh is None else self.first_mesh.copy()
        y = _core.evaluate(data, x, 0)
        if self.max_nodes <= x.size:
            return x, y
        atol = np.repeat(sol._atol, 2) if sol._curve._complex else sol._atol
        added = _core.outline(data, x, y, _LINE_ACCURACY, sol._tol, atol, self.max_nodes - x.size)
        if not added.size:
            return x, y
        x = np.concatenate((x, added))
        x.sort()
        return x, _core.evaluate(data, x, 0)

    def _residuals(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Give each interval of x the largest residual among the curve's that it meets."""
        curve = self.sol._curve
        nodes = curve._mesh()
        # Intervals thinner than an ulp count towards the next one, or else the last.
        residual = np.maximum.reduceat(self.residual, curve._distinct_nodes()[:-1])
        cuts = np.union1d(x[:-1], nodes[:-1])
        pieces = residual[np.searchsorted(nodes, cuts, "right") - 1]
        return np.maximum.reduceat(pieces, np.searchsorted(cuts, x[:-1]))
