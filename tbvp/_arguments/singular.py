"""The singular term S y / (x - a), which has a regular solution only if S y(a) = 0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._curves.curve import CurveData

# How many tolerances S y(a) must be from zero before that counts as irregular.
_MARGIN = 10
# On a mesh that the user sets, errors are not held to tol, so only a gross defect counts.
_FIXED_MESH_TOL = 1e-3


def read_matrix(value: Any, n: int) -> NDArray[Any]:
    """Check the user's S."""
    matrix = _checks.numbers("S", value)
    if matrix.shape != (n, n):
        raise ValueError(f"`S` must have shape {(n, n)}, but has shape {matrix.shape}.")
    _checks.require_finite("S", matrix)
    return np.array(matrix, order="C")


def make_regular(guess: CurveData, matrix: NDArray[np.float64]) -> CurveData:
    """Project y(a) onto the null space of S."""
    defect = matrix @ guess.y[0]
    # Moving the end of a transformed interval could leave its chart; Newton sees to that one.
    if not defect.any() or guess.axis[0] or guess.flip[0].any():
        return guess
    y = guess.y.copy()
    y[0] -= np.linalg.pinv(matrix) @ defect
    return guess._replace(y=y)


def irregular_row(
    curve: CurveData,
    matrix: NDArray[np.float64],
    tol: float,
    atol: NDArray[np.float64],
    adaptive: bool,
) -> int | None:
    """Find a row of S y(a) that is clearly not zero."""
    tol = tol if adaptive else max(tol, _FIXED_MESH_TOL)
    allowed = np.abs(matrix) @ (atol + tol * np.abs(curve.y).max(axis=0))
    rows = np.flatnonzero(np.abs(matrix @ curve.y[0]) > _MARGIN * allowed)
    return int(rows[0]) if rows.size else None
