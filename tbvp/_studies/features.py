"""A solution as a short vector of features, in which distance along a branch is measured.

The parameter, p and the end values determine a solution. But the ends of a stiff one may be blind
to its interior, so three integrals of each component are added. None of them changes quickly when
a thin layer moves, and each is divided by a size in its own units.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._curves.curve import Curve
from tbvp._curves.posed_curve import PosedCurve
from tbvp._results.result import BVPResult

Floats = NDArray[np.float64]

# Anything within this many `atol` of zero is noise, and must not steer.
_NOISE = 10
# The ends are cheaper to steer by, so they outweigh the integrals.
_INTEGRAL_WEIGHT = 0.5

_gauss_rule = cache(np.polynomial.legendre.leggauss)


class Features(NamedTuple):
    """Laid out as p, y(a), y(b), then the mean, first moment and root mean square of y."""

    raw: Floats
    size: Floats
    atol: Floats
    n: int

    def scaled(self, scale: Floats) -> Floats:
        """Divide by the scale. Squaring the last part keeps it smooth where y vanishes."""
        scaled = self.raw / scale
        scaled[-self.n :] = scaled[-self.n :] ** 2 / 2
        scaled[-3 * self.n :] *= _INTEGRAL_WEIGHT
        return scaled

    def scaled_rate(self, rate: Floats, scale: Floats) -> Floats:
        """Return the rate of `scaled`, given that of `raw`."""
        scaled = rate / scale
        scaled[-self.n :] *= self.raw[-self.n :] / scale[-self.n :]
        scaled[-3 * self.n :] *= _INTEGRAL_WEIGHT
        return scaled


def measure(result: BVPResult, floor: float = _NOISE) -> Features:
    """Take the features of a result, with no size below `floor` times `atol`."""
    return measure_curve(result.curve, result.sol._atol, floor)


def measure_curve(
    curve: Curve, atol: Floats, floor: float = _NOISE, over: tuple[float, float] | None = None
) -> Features:
    """Do as `measure`, perhaps over another's window. A complex component counts as two."""
    data, p = curve._data, curve._p.view(float)
    if isinstance(curve, PosedCurve) and curve._far is not None:
        data = curve._far.moved(curve._whole, *(over or window(curve)))
    intervals, n = data.flip.shape
    nodes, weights = _gauss_rule(data.stages)
    x, _, y, speed = _core.trace(
        data,
        np.repeat(np.arange(intervals, dtype=np.int64), data.stages),
        np.tile((nodes + 1) / 2, intervals),
    )
    a, b = data.x[0], data.x[-1]
    weights = np.tile(weights / 2, intervals) * speed / (b - a)

    atol = np.repeat(atol, 1 + curve._complex)
    least = floor * atol
    largest = np.maximum(np.abs(data.y).max(axis=0), least)
    typical = np.maximum(weights @ np.abs(y), least)
    rms = largest * np.sqrt(np.abs(weights) @ (y / largest) ** 2)
    raw = [p, data.y[0], data.y[-1], weights @ y, (weights * _centred(x, a, b)) @ y, rms]
    p_size = np.maximum(np.abs(p), least.min())
    size = [p_size, largest, largest, typical, typical, np.maximum(rms, least)]
    atols = [np.full(p.size, atol.min()), *[atol] * 5]
    return Features(np.concatenate(raw), np.concatenate(size), np.concatenate(atols), n)


class Integrand:
    """What integrates over [a, b] to ``normal @ scaled``, for the integral features alone."""

    def __init__(self, a: float, b: float, normal: Floats, scale: Floats) -> None:
        self._ends = a, b
        self._weights = normal.reshape(3, -1, 1) * _INTEGRAL_WEIGHT / (b - a)
        self._scale = scale.reshape(3, -1, 1)

    def __call__(self, x: Floats, y: Floats) -> Floats:
        square = self._weights[2] * (y / self._scale[2]) ** 2 / 2
        return np.asarray((self._linear(x) * y + square).sum(axis=0))

    def gradient(self, x: Floats, y: Floats) -> Floats:
        """Return the derivative by y; shape (n, m)."""
        return np.asarray(self._linear(x) + self._weights[2] * y / self._scale[2] / self._scale[2])

    def _linear(self, x: Floats) -> Floats:
        mean, moment = self._weights[:2] / self._scale[:2]
        return np.asarray(mean + moment * _centred(x, *self._ends))


def distance(first: Features, second: Features) -> float:
    """Return the largest relative change of a feature between two solutions."""
    scale = np.maximum(first.size, second.size)
    return float(np.abs(first.scaled(scale) - second.scaled(scale)).max())


def coincide(first: BVPResult, second: BVPResult) -> bool:
    """Whether two results are one solution, as far as their tolerance can tell."""
    tol = max(first.sol._tol, second.sol._tol)
    other = measure_curve(second.curve, second.sol._atol, 1 / tol, window(first.curve))
    return distance(measure(first, 1 / tol), other) <= _NOISE * tol


def window(curve: Curve) -> tuple[float, float]:
    """Return the ends a and b of the features, which are finite and the same along a branch."""
    far = curve._far if isinstance(curve, PosedCurve) else None
    return (far and far.window) or (curve._data.x[0], curve._data.x[-1])


def _centred(x: Floats, a: float, b: float) -> Floats:
    return 2 * (x - a) / (b - a) - 1
