"""Solves at a branch point, where the problem is singular, and beside it on the other branch."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tbvp._branches.bearing import Compass
from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._callbacks.returned import flatten, read_returned
from tbvp._curves.curve import Curve
from tbvp._curves.solution import Solution
from tbvp._posing.conditions import Conditions
from tbvp._results.result import BVPResult
from tbvp._studies.family import Family
from tbvp._studies.features import Floats, measure_curve

# The first step along a mode, relative to the solution: far enough for a regular problem.
AMPLITUDE = 0.02
# A step across may change nothing by more than this, or the branch may have bent on the way.
_STRAIGHT = 0.05
# Below this, atol / tol says nothing of a component's units.
_NO_UNIT = 1e-30


class Mode:
    """The direction that the linearisation leaves free, at a point close to a branch point."""

    def __init__(self, compass: Compass, flank: Point) -> None:
        intervals = flank.bearing.intervals if flank.bearing else 0
        _, self._local, spectrum = compass.survey(flank, 1, intervals)
        self._flank, sol = flank, flank.result.sol
        # A component that is zero has no size of its own, so its tolerance must stand in.
        unit = flank.features.atol / sol._tol
        size = flank.features.size
        blank = size <= flank.features.atol / math.sqrt(sol._tol)
        self.sizes = np.where(blank, np.where(unit > _NO_UNIT, unit, 1), size)
        rate = self._local.rate(spectrum.mode) / self.sizes
        if not rate.any():
            raise NoSolution("The mode of the branch point could not be found.")
        # The first feature that takes a real part in the mode rises with it.
        leading = rate[np.abs(rate) > np.abs(rate).max() / 10][0]
        factor = math.copysign(1 / np.abs(rate).max(), leading)
        self._step, self.rate = factor * spectrum.mode, factor * rate * self.sizes

    def displaced(self, amplitude: float) -> Point:
        """Return the flank, moved along the mode, as a guess."""
        return _as_guess(self._flank, self._local.curve(amplitude * self._step))


class Crossing:
    """The other branch, close to a branch point."""

    def __init__(self, compass: Compass, origin: Point) -> None:
        assert origin.flanks is not None
        self._family, self._origin = compass.family, origin
        first, last = origin.flanks
        here = origin.position(origin.scale)
        self._flank = max(
            first, last, key=lambda end: np.abs(end.position(origin.scale) - here).max()
        )
        self._mode = mode = Mode(compass, self._flank)
        self._scale = np.append(origin.scale[0], mode.sizes)
        along = last.position(self._scale) - first.position(self._scale)
        self._width = float(np.linalg.norm(along))
        self._along = along = along / self._width
        free = np.append(0, origin.features.scaled_rate(mode.rate, mode.sizes))
        # At the tip of a pitchfork the mode is the first branch's own tangent.
        self._by_value = (free @ along) ** 2 > along[0] ** 2 * (free @ free)

    def solve(self, amplitude: float) -> Point:
        """Find its point at this relative distance, with sign, from the first branch."""
        origin, scale, along = self._origin, self._scale, self._along
        if self._by_value:
            aim = guess = replace(origin, value=origin.value + amplitude * scale[0], scale=scale)
        else:
            guess = self._mode.displaced(amplitude)
            raw = origin.features.raw + guess.features.raw - self._flank.features.raw
            aim = replace(origin, features=origin.features._replace(raw=raw), scale=scale)
        secant = Secant(self._family, origin, aim)
        secant.avoid(along)
        point = secant.solve(1, guess)
        offset = point.position(scale) - origin.position(scale)
        aside = np.abs(offset - (offset @ along) * along).max()
        # The branch point's own place along the first branch is known only to within its flanks.
        if (
            abs(offset @ along) > _STRAIGHT + self._width
            or not secant.length / 10 < aside <= _STRAIGHT
        ):
            raise NoSolution("No branch was found that leaves this one.")
        return point


def solve_singular(compass: Compass, aim: Point, flank: Point) -> Point:
    """Solve at the value of `aim`, where its features pin the mode.

    That takes one more unknown: a force, which comes out as zero where there is a solution.
    """
    mode, family = Mode(compass, flank), compass.family
    curve, generator = flank.result.curve, np.random.default_rng(0)
    (a, b), n = curve.x[[0, -1]], len(curve.y)
    sizes = mode.sizes[curve._p.view(float).size :][: flank.features.n : 1 + curve._complex]
    weights = (sizes / (b - a) * generator.uniform(1, 2, n))[:, None]
    value = np.float64(aim.value)

    # The force is the parameter less 1, since a parameter's tolerance is relative.
    def forced_fun(own: Any) -> Any:
        def fun(x: Floats, y: Any, *rest: Any) -> Any:
            slopes = read_returned("fun", own(x, y, *rest[:-1], value), y.shape, pointwise=True)
            return slopes + (rest[-1] - 1) * weights * np.exp((x - a) / (b - a))

        return fun

    def bc(*arguments: Any) -> Any:
        residuals = flatten(family.bc(*arguments[:-1], value))
        return residuals + (arguments[-1] - 1) * np.exp(np.sin(np.arange(residuals.size)))

    options = family.options | {"fun_jac": None, "bc_jac": None}
    if callable(breaks := options.get("breaks")):
        options["breaks"] = lambda *rest: breaks(*rest[:-1], value)
    listed = isinstance(family.fun, list | tuple)
    fun = [*map(forced_fun, family.fun)] if listed else forced_fun(family.fun)
    anywhere = isinstance(family.bc, Conditions)
    forced = Family(fun, Conditions(bc) if anywhere else bc, family.args, options)
    origin = replace(aim, value=1.0, scale=np.append(1, mode.sizes))
    beside = replace(
        origin, features=aim.features._replace(raw=aim.features.raw + mode.rate * AMPLITUDE)
    )
    found = Secant(forced, origin, beside).solve(0, replace(flank, value=1.0))
    return Point(aim.value, found.result, found.features)


def _as_guess(near: Point, curve: Curve) -> Point:
    sol = near.result.sol
    result = BVPResult(curve=curve, sol=Solution(curve, sol._tol, sol._atol), p=None)
    return Point(near.value, result, measure_curve(curve, sol._atol))
