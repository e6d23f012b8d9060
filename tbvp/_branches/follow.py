"""`follow_branch`: check the arguments, and solve at the start."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tbvp import _checks
from tbvp._branches.arclength import Stepper
from tbvp._branches.fold_detection import TracedBranch
from tbvp._branches.result import Branch
from tbvp._branches.secant import Point
from tbvp._branches.tracing import read_bounds, read_direction, read_limits, trace
from tbvp._callbacks.compiled import resolve
from tbvp._curves.curve import Curve
from tbvp._curves.solution import Solution
from tbvp._results.result import BVPResult
from tbvp._studies.family import read_family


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
    progress: bool = False,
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
    progress : bool, optional
        Show the steps taken and the parameter's value; needs tqdm.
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
        regions: Any = callback if type(callback) in (list, tuple) else [callback]
        if any(each is not None and isinstance(resolve(name, each), tuple) for each in regions):
            raise TypeError(
                f"`{name}` is a function pointer, which cannot be given the parameter. Write it "
                "in Python, or with `tbvp.jit`."
            )
    start = _checks.number("start", start)
    bounds = read_bounds(bounds)
    if not (math.isfinite(start) and bounds[0] <= start <= bounds[1]):
        raise ValueError(f"`start` must be finite and within `bounds` {bounds}, but is {start}.")
    heading = _read_direction(direction, start, bounds)
    limits = read_limits(max_steps, max_step, progress)

    def begin(traced: TracedBranch, _: int) -> tuple[Stepper, list[Point]]:
        traced.extend(Point.of(start, family.solve(np.float64(start), x, y, p)))
        stepper = Stepper(family, traced.points[0], bounds, limits.max_step, traced.notes)
        return stepper, stepper.leave_start(heading)

    return trace(family, bounds, [heading], begin, limits)


def _read_direction(direction: Any, start: float, bounds: tuple[float, float]) -> int:
    if direction is None:
        return -1 if start == bounds[1] else 1
    heading = read_direction(direction)
    if start == bounds[heading > 0]:
        raise ValueError(f"`direction` {direction} leaves `bounds` at once, from `start` {start}.")
    return heading
