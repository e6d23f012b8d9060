"""Integrals over x, taken along the curve so that a layer thinner than an ulp counts."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._curves.curve import LOG, CurveData

_Floats = NDArray[np.float64]

# A panel is halved until that changes its integral by less than this share of its size.
_AGREEMENT = 1e-13
# Enough to follow a reciprocal to within an ulp of its pole.
_MAX_HALVINGS = 50
# Near a pole two or three panels need halving at a time; more than this means rounding noise.
_MAX_OPEN_PANELS = 8
# Gauss's rule of a few points is about exact for an exponential of this many e-folds.
_FOLDS_A_PANEL = 1.0
# Bounds the temporary arrays, in doubles.
_BATCH = 2**18


class Integral:
    """Gauss quadrature on panels, each a stretch of one interval's own axis."""

    def __init__(self, curve: CurveData, folds: int) -> None:
        self._curve = curve
        # Exact for every fold on a plain interval, and twice that for the product with the speed.
        abscissae, weights = np.polynomial.legendre.leggauss(curve.stages + folds)
        self._abscissae, self._weights = (abscissae + 1) / 2, weights / 2

        # Complex numbers sort by real part first, so interval + 1j * fraction orders the panels.
        self._starts = self._divide()
        interval, low = self._starts.real.astype(np.int64), self._starts.imag.copy()
        high = np.append(np.where(np.diff(interval), 1.0, low[1:]), 1.0)
        self._panel_sums, width = self._sums(interval, low, high, folds)

        self._at_starts = np.zeros_like(self._panel_sums)
        for fold in range(folds):
            step = self._panel_sums[fold] + _carry(self._at_starts[:fold], width)
            np.cumsum(step[:-1], axis=0, out=self._at_starts[fold, 1:])

    def from_start(self, x: _Floats, folds: int) -> _Floats:
        """Return the repeated integral from a to each x, with the point first."""
        panel, sums, width = self._into_panel(x, folds)
        start = self._at_starts[:folds, panel]
        return np.asarray(start[-1] + _carry(start[:-1], width) + sums[-1])

    def between(self, limits: _Floats) -> _Floats:
        """Add only the panels between two limits, so that a small integral keeps its digits."""
        (first, last), sums, _ = self._into_panel(limits, 1)
        whole = self._panel_sums[0, min(first, last) : max(first, last)].sum(axis=0)
        return np.asarray(np.sign(last - first) * whole + (sums[0, 1] - sums[0, 0]))

    def _into_panel(self, x: _Floats, folds: int) -> tuple[NDArray[np.intp], _Floats, _Floats]:
        """Integrate up to each x from the start of its panel."""
        finite = np.isfinite(x)
        interval, fraction = _core.locate(self._curve, np.where(finite, x, self._curve.x[0]))
        panel = np.searchsorted(self._starts, interval + 1j * np.fmax(fraction, 0), "right") - 1
        sums, width = self._sums(interval, self._starts.imag[panel], fraction, folds)
        sums[:, ~finite] = np.nan
        return panel, sums, width

    def _divide(self) -> NDArray[np.complex128]:
        """Halve mapped intervals, where the integrand is no polynomial; return panel starts."""
        curve = self._curve
        mapped = curve.flip != 0
        if curve.centre is not None:
            mapped |= ~np.isnan(curve.centre[:, :1])
        parts = np.ceil(np.fmax(_folds(curve) / _FOLDS_A_PANEL, 1)).astype(np.int64)
        interval = np.arange(parts.size, dtype=np.int64).repeat(parts)
        span = 1 / parts[interval]
        low = (np.arange(interval.size) - (np.cumsum(parts) - parts)[interval]) * span
        starts: list[NDArray[Any]] = [interval + 1j * low]
        keep = mapped.any(axis=1)[interval]
        interval, low, span = interval[keep], low[keep], span[keep]
        limit = _MAX_OPEN_PANELS * interval.size
        for _ in range(1, _MAX_HALVINGS):
            if not 0 < interval.size <= limit:
                break
            half = span / 2
            whole, left, right = (
                self._sums(interval, low + i * half, low + j * half, 1)[0][0]
                for i, j in ((0, 2), (0, 1), (1, 2))
            )
            rough = np.abs(whole - left - right) > _AGREEMENT * (np.abs(left) + np.abs(right))
            keep = (rough & mapped[interval]).any(axis=1)
            interval, low, half = interval[keep], low[keep], half[keep]
            starts.append(interval + 1j * (low + half))
            interval, low, span = np.tile(interval, 2), np.r_[low, low + half], np.tile(half, 2)
        return np.sort(np.concatenate(starts))

    def _sums(
        self, interval: NDArray[np.int64], low: _Floats, high: _Floats, folds: int
    ) -> tuple[_Floats, _Floats]:
        """Return each panel's repeated integrals, shape (folds, panels, n), and its width in x."""
        n, points = self._curve.y.shape[1], self._weights.size
        sums, width = np.empty((folds, interval.size, n)), np.empty(interval.size)
        batch = max(1, _BATCH // (n * points))
        for first in range(0, interval.size, batch):
            part = slice(first, first + batch)
            span = (high[part] - low[part])[:, None]
            # The panel's far end comes last, to measure distances from.
            fraction = low[part, None] + span * np.append(self._abscissae, 1.0)
            traced = _core.trace(self._curve, interval[part].repeat(points + 1), fraction.ravel())
            x, x_low, y, speed = (v.reshape(*fraction.shape, *v.shape[1:]) for v in traced)
            distance = (x[:, -1:] - x[:, :-1]) + (x_low[:, -1:] - x_low[:, :-1])
            weight = span * self._weights * speed[:, :-1]
            width[part] = weight.sum(axis=1)
            for fold in range(folds):
                sums[fold, part] = np.einsum("ij,ijk->ik", weight, y[:, :-1])
                weight = weight * distance / (fold + 1)
        return sums, width


def _folds(curve: CurveData) -> _Floats:
    """Return the most e-folds that any logarithm spans on each interval."""
    gaps = curve.stages - 1
    with np.errstate(all="ignore"):
        spans = np.where(curve.flip == LOG, np.diff(np.log(np.abs(curve.y[::gaps])), axis=0), 0)
        if curve.centre is not None:
            x, x_low = curve.x[::gaps], curve.x_low[::gaps]
            left, right = (
                (x[end] - curve.centre[:, 0]) + (x_low[end] - curve.centre[:, 1])
                for end in (slice(-1), slice(1, None))
            )
            spans = np.column_stack((spans, np.log(right / left)))
    return np.asarray(np.where(np.isfinite(spans), np.abs(spans), 0).max(axis=1))


def _carry(lower_folds: _Floats, width: _Floats) -> Any:
    """Return what the lower folds at a panel's start add to the next fold, by Taylor's formula."""
    return sum(
        values * width[:, None] ** power / math.factorial(power)
        for power, values in enumerate(lower_folds[::-1], 1)
    )
