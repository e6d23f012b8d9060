"""Leave a branch point along the branch that crosses there."""

from dataclasses import replace
from typing import Any

from tbvp._analysis.linearisation import Breakdown
from tbvp._branches.arclength import Stepper
from tbvp._branches.bearing import Compass
from tbvp._branches.fold_detection import TracedBranch
from tbvp._branches.result import Branch
from tbvp._branches.secant import NoSolution, Point
from tbvp._branches.tracing import read_bounds, read_direction, read_limits, trace
from tbvp._branches.unfolding import AMPLITUDE, Crossing
from tbvp._studies.family import Family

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

    def begin(traced: TracedBranch, side: int) -> tuple[Stepper, list[Point]] | None:
        start = replace(origin)
        traced.extend(start)
        try:
            pair = _step_across(Crossing(Compass(family, bounds), origin), origin, side, bounds)
        except Breakdown:
            raise NoSolution("The problem could not be linearised there.") from None
        if pair is None:
            return None
        # The branch point's place is less certain than theirs, so it does not steer.
        stepper = Stepper(family, pair[0], bounds, checked.max_step, traced.notes)
        found = stepper.step_to(pair[1])
        start.scale = pair[0].scale
        return stepper, [pair[0], *found]

    sides = [1, -1] if direction is None else [read_direction(direction)]
    return trace(family, bounds, sides, begin, checked)


def _step_across(
    crossing: Crossing, origin: Point, side: int, bounds: tuple[float, float]
) -> list[Point] | None:
    """Return the first two points on one side, or None if that side is out of bounds."""
    low, high = bounds
    cause = "Every step left the bounds."
    for count in range(_MAX_SHORTENINGS):
        try:
            pair = [crossing.solve(side * share * AMPLITUDE / 4**count) for share in (1 / 2, 1)]
        except NoSolution as failure:
            cause = str(failure)
            continue
        outside = [point.value for point in pair if not low <= point.value <= high]
        if not outside:
            return pair
        if _is_on(origin, low if outside[-1] < low else high):
            return None
    raise NoSolution(cause)


def _is_on(point: Point, bound: float) -> bool:
    allowed = 10 * point.result.sol._tol * max(abs(point.value), point.scale[0])
    return abs(point.value - bound) <= allowed
