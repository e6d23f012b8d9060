"""Points of a branch, and the secant through two of them, along which further ones are found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tbvp._branches.extended_system import Condition, solve_extended
from tbvp._results.result import BVPResult
from tbvp._studies.family import Family
from tbvp._studies.features import Features, Floats, Integrand, measure, window
from tbvp._studies.linearised import determinant_sign

if TYPE_CHECKING:
    from tbvp._branches.bearing import Bearing

# While the ends hold this share of a secant they can steer alone, which saves an equation.
_ENDS_SHARE = 0.5
# A point may lie this share of a secant's length beside it, and still belong to its arc.
_BESIDE = 0.25
# The parameter is flat at a fold, so rounding hides the place within this share of a secant.
_FOLD_PRECISION = 1e-7
# A parameter that dies away must still be resolved, though it no longer counts as distance.
_COARSEST_UNIT = 1e3


class NoSolution(Exception):
    """A solve near the branch failed; the text is its message."""


@dataclass(eq=False)
class Point:
    """A solution and its parameter. `scale` holds the sizes by which distance is measured here."""

    value: float
    result: BVPResult
    features: Features
    scale: Floats = field(default_factory=lambda: np.empty(0))
    bearing: Bearing | None = None
    # Of a branch point: its neighbours close by on either side, where the problem is regular.
    flanks: tuple[Point, Point] | None = None

    @classmethod
    def of(cls, value: float, result: BVPResult) -> Point:
        """Measure a result, if it is a success."""
        if not result.success:
            raise NoSolution(result.message)
        return cls(value, result, measure(result))

    def position(self, scale: Floats) -> Floats:
        """Return the parameter and the features, free of units."""
        return np.append(self.value / scale[0], self.features.scaled(scale[1:]))


class Secant:
    """The line from `first` (t = 0) through `last` (t = 1), and the planes that cross it."""

    def __init__(self, family: Family, first: Point, last: Point) -> None:
        self.family, self.first, self.last = family, first, last
        self.scale = last.scale
        self.origin = first.position(self.scale)
        self.direction = last.position(self.scale) - self.origin
        self.length = float(np.abs(self.direction).max())

        self._ends = self.direction.size - 3 * first.features.n
        self._normal = self.direction / self.length
        if np.linalg.norm(self._normal[: self._ends]) >= _ENDS_SHARE * np.linalg.norm(self._normal):
            self._normal[self._ends :] = 0

    def avoid(self, direction: Floats) -> None:
        """Tilt the planes until they hold this direction, so that a branch along it misses them."""
        direction = direction.copy()
        direction[self._ends :] *= self._normal[self._ends :].any()
        if direction.any():
            self._normal -= (self._normal @ direction) / (direction @ direction) * direction

    def place(self, point: Point) -> float:
        """Return the t of the plane through this point."""
        offset = point.position(self.scale) - self.origin
        return float(self._normal @ offset / (self._normal @ self.direction))

    def miss(self, point: Point, t: float) -> Floats:
        """Return the point's offset from the secant at t."""
        return point.position(self.scale) - self.origin - t * self.direction

    def holds(self, point: Point) -> bool:
        """Whether a point lies beside the secant, between its ends."""
        t = self.place(point)
        beside = np.abs(self.miss(point, t)).max() <= _BESIDE * self.length
        return bool(0 <= t <= 1 and beside)

    def solve(self, t: float, guess: Point) -> Point:
        """Find where the branch meets the plane at t."""
        ends, normal, scale = self._ends, self._normal, self.scale
        level, integrand = t * float(normal @ self.direction), None
        if normal[ends:].any():
            a, b = window(guess.result.curve)
            integrand = Integrand(a, b, normal[ends:], scale[ends:])
            level += float(normal[ends:] @ self.origin[ends:])
        origin = np.append(self.first.value, self.first.features.raw)[:ends]
        condition = Condition(normal[:ends] / scale[:ends], origin, integrand, level)
        nearby = max(abs(self.first.value), abs(self.last.value))
        unit = max(abs(guess.value), min(scale[0], _COARSEST_UNIT * nearby))
        return Point.of(*solve_extended(self.family, condition, guess.value, unit, guess.result))

    def solve_near(self, t: float) -> Point:
        """Do as `solve`, from the nearer end."""
        return self.solve(t, self.first if t < 1 / 2 else self.last)

    def fold(self, near: Point) -> Point:
        """Find where the parameter is extreme, given a point that lies beyond both ends in it."""
        sign = np.sign(near.value - self.first.value)
        best = near

        def shortfall(t: float) -> float:
            nonlocal best
            point = self.solve(t, best)
            if sign * point.value >= sign * best.value:
                best = point
            return float(sign * (near.value - point.value) / self.scale[0])

        minimize_scalar(shortfall, bounds=(0, 1), options={"xatol": _FOLD_PRECISION})
        return best

    def crossing(self, value: float) -> Point:
        """Find the solution at a value between those of the ends, with no fold in between."""
        found = {0.0: self.first, 1.0: self.last}
        nearer = min(found.values(), key=lambda point: abs(point.value - value))
        direct = self._at_value(value, nearer)
        if direct is not None:
            return direct

        # Close to a fold, the parameter is too weak a handle on the solution.
        def excess(t: float) -> float:
            if t not in found:
                found[t] = self.solve(t, found[min(found, key=lambda known: abs(known - t))])
            return found[t].value - value

        root = float(brentq(excess, 0, 1))
        excess(root)
        return self._at_value(value, found[root]) or found[root]

    def _at_value(self, value: float, guess: Point) -> Point | None:
        result = self.family.step(value, guess.result)
        if not result.success:
            return None
        point = Point.of(value, result)
        return point if self.holds(point) and self._keeps_sign(point) else None

    def _keeps_sign(self, point: Point) -> bool:
        """Whether the determinant is as at one of the ends, unlike that of a branch close by."""
        ends = (self.first, self.last)
        own = determinant_sign(self.family, point.value, point.result)
        return any(determinant_sign(self.family, end.value, end.result) * own >= 0 for end in ends)
