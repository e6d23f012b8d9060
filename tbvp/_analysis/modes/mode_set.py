"""Several modes on one mesh: their order, their norm, and their distance from another mesh's."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from tbvp import _core
from tbvp._analysis.linearisation import Floats
from tbvp._analysis.modes.arnoldi import Array
from tbvp._arguments.settings import Settings
from tbvp._curves.curve import CurveData

# Eigenvalues within this share of the tolerance are equal: a conjugate pair is then real.
_EQUAL = 1e-2
# Of the modes of equal eigenvalues, one with less than this outside the others' span repeats them.
_INDEPENDENT = 1e-4
# Near a zero |y| counts as this share of its size on the interval, as it does in the core.
_ZERO_SHARE = 1e-3


@cache
def legendre_transform(stages: int) -> Floats:
    """Return the matrix that takes values at the stages to Legendre coefficients."""
    inner = legendre.Legendre.basis(stages - 1).deriv().roots()
    return np.asarray(np.linalg.inv(legendre.legvander(np.r_[-1, inner, 1], stages - 1)), float)


class ModeSet(NamedTuple):
    """`data` holds the points. `y` is complex, with shape (modes, points, n)."""

    data: CurveData
    values: Array
    y: Array

    @property
    def nodes(self) -> Floats:
        """Those of a break come twice."""
        return self.data.x[:: self.data.stages - 1]

    def by_interval(self, values: Array) -> Array:
        """Turn the axis of points, the last but one, into two for intervals and stages."""
        stages = self.data.stages
        points = np.arange(self.data.axis.size)[:, None] * (stages - 1) + np.arange(stages)
        return values[..., points, :]

    def _weights(self) -> Floats:
        """Lobatto's quadrature, for all the points."""
        each = np.diff(self.nodes)[:, None] * legendre_transform(self.data.stages)[0]
        points = self.by_interval(np.arange(self.data.x.size)[:, None])
        return np.bincount(points.ravel(), each.ravel()).astype(float)

    def scale(self, near: complex) -> Floats:
        """Return what each eigenvalue's rounding is relative to."""
        return np.asarray(abs(self.values) + abs(self.values - near).max())

    def tidied(self, near: complex, tol: float, is_complex: bool) -> "ModeSet":
        """Sort and normalise, and give equal eigenvalues orthogonal modes, real if possible."""
        values, y = self.values.copy(), self.y.copy()
        equal = _EQUAL * tol * np.minimum(self.scale(near), 1 + abs(values))
        if not is_complex:
            real = abs(values.imag) <= equal
            values[real], y[real] = values[real].real, y[real].real + y[real].imag
        # Of two that are equally far, the one further right, or else further up, comes first.
        offsets = values - near
        order = np.argsort(
            abs(offsets)
            - _EQUAL * equal * np.cos(np.angle(offsets) - 0.5) * (abs(offsets) > equal),
            kind="stable",
        )
        values, y, equal, weights = values[order], y[order], equal[order], self._weights()
        for i, mode in enumerate(y):
            k = leading_component(mode)
            mode /= np.sqrt(weights @ abs(mode[:, k]) ** 2)
            rest = mode.copy()
            for other in y[:i][abs(values[:i] - values[i]) <= _EQUAL * equal[i]]:
                if leading_component(other) == k:
                    rest -= other * (weights @ (other[:, k].conj() * rest[:, k]))
            if (norm := np.sqrt(weights @ abs(rest[:, k]) ** 2)) > _INDEPENDENT:
                mode[:] = rest / norm
            # As nearly real as can be, and positive where it first becomes large.
            mode *= np.exp(-0.5j * np.angle(weights @ mode[:, k] ** 2))
            large = abs(mode[:, k].real) > abs(mode[:, k].real).max() / np.e
            mode *= np.sign(mode[large.argmax(), k].real)
        return ModeSet(self.data, values, y)

    def curve(self, y: Array) -> CurveData:
        """Return real or complex values at the points as a curve in real unknowns."""
        unknowns = np.ascontiguousarray(y).view(float)
        shape = (self.data.axis.size, unknowns.shape[1])
        return self.data._replace(
            y=unknowns, bubble=np.zeros(shape), flip=np.zeros(shape, np.uint8)
        )

    def at(self, index: int, x: Floats) -> Array:
        """Evaluate one mode, which beyond an end keeps its last value."""
        inside = x.clip(self.data.x[0], self.data.x[-1])
        return _core.evaluate(self.curve(self.y[index]), inside, 0).view(complex)

    def allowed(self, y: Array, settings: Settings) -> Floats:
        """Return the error allowed in one mode, by interval and stage."""
        size = self.by_interval(abs(y))
        size = np.maximum(size, _ZERO_SHARE * size.max(axis=1, keepdims=True))
        # A mode that is spread wide is low, and must not pass for accurate by lying below `atol`.
        height = min(abs(y[:, leading_component(y)]).max(), 1)
        return np.asarray(height * settings.atol + settings.tol * size + np.finfo(float).tiny)

    def distance(self, index: int, other: "ModeSet", mates: Array, settings: Settings) -> Floats:
        """Return, for each interval, how far a mode is from the span of some of another set's.

        That is comparable with tol.
        """
        x = self.data.x
        own, span = self.at(index, x), np.array([other.at(mate, x) for mate in mates])
        sizes = np.maximum(abs(own).max(axis=0), abs(span).max(axis=(0, 1))) + settings.atol
        weights = np.sqrt(self._weights())[:, None] / sizes
        columns = (span * weights).reshape(len(span), -1).T
        mixture = np.linalg.lstsq(columns, (own * weights).ravel())[0]
        miss = self.by_interval(abs(own - np.tensordot(mixture, span, 1)))
        return np.asarray(settings.tol * (miss / self.allowed(own, settings)).max(axis=(1, 2)))


def leading_component(y: Array) -> int:
    """Return the component that normalises a mode: the first that is not zero."""
    return int(y.any(axis=0).argmax())
