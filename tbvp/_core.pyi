from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tbvp._arguments.problem import Problem
from tbvp._arguments.settings import Settings

_Floats: TypeAlias = NDArray[np.float64]
# The fields of tbvp_curve, C-contiguous: stages, x, x_low, y, bubble, axis, map, centre.
_Curve: TypeAlias = tuple[
    int, _Floats, _Floats, _Floats, _Floats, NDArray[np.int32], NDArray[np.uint8], _Floats | None
]

MAX_STAGES: int
MAX_UNKNOWNS: int
MAX_DERIVATIVE: int

# Where it is set, a solve asks it now and then whether to stop.
cancelled: ContextVar[Callable[[], bool]]

# Returns the fields of Outcome, in tbvp/_results/outcome.py.
def solve(
    problem: Problem,
    settings: Settings,
    guess: _Curve,
    p: _Floats,
    # Given the fields of tbvp_progress.
    report: Callable[[int, int, float, float, float], None] | None,
    /,
) -> tuple[Any, ...]: ...

# See Linearisation, in tbvp/_analysis/linearisation.py. The first gives a status, and with status 0
# the factors, the divided curve and f at its points. Values are x, x_low, y and p.
_Values: TypeAlias = tuple[_Floats, _Floats, _Floats, _Floats]

def linearise(
    problem: Problem, settings: Settings, curve: _Curve, p: _Floats, parts: int, stages: int, /
) -> tuple[int, object, _Curve, _Floats]: ...
def linear_step(
    factors: object, at: _Values = ..., problem: Problem = ..., /
) -> _Floats | None: ...
def linear_force(factors: object, forcing: _Floats, offset: _Floats, /) -> _Floats: ...
def linear_move(factors: object, step: _Floats, start: _Values, /) -> _Values | None: ...
def linear_change(factors: object, step: _Floats, /) -> tuple[_Floats, _Floats, _Floats]: ...
def linear_sign(factors: object, /) -> int: ...

# These take and give arrays laid out as in tbvp.h, with the point first.

# None unless x rises strictly over a finite length and y is finite.
def polyline(x: _Floats, y: _Floats, /) -> _Curve | None: ...
def evaluate(curve: _Curve, x: _Floats, nu: int, /) -> _Floats: ...
def outline(
    curve: _Curve, x: _Floats, y: _Floats, accuracy: float, tol: float, atol: _Floats, most: int, /
) -> _Floats: ...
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

# For tests: the free memory by the files under a root.
def free_memory(root: str, /) -> float: ...
