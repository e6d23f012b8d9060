"""Close in on the branch point between two points, or find that a jump lies between them."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tbvp._analysis.linearisation import Breakdown
from tbvp._branches.bearing import Chord, Compass
from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._branches.unfolding import solve_singular
from tbvp._studies.features import Floats

# An arc this short that holds a singularity is a crossing, and not two branches that come close.
_CONVINCING = 3e-3
# Each new point keeps this share of the bracket from the estimate, so that it falls on its side.
_MARGIN = 0.04
# A tangent may place the singularity this share of the bracket outside it.
_OUTSIDE = 0.2
_MAX_POINTS = 40


class Located(NamedTuple):
    """A branch point, and whether its value and its solution meet the tolerance."""

    point: Point
    accurate: bool


def locate(compass: Compass, first: Point, last: Point, sizes: Floats) -> Located | None:
    """Search between two points of opposite orientation. `sizes` are the branch's largest."""
    root_tol = math.sqrt(last.result.sol._tol)
    narrow = root_tol / 3
    scale = np.maximum(last.scale, np.append(0, sizes[1:]))
    found = None
    for _ in range(_MAX_POINTS):
        t = _estimate(first, last)
        width = np.abs(last.position(scale) - first.position(scale)).max()
        if t is not None and width <= max(_CONVINCING, root_tol):
            found = first, last, t
        # Interpolation errs by the square of the width, and nearer points are ill conditioned.
        length = Chord(first, last).length
        if length <= narrow * (1 if found else _CONVINCING) or (found and t is None):
            break
        margin = min(max(_MARGIN, narrow / length / 4), 1 / 4)
        target = 1 / 2 if t is None else t + math.copysign(margin, 1 / 2 - t)
        middle = _between(compass, first, last, target)
        if middle is None:
            break
        assert middle.bearing is not None and first.bearing is not None
        if middle.bearing.orientation == first.bearing.orientation:
            first = middle
        else:
            last = middle
    return _settle(compass, *found) if found else None


def _between(compass: Compass, first: Point, last: Point, t: float) -> Point | None:
    """Return the point at t, if it lies on one arc with both ends."""
    secant = Secant(compass.family, first, last)
    try:
        middle = secant.solve_near(t)
    except NoSolution:
        return None
    middle.scale = last.scale
    middle.bearing = compass.take(middle, secant.length, last.bearing)
    # The second check works on a copy, since it sets the heading.
    end = replace(last, bearing=last.bearing and replace(last.bearing))
    return middle if Chord(first, middle).is_arc() and Chord(middle, end).is_arc() else None


def _estimate(first: Point, last: Point, distances: list[float] | None = None) -> float | None:
    """Return where along the chord the ends' tangents see a singularity, if either does."""
    chord, shares = Chord(first, last), []
    for index, (end, side) in enumerate(((first, 1), (last, -1))):
        assert end.bearing is not None
        speed = side * (chord.velocity(end) @ chord.offset) / chord.length**2
        seen = speed * (
            end.bearing.distances if distances is None else np.array([distances[index]])
        )
        inside = seen[(seen > -_OUTSIDE) & (seen < 1 + _OUTSIDE)]
        shares.append(float(inside[0]) if inside.size else None)
    ahead, behind = shares
    if ahead is None:
        return None if behind is None else min(max(1 - behind, 0), 1)
    # At the tip of a pitchfork both see half the true distance, which the ratio makes good.
    t = ahead / (ahead + behind) if behind is not None and ahead + behind > 0 else ahead
    return min(max(t, 0), 1)


def _settle(compass: Compass, first: Point, last: Point, t: float) -> Located:
    t, settled = _refine(compass, first, last, t)
    value, raw = _interpolate(first, last, t)
    nearer = first if t < 1 / 2 else last
    aim = Point(value, nearer.result, nearer.features._replace(raw=raw), last.scale)
    try:
        point = solve_singular(compass, aim, nearer)
    except (NoSolution, Breakdown):
        point, settled = aim, False
    return Located(replace(point, scale=last.scale, flanks=(first, last)), settled)


def _refine(compass: Compass, first: Point, last: Point, t: float) -> tuple[float, bool]:
    """Halve the modes' mesh until the value stays put, and return whether it did."""
    assert last.bearing is not None
    ends, allowed = (first, last), last.result.sol._tol * max(abs(last.value), last.scale[0])
    own, n = last.result.curve._data.flip.shape
    intervals, before = max(last.bearing.intervals, own), math.inf
    with suppress(Breakdown):
        while True:
            parts = [math.ceil(intervals / (end.result.curve.x.size - 1)) for end in ends]
            distances = list(map(compass.nearest_singularity, ends, parts))
            if (better := _estimate(first, last, distances)) is not None:
                t = better
            value = _interpolate(first, last, t)[0]
            if abs(value - before) <= allowed or not compass.adaptive:
                return t, True
            if before < math.inf and not compass.can_double(intervals * n):
                break
            intervals, before = 2 * intervals, value
    return t, False


def _interpolate(first: Point, last: Point, t: float) -> tuple[float, Floats]:
    """Return the value and the raw features at t, on the parabola that the tangents give."""
    chord = Chord(first, last)
    places, slopes = [], []
    for end in (first, last):
        assert end.bearing is not None
        places.append(np.append(end.value, end.features.raw))
        speed = chord.velocity(end) @ chord.offset / chord.length**2
        slopes.append(np.append(1, end.bearing.rate) / speed)
    place = places[0] + t * (places[1] - places[0])
    # Beside a branch point the features' tangents are noisy, but the parameter may be turning.
    return float(place[0] + t * (1 - t) * (slopes[0][0] - slopes[1][0]) / 2), place[1:]
