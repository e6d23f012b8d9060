"""Pseudo-arclength steps: how long each is, and whether it stayed on the branch."""

import math

import numpy as np

from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._studies.family import Family
from tbvp._studies.features import Floats

# Steps are lengths in the scaled features: 0.1 changes none of them by more than about a tenth.
_FIRST_STEP = 0.01
_SHORTEST_STEP = 1e-10
# A point may miss its prediction by this share of the step; more may be another branch.
_MISS = 0.3
# The parameter's own progress may differ by this share from its prediction. This slows the steps
# wherever the branch turns towards a fold, so that a pair of folds is not stepped over.
_SLOPE_CHANGE = 0.5
# That rule ends at this share of the longest step, since at a fold it cannot be met.
_FINE = 0.02
# A miss that is still there at so short a step is a corner, and may be this many steps wide.
_CORNER_STEP = 1e-5
_CORNER_MISS = 5
# Aiming below the limits avoids most rejections.
_SAFETY = 0.6
# A step of 0.5 crosses at most a twentieth of the bounds, which draws a smooth diagram.
_BOUNDS_SHARE = 0.1
# Sizes count as at least this share of their largest so far. That lets a quantity touch zero,
# which relative steps would approach for ever.
_FLOOR = 1e-3

_BENDS = "The branch has a sharp corner, or meets another."


class Stepper:
    """Takes steps along a branch. It raises `NoSolution` when none is short enough."""

    def __init__(
        self, family: Family, start: Point, bounds: tuple[float, float], max_step: float
    ) -> None:
        self._family, self._bounds, self._max_step = family, bounds, max_step
        self._tol = start.result.sol._tol
        self._step = min(_FIRST_STEP, max_step)
        self._peak = _sizes(start)
        self._behind = self._here = start

    def leave_start(self, direction: int) -> Point:
        """Take the first step, in the parameter alone, and as far as the branch is straight."""
        start, (low, high) = self._here, self._bounds
        size = min(abs(start.value) or math.inf, _BOUNDS_SHARE * (high - low))
        room = high - start.value if direction > 0 else start.value - low
        change = direction * min(self._step * (size if size < math.inf else 1), room / 2)
        shortest, cause = abs(change) * _SHORTEST_STEP, _BENDS
        while abs(change) > shortest and start.value + change / 2 != start.value:
            try:
                half = self._at_value(start.value + change / 2, start)
                full = self._at_value(start.value + change, half)
            except NoSolution as failure:
                cause = str(failure)
            else:
                self._rescale(full, start)
                secant = Secant(self._family, start, full)
                # The squared features bend at every scale if the start is a zero solution.
                bend = secant.miss(half, 0.5)[: -start.features.n]
                if np.abs(bend).max() <= _MISS / 8 * secant.length:
                    start.scale = full.scale
                    self._step = min(secant.length, self._max_step)
                    return self._accept(full)
            change /= 4
        raise NoSolution(cause)

    def advance(self) -> Point:
        """Take one step, or end on a bound."""
        try:
            return self._shorten_until_accepted()
        except NoSolution:
            # The floors may be hiding the very quantity along which the branch goes on.
            self._peak, self._step = _sizes(self._here), _FINE * self._max_step
            self._rescale(self._here, self._behind)
            return self._shorten_until_accepted()

    def _shorten_until_accepted(self) -> Point:
        cause = _BENDS
        while self._step >= _SHORTEST_STEP:
            secant = Secant(self._family, self._behind, self._here)
            try:
                if _CORNER_STEP < self._step < secant.length / 8:
                    secant = self._shortened(secant)
                point, t = self._attempt(secant)
            except NoSolution as failure:
                cause = str(failure)
                self._step /= 3
                continue
            self._step = (t - 1) * secant.length
            strain = self._strain(secant, point, t)
            factor = min(max(_SAFETY / max(strain, _SAFETY / 2), 1 / 3), 2)
            self._step = min(self._step * factor, self._max_step)
            if strain <= 1:
                self._rescale(point, self._here)
                return self._accept(point)
            cause = _BENDS
        raise NoSolution(cause)

    def _attempt(self, secant: Secant) -> tuple[Point, float]:
        here, (low, high) = self._here, self._bounds
        t = 1 + self._step / secant.length
        gain = here.value - secant.first.value
        predicted = here.value + (t - 1) * gain
        if not low < predicted < high:
            bound = low if predicted <= low else high
            t = 1 + (bound - here.value) / gain
            self._step = (t - 1) * secant.length
            return self._at_value(bound, here), t
        point = secant.solve(t, here)
        if not low <= point.value <= high:
            raise NoSolution("The step left the bounds.")
        return point, t

    def _shortened(self, secant: Secant) -> Secant:
        """Renew the direction, of which a secant far longer than the step says little."""
        behind = secant.solve(1 - self._step / secant.length, self._here)
        if secant.holds(behind):
            self._behind = behind
        return Secant(self._family, self._behind, self._here)

    def _strain(self, secant: Secant, point: Point, t: float) -> float:
        """Return how far the step went wrong, where 1 is the most allowed."""
        step, miss = self._step, secant.miss(point, t)
        if step <= max(_CORNER_STEP, self._tol):
            return float(np.abs(miss).max() / (_CORNER_MISS * max(step, _CORNER_STEP)))
        strain = np.abs(miss).max() / (_MISS * step)
        if step > _FINE * self._max_step:
            predicted = (t - 1) * secant.direction[0]
            progress = max(abs(predicted), abs(predicted + miss[0]))
            strain = max(strain, abs(miss[0]) / (_SLOPE_CHANGE * progress + self._tol))
        return float(strain)

    def _at_value(self, value: float, guess: Point) -> Point:
        return Point.of(value, self._family.step(np.float64(value), guess.result))

    def _accept(self, point: Point) -> Point:
        self._behind, self._here = self._here, point
        self._peak = np.maximum(self._peak, _sizes(point))
        return point

    def _rescale(self, point: Point, before: Point) -> None:
        """Measure by the present sizes, so that every decade takes as many steps as the next."""
        (low, high), n = self._bounds, point.features.n
        floor = _FLOOR * self._peak
        floor[0] *= low <= 0 <= high
        # The squared features touch zero whenever the solution passes through it.
        floor[-n:] = self._peak[-n:]
        scale = np.max([_sizes(point), _sizes(before), floor], axis=0)
        scale[0] = min(scale[0], _BOUNDS_SHARE * (high - low))
        point.scale = scale


def _sizes(point: Point) -> Floats:
    return np.append(abs(point.value), point.features.size)
