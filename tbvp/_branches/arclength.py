"""Pseudo-arclength steps: how long each is, and whether it stayed on the branch."""

import math

import numpy as np

from tbvp._branches.bearing import LOOKAHEAD, Chord, Compass, noise, velocity
from tbvp._branches.location import locate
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
# The parameter has all but stopped once a unit step moves it by this many times sqrt(tol).
_STALLED = 10
# After a refusal steps grow only by this factor. They then meet the nearest other branch first,
# whose sign differs, rather than the one beyond it.
_RECOVERY = 1.15
# A step that holds a singularity ends this share of the way on to the next.
_PAST = 0.3
# A predicted distance d may be too long by this many times d^2, as with a fifth power.
_CURVATURE = 3

_BENDS = "The branch has a sharp corner, or meets another."
_UNEXPLAINED = (
    "Near {} the determinant changes sign, but no branch point was found, so what follows may be "
    "another branch."
)


class Stepper:
    """Takes steps along a branch. It raises `NoSolution` when none is short enough."""

    def __init__(
        self,
        family: Family,
        start: Point,
        bounds: tuple[float, float],
        max_step: float,
        notes: list[str],
    ) -> None:
        self._family, self._bounds, self._max_step = family, bounds, max_step
        self._tol = start.result.sol._tol
        self._step = min(_FIRST_STEP, max_step)
        self._peak = _sizes(start)
        self._behind = self._here = start
        self._compass = Compass(family, bounds)
        # That of the last point whose tangent could be trusted.
        self._orientation = 0
        self._ceiling = max_step
        self._notes = notes

    def leave_start(self, direction: int) -> list[Point]:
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
                    start.bearing = self._compass.take(start, self._step, None)
                    if start.bearing is not None:
                        start.bearing.heading = Chord(start, full).heading(start)
                        self._orientation = start.bearing.orientation
                    if found := self._check(full, secant.length):
                        return self._accept(found)
            change /= 4
        raise NoSolution(cause)

    def step_to(self, point: Point) -> list[Point]:
        """Take this as the first step. It is beside a branch point, where tangents are poor."""
        start = self._here
        self._rescale(point, start)
        start.scale = point.scale
        self._step = min(Secant(self._family, start, point).length, self._max_step)
        self._check(point, 0)
        return self._accept([point])

    def advance(self) -> list[Point]:
        """Take one step, or end on a bound. A branch point on the way comes first."""
        try:
            return self._shorten_until_accepted()
        except NoSolution:
            # The floors may be hiding the very quantity along which the branch goes on.
            self._peak, self._step = _sizes(self._here), _FINE * self._max_step
            self._rescale(self._here, self._behind)
            return self._shorten_until_accepted()

    def _shorten_until_accepted(self) -> list[Point]:
        cause = _BENDS
        if found := self._stop_between_singularities():
            return self._accept(found)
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
            self._step = step = (t - 1) * secant.length
            strain = self._strain(secant, point, t)
            factor = min(max(_SAFETY / max(strain, _SAFETY / 2), 1 / 3), 2)
            self._step = min(self._step * factor, self._ceiling)
            if strain <= 1:
                self._rescale(point, self._here)
                if found := self._check(point, step):
                    return self._accept(found)
                self._step = step / 3
                self._ceiling = max(self._step, _FINE * self._max_step)
            cause = _BENDS
        raise NoSolution(cause)

    def _stop_between_singularities(self) -> list[Point]:
        """Take a shorter step if a whole one might pass two, whose changes of sign would cancel."""
        here, whole = self._here, self._step
        if here.bearing is None:
            return []
        ahead = here.bearing.heading * _singularities(here)
        ahead = np.sort(ahead[(ahead > 0) & (ahead < LOOKAHEAD * whole)])
        if ahead.size < 2:
            return []
        first, second = ahead[:2]
        step = min(first + _PAST * (second - first), second / (1 + _CURVATURE * second))
        if step >= whole:
            return []
        secant, self._step = Secant(self._family, self._behind, here), float(step)
        try:
            point, t = self._attempt(secant)
            step = self._step
            if self._strain(secant, point, t) > 1:
                return []
            self._rescale(point, here)
            found = self._check(point, step, insist=True)
        except NoSolution:
            return []
        finally:
            self._step = whole
        # A moving layer always seems about to make the problem singular, but never gets there.
        closer = np.abs(_singularities(point)) < max(step / 2, first - step / 2)
        return found if len(found) > 1 or closer.any() else []

    def _check(self, point: Point, step: float, insist: bool = False) -> list[Point]:
        """Return the point, after any branch point before it; or nothing, if it is refused."""
        here, before = self._here, self._orientation
        bearing = point.bearing = self._compass.take(point, self._step, here.bearing)
        if bearing is None:
            return [point]
        chord = Chord(here, point)
        trusted = here.bearing is not None and here.bearing.heading != 0
        if chord.is_arc():
            if step > _CORNER_STEP and not (_keeps_slope(chord) and _passed_few(point, step)):
                return []
            if bearing.orientation == before or self._is_complex_fold(point):
                return [point]
            if located := locate(self._compass, here, point, self._peak):
                if not located.accurate:
                    self._note(
                        "The branch point near {} could not be located to `tol`.", located.point
                    )
                return [located.point, point]
        if insist or (trusted and step > max(_CORNER_STEP, self._tol)):
            return []
        # At a corner the tangents disagree however short the step.
        bearing.heading = chord.heading(point)
        if bearing.orientation * before < 0:
            self._note(_UNEXPLAINED, point)
        return [point]

    def _is_complex_fold(self, point: Point) -> bool:
        """An analytic problem's determinant is a squared modulus, which no fold makes negative."""
        old, new = self._here.bearing, point.bearing
        return bool(point.result.curve._complex and old and new and old.sign == new.sign)

    def _note(self, text: str, point: Point) -> None:
        self._notes.append(text.format(f"{point.value:.6g}"))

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
            allowed = _SLOPE_CHANGE * progress + noise(point, secant.scale)[0]
            strain = max(strain, abs(miss[0]) / allowed)
        return float(strain)

    def _at_value(self, value: float, guess: Point) -> Point:
        return Point.of(value, self._family.step(np.float64(value), guess.result))

    def _accept(self, found: list[Point]) -> list[Point]:
        point, self._ceiling = found[-1], min(_RECOVERY * self._ceiling, self._max_step)
        if point.bearing is not None and point.bearing.heading:
            self._orientation = point.bearing.orientation
        self._behind, self._here = self._here, point
        self._peak = np.maximum(self._peak, _sizes(point))
        return found

    def _rescale(self, point: Point, before: Point) -> None:
        """Measure by the present sizes, so that every decade takes as many steps as the next."""
        (low, high), n = self._bounds, point.features.n
        floor = _FLOOR * self._peak
        floor[0] *= low <= 0 <= high
        # The squared features touch zero whenever the solution passes through it.
        floor[-n:] = self._peak[-n:]
        scale = np.max([_sizes(point), _sizes(before), floor], axis=0)
        scale[0] = min(scale[0], _BOUNDS_SHARE * (high - low))
        if before is self._here and self._is_stalling(point):
            scale[1:] = np.maximum(scale[1:], before.scale[1:])
        point.scale = scale

    def _is_stalling(self, point: Point) -> bool:
        """Whether the parameter is coming to rest, so that sizes must shrink no further.

        At the tip of a pitchfork the solution passes through zero. Relative steps would creep up to
        that until the parameter's progress, which goes as their square, is lost in its error.
        """
        if self._behind is self._here:
            return False
        places = [p.position(self._here.scale) for p in (self._behind, self._here, point)]
        earlier, latest = (abs(move[0]) / np.abs(move).max() for move in np.diff(places, axis=0))
        size = max(abs(point.value) / self._here.scale[0], 1)
        return bool(latest < min(earlier, _STALLED * math.sqrt(self._tol) * size))


def _keeps_slope(chord: Chord) -> bool:
    """Whether the parameter moves as the tangents say, so that no wiggle hides two folds."""
    rates = [chord.velocity(end) for end in (chord.first, chord.last)]
    gains = np.array([rate[0] * chord.length**2 / (rate @ chord.offset) for rate in rates])
    allowed = _SLOPE_CHANGE / 2 * np.abs(gains).max() + noise(chord.last, chord.scale)[0]
    return bool(abs(gains.mean() - chord.offset[0]) <= allowed)


def _passed_few(point: Point, step: float) -> bool:
    """Whether, looking back, the step held at most one singularity."""
    assert point.bearing is not None
    behind = -point.bearing.heading * _singularities(point)
    credible = np.abs(point.bearing.distances) < point.bearing.horizon
    return bool(np.count_nonzero(credible & (behind > 0) & (behind < step)) <= 1)


def _singularities(point: Point) -> Floats:
    """Return the lengths of the steps that would reach one, negative where the parameter falls."""
    if point.bearing is None:
        return np.empty(0)
    speed = np.abs(velocity(point, point.bearing.rate, point.scale)).max()
    return np.asarray(point.bearing.distances * speed)


def _sizes(point: Point) -> Floats:
    return np.append(abs(point.value), point.features.size)
