"""Close in on the branch point between two points, or find that a jump lies between them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tbvp._analysis.linearisation import Breakdown
from tbvp._branches.bearing import Chord, Compass
from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._branches.unfolding import AMPLITUDE, Crossing, solve_singular
from tbvp._studies.features import Floats

# An arc this short that holds a singularity is a crossing, and not two branches that come close.
_CONVINCING = 3e-3
# Each new point keeps this share of the bracket from the estimate, so that it falls on its side.
_MARGIN = 0.04
# A tangent may place the singularity this share of the bracket outside it.
_OUTSIDE = 0.2
_MAX_POINTS = 40
_MAX_SHORTENINGS = 5


class Located(NamedTuple):
    """A branch point, and whether its value and its solution meet the tolerance."""

    point: Point
    accurate: bool


def locate(compass: Compass, first: Point, last: Point, sizes: Floats) -> Located | None:
    """Search between two points of opposite orientation. `sizes` are the branch's largest."""
    root_tol = math.sqrt(last.result.sol._tol)
    narrow = root_tol / 3
    scale = np.maximum(last.scale, np.append(0, sizes[1:]))
    found, span = None, Secant(compass.family, first, last)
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
    return _settle(compass, span, *found) if found else None


def _between(compass: Compass, first: Point, last: Point, t: float) -> Point | None:
    """Return the point at t, if it lies on one arc with both ends."""
    # So close together, the two may differ most in a component that is mere noise.
    secant = Secant(compass.family, first, replace(last, scale=Chord(first, last).scale))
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


def _settle(compass: Compass, span: Secant, first: Point, last: Point, t: float) -> Located:
    """Place the point to the tolerance, within the step `span`, and solve there."""
    aim = _interpolate(first, last, t)
    try:
        coarse, aim = (_sharpened(compass, aim, t, factor) for factor in (1, 2))
        accurate = abs(aim.value - coarse.value) <= last.result.sol._tol * _size(last)
        if not accurate:
            value = _meeting(compass, aim)
            t = (value - first.value) / (last.value - first.value)
            better = replace(_interpolate(first, last, t), value=value)
            if accurate := span.holds(better):
                aim = better
        point = solve_singular(compass, aim, first if t < 1 / 2 else last)
    except (NoSolution, Breakdown):
        return Located(aim, False)
    return Located(replace(point, scale=aim.scale, flanks=aim.flanks), accurate)


def _sharpened(compass: Compass, aim: Point, t: float, factor: int) -> Point:
    """Estimate afresh, with this many times the intervals that the mode seemed to need."""
    assert aim.flanks is not None
    distances = []
    for end in aim.flanks:
        assert end.bearing is not None
        parts = math.ceil(end.bearing.intervals / (end.result.curve.x.size - 1))
        distances.append(compass.nearest_singularity(end, factor * max(parts, 1)))
    better = _estimate(*aim.flanks, distances)
    if better is None and factor > 1 and (near := min(distances, key=abs)) < math.inf:
        # The finer mesh sees it outside the bracket.
        return replace(aim, value=aim.flanks[distances.index(near)].value + near)
    return _interpolate(*aim.flanks, t if better is None else better)


def _meeting(compass: Compass, aim: Point) -> float:
    """Return the value at which the other branch meets this one, from four of its points.

    Their meshes adapt, as a mode needs that has a kink or a layer which the solution lacks.
    """
    crossing, root_tol = Crossing(compass, aim), math.sqrt(aim.result.sol._tol)
    for count in range(_MAX_SHORTENINGS):
        amplitude = AMPLITUDE / 4**count
        inner, outer = (
            (crossing.solve(size).value + crossing.solve(-size).value) / 2
            for size in (amplitude / 2, amplitude)
        )
        # Richardson's extrapolation leaves about the square of this.
        if abs(outer - inner) <= root_tol * _size(aim) / 3:
            return (4 * inner - outer) / 3
    raise NoSolution


def _size(point: Point) -> float:
    return float(max(abs(point.value), point.scale[0]))


def _interpolate(first: Point, last: Point, t: float) -> Point:
    """Return a branch point with the value and the features at t, and the nearer end's result."""
    chord = Chord(first, last)
    places, slopes = [], []
    for end in (first, last):
        assert end.bearing is not None
        places.append(np.append(end.value, end.features.raw))
        speed = chord.velocity(end) @ chord.offset / chord.length**2
        slopes.append(np.append(1, end.bearing.rate) / speed)
    place = places[0] + t * (places[1] - places[0])
    # Beside a branch point the features' tangents are noisy, but the parameter may be turning.
    value = float(place[0] + t * (1 - t) * (slopes[0][0] - slopes[1][0]) / 2)
    nearer = first if t < 1 / 2 else last
    raw = np.where(np.abs(place[1:]) > nearer.features.atol, place[1:], 0)
    features = nearer.features._replace(raw=raw)
    return Point(value, nearer.result, features, last.scale, flanks=(first, last))
