"""`follow_branch`: check the arguments, and step until there is a reason to stop."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tbvp import _checks
from tbvp._branches.arclength import Stepper
from tbvp._branches.fold_detection import TracedBranch
from tbvp._branches.result import Branch, Reason
from tbvp._branches.secant import NoSolution, Point
from tbvp._callbacks.compiled import resolve
from tbvp._curves.curve import Curve
from tbvp._curves.solution import Solution
from tbvp._results.result import BVPResult
from tbvp._studies.family import attach_partial, read_count, read_family


def follow_branch(
    fun: Any,
    bc: Any,
    x: ArrayLike | None,
    y: ArrayLike | BVPResult | Curve | Solution,
    *,
    start: float,
    bounds: tuple[float, float],
    direction: int | None = None,
    max_steps: int = 1000,
    max_step: float = 0.5,
    **options: Any,
) -> Branch:
    """Follow a solution as a parameter changes, through folds, by pseudo-arclength continuation.

    Parameters
    ----------
    fun, bc : callable
        As for `solve_bvp`, with the parameter as the last argument, after `p` and `args` if there
        are any. The same holds for `fun_jac` and `bc_jac`. None may be a function pointer.
    x, y : array_like
        The mesh and the guess at `start`, as for `solve_bvp`.
    start : float
        The first value of the parameter, within `bounds`.
    bounds : (float, float)
        The lowest and the highest value, which may be infinite. The branch ends on the first that
        it reaches.
    direction : {1, -1}, optional
        Whether the parameter first rises or falls. By default it rises, unless `start` is the
        upper bound.
    max_steps : int, optional
        The branch ends after this many steps.
    max_step : float, optional
        The longest step, as a relative change of the parameter or the solution; at most 1.
    **options
        Any other argument of `solve_bvp`.

    Returns
    -------
    Branch
        What was found, and why it ends; after a failure or Ctrl-C too.

    Raises
    ------
    Exception
        Whatever a callback raises, with the `Branch` so far as its attribute ``partial``.

    Examples
    --------
    Bratu's problem has two solutions below its fold, and none above:

    >>> import numpy as np
    >>> import tbvp
    >>> def fun(x, y, lam):
    ...     return [y[1], -lam * np.exp(y[0])]
    >>> def bc(ya, yb, lam):
    ...     return [ya[0], yb[0]]
    >>> branch = tbvp.follow_branch(fun, bc, [0, 1], np.zeros((2, 2)), start=0.5, bounds=(0.1, 5))
    >>> [round(fold.value, 4) for fold in branch.folds]
    [3.5138]
    >>> [f"{result.sol(0.5)[0]:.4f}" for result in branch.solutions_at(1)]
    ['0.1405', '4.0915']
    """
    family, p = read_family(fun, bc, options)
    callbacks = {"fun": fun, "bc": bc} | {name: options.get(name) for name in ("fun_jac", "bc_jac")}
    for name, callback in callbacks.items():
        if callback is not None and isinstance(resolve(name, callback), tuple):
            raise TypeError(
                f"`{name}` is a function pointer, which cannot be given the parameter. Write it "
                "in Python, or with `tbvp.jit`."
            )
    start = _checks.number("start", start)
    bounds = _read_bounds(bounds, start)
    direction = _read_direction(direction, start, bounds)
    max_steps = read_count("max_steps", max_steps)
    max_step = _checks.number("max_step", max_step)
    if not 0 < max_step <= 1:
        raise ValueError(f"`max_step` must be above 0 and at most 1, but got {max_step}.")

    traced = TracedBranch(family, bounds, direction)
    try:
        traced.extend(Point.of(start, family.solve(np.float64(start), x, y, p)))
        stepper = Stepper(family, traced.points[0], bounds, max_step)
        return Branch(traced, _trace(traced, stepper, bounds, direction, max_steps))
    except NoSolution as failure:
        return Branch(traced, "failed", str(failure))
    except KeyboardInterrupt:
        return Branch(traced, "interrupted")
    except Exception as error:
        attach_partial(error, Branch(traced, "interrupted"))
        raise


def _trace(
    traced: TracedBranch,
    stepper: Stepper,
    bounds: tuple[float, float],
    direction: int,
    max_steps: int,
) -> Reason:
    for count in range(max_steps):
        closed = traced.extend(stepper.advance() if count else stepper.leave_start(direction))
        if closed:
            return "closed"
        last = traced.points[-1]
        # A branch may approach zero for ever, as Bratu's upper one does.
        vanished = 0 in bounds and abs(last.value) < last.result.sol._tol * last.scale[0]
        if last.value in bounds or vanished:
            return "bounds"
    return "max_steps"


def _read_bounds(bounds: Any, start: float) -> tuple[float, float]:
    pair = _checks.reals("bounds", bounds)
    if pair.shape != (2,) or not pair[0] < pair[1]:
        raise ValueError(f"`bounds` must be a pair (low, high) with low < high, but got {bounds}.")
    low, high = pair.tolist()
    if not (math.isfinite(start) and low <= start <= high):
        raise ValueError(f"`start` must be finite and within `bounds` {bounds}, but is {start}.")
    return low, high


def _read_direction(direction: Any, start: float, bounds: tuple[float, float]) -> int:
    if direction is None:
        return -1 if start == bounds[1] else 1
    if _checks.number("direction", direction) not in (1, -1):
        raise ValueError(f"`direction` must be 1 or -1, but got {direction}.")
    if start == bounds[int(direction > 0)]:
        raise ValueError(f"`direction` {direction} leaves `bounds` at once, from `start` {start}.")
    return int(direction)
