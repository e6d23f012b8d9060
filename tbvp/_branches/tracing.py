"""Step along a branch until there is a reason to stop, and keep what was found in any case."""

from collections.abc import Callable
from typing import Any, NamedTuple

from tbvp import _checks
from tbvp._branches.arclength import Stepper
from tbvp._branches.fold_detection import TracedBranch
from tbvp._branches.result import Branch, Half, Reason
from tbvp._branches.secant import NoSolution, Point
from tbvp._studies.family import Family, attach_partial, read_count
from tbvp._studies.progress import progress_bar

# Adds the start, and takes the first step in a direction. None means that it leaves the bounds.
Begin = Callable[[TracedBranch, int], tuple[Stepper, list[Point]] | None]


class Limits(NamedTuple):
    """The user's arguments of these names."""

    max_steps: int
    max_step: float
    progress: bool


def trace(
    family: Family, bounds: tuple[float, float], directions: list[int], begin: Begin, limits: Limits
) -> Branch:
    """Trace a half in each direction, unless the first one closes."""
    halves: list[Half] = []
    with progress_bar(limits.progress, None, "step") as bar:
        try:
            for direction in directions:
                traced = TracedBranch(family, bounds, direction)
                halves.append(Half(traced, "interrupted"))
                try:
                    begun = begin(traced, direction)
                    reason = _step(traced, *begun, limits.max_steps, bar) if begun else "bounds"
                    halves[-1] = Half(traced, reason)
                except NoSolution as failure:
                    halves[-1] = Half(traced, "failed", str(failure))
                if halves[-1].reason == "closed":
                    return Branch(halves[-1:])
        except KeyboardInterrupt:
            pass
        except Exception as error:
            attach_partial(error, Branch(halves))
            raise
    return Branch(halves)


def _step(
    traced: TracedBranch, stepper: Stepper, found: list[Point], max_steps: int, bar: Any
) -> Reason:
    for count in range(max_steps):
        if any(map(traced.extend, stepper.advance() if count else found)):
            return "closed"
        last = traced.points[-1]
        if bar is not None:
            bar.set_postfix_str(f"at {last.value:.6g}", refresh=False)
            bar.update()
        # A branch may approach zero for ever, as Bratu's upper one does.
        vanished = 0 in traced.bounds and abs(last.value) < last.result.sol._tol * last.scale[0]
        if last.value in traced.bounds or vanished:
            return "bounds"
    return "max_steps"


def read_limits(max_steps: Any, max_step: Any, progress: Any) -> Limits:
    """Check them."""
    longest = _checks.number("max_step", max_step)
    if not 0 < longest <= 1:
        raise ValueError(f"`max_step` must be above 0 and at most 1, but got {longest}.")
    return Limits(read_count("max_steps", max_steps), longest, _checks.switch("progress", progress))


def read_bounds(bounds: Any) -> tuple[float, float]:
    """Check them."""
    pair = _checks.reals("bounds", bounds)
    if pair.shape != (2,) or not pair[0] < pair[1]:
        raise ValueError(f"`bounds` must be a pair (low, high) with low < high, but got {bounds}.")
    low, high = pair.tolist()
    return low, high


def read_direction(direction: Any) -> int:
    """Check it."""
    if _checks.number("direction", direction) not in (1, -1):
        raise ValueError(f"`direction` must be 1 or -1, but got {direction}.")
    return int(direction)
