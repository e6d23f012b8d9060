"""The callable solution."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tbvp import _checks, _core
from tbvp._curve import Curve


class Solution:
    """The solution as a function of x."""

    def __init__(self, curve: Curve, tol: float, atol: NDArray[np.float64]) -> None:
        self._curve = curve
        self._tol = tol
        self._atol = atol

    def __call__(self, x: ArrayLike, nu: int = 0) -> NDArray[Any]:
        points = _checks.reals("x", x)
        values = self._curve._components(_core.evaluate(self._curve._data, points.ravel(), nu))
        return values.T.reshape(values.shape[1], *points.shape)
