"""The points found along a branch, and the folds and the loop that they reveal."""

from dataclasses import replace

import numpy as np

from tbvp._branches.bearing import noise
from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._studies.family import Family

# The parameter must come back by this many tolerances before its turn counts as a fold.
_PROMINENCE = 2
# The branch has closed if it passes its start within this many times their errors,
_CLOSED = 10
# and the cosine of the angle between the two passes is at least this.
_SAME_WAY = 0.5


class TracedBranch:
    """Points in order along a branch, the located folds among them."""

    def __init__(self, family: Family, bounds: tuple[float, float], direction: int) -> None:
        self.family = family
        self.points: list[Point] = []
        self.folds: list[Point] = []
        self.notes: list[str] = []
        self.bounds, self._heading = bounds, direction
        # The index of the point farthest along the heading since the last fold.
        self._farthest = 0

    def extend(self, point: Point) -> bool:
        """Add a point, and return whether the branch has closed, in which case it ends there."""
        if not self._passes_start(point):
            self._append(point)
            return False
        first, *again = map(replace, self.points)
        self._append(first)
        # A loop has an even number of folds; going on reveals one just before the start.
        while len(self.folds) % 2 and again:
            self._append(again.pop(0))
        if first in self.points:
            self._cut_after(self.points.index(first))
        return True

    def _append(self, point: Point) -> None:
        self.points.append(point)
        farthest = self.points[self._farthest]
        retreat = self._heading * (farthest.value - point.value)
        if retreat <= 0:
            self._farthest = len(self.points) - 1
        elif retreat > _PROMINENCE * point.result.sol._tol * max(abs(point.value), point.scale[0]):
            # From a branch point, the heading was only a guess.
            start = self.points[0]
            if self.folds or (self._farthest and not (start.flanks and _level(start, farthest))):
                self._insert_fold(self._farthest)
            self._heading, self._farthest = -self._heading, len(self.points) - 1

    def _insert_fold(self, index: int) -> None:
        before, near, after = self.points[index - 1 : index + 2]
        secant = Secant(self.family, before, after)
        # The tip of a pitchfork has been located already.
        tips = [p for p in (near, before, after) if p.flanks and _level(p, near)]
        try:
            fold = tips[0] if tips else secant.fold(near)
        except NoSolution:
            fold = near
            self.notes.append(f"The fold near {near.value:.6g} could not be located to `tol`.")
        if fold not in (before, near, after):
            fold.scale = near.scale
            index += secant.place(fold) > secant.place(near)
            self.points.insert(index, fold)
        self.folds.append(fold)

        low, high = self.bounds
        if not low <= fold.value <= high:
            # The branch left the bounds and came back within one step.
            self._cut_after(index - 1)
            bound = low if fold.value < low else high
            end = Secant(self.family, self.points[-1], fold).crossing(bound)
            self.points.append(Point(bound, end.result, end.features, fold.scale))

    def _cut_after(self, index: int) -> None:
        del self.points[index + 1 :]
        self.folds = [fold for fold in self.folds if fold in self.points]

    def _passes_start(self, point: Point) -> bool:
        if not self.folds:
            return False
        start, secant = self.points[0], Secant(self.family, self.points[-1], point)
        leaving = self.points[1].position(secant.scale) - secant.origin - secant.miss(start, 0)
        lengths = np.linalg.norm(leaving) * np.linalg.norm(secant.direction)
        if leaving @ secant.direction < _SAME_WAY * lengths:
            return False
        allowed = _CLOSED * noise(start, secant.scale)
        if start.flanks:
            # No solve is needed, or possible: a branch point is found again as one.
            return bool(point.flanks and (np.abs(secant.miss(start, 1)) <= np.sqrt(allowed)).all())
        if not secant.holds(start):
            return False
        t = secant.place(start)
        try:
            gap = secant.miss(secant.solve(t, point), t) - secant.miss(start, t)
        except NoSolution:
            return False
        return bool((np.abs(gap) <= allowed).all())


def _level(first: Point, second: Point) -> bool:
    """Whether two points have the same value, as far as their errors tell."""
    allowed = _CLOSED * noise(second, second.scale)[0] * second.scale[0]
    return bool(abs(first.value - second.value) <= allowed)
