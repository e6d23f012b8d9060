"""The rate at which a curve changes, read at fixed x."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._analysis.linearisation import Floats, Linearisation
from tbvp._curves import splice
from tbvp._curves.curve import CurveData

# A central difference over this share of the local size has equal truncation and rounding errors.
_SHIFT = 1e-5
# Intervals whose speeds lie within this factor share one such difference.
_SPEED_RANGE = 100.0


class Tangent(NamedTuple):
    """The velocities of a curve's points and of p."""

    data: CurveData
    x: Floats
    y: Floats
    p: Floats
    # Those of each point's unknowns in its chart, relative to their local sizes.
    speed: Floats

    @classmethod
    def along(cls, linear: Linearisation, step: Floats) -> "Tangent":
        """Read a step as a velocity."""
        x, y, p = linear.displacement(step)
        return cls(linear.data, x, y, p, step[: y.size].reshape(y.shape))

    def at(self, x: Floats) -> Floats:
        """Return the rate of y at each x, with shape (points, n); at a break, on its right."""
        data = self.data._replace(bubble=np.zeros(self.data.bubble.shape))
        if data.centre is None and not (self.x.any() or data.axis.any() or data.flip.any()):
            return _core.evaluate(data._replace(y=self.y), x, 0)
        regions = np.searchsorted(splice.break_positions(data), x, "right")
        values, first = np.empty((x.size, self.y.shape[1])), 0
        for number, region in enumerate(splice.split(data)):
            own = slice(first, first + region.x.size)
            part = Tangent(region, self.x[own], self.y[own], self.p, self.speed[own])
            values[regions == number] = part._difference(x[regions == number])
            first = own.stop + data.stages - 2
        return values

    def _difference(self, x: Floats) -> Floats:
        """In a chart the polynomials are not those of y, so the curve itself is moved both ways.

        A thin layer allows far less of a move than the rest needs to rise above rounding.
        """
        data, speeds = self.data, self._speeds()
        levels = np.ceil(np.log(speeds) / np.log(_SPEED_RANGE))
        found = levels[_core.locate(data, x)[0]]
        values = np.full((x.size, self.y.shape[1]), np.nan)
        for level in np.unique(found[np.isfinite(found)]):
            time = _SHIFT / speeds[levels == level].max()
            moving = np.append(_widen(levels == level).repeat(data.stages - 1), False)
            moving[1:] |= moving[:-1].copy()
            x_shift, y_shift = time * (moving * self.x), time * (moving[:, None] * self.y)
            ahead, behind = (
                _core.evaluate(
                    data._replace(x_low=data.x_low + side * x_shift, y=data.y + side * y_shift),
                    x[found == level],
                    0,
                )
                for side in (1, -1)
            )
            values[found == level] = (ahead - behind) / (2 * time)
        return values

    def _speeds(self) -> Floats:
        """Return the greatest relative speed in each interval and its neighbours."""
        data, gaps = self.data, self.data.stages - 1
        points = np.abs(self.speed).max(axis=1)
        speeds = np.maximum(points[1:].reshape(-1, gaps).max(axis=1), points[:-1:gaps])
        widths = np.diff(data.x[::gaps]) + np.diff(data.x_low[::gaps])
        drift = np.abs(self.x[::gaps])
        speeds = np.maximum(np.maximum(drift[1:], drift[:-1]) / np.abs(widths), speeds)
        least = max(speeds.max() * np.finfo(float).eps ** 2, np.finfo(float).tiny)
        return _widen(_widen(np.maximum(speeds, least)))


def _widen(values: NDArray[Any]) -> NDArray[Any]:
    """Raise each value to the largest of its neighbours."""
    wide = values.copy()
    wide[1:] = np.maximum(wide[1:], values[:-1])
    wide[:-1] = np.maximum(wide[:-1], values[1:])
    return wide
