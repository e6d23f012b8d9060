"""Get from one value of a sweep to the next, by hidden steps where one step will not do."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Complex, Integral
from typing import Any

import numpy as np

from tbvp._results.result import BVPResult
from tbvp._studies.family import Family
from tbvp._studies.features import coincide, distance, measure

# A relative change below this is too small to be suspected of a jump between branches.
_SMALL_CHANGE = 0.2
# Accurate enough to tell two solutions apart, unless they are about to meet at a fold.
_CHECK_TOL = 1e-5
# Steps this much shorter than the way already made are closing in on a fold.
_STALLED = 1e-3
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
    last: tuple[Any, BVPResult] | None = None

    def visit(self, value: Any) -> BVPResult:
        """Solve at this value."""
        if self.last is None:
            result = self.family.solve(value, *self.guess)
        else:
            result = self._reach(value, *self.last)
        if result.success:
            self.last = value, result
        return result

    def _reach(self, value: Any, origin: Any, start: BVPResult) -> BVPResult:
        path = _path(origin, value)
        if path is None:
            result = self.family.step(value, start)
            arrived = result.success
        else:
            result, arrived = self._follow(path, start)
            start = result
        if arrived:
            return result

        result = self.family.solve(value, None, start)
        if not result.success and self.family.may_continue:
            result = self.family.solve(value, *self.guess)
        if result.success:
            result.continued = True
            result.message += _LEFT_BRANCH
        return result

    def _follow(self, path: Callable[[float], Any], result: BVPResult) -> tuple[BVPResult, bool]:
        """Return the farthest solution reached along the path, and whether that is its end."""
        whole = isinstance(path(0), Integral) and isinstance(path(1), Integral)
        done, step = 0.0, 1.0
        for _ in range(_MAX_ATTEMPTS):
            target = min(done + step, 1)
            try:
                trial = self.family.step(path(target), result)
            except (TypeError, IndexError):
                # The callbacks may count or index with integer values.
                if whole and target < 1:
                    break
                raise
            if trial.success and self._is_connected(trial, path(done), result):
                if target == 1:
                    return trial, True
                result, done, step = trial, target, 2 * step
            else:
                step = (target - done) / 3
                if step < max(_STALLED * done, _SHORTEST_STEP):
                    break
        return result, False

    def _is_connected(self, new: BVPResult, old_value: Any, old: BVPResult) -> bool:
        """Check a long step by solving back: after a jump, that finds another solution."""
        if distance(measure(old), measure(new)) <= _SMALL_CHANGE:
            return True
        tol, atol = old.sol._tol, old.sol._atol
        back = self.family.step(old_value, new, tol=max(tol, _CHECK_TOL), atol=atol)
        return back.success and coincide(old, back)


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
