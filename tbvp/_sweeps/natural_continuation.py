"""Get from one value of a sweep to the next, by hidden steps where one step will not do."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Complex
from typing import Any

import numpy as np

from tbvp._curves.curve import Curve
from tbvp._results.result import BVPResult
from tbvp._studies.family import Family
from tbvp._studies.linearised import REFUSALS
from tbvp._sweeps.connection import Link, Station, link

# Steps this much shorter than the way already made are closing in on a fold.
_STALLED = 1e-3
# Once another branch has been seen, they may instead be rounding a sharp bend away from it.
_STALLED_BESIDE_A_BRANCH = 1e-7
# The first step, from a value of zero say, has no way made to compare with.
_SHORTEST_STEP = 1e-9
_MAX_ATTEMPTS = 500
# Values further apart than this factor are joined geometrically.
_DECADE = 10

_LEFT_BRANCH = (
    " The previous solution of the sweep could not be followed to this value, so this one may lie "
    "on another branch."
)


@dataclass
class NaturalContinuation:
    """Solves values in turn, each from the last success, or until then from the user's guess."""

    family: Family
    guess: tuple[Any, Any, Any]
    last: Station | None = None

    def visit(self, value: Any) -> BVPResult:
        """Solve at this value."""
        if self.last is None:
            station = Station(self.family, value, self.family.solve(value, *self.guess))
        else:
            station = self._reach(value, self.last)
        if station.result.success:
            self.last = station
        return station.result

    def _reach(self, value: Any, start: Station) -> Station:
        path = _path(start.value, value)
        if path is None:
            farthest = self._step(value, start)
            arrived = farthest.result.success
        else:
            start, arrived = self._follow(path, start)
            farthest = start
        if arrived:
            return farthest

        result = self.family.solve(value, None, start.result)
        if not result.success and self.family.may_continue:
            result = self.family.solve(value, *self.guess)
        if result.success:
            result.continued = True
            result.message += _LEFT_BRANCH
        return Station(self.family, value, result)

    def _follow(self, path: Callable[[float], Any], here: Station) -> tuple[Station, bool]:
        """Return the farthest solution reached along the path, and whether that is its end."""
        done, step, stalled = 0.0, 1.0, _STALLED
        for _ in range(_MAX_ATTEMPTS):
            target = min(done + step, 1)
            try:
                trial = self._step(path(target), here, here.predict(path, done, target))
            except REFUSALS:
                if target < 1:
                    break
                raise
            found = link(here, trial, path, done, target) if trial.result.success else None
            if found in (Link.SMOOTH, Link.CROSSING):
                if target == 1:
                    return trial, True
                here, done, step = trial, target, 1 if found is Link.CROSSING else 2 * step
            else:
                step = (target - done) / 3
                if found is Link.DOUBTFUL:
                    stalled = _STALLED_BESIDE_A_BRANCH
                if step < max(stalled * done, _SHORTEST_STEP):
                    break
        return here, False

    def _step(self, value: Any, start: Station, guess: Curve | None = None) -> Station:
        options = self.family.step_options(start.result)
        result = self.family.solve(value, None, guess or start.result, **options)
        return Station(self.family, value, result)


def _path(origin: Any, target: Any) -> Callable[[float], Any] | None:
    """Join two numbers, or arrays, tuples or lists of them; None if there is nothing between."""
    if type(origin) is type(target) in (tuple, list) or all(map(_is_array, (origin, target))):
        if len(origin) != len(target):
            return None
        parts = [path for pair in zip(origin, target, strict=True) if (path := _path(*pair))]
        kind = np.array if isinstance(target, np.ndarray) else type(target)
        return (lambda t: kind([part(t) for part in parts])) if len(parts) == len(target) else None
    if not all(_is_finite_number(end) for end in (origin, target)):
        return None
    ratio = target / origin if origin else 0
    geometric = ratio.imag == 0 and ratio.real > 0 and not 1 / _DECADE < ratio.real < _DECADE

    def between(t: float) -> Any:
        if t in (0, 1) or origin == target:
            return target if t else origin
        return origin * ratio.real**t if geometric else origin + t * (target - origin)

    return between


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, Complex) and not isinstance(value, bool) and cmath.isfinite(value)
