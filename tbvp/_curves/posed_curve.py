"""The curve of a problem with breaks, conditions anywhere or an infinite interval."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp._curves.curve import Curve, CurveData
from tbvp._curves.far_ends import FarEnds


class PosedCurve(Curve):
    """A `Curve` that has two nodes at each break.

    On an infinite interval it shows the part in which the solution varies visibly, and keeps all
    that was computed in `_whole`.
    """

    __slots__ = ("_far", "_features", "_whole")

    def __init__(
        self, shown: Curve, features: str, whole: CurveData, far: FarEnds | None = None
    ) -> None:
        super().__init__(shown._data, shown._p, shown._error, shown._complex)
        # In words, for the messages of what does not cover them.
        self._features = features
        self._whole = whole
        self._far = far

    def __getstate__(self) -> dict[str, Any]:
        far = None if self._far is None else (tuple(self._whole), tuple(self._far))
        return super().__getstate__() | {"features": self._features, "far": far}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._features, far = state["features"], state["far"]
        self._whole = self._data if far is None else CurveData(*far[0])
        self._far = None if far is None else FarEnds(*far[1])


def real_atol(atol: NDArray[np.float64], curve: CurveData) -> NDArray[np.float64]:
    """Give each real unknown of a curve the `atol` of its component."""
    return np.repeat(atol, curve.y.shape[1] // atol.size)
