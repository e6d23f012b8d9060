"""Leave a branch point along the branch that crosses there."""

from dataclasses import replace
from typing import Any

import numpy as np

from tbvp._analysis.linearisation import Breakdown
from tbvp._branches.arclength import Stepper
from tbvp._branches.bearing import Compass
from tbvp._branches.fold_detection import TracedBranch
from tbvp._branches.result import Branch
from tbvp._branches.secant import NoSolution, Point, Secant
from tbvp._branches.tracing import read_bounds, read_direction, read_limits, trace
from tbvp._branches.unfolding import AMPLITUDE, Mode
from tbvp._studies.family import Family

# A first step is shortened until it changes nothing by more than this.
_STRAIGHT = 0.05
_MAX_SHORTENINGS = 12
# These make the problem what it is, and another has other branch points.
_FIXED = ("args", "p", "S", "start")


def follow_crossing(
    first: Family,
    origin: Point,
    bounds: Any,
    direction: Any,
    limits: tuple[Any, Any, Any],
    options: dict[str, Any],
) -> Branch:
    """Do the work of `BranchPoint.follow`."""
    for name in _FIXED:
        if name in options:
            raise TypeError(f"`follow` takes no `{name}`: it goes on from the branch point.")
    family = replace(first, options=first.options | options)
    bounds, checked = read_bounds(bounds), read_limits(*limits)
    if not (bounds[0] <= origin.value <= bounds[1] or any(_is_on(origin, end) for end in bounds)):
        raise ValueError(f"`bounds` must hold the branch point, {origin.value}, but are {bounds}.")

    def begin(traced: TracedBranch, side: int) -> tuple[Stepper, list[Point]]:
        start = replace(origin)
        traced.extend(start)
        stepper = Stepper(family, start, bounds, checked.max_step, traced.notes)
        try:
            point = _step_across(Compass(family, bounds), origin, side, bounds)
        except Breakdown:
            raise NoSolution("The problem could not be linearised there.") from None
        return stepper, stepper.leave_crossing(point) if point else []

    sides = [1, -1] if direction is None else [read_direction(direction)]
    return trace(family, bounds, sides, begin, checked)


def _step_across(
    compass: Compass, origin: Point, side: int, bounds: tuple[float, float]
) -> Point | None:
    """Return a first point of the crossing branch on one side, or None if that is out of bounds."""
    assert origin.flanks is not None
    first, last = origin.flanks
    flank = max(origin.flanks, key=lambda point: _apart(point, origin))
    mode = Mode(compass, flank)
    scale = np.append(origin.scale[0], mode.sizes)
    along = last.position(scale) - first.position(scale)
    along /= np.linalg.norm(along)
    free = np.append(0, origin.features.scaled_rate(mode.rate, mode.sizes))
    # At the tip of a pitchfork the mode is the branch's own tangent, and the other moves the value.
    by_value = 1 - along[0] ** 2 > 1 - (free @ along) ** 2 / (free @ free)

    amplitude, cause = side * AMPLITUDE, "Every step fell back on the first branch."
    for _ in range(_MAX_SHORTENINGS):
        if by_value:
            guess = replace(origin, value=origin.value + amplitude * scale[0])
            aim = replace(guess, scale=scale)
        else:
            guess = mode.displaced(amplitude)
            raw = origin.features.raw + guess.features.raw - flank.features.raw
            aim = replace(origin, features=origin.features._replace(raw=raw), scale=scale)
        secant = Secant(compass.family, origin, aim)
        secant.avoid(along)
        try:
            point = secant.solve(1, guess)
        except NoSolution as failure:
            cause = str(failure)
        else:
            offset = point.position(scale) - origin.position(scale)
            aside = np.abs(offset - (offset @ along) * along).max()
            if not bounds[0] <= point.value <= bounds[1]:
                if _is_on(origin, bounds[point.value > bounds[1]]):
                    return None
            elif np.abs(offset).max() <= _STRAIGHT and aside > secant.length / 10:
                return point
        amplitude /= 4
    raise NoSolution(cause)


def _is_on(point: Point, bound: float) -> bool:
    allowed = 10 * point.result.sol._tol * max(abs(point.value), point.scale[0])
    return abs(point.value - bound) <= allowed


def _apart(point: Point, origin: Point) -> float:
    return float(np.abs(point.position(origin.scale) - origin.position(origin.scale)).max())
