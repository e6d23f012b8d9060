"""What a solution on an infinite interval does beyond the part that was computed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import boxcox

from tbvp import _core
from tbvp._curves import splice
from tbvp._curves.curve import CurveData
from tbvp._curves.stretch import stretch

_Floats = NDArray[np.float64]

# Intervals that are added grow by this factor, which the core's grading allows.
_GROWTH = 3
# A cut has made a layer if this share of the way to it holds so many intervals.
_LAYER, _LAYER_INTERVALS = 1 / 16, 4


class FarEnds(NamedTuple):
    """Pairs are for the left end and the right. Pickles hold this as a plain tuple.

    Beyond an end X a component is ``y(X) + rate * (s**power - 1) / power``, where s is the distance
    from `origin` over that of X. The rate is zero if it has a limit.
    """

    infinite: tuple[bool, bool]
    origin: float
    # Where the solution has settled, so that the next solve can start by cutting there.
    cuts: tuple[float, float]
    rate: _Floats
    power: _Floats
    # What the first of a chain of warm starts showed, over which studies compare its solutions.
    window: tuple[float, float] | None = None

    @property
    def sides(self) -> list[int]:
        return [side for side in (0, 1) if self.infinite[side]]

    def ends(self, curve: CurveData) -> _Floats:
        """Return the ends of the interval as the user gave them."""
        return np.where(self.infinite, [-math.inf, math.inf], curve.x[[0, -1]])

    def beyond(self, curve: CurveData, side: int, x: _Floats, order: int = 0) -> _Floats:
        """Evaluate a derivative past one end of the curve, with the point first."""
        length = curve.x[-side] - self.origin
        s, rate, power = (x[:, None] - self.origin) / length, self.rate[side], self.power[side]
        with np.errstate(all="ignore"):
            if order == 0:
                return np.asarray(curve.y[-side] + np.where(rate, rate * boxcox(s, power), 0))
            for lower in range(1, order):
                rate = rate * (power - lower)
            return np.where(rate, rate / length**order * s ** (power - order), 0)

    def evaluate(
        self,
        curve: CurveData,
        computed: Callable[[_Floats, int], _Floats],
        x: _Floats,
        order: int,
        atol: _Floats,
    ) -> _Floats:
        """Evaluate a derivative, or for a negative order an integral, on the curve and beyond."""
        low, high = np.where(self.infinite, curve.x[[0, -1]], [-math.inf, math.inf])
        values = computed(np.clip(x, low, high), order)
        for side, outside in enumerate((x < low, x > high)):
            if outside.any() and order >= 0:
                values[outside] = self.beyond(curve, side, x[outside], order)
            elif outside.any():
                end = curve.x[[-side]]
                limit = np.where(np.abs(curve.y[-side]) > atol, curve.y[-side], 0)
                terms = [computed(end, lower)[0] for lower in range(order + 1, 0)]
                terms += [limit, self.beyond(curve, side, end, 1)[0]]
                values[outside] += _taylor(terms, x[outside, None] - end)
        return values

    def moved(self, curve: CurveData, a: float, b: float) -> CurveData:
        """Cut or extend the curve so that it runs from a to b."""
        start, end = curve.x[0], curve.x[-1]
        if a > start or b < end:
            curve = splice.portion(curve, max(a, start), min(b, end))
        before = [self._extension(curve, 0, a)] if a < start else []
        after = [self._extension(curve, 1, b)] if b > end else []
        return splice.weld([*before, curve, *after])

    def pushed_out(self, curve: CurveData, a: float, b: float) -> CurveData:
        """Extend the curve, and take along any layer that a cut has made at an end."""
        ends, targets, layers = curve.x[[0, -1]], np.array([a, b]), {}
        for side in self.sides:
            width = _LAYER * (ends[side] - self.origin)
            layer = splice.portion(curve, *sorted((ends[side] - width, ends[side])))
            if layer.axis.size >= _LAYER_INTERVALS and not splice.find_breaks(layer).size:
                layers[side] = stretch(layer, *sorted((targets[side] - width, targets[side])))
                ends[side] -= width
                targets[side] -= width
        parts = [self.moved(self.moved(curve, *ends), *targets)]
        for side, layer in layers.items():
            shifted = layer._replace(y=layer.y + (parts[-side].y[-side] - layer.y[side - 1]))
            parts.insert(side * len(parts), shifted)
        return splice.weld(parts)

    def _extension(self, curve: CurveData, side: int, x: float) -> CurveData:
        ratio = (x - self.origin) / (curve.x[-side] - self.origin)
        count = max(math.ceil(math.log(ratio, _GROWTH)), 1)
        nodes = self.origin + (curve.x[-side] - self.origin) * np.geomspace(1, ratio, count + 1)
        nodes[[0, -1]] = curve.x[-side], x
        return splice.sampled(np.sort(nodes), curve.stages, lambda x: self.beyond(curve, side, x))


def _taylor(derivatives: list[_Floats], step: _Floats) -> _Floats:
    """Sum the terms of the first derivative and on; a zero counts as none, even at infinity."""
    total = np.zeros((step.size, derivatives[0].size))
    with np.errstate(all="ignore"):
        for order, derivative in reversed(list(enumerate(derivatives, 1))):
            total = total + derivative
            total = np.where(total, total * step / order, 0)
    return total


def flat_ends(infinite: tuple[bool, bool], origin: float, curve: CurveData) -> FarEnds:
    """Describe a curve that stays at its end values."""
    zeros = np.zeros((2, curve.y.shape[1]))
    return FarEnds(infinite, origin, (curve.x[0], curve.x[-1]), zeros, zeros)


def fit_growth(curve: CurveData, origin: float, side: int) -> tuple[_Floats, _Floats]:
    """Return each component's rate and power, from well inside any layer that the cut has made.

    The power is NaN where the component is not monotone.
    """
    x = origin + (curve.x[-side] - origin) * np.array([1 / 8, 1 / 4, 1 / 2])
    first, second = np.diff(_core.evaluate(curve, x, 0), axis=0)
    with np.errstate(all="ignore"):
        power = np.log2(second / first)
        return second / -boxcox(0.5, power) * 2**power, power
