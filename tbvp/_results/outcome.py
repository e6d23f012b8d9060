"""What the core reports of a solve, in its real unknowns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Outcome(NamedTuple):
    """The core's status and tbvp_solution. csrc/python/outcome.c writes them in this order."""

    status: int
    curve: tuple[Any, ...]
    p: NDArray[np.float64]
    error: NDArray[np.float64] | None
    largest_error: float
    residual: NDArray[np.float64]
    bc_residual: float
    continued: bool
    finding: int
    jacobians_rejected: bool
    reached: float
    trouble_x: float
    trouble_component: int
    trouble_in_bc: bool
    work: tuple[int, ...]
