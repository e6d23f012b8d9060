from collections.abc import Callable
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
# The fields of tbvp_curve, C-contiguous: stages, x, x_low, y, bubble, axis, flip.
_Curve: TypeAlias = tuple[
    int, _Floats, _Floats, _Floats, _Floats, NDArray[np.int32], NDArray[np.uint8]
]
# A Python callable with SciPy's shapes, or a compiled one as its address and its user_data (an
# address or an array). A third item is its Python form, called when the compiled form aborts.
_Callback: TypeAlias = (
    Callable[..., Any] | tuple[int, int | _Floats] | tuple[int, _Floats, Callable[..., Any]]
)

MAX_STAGES: int
MAX_UNKNOWNS: int
MAX_DERIVATIVE: int

class _Outcome(TypedDict):
    status: int
    curve: _Curve
    p: _Floats
    error: _Floats | None
    largest_error: float
    residual: _Floats
    bc_residual: float
    continued: bool
    jacobians_rejected: bool
    reached: float
    trouble_x: float
    trouble_component: int
    trouble_in_bc: bool
    work: tuple[int, int, int, int, int, int, int, int]

def solve(
    fun: _Callback,
    bc: _Callback,
    fun_jac: _Callback | None,
    bc_jac: _Callback | None,
    args: tuple[Any, ...],
    guess: _Curve,
    p: _Floats,
    singular: tuple[_Floats, _Floats] | None,
    tol: float,
    atol: _Floats,
    bc_tol: float,
    max_nodes: int,
    stages: int,
    # True is automatic, False the identity. A callable maps x (m,), y (n, m) and f (n, m) to
    # C-contiguous axis (m - 1,) and flip (m - 1, n).
    strategy: bool | Callable[..., tuple[NDArray[np.int32], NDArray[np.uint8]]],
    refine: bool | tuple[float, float, float],
    continuation: bool,
    # Given the fields of tbvp_progress.
    report: Callable[[int, int, float, float, float], None] | None,
    /,
) -> _Outcome: ...

# These take and give arrays laid out as in tbvp.h, with the point first.

# None unless x rises strictly over a finite length and y is finite.
def polyline(x: _Floats, y: _Floats, /) -> _Curve | None: ...
def evaluate(curve: _Curve, x: _Floats, nu: int, /) -> _Floats: ...
def locate(curve: _Curve, x: _Floats, /) -> tuple[NDArray[np.int64], _Floats]: ...
def trace(
    curve: _Curve, interval: NDArray[np.int64], fraction: _Floats, /
) -> tuple[_Floats, _Floats, _Floats, _Floats]: ...
def transform(
    axis: int, flip: NDArray[np.uint8], y: _Floats, f: _Floats, df: _Floats | None, /
) -> tuple[_Floats, _Floats | None]: ...
def solve_blocks(blocks: _Floats, bc: _Floats, rhs: _Floats, /) -> _Floats: ...

# The name, pointer and context.
def read_capsule(capsule: object, /) -> tuple[str, int, int]: ...

# For tests, and for the calling thread only. The first restarts the count of allocations and makes
# the one of that number fail (from 1; 0 for none). The second gives that count and the live blocks.
def fail_allocation(number: int, /) -> None: ...
def allocation_counts() -> tuple[int, int]: ...
