"""Where a branch heads at a point, and whether a step kept to that."""

import math
from dataclasses import dataclass

import numpy as np

from tbvp._analysis.linearisation import Breakdown
from tbvp._branches.secant import Point
from tbvp._branches.spectrum import Spectrum, find_spectrum, roughness, sharpen
from tbvp._studies.family import Family
from tbvp._studies.features import Floats
from tbvp._studies.linearised import Linearised, is_finite

# The square root of the rounding unit balances the two errors of a one-sided difference.
_DIFFERENCE = 2.0**-26
# A solution may need no mesh at all where its modes do. These suffice for the first few.
_FEWEST_INTERVALS, _FEWEST_STAGES = 16, 6
# For the modes' sake, a mesh grows to at most this many intervals times components.
_MOST_CELLS = 4096
# A mode as rough as this shows roughly where it is; the error of its place goes as the square.
_ROUGH = 0.03
# A mesh is halved again once the mode would then still be smooth enough.
_HALVING = 2.0**-_FEWEST_STAGES
# Singularities matter from this many steps away.
LOOKAHEAD = 3
# One further off than this many times the sizes at hand is the noise of the differences.
_OUT_OF_SIGHT = 10
# A solution is close to its tangent while it changes by less than this share of its local size.
_LINEAR_RANGE = 0.3
# A tangent may differ from the chord by this angle, and the mean of the two by far less.
_ANGLE, _MEAN_ANGLE = 0.4, 0.025
# Each of two points may be off by its tolerance.
_ERRORS = 2


@dataclass
class Bearing:
    """What the linearisation says at a point. Rates and distances are by the parameter."""

    sign: int
    rate: Floats
    distances: Floats
    # Within this distance the solution changes little anywhere, so the tangent can be believed.
    horizon: float
    # The mesh that the next point's modes are likely to need.
    intervals: int
    # Whether the parameter rises (1) or falls (-1) along the branch; 0 while that is not known.
    heading: int = 0

    @property
    def orientation(self) -> int:
        """The determinant's sign for the extended system: only branch points change it."""
        return self.sign * self.heading


class Compass:
    """Takes the bearings of a family's points."""

    def __init__(self, family: Family, bounds: tuple[float, float]) -> None:
        self.family, self._bounds = family, bounds
        # On a fixed mesh the discrete problem is the one to follow.
        self._adaptive = family.options.get("refine", True) is True

    def take(self, point: Point, step: float, near: Bearing | None) -> Bearing | None:
        """Return the bearing, good for a step of this length, or None if there is none."""
        if not is_finite(point.result):
            return None
        try:
            return self.survey(point, step, near.intervals if near else 0)[0]
        except Breakdown:
            return None

    def survey(
        self, point: Point, step: float, intervals: int
    ) -> tuple[Bearing, Linearised, Spectrum]:
        """Linearise on this many intervals, or on more until the nearest mode is smooth."""
        own, n = point.result.curve._data.flip.shape
        parts = math.ceil(max(intervals, _FEWEST_INTERVALS) / own)
        while True:
            local, tangent, unit = self.linearise(point, parts)
            nearby = _nearby(point.value, unit)
            rate = local.rate(tangent * (nearby - point.value), nearby) / (nearby - point.value)
            speed = np.abs(velocity(point, rate, point.scale)).max()
            reach = LOOKAHEAD * step / speed
            horizon = 1 / max(np.abs(tangent).max() / _LINEAR_RANGE, speed / _OUT_OF_SIGHT)
            spectrum = find_spectrum(local, tangent, unit, reach)
            nearest = np.abs(spectrum.distances).min(initial=math.inf)
            allowed = min(math.sqrt(point.result.sol._tol), _ROUGH) if nearest < reach else _ROUGH
            excess = roughness(local, spectrum.mode) / allowed if nearest < horizon else 0
            if excess <= 1 or not (self._adaptive and 2 * parts * own * n <= _MOST_CELLS):
                break
            parts *= 2
        needed = parts * own // (2 if excess < _HALVING else 1) if parts > 1 else 0
        return Bearing(local.sign, rate, spectrum.distances, horizon, needed), local, spectrum

    def linearise(self, point: Point, parts: int) -> tuple[Linearised, Floats, float]:
        """Return the linearisation, the tangent as its step, and a large change into the bounds."""
        value, stages = point.value, max(point.result.curve._data.stages, _FEWEST_STAGES)
        mesh = (parts, stages) if self._adaptive else (1, None)
        local = Linearised(self.family, np.float64(value), point.result, *mesh)
        low, high = self._bounds
        unit = point.scale[0] if high - value >= value - low else -point.scale[0]
        nearby = _nearby(value, unit)
        return local, local.response(nearby) / (nearby - value), unit

    def nearest_singularity(self, point: Point, parts: int) -> float:
        """Return the change of the parameter that leads to it, as well as this mesh allows."""
        local, tangent, unit = self.linearise(point, parts)
        spectrum = find_spectrum(local, tangent, unit, math.inf)
        return sharpen(local, spectrum) if spectrum.distances.size else math.inf


def _nearby(value: float, unit: float) -> float:
    return np.float64(value + _DIFFERENCE * math.copysign(max(abs(value), abs(unit)), unit))


def velocity(point: Point, rate: Floats, scale: Floats) -> Floats:
    """Return the rate of the point's position."""
    return np.append(1 / scale[0], point.features.scaled_rate(rate, scale[1:]))


def noise(point: Point, scale: Floats) -> Floats:
    """Return how far apart the positions of two solves of this point may be."""
    tol = point.result.sol._tol
    size = np.append(abs(point.value), point.features.size)
    error: Floats = tol * np.maximum(size, scale) + np.append(0, point.features.atol)
    return _ERRORS * error / scale


class Chord:
    """The line between two points, in sizes by which a component that is mere noise is small."""

    def __init__(self, first: Point, last: Point) -> None:
        self.first, self.last = first, last
        least = np.append(0, last.features.atol) / math.sqrt(last.result.sol._tol)
        self.scale = np.maximum(last.scale, least)
        self.offset = last.position(self.scale) - first.position(self.scale)
        self.length = float(np.linalg.norm(self.offset))

    def velocity(self, point: Point) -> Floats:
        """Return the rate of an end's position."""
        assert point.bearing is not None
        return velocity(point, point.bearing.rate, self.scale)

    def heading(self, point: Point) -> int:
        """Return the heading with which an end's tangent runs along the chord, or 0 if across."""
        if point.bearing is None:
            return 0
        heading = 1 if self.velocity(point) @ self.offset > 0 else -1
        return heading if self._within(self._tangent(point, heading), _ANGLE) else 0

    def is_arc(self) -> bool:
        """Whether the tangents and the chord fit one gentle arc. Sets the last end's heading."""
        first, last = self.first.bearing, self.last.bearing
        if first is None or last is None:
            return False
        last.heading = self.heading(self.last)
        if not (last.heading and first.heading == self.heading(self.first)):
            return False
        mean = self._tangent(self.first, first.heading) + self._tangent(self.last, last.heading)
        return self._within(mean / np.linalg.norm(mean), _MEAN_ANGLE)

    def _tangent(self, point: Point, heading: int) -> Floats:
        rate = self.velocity(point)
        rate /= np.abs(rate).max()
        return np.asarray(heading * rate / np.linalg.norm(rate))

    def _within(self, tangent: Floats, angle: float) -> bool:
        miss = np.abs(self.length * tangent - self.offset) - noise(self.last, self.scale)
        return bool(np.linalg.norm(np.maximum(miss, 0)) <= angle * self.length)
