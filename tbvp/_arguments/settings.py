"""How a problem is to be solved."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._arguments import options


class Settings(NamedTuple):
    """The core's tbvp_settings. csrc/python/call.c reads the fields in this order."""

    tol: float
    atol: NDArray[np.float64]
    bc_tol: float
    max_nodes: int
    stages: int
    continuation: bool
    # True is automatic, False the identity. A callable maps x (m,), y (n, m) and f (n, m) to
    # C-contiguous axis (m - 1,) and flip (m - 1, n).
    strategy: bool | Callable[..., options.Charts]
    # True is adaptive, False a fixed mesh, and three numbers the paper's rule.
    refinement: bool | tuple[float, float, float]


def read_settings(
    n: int,
    *,
    tol: float,
    atol: Any,
    bc_tol: Any,
    max_nodes: Any,
    order: Any,
    continuation: Any,
    strategy: Any,
    refinement: bool | tuple[float, float, float],
) -> Settings:
    """Check the options for n components; `tol` and `refinement` have been read already."""
    if tol < options.SMALLEST_TOL:
        tol = options.SMALLEST_TOL
        warnings.warn(f"`tol` is too low for doubles; aiming at {tol:.2e}.", stacklevel=3)
    # Defaults skip their checks, whose calls would add up to a good part of a short solve.
    return Settings(
        tol,
        options.read_atol(atol, tol, n),
        tol if bc_tol is None else _checks.tolerance("bc_tol", bc_tol),
        options.read_max_nodes(max_nodes),
        0 if order is None else options.read_stages(order),
        continuation is True or _checks.switch("continuation", continuation),
        (type(strategy) is str and strategy == "auto") or options.read_strategy(strategy),
        refinement,
    )
