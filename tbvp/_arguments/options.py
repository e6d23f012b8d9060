"""Check the options of `solve_bvp`, and put them in the form that the core takes."""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks, _core
from tbvp._arguments.refinement import Refinement

# SciPy's floor: below it, rounding hides the error that is to be estimated.
SMALLEST_TOL = 100 * sys.float_info.epsilon
# More nodes than any memory holds, yet far from overflowing the core's counts.
_UNLIMITED_NODES = min(2**40, sys.maxsize)

Charts = tuple[NDArray[np.int32], NDArray[np.uint8]]


def read_atol(atol: Any, tol: float, n: int) -> NDArray[np.float64]:
    """Return one positive value for each component."""
    result = np.empty(n)
    if atol is None or isinstance(atol, float):
        result.fill(tol if atol is None else _checks.tolerance("atol", atol) or sys.float_info.min)
        return result
    values = _checks.reals("atol", atol)
    if values.shape not in ((), (n,)):
        raise ValueError(
            f"`atol` must be a scalar or have shape ({n},), one value for each component, "
            f"but has shape {values.shape}."
        )
    if not ((values >= 0) & (values < math.inf)).all():
        raise ValueError(f"`atol` must be finite and not negative, but got {values}.")
    return np.maximum(values, sys.float_info.min, out=result)


def read_max_nodes(max_nodes: Any) -> int:
    """Accept 1e5 and infinity too, as SciPy does."""
    if type(max_nodes) is int and 2 <= max_nodes <= _UNLIMITED_NODES:
        return max_nodes
    value = _checks.number("max_nodes", max_nodes)
    if not value >= 2:
        raise ValueError(f"`max_nodes` must be at least 2, but got {max_nodes}.")
    return int(min(value, _UNLIMITED_NODES))


def read_verbose(verbose: Any) -> int:
    """Accept the levels that SciPy does."""
    level = _checks.number("verbose", verbose)
    if level not in (0, 1, 2):
        raise ValueError(f"`verbose` must be 0, 1 or 2, but got {verbose}.")
    return int(level)


def read_stages(order: Any) -> int:
    """Return the stages of the scheme of this order."""
    value = _checks.number("order", order)
    highest = 2 * _core.MAX_STAGES - 2
    if not 2 <= value <= highest or value % 2:
        raise ValueError(
            f"`order` must be None or an even number from 2 to {highest}, but got {order}."
        )
    return int(value) // 2 + 1


def read_args(args: Any) -> tuple[Any, ...]:
    """Refuse a lone value, which is nearly always a tuple that lacks its comma."""
    if isinstance(args, (tuple, list)):
        return tuple(args)
    if args is None:
        return ()
    raise TypeError(
        f"`args` must be a tuple, such as `(value,)`, but got {_checks.describe(args)}."
    )


def read_refine(refine: Any) -> bool | tuple[float, float, float]:
    """Return on, off, or the settings of the paper's rule."""
    if isinstance(refine, Refinement):
        return refine.M, refine.h_min, refine.h_max
    try:
        return _checks.switch("refine", refine)
    except TypeError:
        raise TypeError(
            "`refine` must be True, False or a tbvp.paper.Refinement, "
            f"but got {_checks.describe(refine)}."
        ) from None


def read_strategy(strategy: Any) -> bool | Callable[..., Charts]:
    """Return True for automatic charts, False for none, or a checked callable."""
    if isinstance(strategy, str) and strategy in ("auto", "identity"):
        return strategy == "auto"
    if callable(strategy):
        return partial(_choose_charts, strategy)
    raise (ValueError if isinstance(strategy, str) else TypeError)(
        '`strategy` must be "auto", "identity" or a function (x, y, f) -> (swap, flip), '
        f"but got {_checks.describe(strategy)}."
    )


def _choose_charts(
    strategy: Callable[..., Any],
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    f: NDArray[np.float64],
) -> Charts:
    n, intervals = y.shape[0], y.shape[1] - 1
    charts = strategy(x, y, f)
    if not isinstance(charts, tuple | list) or len(charts) != 2:
        raise TypeError(
            f"`strategy` must return a pair (swap, flip), but returned {_checks.describe(charts)}."
        )
    swap, flip = _checks.reals("swap", charts[0]), _checks.reals("flip", charts[1])
    if swap.shape != (intervals,) or flip.shape != (n, intervals):
        raise ValueError(
            f"`strategy` must return swap with shape ({intervals},) and flip with shape "
            f"({n}, {intervals}), an entry for each interval, but returned shapes {swap.shape} "
            f"and {flip.shape}."
        )
    if np.asarray(charts[0]).dtype == bool:
        raise TypeError("`strategy` must return swap as component numbers, but returned booleans.")
    wrong = swap[(swap < -1) | (swap >= n) | (swap != np.rint(swap))]
    if wrong.size:
        raise ValueError(
            f"`strategy` must return swap as -1 (none) or a component from 0 to {n - 1}, "
            f"but returned {wrong[0]:g}."
        )
    wrong = flip[(flip != 0) & (flip != 1)]
    if wrong.size:
        raise ValueError(f"`strategy` must return flip as booleans, but returned {wrong[0]:g}.")
    axis = swap.astype(np.int32) + 1
    both = np.flatnonzero((axis > 0) & (flip[axis - 1, np.arange(intervals)] != 0))
    if both.size:
        raise ValueError(
            f"`strategy` must not swap and flip the same component, but did so with component "
            f"{axis[both[0]] - 1} in interval {both[0]}."
        )
    return axis, np.ascontiguousarray(flip.T, np.uint8)
