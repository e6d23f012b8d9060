"""An entry of ``result.sensitivities``."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tbvp import _checks
from tbvp._analysis.tangent import Tangent
from tbvp._curves.curve import Curve
from tbvp._pickles import STATE_VERSION, check_version
from tbvp._results.summary import Summarised


class Sensitivity(Summarised):
    """The derivative of a solution by one number in `args`.

    Attributes
    ----------
    index : int
        The number's place in `args`.
    p : ndarray, shape (k,), or None
        The derivative of the unknown parameters.
    error : float
        The estimated error of `sol` and `p`, relative to their largest value. NaN if no estimate
        was made.
    success : bool
        Whether `error` is within ten times `tol`, or 1e-9 if that is more.
    message : str
        The outcome in words.
    """

    def __init__(
        self,
        index: int,
        error: float,
        success: bool,
        message: str,
        tangent: Tangent,
        is_complex: bool,
        infinite: tuple[bool, bool],
    ) -> None:
        self.index, self.error, self.success, self.message = index, error, success, message
        self._tangent, self._complex, self._infinite = tangent, is_complex, infinite

    @property
    def p(self) -> NDArray[Any] | None:
        p = self._tangent.p.copy()
        return None if not p.size else p.view(complex) if self._complex else p

    def sol(self, x: ArrayLike) -> NDArray[Any]:
        """Evaluate the derivative of y at fixed `x`; the shape is ``(n, *x.shape)``."""
        points = _checks.reals("x", x)
        # An infinite interval was cut where the solution had long settled.
        limits = np.where(self._infinite, self._tangent.data.x[[0, -1]], [-np.inf, np.inf])
        values = self._tangent.at(points.ravel().clip(*limits))
        values = (values.view(complex) if self._complex else values).T
        return values.reshape((len(values), *points.shape))

    def _summary(self) -> dict[str, str]:
        rows = {
            "by": f"args[{self.index}]",
            "message": self.message,
            "success": str(self.success),
            "error": f"{self.error:.2e}",
        }
        if (p := self.p) is not None:
            rows["p"] = np.array2string(p, threshold=6)
        return rows

    def __getstate__(self) -> dict[str, Any]:
        data, *velocities = self._tangent
        return {
            "version": STATE_VERSION,
            "curve": Curve(data, np.empty(0), None, self._complex),
            "velocities": tuple(velocities),
            "infinite": self._infinite,
            **{name: getattr(self, name) for name in ("index", "error", "message", "success")},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self._tangent = Tangent(state["curve"]._data, *state["velocities"])
        self._complex, self._infinite = state["curve"]._complex, state["infinite"]
        self.index, self.error = state["index"], state["error"]
        self.message, self.success = state["message"], state["success"]
