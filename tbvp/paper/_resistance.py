"""The paper's protocol for the stiffness resistance number (SRN) of a method."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._results.result import BVPResult
from tbvp._solve import solve_bvp
from tbvp.problems import Problem

# Keeps `limit` itself among the values when it is reached only up to rounding.
_ROUNDING_IN_STEPS = 1e-9


@dataclass(frozen=True, eq=False)
class Resistance:
    """The outcome of `stiffness_resistance`.

    Attributes
    ----------
    number : float or None
        The SRN: the last value before the stop. None if the first one already failed.
    stopped_by : {"convergence", "accuracy", "limit"}
        What ended the run. After "limit", `number` is only a lower bound.
    values, nodes, errors : ndarray
        For each value that passed: the value, the size of its mesh, and its error (NaN if there
        is nothing to measure it by).
    result : object
        What the solver returned at `number`, or None.

    Examples
    --------
    >>> import tbvp
    >>> run = tbvp.paper.stiffness_resistance(tbvp.problems.troesch, start=3, limit=5)
    >>> run, run.values.tolist()
    (Resistance(number=5.0, stopped_by='limit'), [3.0, 4.0, 5.0])
    """

    number: float | None
    stopped_by: Literal["convergence", "accuracy", "limit"]
    values: NDArray[np.float64] = field(repr=False)
    nodes: NDArray[np.int_] = field(repr=False)
    errors: NDArray[np.float64] = field(repr=False)
    result: Any = field(repr=False)


def stiffness_resistance(
    family: Callable[[float], Problem],
    solver: Callable[..., Any] = solve_bvp,
    *,
    start: float,
    step: float = 1.0,
    limit: float = 1000.0,
    stop: Literal["accuracy", "convergence"] = "accuracy",
    error: Callable[[float, Any], float] | None = None,
    max_error: float = 1.0,
    **options: Any,
) -> Resistance:
    """Measure how far a solver can follow a family of problems as they grow stiffer.

    The values ``start, start + step, ...`` are solved in turn, each from the solution before,
    until the stop criterion is met.

    Parameters
    ----------
    family : callable
        ``family(value)`` gives a `tbvp.problems.Problem`.
    solver : callable
        Anything with the call and result of `scipy.integrate.solve_bvp`. The default,
        `tbvp.solve_bvp`, runs with ``continuation=False`` unless `options` say otherwise,
        because hidden intermediate steps would defeat the protocol.
    start, step, limit : float
        The first value, the increment, and the last value worth trying.
    stop : {"accuracy", "convergence"}
        "convergence" stops when the solver reports failure. "accuracy" also stops when the error
        is not below `max_error`.
    error : callable, optional
        ``error(value, result)``. By default, the largest relative error among the end values
        that are not zero, against the problem's `exact`.
    max_error : float
        The paper accepts any relative error below 1.
    **options
        Passed to the solver. `x`, `y` and `p` replace those of the first solve alone; given only
        `x`, the problem's guess is interpolated onto it.

    Returns
    -------
    Resistance

    Examples
    --------
    The plain trapezoid on Troesch's problem, with h = 0.01:

    >>> import numpy as np
    >>> import tbvp
    >>> tbvp.paper.stiffness_resistance(
    ...     tbvp.problems.troesch, start=3, x=np.linspace(0, 1, 101),
    ...     order=2, strategy="identity", refine=False)
    Resistance(number=8.0, stopped_by='accuracy')
    """
    if stop not in ("accuracy", "convergence"):
        raise ValueError(f'`stop` must be "accuracy" or "convergence", but got {stop!r}.')
    max_error = _checks.tolerance("max_error", max_error)
    preset = getattr(solver, "keywords", {})  # of a functools.partial
    if getattr(solver, "func", solver) is solve_bvp and "continuation" not in preset:
        options.setdefault("continuation", False)

    passed: list[tuple[float, int, float]] = []
    last = None
    stopped_by: Literal["convergence", "accuracy", "limit"] = "limit"
    for value in _values(start, step, limit):
        problem = family(value)
        if not isinstance(problem, Problem):
            raise TypeError(
                "`family` must return a tbvp.problems.Problem, "
                f"but returned {_checks.describe(problem)}."
            )
        if stop == "accuracy" and error is None and problem.exact is None:
            raise ValueError(
                f"The problem at {value:g} has no exact solution to measure accuracy by: "
                'pass `error`, or use stop="convergence".'
            )
        result = _solve(solver, problem, last, options)
        if not result.success:
            stopped_by = "convergence"
            break
        measured = _end_error(problem, result) if error is None else float(error(value, result))
        if stop == "accuracy" and not measured < max_error:
            stopped_by = "accuracy"
            break
        last = result
        passed.append((value, len(getattr(result, "curve", result).x), measured))

    values, nodes, errors = np.reshape(passed, (-1, 3)).T
    number = passed[-1][0] if passed else None
    return Resistance(number, stopped_by, values, nodes.astype(int), errors, last)


def _values(start: float, step: float, limit: float) -> Iterator[float]:
    start, step = _checks.number("start", start), _checks.number("step", step)
    limit = _checks.number("limit", limit)
    if not (math.isfinite(start) and 0 < abs(step) < math.inf and (limit - start) / step >= 0):
        raise ValueError(
            f"`step` must lead from `start` towards `limit`, but got start={start}, step={step} "
            f"and limit={limit}."
        )
    steps = (limit - start) / step + _ROUNDING_IN_STEPS
    return (start + i * step for i in itertools.takewhile(lambda i: i <= steps, itertools.count()))


def _solve(solver: Callable[..., Any], problem: Problem, last: Any, options: dict[str, Any]) -> Any:
    arguments = {key: value for key, value in problem.arguments().items() if value is not None}
    arguments |= options
    if last is not None:
        x, ends = last.x, [arguments["x"][0], arguments["x"][-1]]
        if ends != [x[0], x[-1]]:
            x = np.interp(x, [x[0], x[-1]], ends)
        # The whole result carries the charts, and the nodes that x alone cannot tell apart.
        arguments |= {"x": x, "y": last if isinstance(last, BVPResult) else last.y}
        if getattr(last, "p", None) is not None:
            arguments["p"] = last.p
    elif "x" in options and "y" not in options:
        arguments["y"] = np.array([np.interp(options["x"], problem.x, row) for row in problem.y])
    fun, bc, x, y = (arguments.pop(key) for key in ("fun", "bc", "x", "y"))
    # The last solve is meant to fail, and may overflow as it does.
    with np.errstate(all="ignore"):
        return solver(fun, bc, x, y, **arguments)


def _end_error(problem: Problem, result: Any) -> float:
    if problem.exact is None:
        return math.nan
    ends = getattr(result, "curve", result)
    exact = np.asarray(problem.exact(np.asarray(ends.x)[[0, -1]]))
    found, nonzero = np.asarray(ends.y)[:, [0, -1]], exact != 0
    if not nonzero.any():
        return float(np.abs(found).max())
    with np.errstate(over="ignore"):
        return float(np.abs(found[nonzero] / exact[nonzero] - 1).max())
