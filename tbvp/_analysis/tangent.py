"""The rate at which a curve changes, read at fixed x."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._analysis.linearisation import Floats, Linearisation
from tbvp._curves.curve import CurveData

# A central difference over this share of the local size has equal truncation and rounding errors.
_SHIFT = 1e-5
# Intervals whose rates lie within this factor share one such difference.
_RATE_RANGE = 100.0


class Tangent(NamedTuple):
    """The velocities of a curve's points and of p."""

    data: CurveData
    x: Floats
    y: Floats
    p: Floats
    # The same as a step, whose entries are relative to the local sizes.
    step: Floats

    @classmethod
    def along(cls, linear: Linearisation, step: Floats) -> "Tangent":
        """Read a step as a velocity."""
        return cls(linear.data, *linear.displacement(step), step)

    def at(self, x: Floats, nu: int = 0) -> Floats:
        """Return the rate of y, or of its derivative, at each x; shape (points, n)."""
        data = self.data._replace(bubble=np.zeros_like(self.data.bubble))
        if not (data.axis.any() or data.flip.any()) and data.centre is None:
            return _core.evaluate(data._replace(y=self.y), x, nu)
        # In a chart the polynomials are not those of y, so the curve itself is moved both ways.
        # A thin layer allows far less of a move than the rest needs to rise above rounding.
        rates = self._rates()
        levels = np.ceil(np.log(rates) / np.log(_RATE_RANGE))
        found = levels[_core.locate(data, x)[0]]
        values = np.empty((x.size, self.y.shape[1]))
        for level in np.unique(found):
            time = _SHIFT / rates[levels == level].max()
            moving = np.zeros(data.x.size, bool)
            moving[:-1] = np.repeat(_widen(levels == level), data.stages - 1)
            moving[1:] |= moving[:-1].copy()
            x_shift, y_shift = time * (moving * self.x), time * (moving[:, None] * self.y)
            ahead, behind = (
                _core.evaluate(
                    data._replace(x_low=data.x_low + side * x_shift, y=data.y + side * y_shift),
                    x[found == level],
                    nu,
                )
                for side in (1, -1)
            )
            values[found == level] = (ahead - behind) / (2 * time)
        return values

    def _rates(self) -> Floats:
        """Return the greatest relative rate in each interval and its neighbours."""
        points = np.abs(self.step[: self.y.size]).reshape(self.y.shape).max(axis=1)
        rates = points[1:].reshape(-1, self.data.stages - 1).max(axis=1)
        rates[0] = max(rates[0], points[0])
        least = max(rates.max() * np.finfo(float).eps ** 2, np.finfo(float).tiny)
        return _widen(_widen(np.maximum(rates, least)))


def _widen(values: NDArray[Any]) -> NDArray[Any]:
    """Raise each value to the largest of its neighbours."""
    wide = values.copy()
    wide[1:] = np.maximum(wide[1:], values[:-1])
    wide[:-1] = np.maximum(wide[:-1], values[1:])
    return wide
